"""HIR to machine instructions: lowering to generic LIR, then tree-pattern selection by cost."""
