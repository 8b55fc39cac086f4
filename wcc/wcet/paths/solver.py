"""Maximises an integer program with PuLP and HiGHS, and trusts the answer only after an exact check."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from wcc.wcet.paths.linear import Failure, Linear

_MAX_COEFFICIENT = 10**7
_MAX_COUNT = 10**12
_MAX_OBJECTIVE = 10**14
"""Beyond these the solver's doubles may hide a longer path."""


class Optimum(NamedTuple):
    counts: Sequence[int]
    prices: Sequence[float]
    """By row: what one more unit of its limit would add to the relaxed optimum."""


def maximise(linear: Linear) -> Optimum | Failure:
    """Turns to rational arithmetic where the numbers outrun the solver."""
    numbers = (abs(number) for row in linear.rows for number in (row.limit, *row.terms.values()))
    modest = max(numbers, default=0) < _MAX_COEFFICIENT and max(linear.objective, default=0) < _MAX_COUNT
    found = _maximise(linear) if modest else Failure.IMPRECISE
    if found is not Failure.IMPRECISE:
        return found
    from wcc.wcet.paths.exact import maximise_exactly

    counts = maximise_exactly(linear)
    return counts if isinstance(counts, Failure) else Optimum(counts, ())


def _maximise(linear: Linear) -> Optimum | Failure:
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
