"""Where values are defined and used. Both maps are snapshots."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from wcc.lir.ir import Block, Edge, Function, Instr, Operand, Value

Use: TypeAlias = tuple[Block, Instr | Edge]
"""An edge's arguments count as used at the end of its source."""


def uses_of(function: Function) -> dict[Operand, list[Use]]:
    found: dict[Operand, list[Use]] = {}
    for block in function.blocks:
        users: list[Instr | Edge] = [*block.instrs, *block.successors]
        for user in users:
            for arg in user.args:
                if type(arg) is Value:
                    if arg in found:
                        found[arg].append((block, user))
                    else:
                        found[arg] = [(block, user)]
    return found


def homes_of(blocks: Iterable[Block]) -> dict[Operand, Block]:
    """The block of each value that is defined in one of these."""
    found: dict[Operand, Block] = {}
    for block in blocks:
        for param in block.params:
            found[param] = block
        for instr in block.instrs:
            for value in instr.defs:
                found[value] = block
    return found


def defined_in(block: Block) -> list[Value]:
    return [value for value in homes_of([block]) if type(value) is Value]


def replace_in(user: Instr | Edge, old: Operand, new: Operand) -> None:
    user.args = [new if arg is old else arg for arg in user.args]
