"""Reads the expressions of a script."""

from __future__ import annotations

import re

from wcc.link.expressions import DOT, Assertion, Expression, Name, Operation, Query
from wcc.link.script.scanner import SECTION, SYMBOL, WILDCARD, Scanner
from wcc.support.diagnostics import CompileError, Span

_PRECEDENCE = {
    operator: level
    for level, operators in enumerate(
        ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
    )
    for operator in operators.split()
}
_BINARY = re.compile(r"\|\||&&|[=!<>]=|<<|>>|[|^&<>+\-*%]|/(?!DISCARD/)")
_UNARY = re.compile(r"[-+~!]")
_NUMBER = re.compile(r"\d\w*|\$[0-9A-Fa-f]+(?![\w.$])", re.ASCII)
_BASES = {"h": 16, "x": 16, "o": 8, "b": 2, "d": 10}
_UNITS = {"k": 1 << 10, "m": 1 << 20}
_QUERIES = ("ADDR", "LOADADDR", "SIZEOF", "ALIGNOF", "ORIGIN", "LENGTH", "DEFINED")
_OPERAND_COUNTS = {
    **dict.fromkeys(("BLOCK", "NEXT", "ABSOLUTE", "LOG2CEIL"), (1,)),
    **dict.fromkeys(("MAX", "MIN"), (2,)),
    "ALIGN": (1, 2),
}
_PAGE = 0x4000
_MOST_TERMS = 250
"""In one expression, which limits the depth of its tree."""


class ExpressionParser:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.core: str | None = None
        """What `CORE_ID` was last set to, unless that is `GLOBAL`."""
        self._terms = 0

    def section_name(self) -> str:
        if not self.scanner.call("CORE_SEC"):
            return self.scanner.word(SECTION, "a section's name")
        name = self.scanner.word(SECTION, "a section's name")
        self.scanner.expect(")")
        return f".{self.core}{name}" if self.core else name

    def symbol_name(self, what: str = "a symbol") -> str:
        if not self.scanner.call("CORE_SYM"):
            return self.scanner.word(SYMBOL, what)
        name = self.scanner.word(SYMBOL, "a symbol")
        self.scanner.expect(")")
        return f"{name}_{self.core}_" if self.core else name

    def region_name(self) -> str:
        if self.scanner.peek(SYMBOL) == "CORE_SYM":
            return self.symbol_name()
        return self.scanner.word(SECTION, "a region's name")

    def expression(self) -> Expression:
        self._terms = 0
        return self._conditional()

    def closed_expression(self) -> Expression:
        """One that a closing parenthesis follows."""
        expression = self.expression()
        self.scanner.expect(")")
        return expression

    def assertion(self, span: Span, condition: Expression) -> Assertion:
        """Reads what follows its condition."""
        self.scanner.expect(",")
        message = self.scanner.word(WILDCARD, "a message")
        self.scanner.expect(")")
        return Assertion(condition, message, span)

    def _conditional(self) -> Expression:
        condition, span = self._binary(0), self.scanner.span
        if not self.scanner.accept("?"):
            return condition
        chosen = self._conditional()
        self.scanner.expect(":")
        return Operation("?", (condition, chosen, self._conditional()), span)

    def _binary(self, lowest: int) -> Expression:
        left, scanner = self._term(), self.scanner
        while _PRECEDENCE.get(operator := scanner.peek(_BINARY), -1) >= lowest:
            span = scanner.span
            scanner.accept(operator)
            left = Operation(operator, (left, self._binary(_PRECEDENCE[operator] + 1)), span)
        return left

    def _term(self) -> Expression:
        scanner, span = self.scanner, self.scanner.span
        self._terms += 1
        if self._terms > _MOST_TERMS:
            raise CompileError.at(span, f"this expression has more than {_MOST_TERMS} terms")
        if operator := scanner.take(_UNARY):
            return Operation(operator, (self._term(),), span)
        if scanner.accept("("):
            inner = self._conditional()
            scanner.expect(")")
            return inner
        if text := scanner.take(_NUMBER):
            try:
                return _number(text.lower())
            except ValueError:
                raise CompileError.at(span, f"'{text[:40]}' is not a number") from None
        if scanner.keyword("SIZEOF_HEADERS", "sizeof_headers"):
            return 0  # the ELF headers are never loaded
        if scanner.call("ASSERT"):
            return self.assertion(span, self._conditional())
        if function := scanner.call(*_QUERIES, *_OPERAND_COUNTS, "CONSTANT", "SEGMENT_START"):
            result = self._function(function)
            scanner.expect(")")
            return result
        return Name(self.symbol_name("an expression"), span)

    def _function(self, function: str) -> Expression:
        scanner, span = self.scanner, self.scanner.span
        if function in _QUERIES:
            readers = {"DEFINED": self.symbol_name, "ORIGIN": self.region_name, "LENGTH": self.region_name}
            return Query(function, readers.get(function, self.section_name)(), span)
        if function == "CONSTANT":
            if not scanner.keyword("MAXPAGESIZE", "COMMONPAGESIZE"):
                raise scanner.unexpected("MAXPAGESIZE or COMMONPAGESIZE")
            return _PAGE
        if function == "SEGMENT_START":
            self.section_name()
            scanner.expect(",")
            return self._conditional()
        operands = [self._conditional()]
        while scanner.accept(","):
            operands.append(self._conditional())
        if len(operands) not in _OPERAND_COUNTS[function]:
            raise CompileError.at(span, f"{function} does not take {len(operands)} operands")
        if function in ("ALIGN", "BLOCK", "NEXT") and len(operands) == 1:
            return Operation("ALIGN", (Name(DOT, span), operands[0]), span)
        return Operation(function, tuple(operands), span)


def _number(text: str) -> int:
    """Raises `ValueError`."""
    if "_" in text:
        raise ValueError
    unit = _UNITS.get(text[-1], 1)
    digits = text[:-1] if unit > 1 else text
    if digits.startswith(("0x", "$")):
        return int(digits.removeprefix("$"), 16) * unit
    if digits[-1] in _BASES and unit == 1:
        return int(digits[:-1], _BASES[digits[-1]])
    return int(digits, 8 if digits.startswith("0") else 10) * unit
