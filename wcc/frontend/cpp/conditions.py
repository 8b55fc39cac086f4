"""Evaluates the expression of `#if`, in 64 bits, once its macros are expanded."""

from __future__ import annotations

import operator
from collections.abc import Callable

from wcc.frontend import literals
from wcc.frontend.cpp.tokens import PRECEDENCE, Token
from wcc.frontend.faults import Fault
from wcc.support.integers import COMPARISONS, INTEGER_OPERATIONS, wrapped

_Value = tuple[int, bool]
"""A number, and whether its type is unsigned."""

_UNARY: dict[str, Callable[[int], int]] = {"+": operator.pos, "-": operator.neg, "~": operator.invert}


def evaluate(tokens: list[Token], unsigned_char: bool = False) -> int:
    """The value of one or more tokens, in which every name counts as 0."""
    evaluator = _Evaluator([tokens[-1].replaced("END", "end of line"), *reversed(tokens)], unsigned_char)
    value, _ = evaluator.conditional(live=True)
    evaluator.expect("END", "an operator")
    return value


def _wrapped(number: int, unsigned: bool) -> _Value:
    return wrapped(number, 0 if unsigned else -1 << 63, 1 << 64), unsigned


class _Evaluator:
    """`live` is false inside an operand that `&&`, `||` or `?:` skips, where division by zero is no error."""

    def __init__(self, pending: list[Token], unsigned_char: bool) -> None:
        self._pending = pending
        self._unsigned_char = unsigned_char

    def expect(self, type: str, description: str) -> None:
        token = self._pending.pop()
        if token.type != type:
            raise Fault(token.span, f"expected {description} before '{token.value}' in the condition")

    def conditional(self, live: bool) -> _Value:
        condition = self._binary(1, live)
        if self._pending[-1].type != "CONDOP":
            return condition
        self._pending.pop()
        chosen = condition[0] != 0
        first = self.conditional(live and chosen)
        self.expect("COLON", "':'")
        second = self.conditional(live and not chosen)
        return _wrapped(first[0] if chosen else second[0], first[1] or second[1])

    def _binary(self, lowest: int, live: bool) -> _Value:
        left = self._unary(live)
        while (precedence := PRECEDENCE.get(self._pending[-1].type, 0)) >= lowest:
            token = self._pending.pop()
            decided = token.type == ("LOR" if left[0] else "LAND")
            right = self._binary(precedence + 1, live and not decided)
            if token.type in ("LAND", "LOR"):
                left = int(bool(left[0] if decided else right[0])), False
            elif token.value in "/%" and not right[0]:
                if live:
                    raise Fault(token.span, "division by zero in the condition")
            else:
                left = _apply(token.value, left, right)
        return left

    def _unary(self, live: bool) -> _Value:
        token = self._pending.pop()
        if token.type == "LPAREN":
            value = self.conditional(live)
            self.expect("RPAREN", "')'")
            return value
        if token.type == "LNOT":
            return int(not self._unary(live)[0]), False
        if token.value in _UNARY:
            number, unsigned = self._unary(live)
            return _wrapped(_UNARY[token.value](number), unsigned)
        if token.type == "CHARACTER":
            return literals.character_value(token, self._unsigned_char), False
        if token.type == "NUMBER" and isinstance(literal := literals.number(token), literals.IntegerLiteral):
            return literal.value, literal.unsigned or literal.value >= 1 << 63
        if token.is_name:
            return 0, False
        raise Fault(token.span, f"expected an integer before '{token.value}' in the condition")


def _apply(name: str, left: _Value, right: _Value) -> _Value:
    if name in ("<<", ">>"):
        count = max(-64, min(right[0] if name == "<<" else -right[0], 64))
        return _wrapped(left[0] << count if count >= 0 else left[0] >> -count, left[1])
    unsigned = left[1] or right[1]
    a, b = _wrapped(left[0], unsigned)[0], _wrapped(right[0], unsigned)[0]
    if name in COMPARISONS:
        return int(COMPARISONS[name](a, b)), False
    return _wrapped(INTEGER_OPERATIONS[name](a, b), unsigned)
