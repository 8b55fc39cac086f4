"""If-conversion: runs both arms of a short branch and selects between their results, if that is faster."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.flow.facts import Point, PointKind
from wcc.lir import edit, ssa
from wcc.lir import generic as g
from wcc.lir.ir import Block, Edge, Function, Instr, Operand, Value
from wcc.lir.passes.scalar.aliasing import cell_of, is_always_readable
from wcc.lir.passes.scalar.branches import absorb_successors
from wcc.lir.passes.scalar.builder import Builder
from wcc.lir.passes.scalar.match import INVERSE, parts
from wcc.lir.shape import shape_of
from wcc.lir.stage import Context

_LONGEST_ARM = 8
_CYCLES: dict[object, int] = {
    **dict.fromkeys((g.MUL, g.MUL_WIDE, g.MUL_WIDE_U, g.ADD_WIDE, g.SUB_WIDE), 2),
    **dict.fromkeys(
        (g.FADD, g.FSUB, g.FMUL, g.INT_TO_FLOAT, g.UINT_TO_FLOAT, g.FLOAT_TO_INT, g.FLOAT_TO_UINT), 2
    ),
    **dict.fromkeys((g.FEQ, g.FLT, g.FLE), 2),
    **dict.fromkeys((g.DIVREM, g.DIVREM_U, g.FDIV), 16),
}
"""Estimates; any other operation takes one."""
_MEAN_BRANCH, _WORST_BRANCH, _JUMP = 2.5, 3.0, 2.0
_OF_LOOPS = (PointKind.ENTER, PointKind.BEGIN, PointKind.COMPLETE)


def convert_ifs(function: Function, context: Context) -> None:
    replaced: dict[Operand, Operand] = {}
    for head in reversed(shape_of(function).order):
        op = head.instrs[-1].op if head.instrs else None
        if (op is g.BRANCH and _convert(function, head, context)) or (
            op is g.TABLE and _drop_table(function, head)
        ):
            absorb_successors(head, replaced)
            # Outer branches are priced by what their arms really use.
            for instr in head.instrs if len(head.instrs) <= _LONGEST_ARM else ():
                instr.args = [replaced.get(arg, arg) for arg in instr.args]
            for edge in head.successors:
                edge.args = [replaced.get(arg, arg) for arg in edge.args]
    edit.delete_unreachable(function)
    ssa.substitute(function, replaced)


def _onward(function: Function, edge: Edge) -> Edge:
    """The edge out of the arm that `edge` leads to, if that can run in any case; otherwise `edge`."""
    arm = edge.target
    if len(arm.predecessors) > 1 or arm.params or len(arm.instrs) > _LONGEST_ARM:
        return edge
    if arm.instrs[-1].op is g.JUMP and all(_can_speculate(function, instr) for instr in arm.instrs[:-1]):
        return arm.successors[0]
    return edge


def _can_speculate(function: Function, instr: Instr) -> bool:
    if instr.op is g.LOAD and instr.access is not None:
        return not instr.access.volatile and is_always_readable(function, cell_of(instr))
    return getattr(instr.op, "pure", False)


def _convert(function: Function, head: Block, context: Context) -> bool:
    yes, no = ways = [_onward(function, edge) for edge in head.successors]
    if yes.target is not no.target or _loop_points(head, 0, yes) != _loop_points(head, 1, no):
        return False
    branch, builder = head.instrs[-1], Builder(function)
    builder.span = branch.span
    args = [builder.emit(g.SELECT, branch.args[0], a, b) for a, b in zip(yes.args, no.args, strict=True)]
    arms = [[] if way.source is head else way.source.instrs[:-1] for way in ways]
    if not _pays(
        head, ways, arms, _converted_cost(branch, [*arms[0], *arms[1], *builder.instrs], args), context
    ):
        return False
    for arg, param in zip(args, yes.target.params, strict=True):
        if type(arg) is Value and arg.definition in builder.instrs:
            arg.pointer = param.pointer
    edit.speculate(function, head, yes.target, args)
    head.instrs[-1:-1] = builder.instrs
    return True


def _drop_table(function: Function, head: Block) -> bool:
    """If all its ways have become the same."""
    ways = [(edge.target, edge.args, _loop_points(head, i, edge)) for i, edge in enumerate(head.successors)]
    if ways.count(ways[0]) < len(ways):
        return False
    edit.speculate(function, head, *ways[0][:2])
    return True


def _loop_points(head: Block, position: int, way: Edge) -> list[Point]:
    """Merging ways that differ in these could cost another copy of the loop its bound."""
    points = head.successors[position].points
    if way.source is not head:
        points = [*points, *way.source.points, *way.points]
    return [point for point in points if point.kind in _OF_LOOPS]


def _cycles(instrs: Iterable[Instr]) -> int:
    return sum(_CYCLES.get(instr.op, 1) for instr in instrs)


def _converted_cost(branch: Instr, instrs: list[Instr], results: list[Operand]) -> int:
    needed, cost = set(results), 0
    for instr in reversed(instrs):
        if needed.isdisjoint(instr.defs):
            continue
        needed.update(instr.args)
        cost += _CYCLES.get(instr.op, 1)
        if instr.op is g.SELECT:
            cost += _select_extra(instr, instrs)
    # A branch compares integers by itself.
    return cost + (branch.args[0] in needed and parts(branch.args[0])[0] in INVERSE)


def _select_extra(select: Instr, instrs: list[Instr]) -> int:
    _, yes, no = select.args
    if any(isinstance(arm, tuple) or (type(arm) is Value and arm.pointer) for arm in (yes, no)):
        return 2  # Pointers have to change banks.
    for changed, plain in ((yes, no), (no, yes)):
        op, args = parts(changed)
        is_sum = (op is g.ADD and plain in args) or (op is g.SUB and args[0] is plain)
        if is_sum and type(changed) is Value and changed.definition in instrs:
            return -1  # One conditional addition does both.
    return type(yes) is int and type(no) is int


def _pays(head: Block, ways: list[Edge], arms: list[list[Instr]], converted: int, context: Context) -> bool:
    costs = []
    for way, other, arm in zip(ways, ways[::-1], arms, strict=True):
        computed = {value for instr in arm for value in instr.defs}
        moves = sum(a != b and a not in computed for a, b in zip(way.args, other.args, strict=True))
        costs.append((_cycles(arm), moves))
    # Of two values that arrive as they are, one is usually in place already.
    work = [
        cycles + moves / (1 if any(type(arg) is int for arg in way.args) else 2)
        for (cycles, moves), way in zip(costs, ways, strict=True)
    ]
    jump = _JUMP if arms[0] and arms[1] else 0
    if context.goal.for_size:
        return converted <= 1 + sum(work) + jump / 2
    if context.counts is not None and context.counts[head.hir[0]]:
        return converted <= _WORST_BRANCH + jump / 2 + max(work)
    return converted <= _MEAN_BRANCH + (sum(work) + jump / 2) / 2
