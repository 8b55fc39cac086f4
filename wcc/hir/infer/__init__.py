"""Finds flow facts by abstract execution of the source program."""

from wcc.hir.infer.inference import DEFAULT_BUDGET, infer_facts

__all__ = ["DEFAULT_BUDGET", "infer_facts"]
