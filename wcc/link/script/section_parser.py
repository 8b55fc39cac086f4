"""Reads assignments, and the description of an output section."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from wcc.link.expressions import DOT, Assertion, Expression, Name, Operation, Query
from wcc.link.plan import (
    Assignment,
    Datum,
    Fill,
    Item,
    OutputSection,
    Pattern,
    SectionPattern,
    Step,
    Trait,
)
from wcc.link.script.expression_parser import ExpressionParser
from wcc.link.script.scanner import SECTION, SYMBOL, WILDCARD, Scanner
from wcc.support.diagnostics import CompileError

_ASSIGNS = re.compile(r"(?:[-+*/&|^]|<<|>>)?=(?!=)")
_PLAIN_HEX = re.compile(r"0[xX][0-9A-Fa-f]+\b(?!\s*[-+*/%&|<>?](?![*A-Z]))")
_DATUM_SIZES = {"BYTE": 1, "SHORT": 2, "LONG": 4, "QUAD": 8, "SQUAD": 8}
_SORTS = {
    "SORT": "NAME", "SORT_BY_NAME": "NAME", "SORT_BY_ALIGNMENT": "ALIGNMENT",
    "SORT_BY_INIT_PRIORITY": "PRIORITY", "SORT_NONE": "",
}  # fmt: skip
_DENIED_BY_TYPE = {
    "NOLOAD": Trait.LOADED,
    "READONLY": Trait.WRITABLE,
    **dict.fromkeys(("DSECT", "COPY", "INFO", "OVERLAY"), Trait.ALLOCATED | Trait.LOADED),
}
_FLAG_LETTERS = {
    "a": Trait.ALLOCATED, "l": Trait.LOADED, "w": Trait.WRITABLE, "x": Trait.CODE, "s": Trait.SMALL,
    "z": Trait.ABSOLUTE, "r": Trait.NONE, "p": Trait.NONE, "v": Trait.NONE,
}  # fmt: skip
_CORE_LETTER = re.compile(r"c([0-9g])")
_MOST_NESTED_SORTS = 2


class SectionParser(ExpressionParser):
    def __init__(self, scanner: Scanner, include: Callable[[], AbstractContextManager[None]]) -> None:
        """`include` reads a file's name, and makes that file the scanner's for a while."""
        super().__init__(scanner)
        self._include = include
        self.core_number: int | None = None

    def block(self) -> Iterator[None]:
        """Goes round once for each statement between braces, those of included files too."""
        self.scanner.expect("{")
        yield from self.statements(lambda: self.scanner.accept("}"))

    def statements(self, at_end: Callable[[], bool]) -> Iterator[None]:
        while not at_end():
            if self.scanner.keyword("INCLUDE"):
                with self._include():
                    yield from self.statements(lambda: self.scanner.at_end)
            elif not (self.scanner.accept(";") or self.scanner.accept(",")):
                yield

    def assignment(self) -> Assignment | Assertion | None:
        """None, with nothing read, if something else comes next."""
        scanner, start, span = self.scanner, self.scanner.position, self.scanner.span
        if scanner.call("ASSERT"):
            return self.assertion(span, self.expression())
        if wrapper := scanner.call("PROVIDE", "PROVIDE_HIDDEN", "HIDDEN"):
            symbol = self.symbol_name()
            if symbol == DOT:
                raise CompileError.at(span, f"{wrapper} cannot set the location counter")
            scanner.expect("=")
            return Assignment(symbol, self.closed_expression(), span, wrapper != "HIDDEN")
        if scanner.peek(SYMBOL) or scanner.sees('"'):
            symbol = self.symbol_name()
            if operator := scanner.take(_ASSIGNS):
                value = self.expression()
                if not (scanner.accept(";") or scanner.accept(",")):
                    raise scanner.unexpected("';'")
                if operator != "=":
                    value = Operation(operator[:-1], (Name(symbol, span), value), span)
                return Assignment(symbol, value, span)
        scanner.position = start
        return None

    def output_section(self) -> OutputSection:
        scanner, span = self.scanner, self.scanner.span
        section = OutputSection(self.section_name(), (), span)
        denied = self._type()
        if denied is None and not scanner.sees(":"):
            if scanner.sees("{"):
                raise scanner.unexpected("':'")
            section, denied = section._replace(address=self.expression()), self._type()
        scanner.expect(":")
        section = self._attributes(section._replace(denied=denied or Trait.NONE))
        return self._placing(section._replace(contents=self._contents()))

    def overlay(self) -> list[Step]:
        """As the sections and symbols that it stands for."""
        scanner, span = self.scanner, self.scanner.span
        address = None if scanner.sees(":") else self.expression()
        scanner.expect(":")
        scanner.keyword("NOCROSSREFS")
        common = self._attributes(OutputSection("", (), span, address, overlay=True))
        parts = [
            self._placing(OutputSection(self.section_name(), self._contents(), span)) for _ in self.block()
        ]
        common = self._placing(common)
        steps: list[Step] = []
        end: Expression = 0
        for part in parts:
            steps.append(common._replace(name=part.name, contents=[*common.contents, *part.contents]))
            start, load, size = (Query(each, part.name, span) for each in ("ADDR", "LOADADDR", "SIZEOF"))
            load_end, bare = Operation("+", (load, size), span), re.sub(r"\W", "", part.name)
            steps.append(Assignment(f"__load_start_{bare}", load, span, provides=True))
            steps.append(Assignment(f"__load_stop_{bare}", load_end, span, provides=True))
            common = common._replace(address=start, load_address=None if common.load_region else load_end)
            end = Operation("MAX", (end, Operation("+", (start, size), span)), span)
        # This empty section moves the region's end behind the longest of the parts.
        marker = [Assignment(f"__overlay_end_{span.line}", Name(DOT, span), span)]
        return (
            [*steps, OutputSection(f".overlay.{span.line}", marker, span, end, common.region)]
            if parts
            else []
        )

    def _type(self) -> Trait | None:
        scanner, start = self.scanner, self.scanner.position
        if scanner.accept("("):
            word = scanner.keyword(*_DENIED_BY_TYPE)
            if scanner.accept(")"):
                return _DENIED_BY_TYPE.get(word, Trait.NONE)
        scanner.position = start
        return None

    def _attributes(self, section: OutputSection) -> OutputSection:
        """What stands between the colon and the brace."""
        scanner, fields = self.scanner, {"AT": "load_address", "ALIGN": "align", "SUBALIGN": "member_align"}
        while not scanner.sees("{"):
            if word := scanner.call(*fields):
                section = section._replace(**{fields[word]: self.closed_expression()})  # type: ignore[arg-type]
            elif scanner.keyword("ALIGN_WITH_INPUT"):
                section = section._replace(aligns_load=True)
            elif scanner.call("FLAGS"):
                section = self._flags(section)
            elif not scanner.keyword("ONLY_IF_RO", "ONLY_IF_RW", "SPECIAL"):
                raise scanner.unexpected("'{'")
        return section

    def _flags(self, section: OutputSection) -> OutputSection:
        span = self.scanner.span
        letters = self.scanner.word(SYMBOL, "a section's flags").lower()
        self.scanner.expect(")")
        core, traits = self.core_number, Trait.NONE
        if named := _CORE_LETTER.search(letters):
            core = None if named[1] == "g" else int(named[1])
        for letter in _CORE_LETTER.sub("", letters):
            if letter not in _FLAG_LETTERS:
                raise CompileError.at(
                    span, f"'{letter}' is not a flag of a section", "use a, r, w, x, l, s or z"
                )
            traits |= _FLAG_LETTERS[letter]
        return section._replace(traits=traits, core=core)

    def _placing(self, section: OutputSection) -> OutputSection:
        """What follows the closing brace."""
        scanner = self.scanner
        if scanner.accept(">"):
            section = section._replace(region=self.region_name())
        if scanner.keyword("AT"):
            scanner.expect(">")
            section = section._replace(load_region=self.region_name())
        while scanner.accept(":"):
            scanner.word(SECTION, "a segment's name")
        if scanner.accept("="):
            section = section._replace(contents=[self._fill(), *section.contents])
        return section

    def _fill(self) -> Fill:
        """A plain hexadecimal number is as long as it is written."""
        if digits := self.scanner.take(_PLAIN_HEX)[2:]:
            return Fill(bytes.fromhex(digits.zfill(len(digits) + len(digits) % 2)))
        return Fill(self.expression())

    def _contents(self) -> list[Item]:
        items: list[Item] = []
        for _ in self.block():
            scanner, span = self.scanner, self.scanner.span
            if statement := self.assignment():
                items.append(statement)
            elif word := scanner.call(*_DATUM_SIZES):
                items.append(Datum(_DATUM_SIZES[word], self.closed_expression(), span))
            elif scanner.call("FILL"):
                items.append(self._fill())
                scanner.expect(")")
            elif scanner.call("KEEP"):
                items.append(self._pattern()._replace(keeps=True))
                scanner.expect(")")
            elif not scanner.keyword("CONSTRUCTORS", "CREATE_OBJECT_SYMBOLS"):
                items.append(self._pattern())
        return items

    def _pattern(self) -> Pattern:
        scanner = self.scanner
        if scanner.at_end:
            raise scanner.unexpected("'}'")
        files = self._wildcard("a pattern or an assignment")
        sections = []
        if not scanner.accept("("):
            sections.append(SectionPattern("*"))
        else:
            while not scanner.accept(")"):
                sections.append(self._wildcard("a section's name or ')'"))
                scanner.accept(",")
        outside = files.excluded_files
        sections = [each._replace(excluded_files=(*each.excluded_files, *outside)) for each in sections]
        return Pattern(files.name, tuple(sections), sorts_files="NAME" in files.sort)

    def _wildcard(self, what: str) -> SectionPattern:
        scanner, excluded = self.scanner, []
        sorts: list[str] = []
        while len(sorts) < _MOST_NESTED_SORTS and (word := scanner.call(*_SORTS)):
            sorts.append(_SORTS[word])
        if scanner.call("EXCLUDE_FILE"):
            while not scanner.accept(")"):
                excluded.append(scanner.word(WILDCARD, "a file's name or ')'"))
                scanner.accept(",")
        name = scanner.word(WILDCARD, what)
        for _ in sorts:
            scanner.expect(")")
        return SectionPattern(name, tuple(excluded), tuple(filter(None, sorts)))
