"""wccpy: a WCET-aware C compiler for Infineon TriCore."""
