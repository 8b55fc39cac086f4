"""What all users of PuLP and HiGHS share. Python 3.11 gets PuLP 3, and later ones PuLP 4."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


def weighted_sum(terms: Iterable[tuple[Any, float]]) -> Any:
    """Of distinct variables, each with its factor."""
    from pulp import LpAffineExpression  # slow to import

    return getattr(LpAffineExpression, "from_list", LpAffineExpression)(list(terms))


@contextmanager
def own_solver_threads() -> Iterator[None]:
    """Around each solve. HiGHS refuses another thread count than that of its last use, ours or a plugin's."""
    from highspy import Highs

    Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        Highs.resetGlobalScheduler(True)
