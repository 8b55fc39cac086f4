"""Checks that a program keeps the rules that `nodes` and `program` state."""

from __future__ import annotations

from itertools import pairwise

from wcc.hir import nodes as hir
from wcc.hir.nodes import Expr, Node, Stmt
from wcc.hir.program import Function, Program, Variable
from wcc.hir.types import POINTER_BYTES, IntType, VoidType
from wcc.hir.typing_rules import same_representation, type_fault
from wcc.hir.walk import statement_lists

_MOST_FAULTS = 20


def verify(program: Program) -> list[str]:
    """What is wrong with the program, if anything."""
    faults: list[str] = []
    symbols = program.symbols
    known = set(symbols)
    names = [symbol.symbol for symbol in symbols if symbol.external]
    if len(known) < len(symbols) or len(set(names)) < len(names):
        faults.append("a function or variable is listed twice")
    for variable in program.variables:
        faults += (f"variable '{variable.symbol}' {fault}" for fault in _variable_faults(variable, known))
    seen: set[Node] = set()
    for function in program.functions:
        faults += _FunctionCheck(function, known, seen).faults
    return faults[:_MOST_FAULTS]


def _variable_faults(variable: Variable, known: set[Function | Variable]) -> list[str]:
    size, offsets = variable.type.size, sorted(pointer.offset for pointer in variable.pointers)
    rules = (
        (variable.static, "is listed, but is not static"),
        (variable.data is None or len(variable.data) == size, "has data of another size than its type"),
        (all(0 <= offset <= size - POINTER_BYTES for offset in offsets), "has a pointer outside itself"),
        (all(b - a >= POINTER_BYTES for a, b in pairwise(offsets)), "has overlapping pointers"),
        (all(each.target in known for each in variable.pointers), "points to something that is not listed"),
        (variable.defined or variable.external, "is static, but not defined"),
    )
    return [fault for holds, fault in rules if not holds]


class _FunctionCheck:
    def __init__(self, function: Function, known: set[Function | Variable], seen: set[Node]) -> None:
        self.faults: list[str] = []
        self._function = function
        if not function.defined:
            return
        params, declared = function.params, function.type.params
        if len(params) != len(declared) or not all(
            not param.static and same_representation(param.type, type)
            for param, type in zip(params, declared, strict=True)
        ):
            self._fault(None, "the parameters do not match the function's type")
        nodes = self._nodes(seen)
        if not self.faults:
            self._check_nodes(nodes, known)
            self._check_jumps(function.body, False, False, None)
            self._check_facts()

    def _fault(self, where: object, message: str) -> None:
        span = where.span if isinstance(where, Node) else self._function.span
        self.faults.append(f"{span}: in '{self._function.symbol}': {message}")

    def _nodes(self, seen: set[Node]) -> list[Node]:
        """Like `walk`, but it ends even if the tree is not one."""
        found: list[Node] = []
        pending: list[tuple[object, type]] = [(statement, Stmt) for statement in self._function.body]
        while pending:
            node, kind = pending.pop()
            if not isinstance(node, kind) or not isinstance(node, Node):
                self._fault(node, f"{type(node).__name__} stands where {kind.__name__} belongs")
            elif node in seen:
                self._fault(node, f"one {type(node).__name__} node is used twice")
            else:
                seen.add(node)
                found.append(node)
                for name in node.children:
                    child = getattr(node, name)
                    if type(child) is list:
                        pending += [(item, Expr if isinstance(node, Expr) else Stmt) for item in child]
                    elif child is not None or not isinstance(node, (hir.Loop, hir.Return)):
                        pending.append((child, Expr))
        return found

    def _check_nodes(self, nodes: list[Node], known: set[Function | Variable]) -> None:
        labels = {node for node in nodes if type(node) is hir.Label}
        initializers = {
            node.expr.value for node in nodes if type(node) is hir.Evaluate and type(node.expr) is hir.Assign
        }
        for node in nodes:
            if fault := type_fault(node):
                self._fault(node, f"{type(node).__name__}: {fault}")
            elif type(node) is hir.VarRef and node.variable.static and node.variable not in known:
                self._fault(node, f"variable '{node.variable.symbol}' is not in the program")
            elif type(node) is hir.FunctionRef and node.function not in known:
                self._fault(node, f"function '{node.function.symbol}' is not in the program")
            elif type(node) is hir.Goto and node.label not in labels:
                self._fault(node, f"label '{node.label.name}' is not in the function")
            elif type(node) is hir.Aggregate and node not in initializers:
                self._fault(node, "an Aggregate is not the value of an assignment statement")
            elif type(node) is hir.Return and node.value is not None:
                result = self._function.type.result
                if isinstance(result, VoidType) or not same_representation(node.value.type, result):
                    self._fault(node, "the returned value does not have the function's result type")
            elif type(node) is hir.Intrinsic and node.name == "va_start" and not self._function.type.variadic:
                self._fault(node, "va_start in a function without '...'")

    def _check_jumps(
        self, body: list[Stmt], may_break: bool, may_continue: bool, cases: list[hir.Case] | None
    ) -> None:
        for statement in body:
            if type(statement) is hir.Loop:
                self._check_jumps(statement.prelude, False, False, None)
                self._check_jumps(statement.body, True, True, cases)
                self._check_jumps(statement.step, False, False, None)
            elif type(statement) is hir.Switch:
                own: list[hir.Case] = []
                self._check_jumps(statement.body, True, may_continue, own)
                self._check_cases(statement, own)
            elif type(statement) is hir.Case and cases is not None:
                cases.append(statement)
            elif type(statement) is hir.Case:
                self._fault(statement, "a case outside a switch")
            elif not {hir.Break: may_break, hir.Continue: may_continue}.get(type(statement), True):
                self._fault(statement, f"{type(statement).__name__} has nowhere to go")
            else:
                for inner in statement_lists(statement):
                    self._check_jumps(inner, may_break, may_continue, cases)

    def _check_cases(self, switch: hir.Switch, cases: list[hir.Case]) -> None:
        ranges, type = sorted(case.values for case in cases if case.values is not None), switch.value.type
        if len(cases) - len(ranges) > 1 or any(a[1] >= b[0] for a, b in pairwise(ranges)):
            self._fault(switch, "the cases of a switch overlap")
        if isinstance(type, IntType) and not all(type.min <= low <= high <= type.max for low, high in ranges):
            self._fault(switch, "a case lies outside the type of its switch")

    def _check_facts(self) -> None:
        bounds = self._function.facts.bounds
        if len({bound.loop.enter for bound in bounds}) < len(bounds):
            self._fault(None, "a loop has two bounds")
        if any(bound.passes is not None and min(bound.passes) < 0 for bound in bounds):
            self._fault(None, "a loop bound is negative")
