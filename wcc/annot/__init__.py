"""Back-annotation of timing data from the LIR onto the HIR."""
