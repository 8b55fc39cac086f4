"""Timing analysis of the placed LIR."""
