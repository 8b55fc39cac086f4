"""Instruction selection: covers a function's expression trees with the cheapest rules of a target.

One pass forwards finds each value's cheapest cover, and with it the value's bank. One pass backwards
emits the covers of the values that are still needed, so whatever is wholly folded or dead disappears.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from wcc.codesel.banks import address_values
from wcc.codesel.floating import place_floating
from wcc.codesel.patterns import Bindings, Computed, Cover, Leaf, RuleIndex, Step, Tree, value_of
from wcc.lir import edit
from wcc.lir import generic as g
from wcc.lir.frequency import frequencies
from wcc.lir.ir import Access, Block, CallInfo, Form, Function, Instr, Operand, Value
from wcc.lir.shape import shape_of
from wcc.lir.stage import Context
from wcc.machine.isa import Opcode

Expander: TypeAlias = Callable[[Any, Instr], None]
"""Emits the code for an operation that is no tree: one with effects, several results or a calling rule."""

_NO_MATCH = float("inf")
_HOISTED = 0.2
"""What is left of a constant's cost when it can be built outside the loop."""


class Selector(ABC):
    """Selects one function's instructions. A target supplies the rules and the abstract parts."""

    data_bank: str
    address_bank: str
    expanders: Mapping[object, Expander]

    def __init__(self, function: Function, context: Context, rules: RuleIndex) -> None:
        edit.delete_unreachable(function, reorder=True)
        self.function = function
        self.context = context
        self.shape = shape_of(function)
        self.weights = frequencies(function, context.counts)
        self.block = function.blocks[0]
        self.span = function.span
        self.uses = [0] * function.value_count
        """By value number, in generic form."""
        self._rules = rules
        self._homes: dict[Value, Block] = {}
        self._costs = [0.0] * function.value_count
        self._chosen: dict[Instr, tuple[Cover, Bindings]] = {}
        self._needed: set[Operand] = set()
        self._floating: dict[tuple[object, ...], Instr] = {}
        self._emitted: list[Instr] = []
        self._constant_share = 1.0

    @abstractmethod
    def cost(self, op: Opcode) -> float: ...

    @abstractmethod
    def constant_cost(self, constant: Operand, bank: str) -> float: ...

    @abstractmethod
    def crossing(self, bank: str) -> Opcode:
        """The move into a bank from the other one."""

    @abstractmethod
    def receive(self, params: list[Value]) -> None:
        """Emit the code that defines the function's parameters."""

    @abstractmethod
    def assign_banks(self, instr: Instr) -> None:
        """Correct the banks of an expanded instruction's results, which start as the preferred ones."""

    def run(self) -> None:
        self._label()
        for block in reversed(self.shape.order):
            self._emit_block(block)
        entry = self.block
        self._emitted, self.span = [], self.function.span
        self.receive(entry.params)
        entry.params, entry.instrs = [], self._emitted + entry.instrs
        self.function.form = Form.SELECTED
        floating = list(self._floating.values())
        place_floating(self.function, self.shape, floating, self.weights.blocks, self._copy_bias())

    def _copy_bias(self) -> float:
        return 1e6 if self.context.goal.for_size else 0.05

    # Labelling

    def _label(self) -> None:
        order, uses, homes = self.shape.order, self.uses, self._homes
        for block in order:
            for operands in [instr.args for instr in block.instrs] + [edge.args for edge in block.successors]:
                for operand in operands:
                    if type(operand) is Value:
                        uses[operand.number] += 1
        addresses = address_values(order, self.function.signature, self.weights)
        data, address = self.data_bank, self.address_bank
        for_speed = not self.context.goal.for_size
        for block in order:
            self.block = block
            self._constant_share = _HOISTED if for_speed and block in self.shape.forest.innermost else 1.0
            for param in block.params:
                param.bank = address if param in addresses else data
            for instr in block.instrs:
                for result in instr.defs:
                    assert type(result) is Value
                    result.bank = address if result in addresses else data
                    homes[result] = block
                if instr.op in self.expanders:
                    self.assign_banks(instr)
                else:
                    self._choose(instr)

    def _choose(self, instr: Instr) -> None:
        result: Any = instr.defs[0] if instr.defs else None
        least = _NO_MATCH
        for cover in self._rules.covers(instr.op, instr.args):
            cost = cover.cost
            if result is not None and cover.bank != result.bank:
                cost += self.cost(self.crossing(result.bank))
            if cost < least:
                bound: Bindings = {}
                cost += self._match(cover.pattern, instr.args, bound, True)
                if cost >= least or not cover.admits(bound):
                    continue
                for field, operand in cover.immediates:
                    if field.bank:
                        cost += (
                            self.constant_cost(value_of(operand, bound), field.bank) * self._constant_share
                        )
                if cost < least:
                    least = cost
                    self._chosen[instr] = cover, bound
        if least == _NO_MATCH:
            raise LookupError(f"no rule covers '{instr}'")
        if result is not None:
            bank = self._chosen[instr][0].bank
            crossed = self.cost(self.crossing(result.bank)) if bank != result.bank else 0.0
            self._costs[result.number], result.bank = least - crossed, bank

    def _match(self, pattern: Tree, args: list[Operand], bound: Bindings, owned: bool) -> float:
        """The cost of the pattern's leaves. It counts a leaf's own cover only if nothing else needs it."""
        cost = 0.0
        for part, operand in zip(pattern[1:], args, strict=True):
            if type(part) is Leaf:
                if part in bound:
                    if bound[part] != operand:
                        return _NO_MATCH
                    continue
                if part.test is not None and not part.test(operand):
                    return _NO_MATCH
                bound[part] = operand
                if part.bank is None:
                    if type(operand) is not int:
                        return _NO_MATCH
                elif type(operand) is not Value:
                    cost += self.constant_cost(operand, part.bank) * self._constant_share
                else:
                    if operand.bank != part.bank:
                        cost += self.cost(self.crossing(part.bank))
                    if owned and self.uses[operand.number] == 1 and self.is_near(operand):
                        cost += self._costs[operand.number]
            elif type(part) is tuple:
                if type(operand) is not Value or operand.definition is None:
                    return _NO_MATCH
                if operand.definition.op is not part[0] or not self.is_near(operand):
                    return _NO_MATCH
                alone = owned and self.uses[operand.number] == 1
                cost += self._match(part, operand.definition.args, bound, alone)
            elif operand != part:
                return _NO_MATCH
        return cost

    def is_near(self, value: Value) -> bool:
        """Whether a value is computed by an instruction in the same loop as the current block."""
        home = self._homes.get(value)
        innermost = self.shape.forest.innermost
        return home is self.block or (home is not None and innermost.get(home) is innermost.get(self.block))

    # Emitting

    def _emit_block(self, block: Block) -> None:
        self.block = block
        needed = self._needed
        for edge in block.successors:
            for position, param in enumerate(edge.target.params):
                if type(edge.args[position]) is Value:
                    edge.args[position] = self.register(edge.args[position], param.bank)
        code: list[Instr] = []
        for instr in reversed(block.instrs):
            op: Any = instr.op
            removable = op.pure or (op is g.LOAD and instr.access is not None and not instr.access.volatile)
            if removable and needed.isdisjoint(instr.defs):
                continue
            self._emitted, self.span = [], instr.span
            if op in self.expanders:
                self.expanders[op](self, instr)
            else:
                self._emit_cover(instr, *self._chosen[instr])
            code += reversed(self._emitted)
        code.reverse()
        block.instrs = code

    def _emit_cover(self, instr: Instr, cover: Cover, bound: Bindings) -> None:
        results: dict[int, Value] = {}
        for step in cover.steps:
            args: list[Operand] = []
            for field, part in zip(step.op.args, step.operands, strict=True):
                if type(part) is Leaf or type(part) is Computed:
                    part = value_of(part, bound)
                elif type(part) is Step:
                    part = results[id(part)]
                args.append(self.register(part, field.bank) if field.bank else part)
            if step is cover.steps[-1]:
                self.emit(step.op, instr.defs, args)
            else:
                results[id(step)] = (self.floating if step.floating else self.compute)(step.op, *args)

    def is_needed(self, value: Operand) -> bool:
        return value in self._needed

    def emit(
        self,
        op: g.Generic | Opcode,
        defs: list[Operand],
        args: list[Operand],
        access: Access | None = None,
        call: CallInfo | None = None,
    ) -> None:
        self._emitted.append(Instr(op, defs, args, self.span, access, call))

    def new_value(self, bank: str | None) -> Value:
        value = self.function.new_value()
        value.bank = bank
        return value

    def compute(self, op: Opcode, *args: Operand) -> Value:
        result = self.new_value(op.defs[0].bank)
        self.emit(op, [result], list(args))
        return result

    def floating(
        self, op: g.Generic | Opcode, *args: Operand, bank: str | None = None, role: object = None
    ) -> Value:
        """The result of a pure instruction with at most one value among its operands, placed later."""
        key = (op, bank, role, *args)
        instr = self._floating.get(key)
        if instr is None:
            result = self.new_value(op.defs[0].bank if isinstance(op, Opcode) else bank)
            instr = self._floating[key] = Instr(op, [result], list(args), self.span)
        assert type(instr.defs[0]) is Value
        return instr.defs[0]

    def words(self, operands: list[Operand], bank: str) -> list[Operand]:
        """Registers for the operands. Two constants get a pair of their own, which all its users share."""
        if len(operands) == 2 and not any(type(operand) is Value for operand in operands):
            return [
                self.floating(g.COPY, each, bank=bank, role=(n, *operands)) for n, each in enumerate(operands)
            ]
        return [self.register(operand, bank) for operand in operands]

    def register(self, operand: Operand, bank: str | None = None) -> Value:
        """A value that holds the operand: in the given bank, or for None in whichever it is."""
        if type(operand) is not Value:
            return self.floating(g.COPY, operand, bank=bank or self.data_bank)
        self._needed.add(operand)
        return operand if bank in (None, operand.bank) else self.floating(self.crossing(bank or ""), operand)
