"""The primitives in which an instruction's meaning is written.

`Opcode.meaning(machine, *args)` returns a tuple with one value for each def. A register arrives and
leaves as a value `V`, a register pair as a tuple (low, high), and an immediate arrives as a Python
int. The simulator runs meanings on LLVM values and the value analysis on intervals.

What a call or return does to the context is not in its meaning, but follows from `Opcode.flow`:
`Core.preserved` says what survives a call, and `Core.enter_call` and `Core.leave_call` say how.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, Protocol, TypeVar

V = TypeVar("V")

Relation = Literal["eq", "ne", "lt", "ge", "ltu", "geu"]

FloatOperation = Literal[
    "add", "sub", "mul", "div", "fma", "from_int", "from_unsigned", "truncate", "floor", "ceil", "nearest",
    "to_int", "to_unsigned", "sqrt",
]  # fmt: skip

CARRY = "carry"
"""State: the carry flag, 0 or 1."""

SYSTEM = "system"
"""In `Opcode.reads` and `writes`: control registers. Such instructions are never moved or removed."""

TRAP = "trap"
"""State: the cause that `Processor.trap` last gave."""


class Machine(Protocol[V]):
    """Operations on 32-bit values. Arithmetic wraps."""

    def const(self, value: int) -> V:
        """`value` modulo 2**32."""

    def add(self, a: V, b: V) -> V: ...
    def sub(self, a: V, b: V) -> V: ...
    def mul(self, a: V, b: V) -> V: ...
    def mul_high(self, a: V, b: V, signed: bool) -> V:
        """The upper half of the 64-bit product."""

    def and_(self, a: V, b: V) -> V: ...
    def or_(self, a: V, b: V) -> V: ...
    def xor(self, a: V, b: V) -> V: ...
    def shl(self, a: V, count: V) -> V:
        """For all three shifts, `count` is between 0 and 31."""

    def shr(self, a: V, count: V) -> V: ...
    def sar(self, a: V, count: V) -> V: ...
    def extract(self, a: V, position: int, width: int, signed: bool) -> V:
        """Bits `position` and up, extended. `width` is at least 1 and `position + width` at most 32."""

    def leading_zeros(self, a: V) -> V: ...
    def minimum(self, a: V, b: V, signed: bool) -> V: ...
    def maximum(self, a: V, b: V, signed: bool) -> V: ...
    def compare(self, relation: Relation, a: V, b: V) -> V:
        """1 if the relation holds, else 0."""

    def select(self, condition: V, if_nonzero: V, if_zero: V) -> V: ...
    def opaque(self, function: Callable[..., tuple[V, ...]], results: int, *args: V) -> tuple[V, ...]:
        """`function(self, *args)`: a long, pure computation whose results an analysis may call unknown."""

    def overflow(self, test: Callable[..., tuple[V, V]], *args: Any) -> None:
        """`test(self, *args)` gives the flags for overflow and for near overflow, each 0 or 1.

        Of several tests in one instruction, any may set a flag. Only a simulator runs them.
        """

    def system(self, function: Callable[..., tuple[V, ...]], results: int, *args: Any) -> tuple[V, ...]:
        """`function(self, *args)`: an effect on control registers and saved contexts, or a trap.

        Only a simulator performs it. To an analysis, its results and all state are unknown afterwards.
        """

    def load(self, address: V, size: int, signed: bool) -> V:
        """Read 1, 2 or 4 bytes. An 8-byte access is two of these, low word first."""

    def store(self, address: V, size: int, value: V) -> None: ...
    def read_state(self, name: str) -> V:
        """State outside the register file: `CARRY`, or a control register."""

    def write_state(self, name: str, value: V) -> None: ...
    def branch(self, condition: V) -> None:
        """A conditional jump or hardware loop is taken if `condition`, a result of `compare`, is 1."""

    def jump(self, address: V) -> None:
        """The target of an indirect jump or call."""

    def next_address(self) -> V:
        """The address of the instruction that follows this one."""


class Processor(Machine[V], Protocol[V]):
    """What only a simulator provides: for calls, returns and functions passed to `opaque` or `system`."""

    version: int
    """`Core.version`. Functions passed to `opaque` may not use it."""

    def quotient(self, a: V, b: V) -> V:
        """Unsigned. `b` is not 0."""

    def floating(self, operation: FloatOperation, *args: V) -> V:
        """IEEE 754 single precision on bit patterns, rounding to nearest. `to_*` truncate and saturate."""

    def get(self, unit: int) -> V: ...
    def set(self, unit: int, value: V) -> None: ...
    def trap(self, condition: V, reason: str, cause: V) -> None:
        """If `condition` is not zero, abandon the instruction and leave `cause` in the state `TRAP`."""
