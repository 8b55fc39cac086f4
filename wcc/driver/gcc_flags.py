"""What becomes of the flags of gcc that have no row in `flags`. In the tables `*` is any text."""

from __future__ import annotations

from typing import Any

from wcc.compiler.options import Options, UsageError
from wcc.support.diagnostics import NOWHERE, Diagnostic

IDLE_FLAG = "unused-command-line-argument"
"""The name of the warning that a flag has no effect. It is clang's, which build systems know."""

_PASS_SYNONYMS = {
    "builtin": "inline-library",
    "inline-functions": "inline",
    "ipa-cp-clone": "clone",
    "move-loop-invariants": "hoist-invariants",
    "optimize-sibling-calls": "tail-calls",
    "peel-loops": "peel",
    "unroll-loops": "unroll",
    "unswitch-loops": "unswitch",
}
_EXPANDED_BUILTINS = ("memcpy", "memset", "abs", "labs", "fabs", "fabsf")

_SATISFIED = """
    -pipe -static -static-libgcc -no-pie -pedantic -meabi -meabi-bitfield-limit -mfast-div -mlicense-dir=*
    -fbuiltin -fbuiltin-* -fno-builtin-* -ffreestanding -fno-hosted -fcommon -fno-common
    -flto -flto=* -ffat-lto-objects -fno-fat-lto-objects -fuse-linker-plugin -fvisibility* -fno-visibility
    -nodefaultlibs -nolibc
    -fwrapv -fno-wrapv -fstrict-overflow -fno-strict-overflow -fno-trapv -fzero-initialized-in-bss
    -fdelete-null-pointer-checks -fno-delete-null-pointer-checks -fno-tree-loop-distribute-patterns
    -fno-math-errno -ffinite-math-only -funsafe-math-optimizations -fno-trapping-math -fno-signed-zeros
    -fassociative-math -freciprocal-math -fno-rounding-math -fno-signaling-nans -fexcess-precision=*
    -fomit-frame-pointer -fno-exceptions -fno-unwind-tables -fno-asynchronous-unwind-tables -fno-ident
    -fno-pic -fno-PIC -fno-pie -fno-PIE -fno-stack-protector -fno-stack-check -fno-verbose-asm
    -fdiagnostics-show-option -fdiagnostics-show-caret -fmessage-length=0 -fdollars-in-identifiers
    -f*debug-prefix-map -f*file-prefix-map -fmax-errors -fno-max-errors -fno-message-length
    -gstrict-dwarf -gno-strict-dwarf -Wa,-g -Wa,--gdwarf*
"""
"""They allow what wccpy need not do, or ask for what it does anyway."""

_IDLE = {
    "wccpy has its own optimiser, whose passes --list-passes shows": """
        -f*tree-* -f*ipa-* -f*gcse* -f*sched* -f*inline-* -finline-limit=* -f*early-inlining
        -f*partial-inlining -falign-*=* -f*align-functions -f*align-jumps -f*align-labels
        -f*jump-tables -f*toplevel-reorder -f*reorder-functions -f*reorder-blocks-* -f*loop-* -f*peephole*
        -f*unroll-all-loops -f*merge-*constants -f*expensive-optimizations -f*rename-registers -f*cse-*
        -f*defer-pop -f*caller-saves -f*crossjumping -f*ivopts -f*strength-reduce -f*split-wide-types
        -f*guess-branch-probability -f*keep-static-consts -f*section-anchors -f*conserve-stack -f*dce -f*dse
        -f*whole-program -f*isolate-erroneous-* -f*aggressive-loop-optimizations -f*store-merging -f*web
        -f*if-conversion2 -f*ira-* -flto-* -mbranch-cost=* -mpipeline=* -mno-fast-div -mloop -mno-loop
    """,
    "wccpy always optimises the whole program when it links": "-fno-lto",
    "wccpy works round the errata of the core that it compiles for": "-merrata=* -mno-errata=*",
    "wccpy writes no tables for exceptions; -g describes the frames": """
        -fexceptions -fnon-call-exceptions -funwind-tables -fasynchronous-unwind-tables
    """,
    "it is for C++": "-f*rtti -f*threadsafe-statics -f*use-cxa-atexit -fpermissive",
    "only a function that allocates at run time has a frame pointer": "-fno-omit-frame-pointer",
    "nothing guards the stack at run time; --wcet checks its need": "-fstack-protector* -fstack-check*",
    "no math function sets errno": "-fmath-errno",
    "floating-point exceptions and rounding modes are not kept": """
        -ftrapping-math -frounding-math -fsignaling-nans
    """,
    "wccpy's library is freestanding": "-fhosted -fno-freestanding -specs=* --specs=*",
    "a variable that starts as zeros always lies in .bss": "-fno-zero-initialized-in-bss",
    "wccpy writes DWARF 3": "-gdwarf-2 -gdwarf-4 -gdwarf-5 -gsplit-dwarf -gstabs* -gz*",
    "wccpy has no such check": "-pedantic-errors -Wlarger-than* -Wstack-usage=* -Wframe-larger-than=*",
    "wccpy's messages have one form": "-fdiagnostics-* -fno-diagnostics-* -fmessage-length* -ferror-numbers",
    "wccpy writes no such output": """
        -fident -fverbose-asm -frecord-gcc-switches -fdump-* -fcallgraph-info* -fopt-info* -frandom-seed=*
        -C -CC -H -MG -f*eliminate-unused-debug-* -f*var-tracking* -Wa,-a* -mversion-*
    """,
    "wccpy's assembler has no such option": "-Wa,*",
    "wccpy names and aligns its sections in one way": """
        -m*aligned-data-sections -m*pragma-*-sections -m*asection-*-sections -m*volatile-const-in-rodata
    """,
}
"""By the reason why they have no effect. A program is right without them."""

_REFUSED = """
    -fpic -fPIC -fpie -fPIE -shared -mcode-pic -msmall-pid -ftrapv -fshort-wchar -fpack-struct* -ffixed-*
    -fcall-used-* -fcall-saved-* -finstrument-functions* -fsanitize=* -fprofile-* -ftest-coverage --coverage
    -p -pg -fgnu89-inline -fms-extensions -fopenmp -msoft-float -mno-eabi-bitfield-limit
"""
"""They would change what a program means, or how it is called."""


def has_no_effect(values: dict[str, Any], flag: str, reason: str) -> None:
    """Warn of a flag. `-Werror` does not count this warning, so the build goes on."""
    warning = Diagnostic("warning", NOWHERE, f"'{flag}' has no effect: {reason}", name=IDLE_FLAG)
    values.setdefault("idle_flags", []).append(warning)


def read_gcc_flag(word: str, values: dict[str, Any]) -> bool:
    """Whether the flag is known. Raises `UsageError` for one that cannot be ignored."""
    if word.startswith("-g") and (word[2:].isdigit() or word[2:].startswith(("gdb", "dwarf", "stabs"))):
        values["debug"] = not word.endswith("0")
        _warn_if_idle(word, values)
        return True
    if word.removeprefix("-fno-builtin-") in _EXPANDED_BUILTINS:
        word = "-fno-builtin"
    if _is_among(word, _REFUSED):
        raise UsageError(f"wccpy does not support '{word}', and a program could go wrong without it")
    if _is_among(word, _SATISFIED):
        return True
    if word.startswith("-f") and word != "-f":
        wanted = not word.startswith("-fno-")
        name = word.removeprefix("-f" if wanted else "-fno-")
        values["passes"][_PASS_SYNONYMS.get(name, name)] = wanted
        return True
    return _warn_if_idle(word, values)


def drop_idle_features(values: dict[str, Any]) -> None:
    """Take gcc's features out of the passes. That waits for all flags, since a plugin's pass has priority."""
    flags = {name: ("-f" if wanted else "-fno-") + name for name, wanted in values["passes"].items()}
    if suspects := [name for name, flag in flags.items() if _why_idle(flag)]:
        from wcc.api import pass_table

        table = pass_table(Options(plugins=values.get("plugins", ())))
        for name in suspects:
            if not name.startswith("wcet-") and all(row.name != name for row in table.rows()):
                del values["passes"][name]
                _warn_if_idle(flags[name], values)


def _why_idle(word: str) -> str:
    return next((reason for reason, patterns in _IDLE.items() if _is_among(word, patterns)), "")


def _warn_if_idle(word: str, values: dict[str, Any]) -> bool:
    if reason := _why_idle(word):
        has_no_effect(values, word, reason)
    return bool(reason)


def _is_among(word: str, patterns: str) -> bool:
    # `fnmatch` would compile each pattern, which shows in the start-up time.
    return any(_matches(word, *pattern.split("*")) for pattern in patterns.split())


def _matches(word: str, start: str, *later: str) -> bool:
    if not later or not word.startswith(start):
        return word == start and not later
    rest = word[len(start) :]
    return any(_matches(rest[skipped:], *later) for skipped in range(len(rest) + 1))
