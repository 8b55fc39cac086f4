"""A WCET-aware pass: unroll the costliest inner loops for as long as the bound falls.

wccpy -O2 --wcet --plugin examples/plugins/best_unroll.py --param best-unroll.loops=2 examples/attitude.c
"""

from wcc.plugin import PassContext, hir_pass, transform


@hir_pass
def best_unroll(context: PassContext, *, loops: int = 4) -> None:
    """Unroll the costliest inner loops: fully if that pays, else by the largest factor that does."""
    inner = [row for row in context.timing.loops if row.is_innermost and row.count]
    for row in inner[:loops]:
        with context.attempt("unroll fully", row.span) as attempt:
            transform.unroll_fully(row.function, row.loop)
        for factor in (8, 4, 2):
            if attempt.kept:
                break
            with context.attempt(f"unroll by {factor}", row.span) as attempt:
                transform.unroll(row.function, row.loop, factor)
