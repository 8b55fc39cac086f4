"""What a transformation must know of a function: which locals are private, and where jumps land."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.hir import nodes as hir
from wcc.hir.analysis.callgraph import direct_callee
from wcc.hir.analysis.values import have_effects, never_changes
from wcc.hir.hoist import root_variable
from wcc.hir.nodes import Expr, Stmt
from wcc.hir.program import Function, Variable
from wcc.hir.walk import operands, statement_lists, walk

_Regions = tuple[int, ...]
"""The ids of the loops' preludes, bodies and steps around a statement."""


class Survey:
    """It stays true while the function's loops are transformed, but not when code is inlined."""

    __slots__ = ("_jumps", "_labels", "backward", "exposed", "function", "intruding")

    def __init__(self, function: Function) -> None:
        self.function = function
        self.exposed = {root_variable(n.operand) for n in walk(function.body) if type(n) is hir.AddressOf}
        self.backward: set[hir.Label] = set()
        """The labels that come before some jump to them."""
        self.intruding: set[Stmt] = set()
        """The labels and cases by which a loop is entered from outside."""
        self._labels: dict[hir.Label, _Regions] = {}
        self._jumps: list[tuple[hir.Label, _Regions]] = []
        self._scan(function.body, (), ())
        for label, regions in self._jumps:
            around = self._labels.get(label, ())
            if regions[: len(around)] != around:
                self.intruding.add(label)

    def _scan(self, body: list[Stmt], regions: _Regions, of_switch: _Regions) -> None:
        for statement in body:
            if type(statement) is hir.Evaluate:
                continue
            if type(statement) is hir.Label:
                self._labels[statement] = regions
            elif type(statement) is hir.Goto:
                self._jumps.append((statement.label, regions))
                if statement.label in self._labels:
                    self.backward.add(statement.label)
            elif type(statement) is hir.Case and regions != of_switch:
                self.intruding.add(statement)
            for inner in statement_lists(statement):
                within = (*regions, id(inner)) if type(statement) is hir.Loop else regions
                self._scan(inner, within, regions if type(statement) is hir.Switch else of_switch)

    def is_private(self, variable: Variable) -> bool:
        """Whether only an assignment that names it can change it."""
        return not (variable.static or variable.type.volatile or variable in self.exposed)


class Writes:
    """What a piece of code may change."""

    __slots__ = ("_survey", "assigned", "homes")

    def __init__(self, survey: Survey, nodes: Iterable[hir.Node]) -> None:
        self._survey = survey
        self.assigned: dict[Variable, int] = {}
        """How many assignments name each variable."""
        homes: set[Variable] = set()
        known = True
        for node in nodes:
            if type(node) is hir.Assign or type(node) is hir.Update:
                place = whole_object(node.target)
                if type(place) is hir.VarRef:
                    self.assigned[place.variable] = self.assigned.get(place.variable, 0) + 1
                    if not survey.is_private(place.variable):
                        homes.add(place.variable.home)
                    continue
                reached = place.reaches if isinstance(place, hir.Indirect) else None
            elif type(node) is hir.Call:
                callee = direct_callee(node)
                reached = callee.effects.writes if callee else None
            else:
                continue
            known = known and reached is not None
            homes.update(reached or ())
        self.homes = homes if known else None
        """Those of the variables in memory that may change; None if any may."""

    def keep(self, expr: Expr) -> bool:
        """Whether `expr` has no effect, and has the same value all through the code."""
        return not have_effects(walk(expr)) and self._keep_value(expr)

    def _keep_value(self, expr: Expr) -> bool:
        if type(expr) is hir.AddressOf:
            return all(map(self._keep_value, operands(whole_object(expr.operand))))
        if type(expr) is hir.VarRef:
            variable = expr.variable
            if self._survey.is_private(variable) or never_changes(variable):
                return variable not in self.assigned
            return self.homes is not None and variable.home not in self.homes
        if isinstance(expr, hir.Indirect):
            if self.homes is None:
                return False
            if self.homes and (expr.reaches is None or not self.homes.isdisjoint(expr.reaches)):
                return False
        return all(map(self._keep_value, operands(expr)))


def whole_object(lvalue: Expr) -> Expr:
    """The lvalue without the members that it selects."""
    while type(lvalue) is hir.Member:
        lvalue = lvalue.record
    return lvalue
