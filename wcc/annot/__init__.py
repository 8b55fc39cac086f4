"""The mapping between HIR and LIR blocks, and the timing data that it carries back to the source."""
