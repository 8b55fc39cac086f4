"""Cycle-level simulator. It decodes an executable's bytes and runs them natively through llvmlite."""
