"""Folds one expression at a time, given the constants that private variables hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.analysis.survey import Survey
from wcc.hir.analysis.values import constant_at, fixed_address, folded, is_constant, is_pure, updated
from wcc.hir.copy import copy_node
from wcc.hir.nodes import Expr
from wcc.hir.program import Variable
from wcc.hir.types import INT, PointerType
from wcc.hir.walk import walk

Known = dict[Variable, Expr]
_NUMBERS = (hir.IntConst, hir.FloatConst)


class Propagator:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self.known: Known = {}
        self.read: set[Variable] = set()
        """The variables whose values or addresses are still used."""
        self.uncovered = False
        """Whether an access through a pointer became a direct one, which may make a local private."""
        self._conditional = 0
        self._rules: dict[type[Expr], Callable[[Any], Expr]] = {
            hir.VarRef: self._variable,
            hir.Deref: self._load,
            hir.Index: self._load,
            hir.Member: self._load,
            hir.AddressOf: self._address,
            hir.Cast: self._unary,
            hir.Unary: self._unary,
            hir.Binary: self._binary,
            hir.Compare: self._binary,
            hir.Logical: self._logical,
            hir.Conditional: self._choice,
            hir.Comma: self._comma,
            hir.Assign: self._assign,
            hir.Update: self._update,
            hir.Call: self._call,
            hir.Intrinsic: self._intrinsic,
            hir.Aggregate: self._aggregate,
        }

    def value(self, expr: Expr) -> Expr:
        """What replaces `expr`. Its assignments are noted in `known`."""
        rule = self._rules.get(type(expr))
        return expr if rule is None else rule(expr)

    def _variable(self, expr: hir.VarRef) -> Expr:
        variable = expr.variable
        if variable.static:
            return constant_at(expr) or expr
        constant = self.known.get(variable)
        if constant is None:
            self.read.add(variable)
            return expr
        if type(constant) is hir.IntConst:
            return hir.IntConst(constant.value, constant.type, expr.span)
        twin = copy_node(constant)
        for node in walk(twin):
            node.span = expr.span
        return twin

    def _place(self, lvalue: Expr) -> Expr:
        if type(lvalue) is hir.VarRef:
            self.read.add(lvalue.variable)
        elif type(lvalue) is hir.Member:
            lvalue.record = self._place(lvalue.record)
        elif type(lvalue) is hir.Index:
            lvalue.pointer, lvalue.index = self.value(lvalue.pointer), self.value(lvalue.index)
            _narrow(lvalue)
        elif type(lvalue) is hir.Deref:
            pointer = lvalue.pointer = self.value(lvalue.pointer)
            if type(pointer) is hir.Cast:
                pointer = pointer.operand
            if type(pointer) is hir.AddressOf and _same_access(pointer.operand, lvalue):
                self.uncovered = True
                return pointer.operand
            _narrow(lvalue)
        else:
            return self.value(lvalue)
        return lvalue

    def _load(self, lvalue: Expr) -> Expr:
        lvalue = self._place(lvalue)
        return constant_at(lvalue) or lvalue

    def _address(self, expr: hir.AddressOf) -> Expr:
        expr.operand = self._place(expr.operand)
        return expr

    def _unary(self, expr: hir.Cast | hir.Unary) -> Expr:
        operand = expr.operand = self.value(expr.operand)
        return folded(expr, [operand]) if isinstance(operand, _NUMBERS) else expr

    def _binary(self, expr: hir.Binary | hir.Compare) -> Expr:
        left = expr.left = self.value(expr.left)
        right = expr.right = self.value(expr.right)
        if not isinstance(right, _NUMBERS):
            return expr
        return folded(expr, [left, right]) if isinstance(left, _NUMBERS) else _shortened(expr)

    def _logical(self, expr: hir.Logical) -> Expr:
        expr.left = self.value(expr.left)
        first = fold.truth(expr.left)
        if first is None:
            expr.right = self._perhaps(expr.right)
            return expr
        if first == (expr.op == "||"):
            return hir.IntConst(int(first), INT, expr.span)
        right = self.value(expr.right)
        if isinstance(right, (hir.Compare, hir.Logical)):
            return right
        return fold.unary("!", fold.unary("!", right, expr.span), expr.span)

    def _choice(self, expr: hir.Conditional) -> Expr:
        expr.condition = self.value(expr.condition)
        outcome = fold.truth(expr.condition)
        if outcome is not None:
            return self.value(expr.then if outcome else expr.otherwise)
        expr.then, expr.otherwise = self._perhaps(expr.then), self._perhaps(expr.otherwise)
        return expr

    def _perhaps(self, expr: Expr) -> Expr:
        """For an operand that may not be evaluated."""
        self._conditional += 1
        expr = self.value(expr)
        self._conditional -= 1
        return expr

    def _comma(self, expr: hir.Comma) -> Expr:
        expr.left, expr.right = self.value(expr.left), self.value(expr.right)
        return expr

    def _assign(self, expr: hir.Assign) -> Expr:
        if type(expr.target) is not hir.VarRef:
            expr.target = self._place(expr.target)
        value = expr.value = self.value(expr.value)
        while type(value) is hir.Assign and type(value.target) is hir.VarRef:
            value = value.value
        self._note(expr.target, value)
        return expr

    def _update(self, expr: hir.Update, discarded: bool = False) -> Expr:
        if type(expr.target) is not hir.VarRef:
            expr.target = self._place(expr.target)
        expr.value = self.value(expr.value)
        if type(expr.target) is not hir.VarRef:
            return expr
        old = self.known.get(expr.target.variable)
        new = old and _shortened(updated(expr, copy_node(old), copy_node(expr.value)))
        self._note(expr.target, new)
        if new is not None and is_constant(new) and (discarded or not expr.postfix):
            return hir.Assign(expr.target, new, expr.span)
        self.read.add(expr.target.variable)
        return expr

    def effect(self, expr: Expr) -> Expr:
        """Like `value`, for an expression whose value is not used."""
        return self._update(expr, discarded=True) if type(expr) is hir.Update else self.value(expr)

    def _note(self, target: Expr, value: Expr | None) -> None:
        if type(target) is not hir.VarRef:
            return
        variable = target.variable
        if value and not self._conditional and is_constant(value) and self._survey.is_private(variable):
            self.known[variable] = value
        else:
            self.known.pop(variable, None)

    def _call(self, expr: hir.Call) -> Expr:
        expr.callee = self.value(expr.callee)
        expr.args = [self.value(argument) for argument in expr.args]
        if type(expr.callee) is hir.FunctionRef:
            expr.targets = None
        return expr

    def _intrinsic(self, expr: hir.Intrinsic) -> Expr:
        expr.args = [self.value(argument) for argument in expr.args]
        return expr

    def _aggregate(self, expr: hir.Aggregate) -> Expr:
        expr.values = [self.value(value) for value in expr.values]
        return expr


def _narrow(access: hir.Indirect) -> None:
    """Alias analysis speaks for all calls of a function; a constant pointer leaves one variable."""
    if (access.reaches is None or len(access.reaches) > 1) and (address := fixed_address(access.pointer)):
        access.reaches = frozenset([address[0].home])


def _same_access(direct: Expr, indirect: Expr) -> bool:
    a, b = direct.type, indirect.type
    return a.volatile == b.volatile and a.align == b.align and a.unqualified == b.unqualified


def _shortened(expr: Expr) -> Expr:
    """Merges the constants added to a pointer, and drops what a factor of 0 makes needless."""
    if type(expr) is not hir.Binary or type(expr.right) is not hir.IntConst:
        return expr
    left, amount = expr.left, expr.right.value
    if expr.op in "*&" and not amount and is_pure(left):
        return expr.right
    if type(expr.type) is not PointerType or type(left) is not hir.Binary:
        return expr
    if type(left.right) is not hir.IntConst:
        return expr
    total = sum(-n if op == "-" else n for op, n in ((expr.op, amount), (left.op, left.right.value)))
    return hir.Binary("+", left.left, fold.integer_constant(total, INT, expr.span), expr.type, expr.span)
