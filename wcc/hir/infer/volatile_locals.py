"""A volatile local whose address is never taken changes only where the function assigns it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from wcc.hir import nodes as hir
from wcc.hir.analysis.callgraph import direct_callee
from wcc.hir.infer.values import kind_of
from wcc.hir.program import Function, Program, Variable
from wcc.hir.walk import walk
from wcc.support.symbols import SETJMP


@contextmanager
def as_plain_variables(program: Program) -> Iterator[None]:
    """For the inference alone. The code must still make every access."""
    types = {each: each.type for function in program.functions for each in _private(function)}
    for each, type in types.items():
        each.type = type.qualified(type.const, False)
    try:
        yield
    finally:
        for each, type in types.items():
            each.type = type


def _private(function: Function) -> list[hir.VarRef | Variable]:
    nodes = walk(function.body)
    uses = [n for n in nodes if type(n) is hir.VarRef and n.type.volatile and not n.variable.static]
    callees = (direct_callee(node) for node in nodes if type(node) is hir.Call)
    if not uses or any(callee and callee.name in SETJMP for callee in callees):
        return []
    operands = (node.operand for node in nodes if type(node) is hir.AddressOf)
    addressed = {each.variable for each in operands if type(each) is hir.VarRef}
    uses = [use for use in uses if kind_of(use.type) and use.variable not in addressed]
    return [*uses, *(use.variable for use in uses)]
