"""Moves computations down to where they are needed."""

from __future__ import annotations

from wcc.lir import generic as g
from wcc.lir.ir import Block, Function, Instr, Operand, Value
from wcc.lir.passes.scalar.match import INVERSE
from wcc.lir.passes.scalar.uses import Use, uses_of
from wcc.lir.shape import Shape, shape_of
from wcc.lir.stage import Context


def sink(function: Function, context: Context) -> None:
    shape = shape_of(function)
    for block in shape.order:
        _compare_at_branch(function, block)
    uses = uses_of(function)
    moved: dict[object, Block] = {}
    for block in reversed(shape.order):
        if len(block.successors) < 2:
            continue
        kept = []
        for instr in reversed(block.instrs):
            target = _only_user(instr, uses, moved) if getattr(instr.op, "pure", False) else None
            if target is not None and target is not block and _is_rarer(shape, target, block):
                target.instrs.insert(0, instr)
                moved[instr] = target
            else:
                kept.append(instr)
        block.instrs = kept[::-1]


def _compare_at_branch(function: Function, block: Block) -> None:
    """A branch compares at no cost, so it never pays to keep a comparison's result for it."""
    branch = block.instrs[-1]
    test = branch.args[0] if branch.op is g.BRANCH else None
    made = test.definition if type(test) is Value else None
    if made is not None and type(test) is Value and made.op in INVERSE and made not in block.instrs:
        branch.args[0] = again = function.new_value()
        again.low, again.high, again.zeros = test.low, test.high, test.zeros
        again.definition = Instr(made.op, [again], made.args[:], branch.span)
        block.instrs.insert(-1, again.definition)


def _only_user(instr: Instr, uses: dict[Operand, list[Use]], moved: dict[object, Block]) -> Block | None:
    blocks = {moved.get(user, block) for value in instr.defs for block, user in uses.get(value, ())}
    return blocks.pop() if len(blocks) == 1 else None


def _is_rarer(shape: Shape, target: Block, source: Block) -> bool:
    loop = shape.forest.innermost.get(target)
    return len(target.predecessors) == 1 and shape.forest.reducible and (loop is None or source in loop.nodes)
