"""Reads versioned TOML files, reporting each fault at its place and under its key."""

from __future__ import annotations

import re
import tomllib
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn, Self

from wcc.support.diagnostics import CompileError, Span
from wcc.support.spelling import did_you_mean
from wcc.support.text import read_text

Keys = tuple[str | int, ...]
"""The way to a value. A number picks one table of an array of tables."""


class Source:
    def __init__(self, path: str, text: str, kind: str) -> None:
        self.path = path
        self.text = text
        self.kind = kind
        """What messages call the file."""
        self._code = re.sub(r"#.*", "", text)
        self._lines = [0, *(match.end() for match in re.finditer("\n", self._code))]
        self._headers: dict[str, list[tuple[int, int]]] = {}
        for match in re.finditer(r"\[\[[ \t\"']*([\w-]+)[ \t\"']*\]\]", self._code):
            self._headers.setdefault(match[1], []).append(match.span())

    def span(self, keys: Keys) -> Span:
        """Where the dotted key is written, as far as its parts can be found in order."""
        position = found = 0
        for key, following in zip(keys, (*keys[1:], None), strict=False):
            headers = self._headers.get(str(key), ())
            if isinstance(following, int) and following < len(headers):
                found, position = headers[following]
            elif isinstance(key, str):
                pattern = re.compile(rf"(?<![\w-]){re.escape(key)}[\"']?\s*[=.\]]")
                if match := pattern.search(self._code, position):
                    found, position = match.span()
                    # Inline tables have no header, so their braces are counted.
                    for _ in range(following + 1 if isinstance(following, int) else 0):
                        found = max(self._code.find("{", position), found)
                        position = found + 1
        line = bisect_right(self._lines, found)
        return Span(self.path, line, found - self._lines[line - 1] + 1)

    def parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except (ValueError, RecursionError) as fault:
            reason, _, place = str(fault).rpartition(" (at ")
            numbers = re.findall(r"\d+", place) if reason else []
            line, column = map(int, numbers or (self.text.count("\n"), 1))
            message = f"invalid {self.kind} file: {reason or place}"
            raise CompileError.at(Span(self.path, line, column), message) from None


class Table:
    """A TOML table whose accessors check each value and report a fault under its dotted key."""

    def __init__(self, values: dict[str, Any], source: Source, keys: Keys = ()) -> None:
        self.values = values
        self.source = source
        self.keys = keys

    @classmethod
    def read(cls, path: str, kind: str, version: int) -> Self:
        """The top table of a file whose `format` key must be `version`."""
        source = Source(path, read_text(path), kind)
        top = cls(source.parse(), source)
        if "format" not in top.values:
            top.fail("format", "is missing", f"start the file with: format = {version}")
        if top.get("format", int, "an integer") != version:
            top.fail("format", f"must be {version}: this version of wccpy reads no other")
        return top

    def fail(self, key: str, complaint: str, hint: str = "") -> NoReturn:
        keys = (*self.keys, key)
        dotted = ".".join(part for part in keys if isinstance(part, str))
        span = self.source.span(keys if key in self.values else self.keys)
        raise CompileError.at(span, f"{self.source.kind} key '{dotted}' {complaint}", hint)

    def only(self, known: Iterable[str]) -> None:
        known = list(known)
        for key in self.values:
            if key not in known:
                self.fail(key, "is unknown", suggestion(key, known))

    def get(self, key: str, kind: type, description: str, default: Any = None) -> Any:
        value = self.values.get(key, default)
        if value is None:
            self.fail(key, "is missing")
        if type(value) is not kind:
            self.fail(key, f"must be {description}")
        return value

    def table(self, key: str) -> Self:
        return type(self)(self.get(key, dict, "a table", {}), self.source, (*self.keys, key))

    def tables(self, key: str) -> list[Self]:
        """The tables of an array, which may be absent."""
        description = f"a list of tables, each headed [[{key}]]"
        found = self.get(key, list, description, [])
        if any(type(values) is not dict for values in found):
            self.fail(key, f"must be {description}")
        return [type(self)(values, self.source, (*self.keys, key, n)) for n, values in enumerate(found)]

    def integer(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value: int = self.get(key, int, "an integer", default)
        if not low <= value <= high:
            self.fail(key, f"must be between {low} and {high}")
        return value

    def power_of_two(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value = self.integer(key, low, high, default)
        if value & value - 1:
            self.fail(key, "must be a power of two")
        return value

    def choose(self, key: str, name: object, options: Mapping[str, Any], noun: str) -> Any:
        if not isinstance(name, str):
            self.fail(key, f"must be the name of a {noun}" if key in self.values else "is missing")
        if name not in options:
            self.fail(key, f"names an unknown {noun}, '{name}'", suggestion(name, list(options)))
        return options[name]


def suggestion(word: str, known: list[str]) -> str:
    return did_you_mean(word, known) or f"expected one of: {', '.join(known)}"
