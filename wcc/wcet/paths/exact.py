"""The simplex method with branch and bound in rational numbers, for counts too large for doubles."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import floor
from typing import TypeAlias

from wcc.wcet.paths.linear import Failure, Linear, Row

_Vector: TypeAlias = dict[int, Fraction]
"""Coefficients by variable, without zeros."""

_LIMIT = -1
"""The key of a row's right-hand side."""
_MAX_WORK = 3_000_000
"""Changes of coefficients before it gives up."""


class _TooHard(Exception):
    pass


def maximise_exactly(linear: Linear) -> Sequence[int] | Failure:
    work = [0]
    best: Sequence[int] | Failure = Failure.INFEASIBLE
    record = -1
    pending: list[list[Row]] = [[]]
    try:
        while pending:
            cuts = pending.pop()
            values = _Tableau([*linear.rows, *cuts], len(linear.objective), work).maximise(linear.objective)
            if values is Failure.UNBOUNDED:
                return values
            if isinstance(values, Failure):
                continue
            total = floor(sum(weight * value for weight, value in zip(linear.objective, values, strict=True)))
            split = next((n for n, value in enumerate(values) if value.denominator > 1), None)
            if total > record and split is None:
                best, record = [int(value) for value in values], total
            elif total > record and split is not None:
                below = floor(values[split])
                pending += [
                    [*cuts, Row({split: -1}, False, -below - 1)],
                    [*cuts, Row({split: 1}, False, below)],
                ]
    except _TooHard:
        return Failure.IMPRECISE
    return best


class _Tableau:
    """Variables are the problem's, then a slack for each row, then an artificial one for each row."""

    def __init__(self, rows: Sequence[Row], size: int, work: list[int]) -> None:
        self._size, self._real, self._work = size, size + len(rows), work
        self._rows: list[_Vector] = []
        self._basis: list[int] = []
        for index, row in enumerate(rows):
            terms = {**row.terms, _LIMIT: row.limit, size + index: int(not row.equal)}
            sign = -1 if row.limit < 0 else 1
            basic = self._real + index if row.equal or sign < 0 else size + index
            self._rows.append({n: Fraction(sign * factor) for n, factor in terms.items() if factor})
            self._rows[-1][basic] = Fraction(1)
            self._basis.append(basic)

    def maximise(self, objective: Sequence[int]) -> list[Fraction] | Failure:
        self._optimise({basic: Fraction(-1) for basic in self._basis if basic >= self._real})
        for index, row in enumerate(self._rows):
            if self._basis[index] >= self._real:
                if _LIMIT in row:
                    return Failure.INFEASIBLE
                entering = min((n for n in row if n < self._real), default=None)
                if entering is not None:
                    self._pivot(index, entering, {})
        if not self._optimise({n: Fraction(weight) for n, weight in enumerate(objective) if weight}):
            return Failure.UNBOUNDED
        values = dict(zip(self._basis, (row.get(_LIMIT, Fraction(0)) for row in self._rows), strict=True))
        return [values.get(n, Fraction(0)) for n in range(self._size)]

    def _optimise(self, gains: _Vector) -> bool:
        """False if there is no maximum. Choosing the lowest numbers (Bland's rule) rules out cycling."""
        for basic, row in zip(self._basis, self._rows, strict=True):
            self._eliminate(gains, basic, row)
        while rising := [n for n, gain in gains.items() if gain > 0 and 0 <= n < self._real]:
            entering = min(rising)
            ratios = [
                (row.get(_LIMIT, 0) / row[entering], self._basis[index], index)
                for index, row in enumerate(self._rows)
                if row.get(entering, 0) > 0
            ]
            if not ratios:
                return False
            self._pivot(min(ratios)[2], entering, gains)
        return True

    def _pivot(self, index: int, entering: int, gains: _Vector) -> None:
        scale = self._rows[index][entering]
        pivot = self._rows[index] = {n: factor / scale for n, factor in self._rows[index].items()}
        self._basis[index] = entering
        for row in (*self._rows, gains):
            if row is not pivot:
                self._eliminate(row, entering, pivot)

    def _eliminate(self, row: _Vector, variable: int, pivot: _Vector) -> None:
        multiple = row.get(variable)
        if multiple is None:
            return
        self._work[0] += len(pivot)
        if self._work[0] > _MAX_WORK:
            raise _TooHard
        for n, factor in pivot.items():
            row[n] = row.get(n, 0) - multiple * factor
            if not row[n]:
                del row[n]
