"""Slices the program: finds the terms that a branch, a timed address or the stack pointer depends on."""

from __future__ import annotations

from collections.abc import Mapping

from wcc.lir.ir import STACK
from wcc.wcet.code.objects import ON_STACK, Names, Objects
from wcc.wcet.code.routine import LiftedFunction
from wcc.wcet.code.terms import Kind, Term

_SMALL_OBJECT = 64
"""Bytes of an array whose elements are followed even when a loop fills it."""


class Relevance:
    def __init__(self, routines: Mapping[str, LiftedFunction], objects: Objects) -> None:
        self._routines = routines
        self._objects = objects
        self.terms: dict[str, set[Term]] = {symbol: set() for symbol in routines}
        self.results: dict[str, set[int]] = {symbol: set() for symbol in routines}
        """The register units that some caller needs."""
        self.blind: set[Term] = set()
        """Stores that only destroy what was known, because their values are not worth following."""
        self._watched: set[str | None] = set()
        self._watched_sets: set[Names] = set()
        self._callers: dict[str, list[tuple[str, int]]] = {symbol: [] for symbol in routines}
        self._stores: dict[str | None, list[tuple[str, Term]]] = {}
        self._pending: list[tuple[str, Term]] = []
        for symbol, routine in routines.items():
            self._index(symbol, routine)
        while self._pending:
            self._follow(*self._pending.pop())

    @property
    def watched(self) -> Names:
        """The variables that a relevant load may read."""
        return None if None in self._watched else frozenset(filter(None, self._watched))

    def _index(self, symbol: str, routine: LiftedFunction) -> None:
        self._pending += [(symbol, term) for term in routine.roots]
        for formula in self._objects.stated.formulas:
            units = [each.unit for each in formula.parameters if formula.function == symbol]
            self._pending += [(symbol, routine.lifted.parameters[unit]) for unit in units]
        for block, call in routine.body.calls.items():
            for target in call.targets or ():
                if target in self._callers:
                    self._callers[target].append((symbol, block))
        for store in routine.stores:
            for name in store.detail.names or (None,):
                self._stores.setdefault(name, []).append((symbol, store))

    def _follow(self, symbol: str, first: Term) -> None:
        marked = self.terms[symbol]
        stack = [first]
        while stack:
            term = stack.pop()
            if term in marked:
                continue
            marked.add(term)
            kind = term.kind
            if kind is Kind.STORE and self._is_bulk(term):
                self.blind.add(term)
                stack.append(term.args[0])
                continue
            stack += term.args
            if kind is Kind.LOAD:
                self._watch(term.detail.names)
            elif kind is Kind.LOOKUP and len(term.args) > 1:
                self._watch(ON_STACK)
            elif kind is Kind.RESULT:
                self._need_result(self._routines[symbol].body.calls[term.block].targets or (), term.detail)
            elif kind is Kind.PARAMETER:
                for caller, block in self._callers[symbol]:
                    call = self._routines[caller].lifted.blocks[block].call
                    assert call is not None
                    self._pending.append((caller, call.registers[term.detail]))

    def _is_bulk(self, store: Term) -> bool:
        names = store.detail.names
        if not store.args[0].varies:
            return False
        return names is None or any(
            n != STACK and len(self._objects.extent(n)) > _SMALL_OBJECT for n in names
        )

    def _watch(self, names: Names) -> None:
        if names in self._watched_sets:
            return
        self._watched_sets.add(names)
        for name in (None,) if names is None else names:
            if name in self._watched or (name is not None and self._objects.is_constant(name)):
                continue
            self._watched.add(name)
            for key in list(self._stores) if name is None else (name, None):
                self._pending += self._stores.pop(key, ())

    def _need_result(self, targets: tuple[str, ...], unit: int) -> None:
        for target in targets:
            if target in self.results and unit not in self.results[target]:
                self.results[target].add(unit)
                blocks = self._routines[target].lifted.blocks
                self._pending += [(target, block.returned[unit]) for block in blocks if block.returned]
