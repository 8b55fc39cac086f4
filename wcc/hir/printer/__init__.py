"""Prints the HIR: as compilable C with its flow facts, or as a tree with every type."""

from wcc.hir.printer.source import print_c
from wcc.hir.printer.tree import print_tree

__all__ = ["print_c", "print_tree"]
