"""The optimiser of generic SSA code. `wcc.lir.passes.scalar_table` puts its passes in order."""
