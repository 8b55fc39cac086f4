"""IEEE 754 arithmetic on bit patterns, for all that folds or follows floating-point constants.

A result is known only if every operand is, and none is infinite, subnormal or NaN, which hardware may
treat in its own way. An operand that is not an `int` is unknown.
"""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable

FLOAT_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else a * math.copysign(math.inf, b),
}
"""A double holds over twice a float's digits, so rounding their results again gives the right float."""


class Format:
    __slots__ = ("_largest", "_overflow", "_precision", "_struct", "sign", "size", "smallest")

    def __init__(self, code: str, precision: int, overflow: int) -> None:
        """`precision` counts the significant bits, and `overflow` is the exponent that is too large."""
        self._struct, self._precision, self._overflow = struct.Struct(code), precision, overflow
        self.size = self._struct.size
        self.sign = 1 << (8 * self.size - 1)
        self.smallest = 2.0 ** (2 - overflow)
        """Of the normal numbers."""
        self._largest = (2 - 2.0 ** (1 - precision)) * 2.0 ** (overflow - 1)

    def bits(self, number: float) -> int:
        return int.from_bytes(self._struct.pack(number), "little")

    def number(self, bits: int) -> float:
        number: float = self._struct.unpack((bits & 2 * self.sign - 1).to_bytes(self.size, "little"))[0]
        return number

    def nearest(self, numerator: int, denominator: int) -> float:
        """The quotient, rounded once, to nearest or even."""
        magnitude = abs(numerator)
        top = magnitude.bit_length() - denominator.bit_length()
        top += magnitude << max(-top, 0) >= denominator << max(top, 0)
        exponent = max(top, 3 - self._overflow) - self._precision
        unit = denominator << max(exponent, 0)
        significand, rest = divmod(magnitude << max(-exponent, 0), unit)
        significand += 2 * rest + significand % 2 > unit
        overflows = significand.bit_length() + exponent > self._overflow
        value = math.inf if overflows else math.ldexp(significand, exponent)
        return -value if numerator < 0 else value

    def decode(self, bits: object) -> float | None:
        if not isinstance(bits, int):
            return None
        number = self.number(bits)
        return number if not number or self.smallest <= abs(number) <= self._largest else None

    def encode(self, number: float | None) -> int | None:
        if number is None or (number and not self.smallest <= abs(number) <= self._largest):
            return None
        return self.bits(number)

    def from_integer(self, value: object) -> int | None:
        if not isinstance(value, int):
            return None
        return self.encode(float(value) if abs(value) < 1 << 53 else self.nearest(value, 1))

    def to_integer(self, bits: object, least: int, greatest: int) -> int | None:
        number = self.decode(bits)
        return int(number) if number is not None and least <= int(number) <= greatest else None

    def multiply_add(self, left: object, right: object, addend: object) -> int | None:
        """Rounded once. A sum of 0 is not known, since its sign depends on more than the number."""
        a, b, c = map(self.decode, (left, right, addend))
        if a is None or b is None or c is None:
            return None
        (p, q), (r, s), (t, u) = a.as_integer_ratio(), b.as_integer_ratio(), c.as_integer_ratio()
        numerator = p * r * u + t * q * s
        return self.encode(self.nearest(numerator, q * s * u) or None) if numerator else None

    def operation(self, op: str, contracts: bool = False) -> Callable[[object, object], int | None]:
        """If a product may be fused with an addition, it is known only when it needs no rounding."""
        decode, encode, compute = self.decode, self.encode, FLOAT_OPERATIONS[op]
        must_be_exact = contracts and op == "*"

        def apply(left: object, right: object) -> int | None:
            a, b = decode(left), decode(right)
            if a is None or b is None:
                return None
            result = encode(compute(a, b))
            return None if must_be_exact and (self.size > 4 or decode(result) != a * b) else result

        return apply


SINGLE, DOUBLE = Format("<f", 24, 128), Format("<d", 53, 1024)
FORMATS = {4: SINGLE, 8: DOUBLE}
"""By size."""
