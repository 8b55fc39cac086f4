"""Maximises an integer program with PuLP and HiGHS, and trusts the answer only after an exact check."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

_MAX_COUNT = 1 << 52
_MAX_OBJECTIVE = 4 * 10**16
"""Beyond these the solver's doubles may hide a longer path."""


class Row(NamedTuple):
    terms: Mapping[int, int]
    """Coefficients by variable."""
    equal: bool
    limit: int

    def holds(self, counts: Sequence[int]) -> bool:
        total = sum(factor * counts[variable] for variable, factor in self.terms.items())
        return total == self.limit if self.equal else total <= self.limit


class Linear(NamedTuple):
    """Over variables that are at least 0."""

    objective: Sequence[int]
    rows: Sequence[Row]


class Failure(Enum):
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    IMPRECISE = "imprecise"


class Optimum(NamedTuple):
    counts: Sequence[int]
    prices: Sequence[float]
    """By row: what one more unit of its limit would add to the relaxed optimum."""


def maximise(linear: Linear) -> Optimum | Failure:
    if not all(row.holds(()) for row in linear.rows if not row.terms):
        return Failure.INFEASIBLE
    relaxed = _solve(linear, integer=False)
    if isinstance(relaxed, Failure):
        return relaxed
    values, prices = relaxed
    if any(abs(value - round(value)) > 1e-6 for value in values) or _checked(linear, values) is None:
        whole = _solve(linear, integer=True)
        if isinstance(whole, Failure):
            return whole
        values = whole[0]
    counts = _checked(linear, values)
    return Failure.IMPRECISE if counts is None else Optimum(counts, prices)


def relaxed_optimum(linear: Linear) -> Sequence[float] | Failure:
    relaxed = _solve(linear, integer=False)
    return relaxed if isinstance(relaxed, Failure) else relaxed[0]


def _checked(linear: Linear, values: Sequence[float]) -> list[int] | None:
    counts = [round(value) for value in values]
    if not all(0 <= count < _MAX_COUNT for count in counts) or not all(
        row.holds(counts) for row in linear.rows
    ):
        return None
    total = sum(weight * count for weight, count in zip(linear.objective, counts, strict=True))
    return counts if total <= _MAX_OBJECTIVE else None


def _solve(linear: Linear, integer: bool) -> tuple[list[float], list[float]] | Failure:
    import highspy
    import pulp

    problem = pulp.LpProblem("ipet", pulp.LpMaximize)
    kind = pulp.LpInteger if integer else pulp.LpContinuous
    variables = [problem.add_variable(f"x{n:07}", 0, None, kind) for n in range(len(linear.objective))]
    problem.setObjective(pulp.LpAffineExpression(list(zip(variables, linear.objective, strict=True))))
    stated = [row for row in linear.rows if row.terms]
    for row in stated:
        total = pulp.LpAffineExpression([(variables[n], factor) for n, factor in row.terms.items()])
        problem += total == row.limit if row.equal else total <= row.limit
    # Presolve cannot tell an infeasible program from an unbounded one.
    options: dict[str, Any] = {} if integer else {"presolve": "off"}
    problem.solve(pulp.HiGHS(msg=False, gapRel=0, gapAbs=0, threads=1, **options))
    model = problem.solverModel
    status, kinds = model.getModelStatus(), highspy.HighsModelStatus
    if status != kinds.kOptimal:
        known = {kinds.kInfeasible: Failure.INFEASIBLE, kinds.kUnbounded: Failure.UNBOUNDED}
        return known.get(status, Failure.IMPRECISE)
    duals = iter(model.getSolution().row_dual)
    prices = [abs(next(duals)) if row.terms else 0.0 for row in linear.rows]
    return [variable.varValue or 0.0 for variable in variables], prices
