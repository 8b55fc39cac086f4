"""Chooses between the data and the address bank for the values that either could hold.

Block parameters, loaded words and sums are grouped into webs that should share a bank. Each web goes
where its definitions and uses, weighted by frequency, need the fewest moves between the banks.
"""

from __future__ import annotations

from collections.abc import Sequence

from wcc.lir import generic as g
from wcc.lir.frequency import Frequencies
from wcc.lir.ir import Address, Block, FrameAddress, Instr, Operand, Passing, Signature, Value

_EQUALITIES = (g.EQ, g.NE)
_ORDERS = (g.LT_U, g.GE_U)


def words_of(passings: Sequence[Passing | None]) -> list[Passing]:
    """How each word crosses a call."""
    return [passing for passing in passings if passing for _ in range(2 if passing == "pair" else 1)]


def address_values(order: list[Block], signature: Signature, weights: Frequencies) -> set[Value]:
    """The values that are better off in address registers."""
    webs = _Webs()
    for param, passing in zip(order[0].params, words_of(signature.params), strict=True):
        webs.open(param)
        webs.vote(param, passing == "pointer", 1.0)
    for block in order[1:]:
        for param in block.params:
            webs.open(param)
    for block in order:
        for instr in block.instrs:
            webs.visit(instr, weights.blocks[block], signature)
        for edge in block.successors:
            for param, arg in zip(edge.target.params, edge.args, strict=True):
                webs.relate(param, arg, weights.edges[edge])
    return webs.decide()


def _is_address(operand: Operand) -> bool:
    return operand.pointer if type(operand) is Value else type(operand) in (Address, FrameAddress)


class _Webs:
    def __init__(self) -> None:
        self._parent: dict[Value, Value] = {}
        self._votes: dict[Value, float] = {}
        """Above 0 for the address bank. Only the roots' count."""
        self._compared: list[tuple[Operand, Operand, float]] = []

    def open(self, value: Operand) -> None:
        assert type(value) is Value
        self._parent[value] = value
        self._votes[value] = 0.0

    def _root(self, operand: Operand) -> Value | None:
        parent = self._parent
        if type(operand) is not Value or operand not in parent:
            return None
        while (above := parent[operand]) is not operand:
            parent[operand] = operand = parent[above]
        return operand

    def vote(self, operand: Operand, address: bool, weight: float) -> None:
        if root := self._root(operand):
            self._votes[root] += weight if address else -weight

    def relate(self, value: Operand, source: Operand, weight: float) -> None:
        """Prefer one bank for a value and what it is made from."""
        root, other = self._root(value), self._root(source)
        if other is None:
            if type(source) is Value:
                self.vote(value, False, weight)
            elif type(source) is not int:
                self.vote(value, True, weight / 2)
        elif root is not other and root is not None:
            self._parent[root] = other
            self._votes[other] += self._votes[root]

    def visit(self, instr: Instr, weight: float, signature: Signature) -> None:
        op, args = instr.op, instr.args
        if op is g.LOAD or op is g.STORE:
            assert instr.access is not None
            self.vote(args[0], True, weight)
            if instr.access.size != 4 or instr.access.align < 4:
                for stored in args[2:]:
                    self.vote(stored, False, weight)
            elif instr.defs:
                self.open(instr.defs[0])
        elif op is g.ADD or op is g.SUB:
            self._visit_sum(instr, weight)
        elif op is g.COPY or op is g.COUNT_DOWN:
            self.open(instr.defs[0])
            self.relate(instr.defs[0], args[0], weight)
        elif op in _EQUALITIES or op in _ORDERS:
            if type(args[0]) is int or type(args[1]) is int:
                if op in _ORDERS or 0 not in args:
                    self.vote(args[type(args[0]) is int], False, weight / 4)
            else:
                self._compared.append((args[0], args[1], weight))
        elif op is g.CALL or op is g.RETURN:
            passed = instr.call.signature if instr.call else Signature((signature.result,), None)  # type: ignore[arg-type]
            words = words_of(("pointer", *passed.params) if instr.call else passed.params)
            for result in instr.defs:
                self.open(result)
            for operand, passing in zip(
                [*args, *instr.defs], words + words_of([passed.result]), strict=False
            ):
                self.vote(operand, passing == "pointer", weight)
        elif op is g.ALLOCA or op is g.VA_START or op is g.STACK_SAVE:
            self.open(instr.defs[0])
            self.vote(instr.defs[0], True, weight)
        elif op is g.ASSEMBLY:
            for arg in args:
                self.vote(arg, _is_address(arg), weight)
        elif op is not g.BRANCH and op is not g.STACK_RESTORE:
            for arg in args:
                self.vote(arg, False, weight)

    def _visit_sum(self, instr: Instr, weight: float) -> None:
        result, (base, step) = instr.defs[0], instr.args
        if instr.op is g.ADD and (type(base) is int or (_is_address(step) and not _is_address(base))):
            base, step = step, base
        if type(step) is int:
            if type(base) is not Value or base in self._parent:
                self.open(result)
                self.relate(result, base, weight)
        elif _is_address(base) and not _is_address(step):
            self.open(result)
            self.relate(result, base, weight)
            self.vote(step, False, weight / 2)
        elif _is_address(base):
            self._compared.append((base, step, weight))
        else:
            self.vote(base, False, weight)
            self.vote(step, False, weight)

    def decide(self) -> set[Value]:
        # A web that is only compared follows the other side, so the most decided side speaks first.
        votes = self._votes
        for first, second, weight in self._compared:
            one, other = self._root(first), self._root(second)
            leanings = [
                votes[root] if root else -weight * (type(operand) is Value)
                for root, operand in ((one, first), (other, second))
            ]
            if one is not other and any(leanings):
                leader = abs(leanings[1]) > abs(leanings[0])
                self.vote(first if leader else second, leanings[leader] > 0, weight)
        return {value for value in self._parent if votes[self._root(value) or value] > 0}
