"""Runs integer and pointer HIR, and notes every flow-fact point that control passes."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from wcc.flow.facts import Instance, Point
from wcc.hir import cfg
from wcc.hir import nodes as hir
from wcc.hir.program import Function, Program, Variable
from wcc.hir.types import ULONG, IntType, PointerType
from wcc.support.integers import COMPARISONS, INTEGER_OPERATIONS

_SPACING = 1 << 16
_BLOCK_LIMIT = 400_000


class Activation(NamedTuple):
    function: Function
    instance: Instance
    points: list[Point]
    """In the order in which they were passed, those of callees left out."""


class Outcome(NamedTuple):
    value: int | None
    data: dict[str, dict[int, int]]
    """By symbol and offset, what was stored in static variables."""
    activations: list[Activation]

    @property
    def counts(self) -> Counter[Point]:
        return Counter(point for activation in self.activations for point in activation.points)


class Interpreter:
    """Memory is a map from addresses to values, so a location must always be accessed with one size."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._graphs = {function: cfg.Graph(function) for function in program.functions if function.defined}

    def run(self, entry: Function, arguments: list[int]) -> Outcome:
        self._memory: dict[int, int] = {}
        self._statics = {each: _SPACING * (n + 1) for n, each in enumerate(self._program.variables)}
        self._free = _SPACING * (len(self._statics) + 1)
        self._activations: list[Activation] = []
        self._locals: dict[Variable, int] = {}
        self._instance, self._blocks = Instance(entry.symbol), 0
        value = self._call(entry, arguments)
        data: dict[str, dict[int, int]] = {}
        for address, stored in self._memory.items():
            number, offset = divmod(address, _SPACING)
            if number <= len(self._statics):
                data.setdefault(self._program.variables[number - 1].symbol, {})[offset] = stored
        return Outcome(value, data, self._activations)

    def _call(self, function: Function, arguments: list[int]) -> int | None:
        outer, self._locals = self._locals, {}
        for param, argument in zip(function.params, arguments, strict=True):
            self._memory[self._address_of(param)] = argument
        passed: list[Point] = []
        self._activations.append(Activation(function, self._instance, passed))
        block = self._graphs[function].blocks[0]
        while True:
            self._blocks += 1
            if self._blocks > _BLOCK_LIMIT:
                raise TimeoutError("the program does not end")
            for item in block.items:
                if isinstance(item, Point):
                    passed.append(item)
                else:
                    self._value(item.expr)
            if not block.successors:
                break
            edge = self._way(block)
            passed += edge.points
            block = edge.target
        result = block.end and block.end.value and self._value(block.end.value)
        self._locals = outer
        return result

    def _way(self, block: cfg.Block) -> cfg.Edge:
        if isinstance(block.end, hir.Switch):
            value = self._value(block.end.value)
            return next(e for e in block.successors if not e.values or e.values[0] <= value <= e.values[1])
        return block.successors[block.end is not None and not self._value(block.end.condition)]

    def _address_of(self, variable: Variable) -> int:
        if variable.static:
            return self._statics[variable]
        if variable not in self._locals:
            self._locals[variable] = self._free
            self._free += variable.type.size
        return self._locals[variable]

    def _address(self, lvalue: hir.Expr) -> int:
        if type(lvalue) is hir.VarRef:
            return self._address_of(lvalue.variable)
        if type(lvalue) is hir.Index:
            return ULONG.wrap(self._value(lvalue.pointer) + self._value(lvalue.index) * lvalue.type.size)
        if type(lvalue) is hir.Member:
            return self._address(lvalue.record) + lvalue.field.offset
        return self._value(lvalue.pointer)

    def _load(self, address: int, kind) -> int:
        if address in self._memory:
            return self._memory[address]
        number, offset = divmod(address, _SPACING)
        if number > len(self._statics):
            raise ValueError("a local is read before it is written")
        data = self._program.variables[number - 1].data or b""
        return _wrap(int.from_bytes(data[offset : offset + kind.size], "little"), kind)

    def _value(self, expr: hir.Expr):
        match expr:
            case hir.IntConst(value):
                return value
            case hir.VarRef() | hir.Index() | hir.Deref() | hir.Member():
                return self._load(self._address(expr), expr.type)
            case hir.Binary(op, left, right):
                return _operate(op, self._value(left), self._value(right), left.type, expr.type)
            case hir.AddressOf(operand):
                return self._address(operand)
            case hir.Compare(op, left, right):
                return int(COMPARISONS[op](self._value(left), self._value(right)))
            case hir.Assign(target, value):
                address = self._address(target)
                result = self._memory[address] = self._value(value)
                return result
            case hir.Update(op, target, value):
                address, operand = self._address(target), self._value(value)
                old = self._load(address, target.type)
                new = _operate(op, _wrap(old, expr.operation), operand, expr.operation, expr.operation)
                self._memory[address] = _wrap(new, expr.type)
                return old if expr.postfix else self._memory[address]
            case hir.Cast(operand):
                return _wrap(self._value(operand) or 0, expr.type)
            case hir.Unary(op, operand):
                value = self._value(operand)
                return _wrap(-value if op == "-" else ~value if op == "~" else not value, expr.type)
            case hir.Logical(op, left, right):
                first = bool(self._value(left))
                return int(first if first == (op == "||") else bool(self._value(right)))
            case hir.Conditional(condition, then, otherwise):
                return self._value(then if self._value(condition) else otherwise)
            case hir.Comma(left, right):
                self._value(left)
                return self._value(right)
            case hir.Call(hir.FunctionRef(function), args):
                arguments, outer = [self._value(argument) for argument in args], self._instance
                self._instance = Instance(outer.entry, outer.calls + expr.sites)
                result = self._call(function, arguments)
                self._instance = outer
                return result
        raise NotImplementedError(type(expr).__name__)


def _wrap(value: int, kind) -> int:
    return (kind if isinstance(kind, IntType) else ULONG).wrap(value)


def _operate(op: str, left: int, right: int, operand_type, result_type) -> int:
    if isinstance(result_type, PointerType):
        right *= result_type.target.size
    elif isinstance(operand_type, PointerType):
        return (left - right) // operand_type.target.size
    return _wrap(INTEGER_OPERATIONS[op](left, right), result_type)
