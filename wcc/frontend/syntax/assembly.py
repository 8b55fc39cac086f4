"""Parses GNU C's assembly: statements, text at file scope, and the labels of declarations."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.frontend.syntax.expressions import ExpressionParser
from wcc.frontend.syntax.tree import Assembly, AssemblyOperand, Literal

_QUALIFIERS = ("VOLATILE", "INLINE", "GOTO")


class AssemblyParser(ExpressionParser):
    # assembly: 'asm' qualifier* '(' string [':' operands [':' operands [':' strings [':' names]]]] ')' ';'
    def _parse_assembly(self) -> Assembly:
        keyword, qualifiers = self._advance(), set()
        while self._peek_type() in _QUALIFIERS:
            qualifiers.add(self._advance().type)
        self._expect("LPAREN")
        template, is_extended = self._parse_strings(), self._peek_type() == "COLON"
        outputs, inputs, clobbers, labels = (
            self._parse_operands(),
            self._parse_operands(),
            [self._parse_strings() for _ in self._items()],
            [self._parse_identifier_or_typeid() for _ in self._items()],
        )
        self._expect("RPAREN")
        self._expect("SEMI")
        is_volatile = "VOLATILE" in qualifiers
        return Assembly(template, is_extended, is_volatile, outputs, inputs, clobbers, labels, keyword.span)

    def _parse_assembly_label(self) -> Literal | None:
        if not self._accept("ASM"):
            return None
        self._expect("LPAREN")
        label = self._parse_strings()
        self._expect("RPAREN")
        return label

    def _items(self) -> Iterator[None]:
        """Yields before each item of the list that a colon opens."""
        if self._accept("COLON") and self._peek_type() not in ("COLON", "RPAREN"):
            yield
            while self._accept("COMMA"):
                yield

    # operand: ('[' name ']')? string '(' expression ')'
    def _parse_operands(self) -> list[AssemblyOperand]:
        operands = []
        for _ in self._items():
            name = ""
            if self._accept("LBRACKET"):
                name = self._parse_identifier_or_typeid().name
                self._expect("RBRACKET")
            constraint = self._parse_strings()
            self._expect("LPAREN")
            operands.append(AssemblyOperand(name, constraint, self._parse_expression()))
            self._expect("RPAREN")
        return operands

    def _parse_strings(self) -> Literal:
        tokens = []
        while token := self._accept("STRING"):
            tokens.append(token)
        if not tokens:
            raise self._missing("a string")
        return Literal(tokens, tokens[0].span)
