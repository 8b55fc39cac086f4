"""Statements inside expressions, which exist only until the end of their function's analysis."""

from __future__ import annotations

from wcc.frontend.faults import Fault
from wcc.frontend.sema.context import Context
from wcc.hir.hoist import hoist
from wcc.hir.nodes import Comma, Expr, Stmt, VarRef
from wcc.hir.program import Variable
from wcc.hir.types import VOID
from wcc.support.diagnostics import Span


class Embedded(Expr):
    """Runs its statements, and then stands for `result`: a statement expression or a compound literal."""

    __slots__ = ("result", "statements")

    def __init__(self, context: Context, statements: list[Stmt], result: Variable | None, span: Span) -> None:
        if context.definition is None:
            raise Fault(span, "this expression is allowed only inside a function")
        context.definition.has_embedded = True
        self.statements, self.result, self.span = statements, result, span
        self.type = VOID if result is None else result.type


def after(context: Context, statements: list[Stmt], value: Expr) -> Expr:
    """`value`, evaluated after the statements."""
    return Comma(Embedded(context, statements, None, value.span), value, value.span) if statements else value


def unembed(body: list[Stmt]) -> None:
    """Move all embedded statements to the statement lists of `body`."""
    hoist(body, lambda expr: type(expr) is Embedded, _expand)


def _expand(expr: Expr, out: list[Stmt]) -> Expr | None:
    assert isinstance(expr, Embedded)
    unembed(expr.statements)
    out += expr.statements
    return None if expr.result is None else VarRef(expr.result, expr.span)
