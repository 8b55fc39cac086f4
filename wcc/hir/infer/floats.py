"""Floating-point operations on bit patterns.

A result is known only if every operand is, and none is infinite, subnormal or NaN, which hardware may
treat in its own way.
"""

from __future__ import annotations

import operator
import struct
from collections.abc import Callable

from wcc.hir.fold import nearest_float
from wcc.hir.infer.values import Kind, Value

_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


class Format:
    __slots__ = ("_largest", "_pack", "_smallest", "_unpack", "sign", "size")

    def __init__(self, size: int, code: str, smallest: float, largest: float) -> None:
        self.size = size
        self.sign = 1 << (8 * size - 1)
        self._pack, self._unpack = struct.Struct(code).pack, struct.Struct(code).unpack
        self._smallest, self._largest = smallest, largest

    def decode(self, bits: Value) -> float | None:
        if not isinstance(bits, int):
            return None
        number: float = self._unpack(bits.to_bytes(self.size, "little"))[0]
        return number if not number or self._smallest <= abs(number) <= self._largest else None

    def encode(self, number: float | None) -> int | None:
        if number is None or (number and not self._smallest <= abs(number) <= self._largest):
            return None
        return int.from_bytes(self._pack(number), "little")

    def from_integer(self, value: Value) -> int | None:
        if not isinstance(value, int):
            return None
        return self.encode(float(value) if abs(value) < 1 << 53 else nearest_float(value, 1, self.size))

    def to_integer(self, bits: Value, kind: Kind) -> int | None:
        number = self.decode(bits)
        return int(number) if number is not None and kind.low <= int(number) <= kind.high else None

    def operation(self, op: str, contracts: bool) -> Callable[[Value, Value], Value]:
        """If a product may be fused with an addition, it is known only when it needs no rounding."""
        decode, encode, compute = self.decode, self.encode, _OPERATIONS[op]
        divides, must_be_exact = op == "/", contracts and op == "*"

        def apply(left: Value, right: Value) -> Value:
            a, b = decode(left), decode(right)
            if a is None or b is None or (divides and not b):
                return None
            # A double holds over twice a float's digits, so rounding twice gives the right float.
            result = encode(compute(a, b))
            return None if must_be_exact and (self.size > 4 or decode(result) != a * b) else result

        return apply


FORMATS = {
    4: Format(4, "<f", 2.0**-126, (2 - 2.0**-23) * 2.0**127),
    8: Format(8, "<d", 2.0**-1022, (2 - 2.0**-52) * 2.0**1023),
}
