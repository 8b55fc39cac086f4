"""Runs the long computations of the instruction table (division steps, the FPU) on known operands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from wcc.machine.concrete import WORDS
from wcc.machine.isa import WORD_MASK
from wcc.wcet.intervals import TOP, Interval, const


def run_opaque(function: Callable[..., Any], results: int, args: Sequence[Interval]) -> tuple[Interval, ...]:
    """The results of `Machine.opaque`: exact for constant operands, else unknown."""
    for arg in args:
        if arg.stride or arg.in_frame:
            return (TOP,) * results
    try:
        return tuple(map(const, function(WORDS, *(arg.low & WORD_MASK for arg in args))))
    except ArithmeticError:
        return (TOP,) * results
