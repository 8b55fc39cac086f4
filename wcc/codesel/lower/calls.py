"""Lowers calls and intrinsics."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from wcc.codesel.lower import arithmetic, library, memory
from wcc.codesel.lower.assembly import run_assembly
from wcc.codesel.lower.emitter import Words
from wcc.codesel.lower.memory import Location
from wcc.codesel.lower.signatures import by_address, passing, signature_of
from wcc.hir import nodes as hir
from wcc.hir.assembly import BARRIER
from wcc.hir.program import Effects
from wcc.hir.types import RecordType
from wcc.lir import generic as g
from wcc.lir.ir import CallInfo

if TYPE_CHECKING:
    from wcc.codesel.lower.expressions import Expressions

_STACK_OPERATIONS = {"va_start": g.VA_START, "alloca": g.ALLOCA, "stack_save": g.STACK_SAVE}


def call(lower: Expressions, expr: hir.Call, result: Location | None = None) -> Words:
    """A record is returned in `result`."""
    out, callee = lower.out, lower.word(expr.callee)
    function = expr.callee.function if type(expr.callee) is hir.FunctionRef else None
    if function and function.name == BARRIER:
        return []
    if function and not function.defined and (expanded := library.expand(lower, function.name, expr)):
        return expanded
    effects = Effects() if function is None or function.weak else function.effects
    reads, writes = lower.storage.names(effects.reads), lower.storage.names(effects.writes)
    args: Words = []
    if result is not None and by_address(expr.type):
        args.append(result.base)
        writes = _union(writes, result.objects)
    for arg in expr.args:
        if not isinstance(arg.type, RecordType):
            args += lower.value(arg)
            continue
        # A callee that gets a record's address expects it to be aligned.
        place = lower.readable(arg, arg.type.record.align if by_address(arg.type) else 1)
        if not by_address(arg.type):
            args += memory.load(out, place, arg.type) if arg.type.size else ()
            continue
        args.append(out.displace(place.base, place.offset))
        reads = _union(reads, place.objects)
    out.span = expr.span
    targets = (function,) if function else expr.targets
    symbols = None if targets is None else tuple(target.symbol for target in targets)
    signature = signature_of(expr.signature, [arg.type for arg in expr.args])
    info = CallInfo(signature, symbols, bool(function), expr.sites, reads, writes)
    if function and (function.convention or function.far):
        info = info._replace(signature=signature._replace(convention=function.convention), far=function.far)
    words = out.call(callee, args, info)
    if function and function.noreturn:
        out.trap()
    if result is not None and passing(expr.type) and not by_address(expr.type):
        memory.store(out, result, words, expr.type)
    return words


def _union(first: frozenset[str] | None, second: frozenset[str] | None) -> frozenset[str] | None:
    return None if first is None or second is None else first | second


def intrinsic(lower: Expressions, expr: hir.Intrinsic) -> Words:
    out, args = lower.out, [word for arg in expr.args for word in lower.value(arg)]
    out.span = expr.span
    if expr.name == "asm":
        lower.assembly.append(run_assembly(out, expr, args))
        return []
    if expr.name in ("asm_left", "asm_repeats"):
        return [0]
    if expr.name == "asm_result":
        return lower.assembly[-1].results[cast(int, args[0])]
    if expr.name == "clz":
        return [out.emit(g.CLZ, *args)]
    if expr.name == "fabs":
        return arithmetic.magnitude(out, args)
    if expr.name in _STACK_OPERATIONS:
        return [out.define(_STACK_OPERATIONS[expr.name], args, pointer=True)]
    if expr.name == "stack_restore":
        out.append(g.STACK_RESTORE, args)
    else:
        out.trap()
    return []
