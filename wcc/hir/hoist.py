"""Turns chosen subexpressions into statements of their own.

What is evaluated before a chosen expression is saved in temporaries if need be, so the order of
evaluation stays. `&&`, `||` and `?:` around it become `If` statements; what comes out of a loop's
condition goes to the loop's prelude.
"""

from __future__ import annotations

from collections.abc import Callable

from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.nodes import Expr, Stmt
from wcc.hir.program import Variable
from wcc.hir.types import INT, VOID, VoidType, holds_volatile
from wcc.hir.walk import operands, statement_lists, walk
from wcc.support.diagnostics import Span

Expand = Callable[[Expr, list[Stmt]], Expr | None]
"""Appends the statements that compute an expression, and returns what stands for its value: a constant or
a variable that nothing else writes, or None if it is void."""

_INERT = (hir.IntConst, hir.FloatConst, hir.FunctionRef)
_PURE_OPERATORS = (hir.Cast, hir.Unary, hir.Binary, hir.Compare, hir.Logical, hir.Conditional)


def assign(variable: Variable, value: Expr) -> hir.Evaluate:
    return hir.Evaluate(hir.Assign(hir.VarRef(variable, value.span), value, value.span), value.span)


def void_value(span: Span) -> Expr:
    return hir.Cast(hir.IntConst(0, INT, span), VOID, span)


def into_temporary(expr: Expr, out: list[Stmt]) -> Expr | None:
    """The plainest `Expand`: `temporary = expr;`, or `expr;` if it is void."""
    if isinstance(expr.type, VoidType):
        out.append(hir.Evaluate(expr, expr.span))
        return None
    temporary = Variable("tmp", expr.type.unqualified, expr.span)
    out.append(assign(temporary, expr))
    return hir.VarRef(temporary, expr.span)


def hoist(body: list[Stmt], chosen: Callable[[Expr], bool], expand: Expand = into_temporary) -> None:
    """Pass each chosen expression in a function's `body` to `expand`, innermost first, editing in place.

    The statements that `expand` appends are not searched again.
    """
    _Hoister(body, chosen, expand).rewrite(body)


def root_variable(lvalue: Expr) -> Variable | None:
    """The variable that an lvalue is, or is a member of."""
    while type(lvalue) is hir.Member:
        lvalue = lvalue.record
    return lvalue.variable if type(lvalue) is hir.VarRef else None


class _Hoister:
    def __init__(self, body: list[Stmt], chosen: Callable[[Expr], bool], expand: Expand) -> None:
        self._expand = expand
        nodes = walk(body)
        self._exposed = {root_variable(node.operand) for node in nodes if type(node) is hir.AddressOf}
        self._chosen = {node for node in nodes if isinstance(node, Expr) and chosen(node)}
        self._affected = set(self._chosen)
        """The chosen expressions and those around them."""
        for node in reversed(nodes if self._chosen else ()):
            if isinstance(node, Expr) and not self._affected.isdisjoint(operands(node)):
                self._affected.add(node)

    def rewrite(self, body: list[Stmt]) -> None:
        out: list[Stmt] = []
        for statement in body:
            for inner in statement_lists(statement):
                self.rewrite(inner)
            match statement:
                case hir.Evaluate(expr) if expr in self._affected:
                    self._discard(expr, out, statement.span)
                    continue
                case hir.If(condition):
                    statement.condition = self._value(condition, out)
                case hir.Loop(condition) if condition is not None:
                    statement.condition = self._value(condition, statement.prelude)
                case hir.Switch(value) | hir.Return(value) if value is not None:
                    statement.value = self._value(value, out)
            out.append(statement)
        body[:] = out

    def _discard(self, expr: Expr, out: list[Stmt], span: Span) -> None:
        """Evaluate `expr` for its effects alone."""
        if expr in self._affected and expr not in self._chosen and type(expr) is hir.Logical:
            condition = self._value(expr.left, out)
            arm: list[Stmt] = []
            self._discard(expr.right, arm, span)
            out.append(
                hir.If(condition if expr.op == "&&" else fold.unary("!", condition, span), arm, [], span)
            )
        elif not self._is_stable(rest := self._value(expr, out)):
            out.append(hir.Evaluate(rest, span))

    def _value(self, expr: Expr, out: list[Stmt]) -> Expr:
        if expr not in self._affected:
            return expr
        if type(expr) is hir.Comma:
            self._discard(expr.left, out, expr.span)
            return self._value(expr.right, out)
        if type(expr) is hir.Logical and expr.right in self._affected:
            return self._logical(expr, out)
        if type(expr) is hir.Conditional and not self._affected.isdisjoint((expr.then, expr.otherwise)):
            return self._conditional(expr, out)
        self._operands(expr, out)
        if expr in self._chosen:
            return self._expand(expr, out) or void_value(expr.span)
        return expr

    def _operands(self, expr: Expr, out: list[Stmt]) -> None:
        parts = operands(expr)
        last = max((index for index, part in enumerate(parts) if part in self._affected), default=-1)
        for index in range(last + 1):
            parts[index] = self._value(parts[index], out)
            if index < last:
                is_target = index == 0 and isinstance(expr, (hir.Assign, hir.Update))
                parts[index] = (self._pin if is_target else self._save)(parts[index], out)
        remaining = iter(parts)
        for name in expr.children:
            child = getattr(expr, name)
            setattr(expr, name, [next(remaining) for _ in child] if type(child) is list else next(remaining))

    def _logical(self, expr: hir.Logical, out: list[Stmt]) -> Expr:
        span, result = expr.span, Variable("tmp", INT, expr.span)
        condition = self._value(expr.left, out)
        evaluated: list[Stmt] = []
        right = self._value(expr.right, evaluated)
        is_boolean = isinstance(right, (hir.Compare, hir.Logical))
        evaluated.append(
            assign(result, right if is_boolean else fold.unary("!", fold.unary("!", right, span), span))
        )
        skipped: list[Stmt] = [assign(result, hir.IntConst(int(expr.op == "||"), INT, span))]
        arms = (evaluated, skipped) if expr.op == "&&" else (skipped, evaluated)
        out.append(hir.If(condition, *arms, span))
        return hir.VarRef(result, span)

    def _conditional(self, expr: hir.Conditional, out: list[Stmt]) -> Expr:
        result = (
            None if isinstance(expr.type, VoidType) else Variable("tmp", expr.type.unqualified, expr.span)
        )
        statement = hir.If(self._value(expr.condition, out), [], [], expr.span)
        for value, arm in ((expr.then, statement.then), (expr.otherwise, statement.otherwise)):
            if result is None:
                self._discard(value, arm, value.span)
            else:
                arm.append(assign(result, self._value(value, arm)))
        out.append(statement)
        return void_value(expr.span) if result is None else hir.VarRef(result, expr.span)

    def _save(self, expr: Expr, out: list[Stmt]) -> Expr:
        """Evaluate `expr` now."""
        return expr if self._is_stable(expr) else into_temporary(expr, out) or void_value(expr.span)

    def _pin(self, lvalue: Expr, out: list[Stmt]) -> Expr:
        """Evaluate the address of `lvalue` now."""
        if type(lvalue) is hir.Member:
            lvalue.record = self._pin(lvalue.record, out)
        elif isinstance(lvalue, hir.Indirect):
            lvalue.pointer = self._save(lvalue.pointer, out)
            if type(lvalue) is hir.Index:
                lvalue.index = self._save(lvalue.index, out)
        return lvalue

    def _is_stable(self, expr: Expr) -> bool:
        """Whether `expr` has no effect, and a value that no call can change."""
        if isinstance(expr, _PURE_OPERATORS):
            return all(map(self._is_stable, operands(expr)))
        if type(expr) is hir.AddressOf:
            place = expr.operand
            while type(place) is hir.Member:
                place = place.record
            return all(map(self._is_stable, operands(place)))
        variable = root_variable(expr)
        if variable is None:
            return isinstance(expr, _INERT)
        return not (variable.static or holds_volatile(expr.type) or variable in self._exposed)
