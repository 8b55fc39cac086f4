"""Applies graph pruning to the edges of a study, plain or with a second, more precise stage."""

from __future__ import annotations

from collections.abc import Mapping, Set

from wcc.wcet.paths.rules import passing
from wcc.wcet.paths.search import Endless
from wcc.wcet.paths.structural import Solution
from wcc.wcet.pruning import levels_of, prune
from wcc.wcet.result import Settings
from wcc.wcet.task import Path, Place, Unfolding

_ROUNDS = 4
_PRECISE = 4
"""How many times the budget the second stage gets."""
_NEGLIGIBLE = 1000
"""Pruning stops once it cannot gain this fraction of the bound."""


class _NoGain(Exception):
    pass


class _Round:
    """The paths of a study that take one of some edges. `cycles` is an upper limit until `path` is found."""

    def __init__(self, unfolding: Unfolding, through: Set[Place]) -> None:
        self._unfolding = unfolding
        self._rule = passing(unfolding.program, through)
        self.path: Path | None = None
        self.cycles = 0
        self._take(unfolding.search.longest())
        if self.path is None or self._rule.holds(self.path.solution.flows):
            return
        self.path = None
        if unfolding.search.applied:
            self.settle()
        else:
            lengths = unfolding.lengths(self.cycles)
            self.cycles = max(lengths.get(place, 0) for place in through)

    def _take(self, found: Solution | Endless | None) -> None:
        if isinstance(found, Endless):
            raise _NoGain
        self.cycles = 0 if found is None else found.cycles
        self.path = found and Path(self._unfolding, found, self._unfolding.search.applied)

    def settle(self) -> None:
        self._take(self._unfolding.search.longest(self._rule))


def refine(plain: Path, lengths: Mapping[Place, int], settings: Settings) -> Path:
    """Never longer than `plain`."""
    try:
        return _Refiner(plain, lengths, settings).run()
    except _NoGain:
        return plain


class _Refiner:
    def __init__(self, plain: Path, lengths: Mapping[Place, int], settings: Settings) -> None:
        self._plain, self._lengths, self._settings = plain, lengths, settings
        self._goal = plain.solution.cycles - plain.solution.cycles // _NEGLIGIBLE
        self._rounds: list[_Round] = []

    def run(self) -> Path:
        rest: Set[Place] = self._lengths.keys()
        for bound, kept in prune(levels_of(self._lengths, _ROUNDS), self._bound_round):
            if bound >= self._goal:
                raise _NoGain
            rest = self._lengths.keys() - kept
        if rest:
            # Under flow restrictions the lengths are only estimates, so they must not end the search alone.
            self._rounds.append(_Round(self._plain.unfolding, rest))
        while (longest := max(self._rounds, key=lambda each: each.cycles)).path is None:
            if not longest.cycles:
                raise _NoGain
            longest.settle()
        return longest.path if longest.cycles < self._plain.solution.cycles else self._plain

    def _bound_round(self, kept: frozenset[Place], new: frozenset[Place], bound: int) -> int:
        budget = self._settings.context_budget
        whole = len(kept) == len(self._lengths)
        found = _Round(self._plain.unfolding if whole else self._unfolding(budget, kept), new)
        if self._settings.refine == "two-stage" and found.cycles > bound:
            precise = _Round(self._unfolding(_PRECISE * budget, kept), new)
            found = precise if precise.cycles < found.cycles else found
        self._rounds.append(found)
        return found.cycles

    def _unfolding(self, budget: int, kept: frozenset[Place]) -> Unfolding:
        unfolding = Unfolding(self._plain.unfolding.task, budget, kept)
        if unfolding.faults.errors(None):
            raise _NoGain
        unfolding.search.ignore(self._plain.unfolding.search.refuted)
        return unfolding
