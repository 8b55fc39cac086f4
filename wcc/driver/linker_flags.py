"""GNU ld's options, as `-Wl,` and `-Xlinker` pass them on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from wcc.compiler.options import UsageError
from wcc.driver.gcc_flags import has_no_effect
from wcc.support.files import native

_LISTS = {
    "T": "scripts", "script": "scripts", "dT": "scripts", "default-script": "scripts",
    "L": "library_dirs", "library-path": "library_dirs",
    "l": "libraries", "library": "libraries",
    "u": "kept_symbols", "undefined": "kept_symbols", "require-defined": "kept_symbols",
    "defsym": "defined_symbols", "wrap": "wrapped_symbols", "section-start": "section_starts",
}  # fmt: skip
_VALUES = {
    "e": "start_symbol", "entry": "start_symbol", "o": "output", "output": "output", "Map": "map_file",
    "oformat": "output_format",
}  # fmt: skip
_SWITCHES: dict[str, tuple[str, object]] = {
    "gc-sections": ("gc_sections", True),
    "no-gc-sections": ("gc_sections", False),
    "mem-holes": ("memory_holes", True),
    "M": ("map_file", "-"),
    "print-map": ("map_file", "-"),
    "cref": ("cross_references", True),
    "print-memory-usage": ("memory_usage", True),
    "s": ("strip", "all"),
    "strip-all": ("strip", "all"),
    "S": ("strip", "debug"),
    "strip-debug": ("strip", "debug"),
    "whole-archive": ("takes_whole", True),
    "no-whole-archive": ("takes_whole", False),
}
_ENTRY_ADDRESS = "__entry_address"
_FORMATS = ("elf32-tricore", "ihex", "srec", "binary")
_SECTION_STARTS = {"Ttext": ".text", "Tdata": ".data", "Tbss": ".bss"}
_SATISFIED = frozenset(
    """( ) start-group end-group n nmagic N omagic static Bstatic EL nostdlib no-undefined X discard-locals
    no-warn-flags no-warn-orphan warn-orphan warn-once no-warn-mismatch no-warn-rwx-segments check-sections
    as-needed no-as-needed no-relax demangle no-demangle d dc dp g O0 O1 O2 build-id=none""".split()  # noqa: SIM905
)
"""They ask for what wccpy does anyway, or allow what it need not do."""
_IDLE_WITH_VALUE = (
    "m",
    "z",
    "A",
    "b",
    "y",
    "trace-symbol",
    "rpath",
    "rpath-link",
    "plugin",
    "extmap",
    "mcpu",
)
_REASONS = {
    "extmap": "wccpy's map file has one form",
    "mcpu": "give wccpy itself -mcpu=",
    **dict.fromkeys(
        ("relax", "relax-24rel"), "compiled calls reach any address, and assembled ones stay as written"
    ),
    **dict.fromkeys(("r", "i", "relocatable"), "wccpy links only executables"),
}


def read_linker_flags(words: Sequence[str], values: dict[str, Any]) -> None:
    """Raises `UsageError`. A word that is no option is an input."""
    rest = iter(words)
    for word in rest:
        if word.startswith("-"):
            _read_flag(word, rest, values)
        elif word:
            add_input(word, values)


def add_input(path: str, values: dict[str, Any]) -> None:
    values["inputs"].append(path := native(path))
    if values.get("takes_whole"):
        values.setdefault("whole_archives", []).append(path)


def _read_flag(word: str, rest: Iterator[str], values: dict[str, Any]) -> None:
    """As in ld, a long option may have one dash, and a value may be joined to a short one."""
    name, equals, joined = word.lstrip("-").partition("=")
    takes_value = (*_LISTS, *_VALUES, *_SECTION_STARTS, *_IDLE_WITH_VALUE)
    if word.lstrip("-") in _SATISFIED:
        return
    if name in _SWITCHES:
        field, constant = _SWITCHES[name]
        values[field] = constant
        return
    if name in ("fatal-warnings", "no-fatal-warnings"):
        values.setdefault("warning_flags", []).append(
            "-Werror=linker" if name[0] == "f" else "-Wno-error=linker"
        )
        return
    if name not in takes_value and word[1:2] in ("T", "L", "l", "u", "e"):
        name, equals, joined = word[1], "=", word[2:]
    value = joined if equals or name not in takes_value else next(rest, "")
    if name in (*_LISTS, *_VALUES, *_SECTION_STARTS) and not value:
        raise UsageError(f"the linker's option {word} needs a value")
    if name in _SECTION_STARTS:
        name, value = "section-start", f"{_SECTION_STARTS[name]}={value}"
    if name in _LISTS:
        values.setdefault(_LISTS[name], []).append(value)
        if _LISTS[name] == "libraries" and values.get("takes_whole"):
            values.setdefault("whole_archives", []).append(f"lib{value}.a")
    elif name in ("e", "entry") and value[0].isdigit():
        values["start_symbol"] = _ENTRY_ADDRESS
        values.setdefault("defined_symbols", []).append(f"{_ENTRY_ADDRESS}={value}")
    elif name == "oformat" and value not in _FORMATS:
        raise UsageError(f"--oformat takes one of {', '.join(_FORMATS)}, not '{value}'")
    elif name in _VALUES:
        values[_VALUES[name]] = value
    else:
        has_no_effect(values, f"-Wl,{word}", _REASONS.get(name, "wccpy's linker has no such option"))
