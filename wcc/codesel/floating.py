"""Places the instructions that selection leaves floating: constants, addresses, moves between banks.

Each distinct one has a single value at first. Going up the dominator tree, a block takes over the copies
below it if it runs less often than they do together. That shares them and moves them out of loops, yet
leaves one that is needed only on a rare path where it is.
"""

from __future__ import annotations

from heapq import heapify, heappop, heappush
from itertools import accumulate

from wcc.lir.ir import Block, Function, Instr, Operand, Value
from wcc.lir.shape import Shape

_FARTHEST = 300
"""Users that are more instructions apart do not hold a register all the way for the sake of sharing."""
_User = tuple[list[Operand], int, Instr]
"""Operands that name a floating value, and the position and identity of the instruction that reads them."""


def place_floating(
    function: Function, shape: Shape, floating: list[Instr], weights: dict[Block, float], bias: float
) -> None:
    """`floating` lists operands before their users. `bias` is what a further copy costs besides its time."""
    if not floating:
        return
    users: dict[Operand, dict[Block, list[_User]]] = {instr.defs[0]: {} for instr in floating}
    homes: dict[Operand, Block] = {}
    for block in shape.order:
        for param in block.params:
            homes[param] = block
        for position, instr in enumerate(block.instrs):
            for result in instr.defs:
                homes[result] = block
            _note(users, block, (instr.args, position, instr))
        for edge in block.successors:
            _note(users, block, (edge.args, len(block.instrs) - 1, block.instrs[-1]))
    for instr in floating:
        homes[instr.defs[0]] = next((homes[arg] for arg in instr.args if type(arg) is Value), shape.order[0])

    tree = _Tree(shape, weights, bias)
    inserted: dict[Block, dict[int, list[Instr]]] = {}
    for instr in reversed(floating):
        value = instr.defs[0]
        assert type(value) is Value
        uses = users[value]
        for block, served in tree.hosts(list(uses), homes[value]).items():
            copy = value.copy(function.new_value().number)
            for user in served:
                for operands, _, _ in uses[user]:
                    operands[:] = [copy if operand is value else operand for operand in operands]
            position = min([use[1] for use in uses.get(block, ())], default=len(block.instrs) - 1)
            copy.definition = Instr(instr.op, [copy], instr.args[:], block.instrs[position].span)
            inserted.setdefault(block, {}).setdefault(position, []).insert(0, copy.definition)
            _note(users, block, (copy.definition.args, position, copy.definition))
    for block, before in inserted.items():
        old, block.instrs = block.instrs, []
        for position, instr in enumerate(old):
            if position in before:
                block.instrs += before[position]
            block.instrs.append(instr)


def _note(users: dict[Operand, dict[Block, list[_User]]], block: Block, user: _User) -> None:
    for operand in user[0]:
        if type(operand) is Value and operand in users:
            users[operand].setdefault(block, []).append(user)


class _Tree:
    def __init__(self, shape: Shape, weights: dict[Block, float], bias: float) -> None:
        self._order = shape.order
        self._rank = {block: index for index, block in enumerate(shape.order)}
        self._starts = dict(zip(shape.order, accumulate(len(b.instrs) for b in shape.order), strict=True))
        self._dominators = shape.dominators
        self._weights = weights
        self._bias = bias
        self._cheaper: dict[Block, Block | None] = {}
        """The nearest dominator that runs clearly less often."""
        for block in shape.order:
            above = self._dominators.parent.get(block)
            while above is not None and weights[above] >= 0.9 * weights[block]:
                above = self._cheaper[above]
            self._cheaper[block] = above

    def _hoisted(self, block: Block, limit: Block) -> Block:
        """The cheapest place on the way from a block up to `limit`, which dominates it."""
        while (above := self._cheaper[block]) is not None and self._rank[above] >= self._rank[limit]:
            block = above
        return block

    def hosts(self, users: list[Block], home: Block) -> dict[Block, list[Block]]:
        """The blocks below `home` that get a copy, each with the users that it serves."""
        if len(users) == 1:
            return {self._hoisted(users[0], home): users}
        groups: list[list[Block]] = []
        for user in sorted(users, key=self._rank.__getitem__):
            if not groups or self._starts[user] - self._starts[groups[-1][0]] > _FARTHEST:
                groups.append([])
            groups[-1].append(user)
        found: dict[Block, list[Block]] = {}
        for group in groups:
            for host, served in self._cheapest(group, home):
                found.setdefault(host, []).extend(served)
        return found

    def _cheapest(self, users: list[Block], home: Block) -> list[tuple[Block, list[Block]]]:
        rank, weights, bias = self._rank, self._weights, self._bias
        plans = {block: (float("inf"), [(block, [block])]) for block in users}
        pending = [-rank[block] for block in users]
        heapify(pending)
        while pending:
            block = self._order[-heappop(pending)]
            cost, plan = plans.pop(block)
            best = block if pending else self._hoisted(block, home)
            if weights[best] + bias < cost * 0.999:
                cost, plan = weights[best] + bias, [(best, [user for _, served in plan for user in served])]
            if not pending:
                return plan
            above = self._dominators.parent[block]
            if above in plans:
                other_cost, other = plans[above]
                other += plan
                plans[above] = other_cost + cost, other
            else:
                plans[above] = cost, plan
                heappush(pending, -rank[above])
        return []
