from wcc.plugin import PassContext, hir_pass, transform


@hir_pass
def hot_loops(context: PassContext, *, share: float = 0.1) -> None:
    """Unroll inner loops that take a large share of the bound."""
    timing = context.timing
    for row in timing.loops:
        if row.is_innermost and timing.share(row.total) >= share:
            with context.attempt("unroll fully", row.span):
                transform.unroll_fully(row.function, row.loop)
