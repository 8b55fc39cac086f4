"""Checks a function's control flow, block mapping, points and, in generic form, its SSA property."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.flow.facts import Point
from wcc.lir import generic as g
from wcc.lir.ir import WORD_MAX, WORD_MIN, Block, Form, FrameAddress, Function, Instr, Operand, Value
from wcc.lir.shape import Shape
from wcc.support.fixpoint import solve_masks

_EDGES = {g.JUMP: 1, g.BRANCH: 2, g.COUNT_DOWN: 2, g.RETURN: 0, g.TRAP: 0}


def verify(function: Function) -> list[str]:
    """What is wrong with the function, one sentence for each fault."""
    faults = list(_graph_faults(function))
    if not faults:
        faults += _point_faults(function)
    if not faults and function.form is Form.GENERIC:
        for block in function.blocks:
            faults += _block_faults(function, block)
        faults += _definition_faults(function)
    return faults


def _graph_faults(function: Function) -> Iterator[str]:
    blocks = set(function.blocks)
    if not blocks or len({block.number for block in blocks}) != len(function.blocks):
        yield "the blocks are missing or their numbers are not distinct"
        return
    if function.blocks[0].predecessors and function.form < Form.PLACED:
        yield "the entry block has a predecessor"
    leaving = {edge for block in blocks for edge in block.successors}
    arriving = {edge for block in blocks for edge in block.predecessors}
    for block in function.blocks:
        if not block.hir:
            yield f"{block} is mapped to no HIR block"
        elif len(set(block.hir)) != len(block.hir) or min(block.hir) < 0:
            yield f"{block} has the faulty mapping {block.hir}"
        if block.params and function.form >= Form.PHYSICAL:
            yield f"{block} still has parameters"
        for edge in block.successors:
            if edge.source is not block or edge not in arriving:
                yield f"{edge.target} does not know its edge from {block}"
            if len(edge.args) != len(edge.target.params):
                yield f"{block} passes {len(edge.args)} arguments to {edge.target}"
        for edge in block.predecessors:
            if edge.target is not block or edge not in leaving:
                yield f"{edge.source} does not know its edge to {block}"


def _point_faults(function: Function) -> Iterator[str]:
    """A bound limits passes for each entry, so no pass may be reached without passing its loop's entry."""
    passed: dict[Point, int] = {}
    for index, bound in enumerate(function.facts.bounds):
        passed[bound.loop.enter] = passed.get(bound.loop.enter, 0) | 1 << index
    if not passed:
        return
    seen: dict[Point, int] = {}

    def advance(state: int, points: list[Point]) -> int:
        for point in points:
            state |= passed.get(point, 0)
        for point in points:
            seen[point] = seen.get(point, 0) | state
        return state

    def flow(block: Block, state: int) -> list[tuple[Block, int]]:
        state = advance(state, block.points)
        return [(edge.target, advance(state, edge.points)) for edge in block.successors]

    solve_masks(Shape(function.blocks[0]).order, flow, {function.blocks[0]: 0})
    for index, bound in enumerate(function.facts.bounds):
        if any(not seen.get(point, -1) >> index & 1 for point in (bound.loop.begin, bound.loop.complete)):
            yield f"the loop at {bound.loop.span} has passes but has lost its entry point"


def _block_faults(function: Function, block: Block) -> Iterator[str]:
    if not block.instrs or not getattr(block.instrs[-1].op, "terminator", False):
        yield f"{block} does not end in a terminator"
        return
    last = block.instrs[-1]
    for instr in block.instrs:
        if not isinstance(instr.op, g.Generic):
            yield f"{block}: '{instr}' is not generic"
        elif instr.op.terminator and instr is not last:
            yield f"{block}: '{instr}' is not the last instruction"
        elif instr is last and len(block.successors) != _EDGES.get(instr.op, len(block.successors) or 1):
            yield f"{block}: '{instr}' has {len(block.successors)} edges"
        elif fault := _instruction_fault(function, instr):
            yield f"{block}: '{instr}' {fault}"


def _instruction_fault(function: Function, instr: Instr) -> str | None:
    for arg in instr.args:
        if isinstance(arg, int) and (type(arg) is not int or not WORD_MIN <= arg <= WORD_MAX):
            return "has a constant that is not a signed word"
        if type(arg) is FrameAddress and arg.slot not in function.slots:
            return "names a slot that the function does not have"
    if instr.op is g.LOAD or instr.op is g.STORE:
        if instr.access is None or type(instr.args[1]) is not int:
            return "lacks its access or a constant offset"
        if len(instr.defs) + len(instr.args) - 2 != (2 if instr.access.size == 8 else 1):
            return "moves the wrong number of words"
    if instr.op is g.CALL:
        if instr.call is None:
            return "lacks its signature"
        params = instr.call.signature.params
        if len(instr.args) != 1 + len(params) + params.count("pair"):
            return "does not match its signature"
    return None


def _definition_faults(function: Function) -> Iterator[str]:
    shape = Shape(function.blocks[0])
    places: dict[Operand, tuple[Block, int]] = {}
    for block in shape.order:
        defined: list[tuple[Operand, Instr | None, int]] = [(param, None, -1) for param in block.params]
        defined += [(value, instr, at) for at, instr in enumerate(block.instrs) for value in instr.defs]
        for value, definition, position in defined:
            if value in places:
                yield f"{value} is defined twice"
            elif type(value) is not Value or value.definition is not definition:
                yield f"{value} does not know its definition in {block}"
            places[value] = block, position
    for block in shape.order:
        uses = [(arg, at) for at, instr in enumerate(block.instrs) for arg in instr.args]
        uses += [(arg, len(block.instrs)) for edge in block.successors for arg in edge.args]
        for arg, position in uses:
            if type(arg) is not Value:
                continue
            if arg not in places:
                yield f"{block} uses {arg}, which is not defined"
                continue
            home, at = places[arg]
            if not (at < position if home is block else shape.dominators.dominates(home, block)):
                yield f"{block} uses {arg} where its definition in {home} may not have run"
