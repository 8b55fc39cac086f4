"""Optimisation, allocation, scheduling and layout on the LIR."""
