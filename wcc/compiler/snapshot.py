"""Remembers the state of HIR objects, to tell whether a pass has changed them and to undo that in place.

Undoing keeps every node's identity, so a pass may go on using the loops and calls that it has collected.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from operator import attrgetter, is_

from wcc.hir.nodes import FunctionRef, VarRef
from wcc.hir.program import Effects, Function, Program, Variable
from wcc.hir.walk import walk

_COMPARED_BY_VALUE = (frozenset, Effects, int, str, bytes)
_SEEN_BY_CALLERS = ("symbol", "type", "effects", "noreturn", "defined", "weak")


@cache
def _slots(kind: type) -> tuple[str, ...]:
    names = tuple(name for base in kind.__mro__ for name in base.__dict__.get("__slots__", ()))
    return names if len(names) > 1 else names * 2  # so that `attrgetter` gives a tuple


class Snapshot:
    def __init__(self, owned: Iterable[object], consulted: Iterable[Function] = ()) -> None:
        """Of `consulted`, what a caller's code depends on is watched but never restored."""
        by_class: dict[type, list[object]] = {}
        for item in owned:
            by_class.setdefault(type(item), []).append(item)
        self._owned = [(_slots(kind), items) for kind, items in by_class.items()]
        watched: list[tuple[tuple[str, ...], Sequence[object]]] = [
            *self._owned,
            (_SEEN_BY_CALLERS, [*consulted]),
        ]
        self._readers = [(attrgetter(*names), items) for names, items in watched]
        self._values = self._read()
        self._lists = [value for value in self._values if type(value) is list]
        self._contents = [value[:] for value in self._lists]

    def _read(self) -> list[object]:
        rows = chain.from_iterable(map(reader, items) for reader, items in self._readers)
        return list(chain.from_iterable(rows))

    def is_current(self) -> bool:
        if self._lists != self._contents:
            return False
        values = self._read()
        return all(map(is_, values, self._values)) or all(map(_same, values, self._values))

    def restore(self) -> None:
        values = iter(self._values)
        for names, items in self._owned:
            for item in items:
                for name in names:
                    setattr(item, name, next(values))
        for target, contents in zip(self._lists, self._contents, strict=True):
            target[:] = contents


def _same(new: object, old: object) -> bool:
    return new is old or (type(new) is type(old) and isinstance(new, _COMPARED_BY_VALUE) and new == old)


def of_function(function: Function) -> Snapshot:
    """Covers all that the function's code is made from."""
    nodes = walk(function.body)
    variables: dict[Variable, None] = dict.fromkeys(function.params)
    callees: dict[Function, None] = {}
    for node in nodes:
        if type(node) is VarRef:
            variables[node.variable] = None
        elif type(node) is FunctionRef:
            callees[node.function] = None
    return Snapshot([function, *variables, *nodes], callees)


def of_program(program: Program) -> Snapshot:
    """Covers what no function's snapshot does: the lists of symbols, the data and the declarations."""
    return Snapshot([program, *program.variables, *(each for each in program.functions if not each.defined)])


def readmit(program: Program, functions: Iterable[Function]) -> None:
    """List again in the program all that these functions need, directly or not."""
    listed: set[Function | Variable] = set(program.symbols)
    pending: list[Function | Variable] = [*functions]
    while pending:
        user = pending.pop()
        if isinstance(user, Variable):
            needs = [pointer.target for pointer in user.pointers]
        else:
            nodes = walk(user.body)
            needs = [node.function for node in nodes if type(node) is FunctionRef]
            needs += [node.variable for node in nodes if type(node) is VarRef and node.variable.static]
        for each in (user, *needs):
            if each not in listed:
                listed.add(each)
                pending.append(each)
                if isinstance(each, Function):
                    program.functions.append(each)
                else:
                    program.variables.append(each)
