"""Reads statements in the order that macros, repetitions, conditionals and included files give them."""

from __future__ import annotations

import operator
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from wcc.assembler import macros
from wcc.assembler.directives import DIRECTIVES, assign
from wcc.assembler.faults import (
    LONGEST_ARGUMENT,
    MOST_CHARACTERS,
    MOST_ERRORS,
    MOST_NESTING,
    MOST_STATEMENTS,
    Fatal,
    Fault,
)
from wcc.assembler.macros import Macro
from wcc.assembler.target import Code, Target
from wcc.assembler.text import NAME, Statement, operands, shown, statements, string_text
from wcc.assembler.unit import Unit
from wcc.support.diagnostics import CompileError, Diagnostic, Diagnostics, Span
from wcc.support.files import read_bytes
from wcc.support.spelling import did_you_mean
from wcc.support.text import read_text

_LABEL = re.compile(rf"({NAME}|[0-9]+)\s*:\s*")
_HEAD = re.compile(rf"({NAME})\s*(==?)?\s*")
_REPETITIONS = (".rept", ".irp", ".irpc")
_SIGNS: dict[str, Callable[[int, int], bool]] = {
    ".if": operator.ne, ".ifne": operator.ne, ".ifeq": operator.eq, ".iflt": operator.lt,
    ".ifle": operator.le, ".ifgt": operator.gt, ".ifge": operator.ge,
}  # fmt: skip
_OPPOSITES = {
    ".ifndef": ".ifdef",
    ".ifnotdef": ".ifdef",
    ".ifnb": ".ifb",
    ".ifnc": ".ifc",
    ".ifnes": ".ifeqs",
}
_TESTS = {*_SIGNS, *_OPPOSITES, *_OPPOSITES.values()}


class _Conditional:
    def __init__(self, span: Span, decided: bool) -> None:
        self.span = span
        self.decided = decided
        """Whether no later branch of it can be taken."""
        self.active = False
        self.has_else = False


class _Source:
    def __init__(self, lines: Iterable[Statement], conditionals: int, is_macro: bool) -> None:
        self.lines = iter(lines)
        self.conditionals = conditionals
        """How many were open when it began."""
        self.is_macro = is_macro


class Reader:
    def __init__(self, target: Target, diagnostics: Diagnostics, include_dirs: Sequence[str] = ()) -> None:
        self.unit = Unit(target, diagnostics)
        self.included: list[str] = []
        self._include_dirs = include_dirs
        self._errors: list[Diagnostic] = []
        self._sources: list[_Source] = []
        self._conditionals: list[_Conditional] = []
        self._macros: dict[str, Macro] = {}
        self._alternate = False
        self._expansions = self._statements = self._characters = 0
        self._directives: dict[str, Callable[[str], object]] = {
            **{name: partial(action, self.unit) for name, action in DIRECTIVES.items()},
            ".macro": self._define_macro,
            ".purgem": lambda rest: self._macros.pop(rest.lower(), None),
            ".exitm": self._leave_macro,
            ".altmacro": lambda rest: setattr(self, "_alternate", True),
            ".noaltmacro": lambda rest: setattr(self, "_alternate", False),
            ".rept": self._repeat,
            ".irp": partial(self._repeat_over, False),
            ".irpc": partial(self._repeat_over, True),
            ".include": self._include,
            ".incbin": self._include_bytes,
            ".warning": lambda rest: diagnostics.warning(self.unit.span, string_text(rest or '".warning"')),
            ".print": lambda rest: diagnostics.note(self.unit.span, string_text(rest)),
            ".end": lambda rest: self._sources.clear(),
        }

    def read(self, lines: Iterable[Statement]) -> None:
        """Raises `CompileError` with all the faults of these lines."""
        self._push(lines)
        while self._sources and len(self._errors) < MOST_ERRORS:
            try:
                statement = self._next()
                if statement is None:
                    self._sources.pop()
                else:
                    self.unit.span = statement.span
                    self._run(statement.text)
            except Fault as fault:
                self._errors.append(Diagnostic("error", self.unit.span, fault.message, fault.hint))
                if isinstance(fault, Fatal):
                    raise CompileError(dict.fromkeys(self._errors)) from None
        self._errors += [
            Diagnostic("error", each.span, ".if without .endif") for each in self._conditionals[:1]
        ]
        if self._errors:
            raise CompileError(dict.fromkeys(self._errors))

    def adopt(self, other: Reader) -> None:
        """Take over the macros and constants of another, but not its labels and sections."""
        self._macros |= other._macros
        self._alternate = other._alternate
        for name, symbol in other.unit.symbols.items():
            if isinstance(symbol.equals, int) and not self.unit.symbol(name).fragment:
                self.unit.equate(name, symbol.equals)

    def _push(self, lines: Iterable[Statement], is_macro: bool = False) -> None:
        if len(self._sources) > MOST_NESTING:
            raise Fatal(f"macros and included files are nested over the limit of {MOST_NESTING}")
        self._sources.append(_Source(lines, len(self._conditionals), is_macro))

    def _next(self) -> Statement | None:
        statement = next(self._sources[-1].lines, None)
        self._spend(1, len(statement.text) if statement else 0)
        return statement

    def _spend(self, lines: int, characters: int) -> None:
        self._statements += lines
        self._characters += characters
        if self._statements > MOST_STATEMENTS or self._characters > MOST_CHARACTERS:
            raise Fatal(f"this expands to more than the limit of {MOST_STATEMENTS:,} statements")

    def _run(self, text: str) -> None:
        active = not self._conditionals or self._conditionals[-1].active
        start = 0
        while label := _LABEL.match(text, start):
            if active:
                self.unit.define_label(label[1])
            start = label.end()
        head = _HEAD.match(text, start)
        word, rest = (head[1].lower(), text[head.end() :]) if head else ("", text[start:])
        if word in _TESTS or word in (".else", ".elseif", ".endif"):
            self._conditional(word, rest, active)
        elif not active or not (head or rest):
            return
        elif head is None:
            raise Fault(f"expected an instruction or a directive, not {shown(rest)}")
        elif head[2]:
            assign(self.unit, head[1], rest)
        elif word in self._macros:
            self._expand(self._macros[word], rest)
        elif word[0] != ".":
            self.unit.emit_instruction(self.unit.target.instruction(word, rest, self.unit.expression))
        elif word in self._directives:
            self._directives[word](rest)
        elif word in (".endm", ".endr"):
            raise Fault(f"{word} without {'.macro' if word == '.endm' else '.rept'}")
        elif not (word.startswith(".cfi_") or self.unit.target.obeys(word)):
            raise Fault(f"unknown directive {shown(head[1])}", did_you_mean(word, self._directives))

    # Conditionals

    def _conditional(self, word: str, rest: str, active: bool) -> None:
        if word in _TESTS:
            self._conditionals.append(_Conditional(self.unit.span, decided=not active))
        elif not self._conditionals:
            raise Fault(f"{word} without .if")
        innermost = self._conditionals[-1]
        if word == ".endif":
            self._conditionals.pop()
            return
        if innermost.has_else:
            raise Fault(f"{word} after .else")
        innermost.has_else, innermost.active = word == ".else", False
        if not innermost.decided:
            innermost.active = innermost.has_else or self._holds(".if" if word == ".elseif" else word, rest)
            innermost.decided = innermost.active

    def _holds(self, test: str, rest: str) -> bool:
        if test in _SIGNS:
            return _SIGNS[test](self.unit.constant(rest), 0)
        if test in _OPPOSITES:
            return not self._holds(_OPPOSITES[test], rest)
        if test == ".ifdef":
            return rest in self.unit.symbols and self.unit.symbols[rest].is_defined
        if test == ".ifb":
            return not rest
        sides = operands(rest)
        if len(sides) != 2:
            raise Fault("expected two strings with a comma between them")
        first, second = (string_text(each) if test == ".ifeqs" else each.strip("'") for each in sides)
        return first == second

    # Macros and repetitions

    def _body(self, openers: Sequence[str], closer: str) -> list[Statement]:
        body: list[Statement] = []
        depth = 1
        while statement := self._next():
            start = 0
            while label := _LABEL.match(statement.text, start):
                start = label.end()
            head = _HEAD.match(statement.text, start)
            word = head[1].lower() if head else ""
            depth += (word in openers) - (word == closer)
            if not depth:
                return body + [statement._replace(text=statement.text[:start])] * bool(start)
            body.append(statement)
        raise Fault(f"{closer} is missing")

    def _define_macro(self, rest: str) -> None:
        body, head = self._body((".macro",), ".endm"), re.match(rf"({NAME})\s*,?\s*", rest)
        if head is None:
            raise Fault("a macro needs a name")
        if head[1].lower() in self._macros:
            raise Fault(f"the macro '{head[1]}' is already defined")
        self._macros[head[1].lower()] = Macro(head[1], macros.parameters(rest[head.end() :]), body)

    def _expand(self, macro: Macro, rest: str) -> None:
        """All its statements have the place of its use."""
        values = macros.bind(macro, rest, self.unit.constant if self._alternate else None)
        values["@"], body = str(self._expansions), macro.body
        while self._alternate and body and body[0].text[:6].lower() in ("local ", "local\t"):
            values |= {name: f".LL{self._expansions}.{name}" for name in operands(body[0].text[6:])}
            body = body[1:]
        self._expansions += 1
        self._push(self._filled([each._replace(span=self.unit.span) for each in body], values), is_macro=True)

    def _filled(self, body: list[Statement], values: dict[str, str]) -> Iterator[Statement]:
        alternate, longest = self._alternate, max(map(len, values.values()))
        for line in body:
            if longest > LONGEST_ARGUMENT or longest * len(line.text) > MOST_CHARACTERS:
                raise Fatal("the arguments of this macro are too long")
            text = macros.substituted(line.text, values, alternate)
            yield from statements(text, line.span, counts_lines=False)

    def _leave_macro(self, rest: str) -> None:
        if not any(source.is_macro for source in self._sources):
            raise Fault(".exitm outside a macro")
        while not (source := self._sources.pop()).is_macro:
            pass
        del self._conditionals[source.conditionals :]

    def _repeat(self, rest: str) -> None:
        body = self._body(_REPETITIONS, ".endr")
        count = max(self.unit.constant(rest), 0) if body else 0
        if count * len(body) > MOST_STATEMENTS:
            self._spend(count * len(body), 0)
        self._push(line for _ in range(count) for line in body)

    def _repeat_over(self, characters: bool, rest: str) -> None:
        body = self._body(_REPETITIONS, ".endr")
        name, *items = macros.arguments(rest, self.unit.constant if self._alternate else None) or [""]
        items = list("".join(items)) if characters else items
        self._push(line for item in items or [""] for line in self._filled(body, {name: item}))

    # Other files

    def _find(self, operand: str) -> str:
        name = string_text(operand)
        for folder in ("", os.path.dirname(self.unit.span.file), *self._include_dirs):
            with suppress(ValueError):
                if os.path.isfile(path := os.path.join(folder, name)):
                    self.included.append(path)
                    return path
        raise Fault(f"cannot find the file {shown(name)}", "name its folder with -I")

    def _include(self, rest: str) -> None:
        path = self._find(rest)
        text = self.unit.diagnostics.sources[path] = read_text(path, self.unit.span)
        self._spend(0, len(text))
        self._push(statements(text, Span(path, 1)))

    def _include_bytes(self, rest: str) -> None:
        name, *limits = operands(rest) or [""]
        data = read_bytes(self._find(name))
        skip = self.unit.constant(limits[0]) if limits else 0
        count = self.unit.constant(limits[1]) if len(limits) > 1 else len(data) - skip
        if min(skip, count) < 0 or skip + count > len(data):
            raise Fault(f"this file has only {len(data)} bytes")
        self.unit.emit(Code(data[skip : skip + count]))
