"""Visiting and rewriting HIR trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from wcc.hir.nodes import (
    AddressOf,
    Assign,
    Binary,
    Cast,
    Evaluate,
    Expr,
    If,
    IntConst,
    Loop,
    Node,
    Stmt,
    Switch,
    VarRef,
)

N = TypeVar("N", bound=Node)


def walk(roots: Node | Iterable[Node]) -> list[Node]:
    """Every node at or under the roots, parents first, in source order."""
    found: list[Node] = []
    pending = [roots] if isinstance(roots, Node) else list(roots)[::-1]
    while pending:
        node = pending.pop()
        found.append(node)
        # Naming the commonest classes nearly halves the time of a walk.
        if type(node) is VarRef or type(node) is IntConst:
            continue
        if type(node) is Binary:
            pending += (node.right, node.left)
        elif type(node) is Assign:
            pending += (node.value, node.target)
        elif type(node) is Cast or type(node) is AddressOf:
            pending.append(node.operand)
        elif type(node) is Evaluate:
            pending.append(node.expr)
        else:
            for name in node.children[::-1]:
                child = getattr(node, name)
                if type(child) is list:
                    pending += child[::-1]
                elif child is not None:
                    pending.append(child)
    return found


def find(roots: Node | Iterable[Node], kind: type[N]) -> list[N]:
    """As `walk`, but only the nodes of one class."""
    return [node for node in walk(roots) if isinstance(node, kind)]


def operands(expr: Expr) -> list[Expr]:
    """The expressions directly inside another, in the order of their evaluation."""
    found: list[Expr] = []
    for name in expr.children:
        child = getattr(expr, name)
        found += child if type(child) is list else (child,)
    return found


def statement_lists(statement: Stmt) -> tuple[list[Stmt], ...]:
    """The lists directly inside a statement."""
    if type(statement) is If:
        return (statement.then, statement.otherwise)
    if type(statement) is Loop:
        return (statement.prelude, statement.body, statement.step)
    if type(statement) is Switch:
        return (statement.body,)
    return ()


def statements(body: list[Stmt]) -> Iterator[tuple[list[Stmt], Stmt]]:
    """(the list that holds it, a statement) for each, parents first. Expressions are not entered."""
    pending = [(body, statement) for statement in reversed(body)]
    while pending:
        found = pending.pop()
        yield found
        for inner in reversed(statement_lists(found[1])):
            pending += [(inner, statement) for statement in reversed(inner)]


def rewrite_expressions(node: Node, replace: Callable[[Expr], Expr]) -> None:
    """Replace each expression under `node` by what `replace` returns for it, operands first."""
    for name in node.children:
        child = getattr(node, name)
        if type(child) is list:
            for position, item in enumerate(child):
                rewrite_expressions(item, replace)
                if isinstance(item, Expr):
                    child[position] = replace(item)
        elif child is not None:
            rewrite_expressions(child, replace)
            setattr(node, name, replace(child))
