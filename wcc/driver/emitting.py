"""`--emit`: the program in one of its intermediate forms."""

from __future__ import annotations

from wcc.compiler.result import Compilation
from wcc.compiler.workbench import Workbench
from wcc.link.module import Compiled

SHOWS_FACTS = ("c", "hir", "trace")
"""The kinds for which flow facts are inferred even without `--wcet`."""


def emitted(kind: str, bench: Workbench, result: Compilation | None) -> str:
    """`result` is None if the program is not linked."""
    program = bench.program
    if kind in ("c", "hir"):
        from wcc.hir.printer import print_c, print_tree

        return print_c(program) if kind == "c" else print_tree(program)
    if kind == "llvm":
        from wcc.compiler.reference import library_units
        from wcc.hir.llvm import emit_llvm

        return emit_llvm(program, library_units(program, bench.setup.options.short_double))
    if kind == "dot":
        from wcc.views.dot import dot_text
        from wcc.views.sources import Sources

        return dot_text(program, result.entries if result else (), Sources(bench.setup.diagnostics.sources))
    if kind == "lp":
        assert bench.measurer is not None
        return bench.measurer.lp_text(bench.image())
    if result is not None:
        functions = list(result.image.functions.values())
    else:
        functions = [each.function for each in bench.module().definitions if isinstance(each, Compiled)]
    if kind == "lir":
        from wcc.lir.printer import print_function

        return "\n".join(map(print_function, functions))
    from wcc.flow.text import trace_text

    own = {function.symbol for function in program.functions if function.defined}
    return trace_text((function.symbol, function.facts) for function in functions if function.symbol in own)
