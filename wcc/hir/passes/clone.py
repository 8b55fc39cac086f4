"""Specialising a function for constant arguments, in a clone or in place."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from wcc.flow import rules
from wcc.hir import nodes as hir
from wcc.hir.analysis.values import constant_key
from wcc.hir.copy import copy_node
from wcc.hir.nodes import Expr
from wcc.hir.passes.editing import Refused, record
from wcc.hir.passes.inline import Instantiation, known_callee, passed
from wcc.hir.program import Function, Program
from wcc.hir.types import FunctionType, PointerType
from wcc.hir.walk import walk


def shared_constants(calls: Sequence[hir.Call]) -> dict[int, Expr]:
    """By position, the arguments that are the same constant in all these calls."""
    return {
        position: argument
        for position, argument in enumerate(calls[0].args)
        if (key := constant_key(argument)) is not None
        and all(constant_key(call.args[position]) == key for call in calls)
    }


def clone_for(program: Program, calls: Sequence[hir.Call]) -> Function:
    """Make these calls of one function call a copy of it, into which their common constants are built."""
    callees = {known_callee(call) for call in calls}
    if len(callees) != 1:
        raise Refused("the calls must all be of one function")
    (original,) = callees
    constants = shared_constants(calls)
    if not constants:
        raise Refused("the calls have no constant argument in common")
    clone = Function(original.name, original.type, original.span)
    for name in ("align", "effects", "home", "inlining", "noreturn", "section"):
        setattr(clone, name, getattr(original, name))
    taken = {function.symbol for function in program.functions}
    symbols = (f"{original.home.symbol}.clone{number}" for number in range(1, len(taken) + 1))
    clone.symbol = next(symbol for symbol in symbols if symbol not in taken)
    copy = Instantiation(original, ())
    clone.params, clone.body = copy.params, copy.body
    record(clone, rules.CLONE, calls[0].span, original=copy.facts)
    program.functions.insert(program.functions.index(original) + 1, clone)
    specialise(clone, calls, constants)
    return clone


def specialise(function: Function, calls: Collection[hir.Call], constants: Mapping[int, Expr]) -> None:
    """Turn parameters into constants. The `calls` must be all that are to reach `function`."""
    span, params = function.span, function.params
    settings = [passed(params[at], _placed(value, function), span) for at, value in constants.items()]
    kept = [position for position in range(len(params)) if position not in constants]
    start = next((at for at, first in enumerate(function.body) if type(first) is not hir.Tally), 0)
    function.body[start:start] = settings
    function.params = [params[position] for position in kept]
    old = function.type
    function.type = FunctionType(old.result, tuple(old.params[position] for position in kept))
    for call in calls:
        call.args = [call.args[position] for position in kept]
        call.signature = FunctionType(call.type, tuple(argument.type.unqualified for argument in call.args))
        call.callee = hir.FunctionRef(function, PointerType(call.signature), call.callee.span)


def _placed(value: Expr, function: Function) -> Expr:
    """A copy that is credited to the function's own line, not the caller's."""
    twin = copy_node(value)
    for node in walk(twin):
        node.span = function.span
    return twin
