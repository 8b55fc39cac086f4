"""Builds PuLP's expressions. Python 3.11 gets PuLP 3 and later ones PuLP 4, which builds them differently."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


def weighted_sum(terms: Iterable[tuple[Any, float]]) -> Any:
    """Of distinct variables, each with its factor."""
    from pulp import LpAffineExpression  # slow to import

    return getattr(LpAffineExpression, "from_list", LpAffineExpression)(list(terms))
