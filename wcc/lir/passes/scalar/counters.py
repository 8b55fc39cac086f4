"""The limits of a loop's counter, from the test that guards the way back to the header."""

from __future__ import annotations

from collections.abc import Callable

from wcc.lir import generic as g
from wcc.lir.ir import WORD_MAX, WORD_MIN, Edge, Operand, Value
from wcc.lir.passes.scalar.known import Known, known
from wcc.lir.passes.scalar.match import parts, relation
from wcc.lir.words import MASK, exact_log2, signed
from wcc.support import ranges


def counter_limits(
    param: Value,
    start: tuple[int, int],
    back: Edge,
    following: Operand,
    current: Callable[[Operand], Operand],
) -> Known | None:
    """`following` is the parameter's argument on `back`. `current` renames values from before the loop."""
    stepped, smallest, largest = _before_narrowing(following)
    op, args = parts(stepped)
    test = relation(back)
    if test is None or op not in (g.ADD, g.SUB) or args[0] is not param or type(args[1]) is not int:
        return None
    step = args[1] if op is g.ADD else signed(-args[1])
    allowed = _allowed(test, following, current) or _allowed(test, param, current, step)
    (first_low, first_high), zeros = start, 0
    end = test[2] if test[0] is g.NE and following is test[1] and first_low == first_high else None
    if type(end) is int and step and (end - first_low) % step == 0 and (end - first_low) // step > 0:
        allowed = (WORD_MIN, end - step) if step > 0 else (end - step, WORD_MAX)
    if allowed is None or step == 0:
        return None
    low, high = (
        (first_low, max(first_high, allowed[1])) if step > 0 else (min(first_low, allowed[0]), first_high)
    )
    if first_low == first_high:
        zeros = ((first_low | step) & -(first_low | step)) - 1 & MASK
    # The argument holds only if no step leaves the counter's type.
    return (low, high, zeros) if smallest <= low + min(step, 0) and high + max(step, 0) <= largest else None


def _before_narrowing(x: Operand) -> tuple[Operand, int, int]:
    op, args = parts(x)
    if op is g.AND and type(args[1]) is int and exact_log2(args[1] + 1):
        return args[0], 0, args[1]
    if op is g.EXTRACT and args[1] == 0 and type(args[2]) is int:
        return args[0], *ranges.of_width(args[2], True)
    return x, WORD_MIN, WORD_MAX


def _allowed(
    test: tuple[g.Generic, Operand, Operand],
    x: Operand,
    current: Callable[[Operand], Operand],
    shift: int = 0,
) -> tuple[int, int] | None:
    """The limits that a true comparison puts on `x`, plus `shift`."""
    op, left, right = test
    if x is not left and x is not right:
        return None
    low, high, _ = known(current(right if x is left else left))
    if op is g.LT or op is g.GE:
        if (op is g.LT) == (x is left):
            return WORD_MIN, high - (op is g.LT) + shift
        return low + (op is g.LT) + shift, WORD_MAX
    if low >= 0 and op is (g.LT_U if x is left else g.GE_U):
        return shift, high - (op is g.LT_U) + shift
    return None
