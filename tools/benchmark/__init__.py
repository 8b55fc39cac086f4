"""Compiles and runs a folder of C programs, and prints sizes, counts, bounds and times."""
