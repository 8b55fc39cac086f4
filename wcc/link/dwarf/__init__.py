"""Writes DWARF 3: lines, types, variables, functions and frames."""
