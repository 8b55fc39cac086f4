"""Constant propagation over a function's statements, and removal of the code that it shows to be dead.

It is here to let other transformations see trip counts, constant arguments and true sizes. The thorough
scalar optimisation is done on the LIR.
"""

from __future__ import annotations

from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.analysis.survey import Survey
from wcc.hir.analysis.values import effects_of
from wcc.hir.nodes import Stmt
from wcc.hir.passes.editing import holds_label
from wcc.hir.passes.propagate import Known, Propagator
from wcc.hir.program import Function
from wcc.hir.types import INT
from wcc.hir.walk import statements, walk

_State = Known | None
"""None where control cannot be."""
_ROUNDS = 3


def simplify(function: Function) -> None:
    for _ in range(_ROUNDS):
        if not _Simplifier(function).run():
            return


def _join(states: list[_State]) -> _State:
    joined = None
    for state in states:
        if state is not None:
            joined = state if joined is None else dict(joined.items() & state.items())
    return joined


class _Simplifier:
    """Each method takes the state before a statement, which it may change, and returns the one after."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._survey = Survey(function)
        self._propagator = Propagator(self._survey)
        self._jumps: dict[Stmt, list[_State]] = {}
        """The states in which labels and cases are jumped to."""
        self._breaks: list[_State] = []
        self._continues: list[_State] = []
        self._stores: list[tuple[list[Stmt], hir.Evaluate, hir.VarRef]] = []

    def run(self) -> bool:
        """Whether another round may find more."""
        self._sequence(self._function.body, {})
        self._drop_unread()
        return self._propagator.uncovered and any(v and not v.static for v in self._survey.exposed)

    def _drop_unread(self) -> None:
        read, dead, holders = self._propagator.read, set(), {}
        for holder, statement, target in self._stores:
            if target.variable not in read and self._survey.is_private(target.variable):
                dead.add(statement)
                holders[id(holder)] = holder
        for holder in holders.values():
            out: list[Stmt] = []
            for each in holder:
                if each in dead and type(each) is hir.Evaluate and type(each.expr) is hir.Assign:
                    out += effects_of(each.expr.value)
                else:
                    out.append(each)
            holder[:] = out

    def _value(self, expr: hir.Expr, state: Known) -> hir.Expr:
        self._propagator.known = state
        return self._propagator.value(expr)

    def _sequence(self, body: list[Stmt], state: _State) -> _State:
        old = body[:]
        body.clear()
        return self._append(old, body, state)

    def _append(self, old: list[Stmt], out: list[Stmt], state: _State) -> _State:
        for statement in old:
            if type(statement) is hir.Evaluate:
                if state is not None:
                    self._propagator.known = state
                    self._evaluate(statement, out)
            elif isinstance(statement, (hir.Label, hir.Case)):
                state = self._label(statement, out, state)
            elif state is None and not holds_label([statement]):
                continue
            elif type(statement) is hir.If:
                state = self._branch(statement, out, state)
            else:
                out.append(statement)
                state = self._control(statement, state)
        return state

    def _evaluate(self, statement: hir.Evaluate, out: list[Stmt]) -> None:
        expr = statement.expr
        if type(expr) is hir.Comma:
            self._evaluate(hir.Evaluate(expr.left, statement.span), out)
            self._evaluate(hir.Evaluate(expr.right, statement.span), out)
            return
        expr = statement.expr = self._propagator.effect(expr)
        if not isinstance(expr, (hir.Assign, hir.Update, hir.Call)):
            out += effects_of(expr)
            return
        out.append(statement)
        if type(expr) is hir.Assign and type(expr.target) is hir.VarRef:
            self._stores.append((out, statement, expr.target))

    def _label(self, label: hir.Label | hir.Case, out: list[Stmt], state: _State) -> _State:
        if label in self._survey.backward or label in self._survey.intruding:
            out.append(label)
            return {}
        arrivals = self._jumps.pop(label, [])
        falls_in = bool(out) and type(out[-1]) is hir.Goto and out[-1].label is label
        if falls_in:
            out.pop()
        if len(arrivals) > falls_in:
            out.append(label)
        return _join([state, *arrivals])

    def _branch(self, branch: hir.If, out: list[Stmt], state: _State) -> _State:
        if state is None:
            branch.condition = hir.IntConst(0, INT, branch.span)
        else:
            branch.condition = self._value(branch.condition, state)
        outcome = fold.truth(branch.condition)
        if outcome is not None:
            taken, dropped = (branch.then, branch.otherwise) if outcome else (branch.otherwise, branch.then)
            if not holds_label(dropped):
                return self._append(taken, out, state)
        after = [
            self._sequence(branch.then, None if state is None or outcome is False else dict(state)),
            self._sequence(branch.otherwise, None if outcome else state),
        ]
        # It stays even with empty arms, or else a point in one of them would change the size of the code.
        out.append(branch)
        return _join(after)

    def _control(self, statement: Stmt, state: _State) -> _State:
        match statement:
            case hir.Tally():
                return state
            case hir.Loop():
                return self._loop(statement, state)
            case hir.Switch():
                return self._switch(statement, state)
            case hir.Return(value) if value is not None and state is not None:
                statement.value = self._value(value, state)
            case hir.Goto(label):
                self._jumps.setdefault(label, []).append(state)
            case hir.Break():
                self._breaks.append(state)
            case hir.Continue():
                self._continues.append(state)
        return None

    def _loop(self, loop: hir.Loop, state: _State) -> _State:
        nodes = walk(loop) if state or self._survey.intruding else []
        if state is None or not self._survey.intruding.isdisjoint(nodes):
            state = {}
        for node in nodes:
            if (type(node) is hir.Assign or type(node) is hir.Update) and type(node.target) is hir.VarRef:
                state.pop(node.target.variable, None)
        head, exits = state, list[_State]()
        state = dict(head) if loop.kind == "do" else self._test(loop, dict(head), exits)
        outer = self._breaks, self._continues
        self._breaks, self._continues = exits, []
        state = _join([self._sequence(loop.body, state), *self._continues])
        self._breaks, self._continues = outer
        # The step and the test stay, even if no pass completes.
        state = self._sequence(loop.step, dict(head) if state is None else state)
        if loop.kind == "do":
            self._test(loop, state, exits)
        return _join(exits)

    def _test(self, loop: hir.Loop, state: _State, exits: list[_State]) -> Known:
        state = self._sequence(loop.prelude, state)
        state = {} if state is None else state
        if loop.condition is not None:
            loop.condition = self._value(loop.condition, state)
            if not fold.truth(loop.condition):
                exits.append(dict(state))
        return state

    def _switch(self, switch: hir.Switch, state: _State) -> _State:
        state = {} if state is None else state
        value = switch.value = self._value(switch.value, state)
        cases = _own_cases(switch.body)
        default = [case for case in cases if case.values is None]
        if type(value) is hir.IntConst:
            matches = [
                case for case in cases if case.values and case.values[0] <= value.value <= case.values[1]
            ]
            cases = default = matches or default
        for case in cases:
            self._jumps[case] = [dict(state)]
        outer, self._breaks = self._breaks, [] if default else [state]
        after = _join([self._sequence(switch.body, None), *self._breaks])
        self._breaks = outer
        return after


def _own_cases(body: list[Stmt]) -> list[hir.Case]:
    inner = [statement for _, statement in statements(body)]
    foreign = {case for each in inner if type(each) is hir.Switch for _, case in statements(each.body)}
    return [statement for statement in inner if type(statement) is hir.Case and statement not in foreign]
