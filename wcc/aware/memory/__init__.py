"""WCET-aware placement: both scratchpads, the order of blocks, and the order of functions."""
