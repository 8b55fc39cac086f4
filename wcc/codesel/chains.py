"""Splits a long sum of products into two, so that each multiply-add need not wait for the one before."""

from __future__ import annotations

from collections import Counter
from typing import Any

from wcc.lir import generic as g
from wcc.lir.ir import Block, Function, Instr, Operand
from wcc.lir.stage import Context

_SHORTEST = 5
"""Products from which the time saved pays for the addition that joins the halves."""


def split_chains(function: Function, context: Context) -> None:
    blocks = [b for b in function.blocks if sum([instr.op is g.MUL for instr in b.instrs]) >= _SHORTEST]
    if not blocks:
        return
    uses: Counter[Operand] = Counter()
    for block in function.blocks:
        for user in (*block.instrs, *block.successors):
            uses.update(user.args)  # type: ignore[attr-defined]
    for block in blocks:
        for chain in _chains(block, uses):
            _split(function, block, chain)


def _chains(block: Block, uses: Counter[Operand]) -> list[list[Instr]]:
    """Runs of sums that follow each other closely. Each has the sum before it first, then a product."""
    products: set[Operand] = set()
    open_chains: dict[Operand, list[Instr]] = {}
    chains = []
    waited: dict[Operand, int] = {}
    work = 0
    for instr in block.instrs:
        if instr.op is g.MUL and uses[instr.defs[0]] == 1:
            products.add(instr.defs[0])
        elif instr.op is g.ADD and not products.isdisjoint(instr.args):
            if instr.args[1] not in products:
                instr.args.reverse()
            total, work = instr.args[0], work + 1
            # Other arithmetic between two links already fills the wait.
            if total in open_chains and uses[total] == 1 and waited[total] == work - 1:
                chain = open_chains.pop(total)
            else:
                chain = []
                chains.append(chain)
            chain.append(instr)
            open_chains[instr.defs[0]], waited[instr.defs[0]] = chain, work
        elif instr.access is None:
            work += 1
    return [chain for chain in chains if len(chain) >= _SHORTEST]


def _split(function: Function, block: Block, chain: list[Instr]) -> None:
    """The first link's product starts the second half. Its own instruction ends up joining the two."""
    first, *links = chain
    totals = first.args[::-1]
    result: Any = links[-1].defs[0]
    # What was known of the partial sums no longer holds, so they get new values.
    for index, link in enumerate(links, 1):
        partial = function.new_value()
        partial.definition = link
        link.args[0], link.defs = totals[index % 2], [partial]
        totals[index % 2] = partial
    first.args, first.defs, result.definition = totals, [result], first
    block.instrs.remove(first)
    block.instrs.insert(block.instrs.index(links[-1]) + 1, first)
