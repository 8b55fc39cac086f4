"""Tokens to a syntax tree, with pycparser extended for GNU C, pragmas and error recovery."""
