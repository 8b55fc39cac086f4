"""Values as terms in static single assignment form, built by running the instruction table's meanings."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from enum import Enum
from typing import Any, TypeAlias

from wcc.machine.semantics import Relation
from wcc.wcet import intervals
from wcc.wcet.code.concrete import run_opaque
from wcc.wcet.intervals import TOP, Interval, Operation


class Kind(Enum):
    CONSTANT = "constant"
    """`value` is all that is ever known. Addresses in the frame are constants too."""
    UNKNOWN = "unknown"
    PARAMETER = "parameter"
    """What the register unit `detail` held at the function's entry."""
    PHI = "phi"
    """`args` has one term for each predecessor of the block."""
    BINARY = "binary"
    """`operation` of two `args`. `detail` is a comparison's relation, or an extraction's (width, signed)."""
    SELECT = "select"
    OPAQUE = "opaque"
    """The results of the function `detail[0]`, of which there are `detail[1]`."""
    PART = "part"
    """Result number `detail` of an opaque term."""
    LOAD = "load"
    """From the address `args[0]`. `detail` is a `Transfer`."""
    LOOKUP = "lookup"
    """A load that may be volatile. Its value is known where memory is constant, and on the stack below
    `args[1]` if there is one."""
    STORE = "store"
    """Of `args[1]` at the address `args[0]`. `detail` is a `Transfer`."""
    RESULT = "result"
    """What the call that ends the block leaves in the register unit `detail`."""


class Term:
    __slots__ = ("args", "block", "detail", "kind", "operation", "value", "varies")

    def __init__(self, kind: Kind, block: int, args: tuple[Term, ...] = (), detail: Any = None) -> None:
        self.kind = kind
        self.block = block
        self.args = args
        self.detail = detail
        self.operation: Operation | None = None
        self.value = TOP
        self.varies = 0
        """The loops whose iterations it may depend on, as bits. Only heuristics may rely on it."""
        for arg in args:
            self.varies |= arg.varies

    @property
    def number(self) -> int | None:
        """The signed word that it is known to be."""
        return self.value.low if intervals.is_constant(self.value) else None


Comparison: TypeAlias = tuple[Relation, Term, Term]


class Builder:
    """The pure part of `wcc.machine.semantics.Machine`, on terms. Constants are folded."""

    def __init__(self) -> None:
        self.block = 0
        self.terms: list[Term] = []
        """Those of the current block, in order, without constants."""
        self._constants: dict[Interval, Term] = {}
        self.zero = self.const(0)

    def known(self, value: Interval) -> Term:
        term = self._constants.get(value)
        if term is None:
            term = self._constants[value] = Term(Kind.CONSTANT, -1)
            term.value = value
        return term

    def unknown(self) -> Term:
        """A value of its own, so that what a branch learns of it concerns no other."""
        return self.emit(Kind.UNKNOWN, ())

    def emit(self, kind: Kind, args: tuple[Term, ...], detail: Any = None) -> Term:
        term = Term(kind, self.block, args, detail)
        self.terms.append(term)
        return term

    def binary(self, operation: Operation, a: Term, b: Term, detail: Any = None) -> Term:
        if not (a.value.stride or b.value.stride):
            value = operation(a.value, b.value)
            if not value.stride:
                return self.known(value)
        term = Term(Kind.BINARY, self.block, (a, b), detail)
        term.operation = operation
        self.terms.append(term)
        return term

    def const(self, value: int) -> Term:
        return self.known(intervals.const(value))

    def add(self, a: Term, b: Term) -> Term:
        if not a.value.stride and b.value.stride:
            a, b = b, a
        if b is self.zero:
            return a
        if a.operation is intervals.add and not (b.value.stride or a.args[1].value.stride):
            return self.add(a.args[0], self.binary(intervals.add, a.args[1], b))
        return self.binary(intervals.add, a, b)

    def sub(self, a: Term, b: Term) -> Term:
        if b.number is not None:
            return self.add(a, self.const(-b.number))
        return self.binary(intervals.sub, a, b)

    def mul(self, a: Term, b: Term) -> Term:
        return self.binary(intervals.mul, a, b) if a.value.stride else self.binary(intervals.mul, b, a)

    def mul_high(self, a: Term, b: Term, signed: bool) -> Term:
        return self.binary(intervals.MUL_HIGH[signed], a, b)

    def and_(self, a: Term, b: Term) -> Term:
        return self.binary(intervals.and_, a, b)

    def or_(self, a: Term, b: Term) -> Term:
        return a if b is self.zero else b if a is self.zero else self.binary(intervals.or_, a, b)

    def xor(self, a: Term, b: Term) -> Term:
        return self.binary(intervals.xor, a, b)

    def shl(self, a: Term, count: Term) -> Term:
        zeros = (
            count.args[0]
            if count.operation is intervals.extraction(5, False) and count.args[1] is self.zero
            else count
        )
        if zeros.operation is intervals.leading_zeros and zeros.args[0] is a:
            return self.binary(intervals.normalise, a, self.zero)
        if count.number is None:
            return self.binary(intervals.shl, a, count)
        return self.binary(intervals.mul, a, self.const(1 << count.number)) if count.number else a

    def shr(self, a: Term, count: Term) -> Term:
        return self.binary(intervals.shr, a, count)

    def sar(self, a: Term, count: Term) -> Term:
        return self.binary(intervals.sar, a, count)

    def extract(self, a: Term, position: int, width: int, signed: bool) -> Term:
        if width == 32:
            return a
        return self.binary(intervals.extraction(width, signed), a, self.const(position), (width, signed))

    def leading_zeros(self, a: Term) -> Term:
        return self.binary(intervals.leading_zeros, a, self.zero)

    def minimum(self, a: Term, b: Term, signed: bool) -> Term:
        return self.binary(intervals.MINIMUM[signed], a, b)

    def maximum(self, a: Term, b: Term, signed: bool) -> Term:
        return self.binary(intervals.MAXIMUM[signed], a, b)

    def compare(self, relation: Relation, a: Term, b: Term) -> Term:
        return self.binary(intervals.COMPARE[relation], a, b, relation)

    def select(self, condition: Term, if_nonzero: Term, if_zero: Term) -> Term:
        if condition.number is not None or if_nonzero is if_zero:
            return if_nonzero if condition.number else if_zero
        return self.emit(Kind.SELECT, (condition, if_nonzero, if_zero))

    def overflow(self, test: object, *args: object) -> None:
        pass

    def opaque(self, function: Callable[..., Any], results: int, *args: Term) -> tuple[Term, ...]:
        if all(arg.number is not None for arg in args):
            values = run_opaque(function, results, [arg.value for arg in args])
            return tuple(self.unknown() if value.stride else self.known(value) for value in values)
        whole = self.emit(Kind.OPAQUE, args, (function, results))
        return tuple(self.emit(Kind.PART, (whole,), index) for index in range(results))


def relation_of(term: Term) -> Relation | None:
    return term.detail if term.kind is Kind.BINARY and type(term.detail) is str else None  # type: ignore[return-value]


def _is_boolean(term: Term, depth: int = 4) -> bool:
    if relation_of(term) or (term.kind is Kind.BINARY and term.detail == (1, False)):
        return True
    if term.operation is intervals.and_ and depth:
        return any(_is_boolean(arg, depth - 1) for arg in term.args)
    if term.operation in (intervals.or_, intervals.xor) and depth:
        return all(_is_boolean(arg, depth - 1) for arg in term.args)
    return term.number in (0, 1)


def implied(term: Term, truth: bool, depth: int = 6) -> Iterator[Comparison]:
    """The comparisons that hold if bit 0 of `term` is `truth`, outermost first."""
    if not depth or term.kind is not Kind.BINARY:
        return
    a, b = term.args
    if relation := relation_of(term):
        relation = relation if truth else intervals.OPPOSITE[relation]
        yield relation, a, b
        if relation in ("eq", "ne") and b.number in (0, 1) and _is_boolean(a):
            yield from implied(a, (relation == "eq") == bool(b.number), depth - 1)
    elif term.operation is (intervals.and_ if truth else intervals.or_):
        yield from implied(a, truth, depth - 1)
        yield from implied(b, truth, depth - 1)
    elif term.operation in (intervals.or_, intervals.xor) and b.number is not None:
        if not b.number & 1 or term.operation is intervals.xor:
            yield from implied(a, truth != bool(b.number & 1), depth - 1)
    elif type(term.detail) is tuple and b.number == 0:
        yield from implied(a, truth, depth - 1)
