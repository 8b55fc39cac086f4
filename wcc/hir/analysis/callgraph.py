"""Who calls whom."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.hir.nodes import Call, FunctionRef, Node
from wcc.hir.program import Function, Program
from wcc.hir.walk import walk
from wcc.support.graph import strong_components
from wcc.support.symbols import SETJMP


def direct_callee(call: Call) -> Function | None:
    return call.callee.function if type(call.callee) is FunctionRef else None


def calls_setjmp(nodes: Iterable[Node]) -> bool:
    """Then control may come back into this code along an edge that no graph shows."""
    callees = (direct_callee(node) for node in nodes if type(node) is Call)
    return any(callee is not None and callee.name in SETJMP for callee in callees)


def is_root(program: Program, symbol: Function) -> bool:
    """Whether code that the compiler does not see may call it."""
    return (
        symbol.entry or symbol.used or (symbol.external and (program.shares_names or symbol.name == "main"))
    )


class CallGraph:
    """The program's calls at one moment. Everything is listed in source order."""

    __slots__ = ("address_taken", "bottom_up", "callers", "calls", "component", "recursive")

    def __init__(self, program: Program) -> None:
        self.calls: dict[Function, list[Call]] = {function: [] for function in program.functions}
        self.callers: dict[Function, list[tuple[Function, Call]]] = {f: [] for f in program.functions}
        """The direct calls of each function."""
        self.address_taken: dict[Function, None] = {
            pointer.target: None
            for variable in program.variables
            for pointer in variable.pointers
            if isinstance(pointer.target, Function)
        }
        for function in program.functions:
            self._scan(function)
        components = strong_components(program.functions, self.callees)
        self.component = {function: members for members in components for function in members}
        """The functions that lie on a cycle with each, itself included."""
        self.bottom_up = [function for members in components for function in members if function.defined]
        """The defined functions, callees before their callers except on cycles."""
        self.recursive = {
            function
            for function, members in self.component.items()
            if len(members) > 1 or function in self.callees(function)
        }

    def _scan(self, function: Function) -> None:
        callee = None
        for node in walk(function.body):
            if type(node) is Call:
                self.calls[function].append(node)
                callee = node.callee
                if type(callee) is FunctionRef:
                    self.callers.setdefault(callee.function, []).append((function, node))
            elif type(node) is FunctionRef and node is not callee:
                self.address_taken[node.function] = None

    def targets(self, call: Call) -> tuple[Function, ...]:
        """What a call may reach. For an indirect one this rests on its flow fact, if it has one."""
        if (callee := direct_callee(call)) is not None:
            return (callee,)
        return tuple(self.address_taken) if call.targets is None else call.targets

    def callees(self, function: Function) -> list[Function]:
        calls = self.calls.get(function, ())
        return list({target: None for call in calls for target in self.targets(call)})

    def reachable(self, roots: Iterable[Function]) -> list[Function]:
        """The roots and all that they may call."""
        return [function for members in strong_components(roots, self.callees) for function in members]
