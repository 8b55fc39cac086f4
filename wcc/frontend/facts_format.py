"""Reads a facts file. docs/flow-facts.md describes the keys."""

from __future__ import annotations

from typing import NamedTuple

from wcc.flow.facts import Constraint, Passes
from wcc.frontend.faults import Fault
from wcc.frontend.flow_pragmas import parse_marker, parse_restriction
from wcc.support.diagnostics import Diagnostics, Span
from wcc.support.tables import Table

FORMAT = 1
_LARGEST = (1 << 64) - 1
_PLACE_KEYS = ("file", "line", "column", "function")


class Place(NamedTuple):
    """The code that an entry speaks of. An empty or zero part matches anything."""

    span: Span
    """The entry itself."""
    file: str = ""
    line: int = 0
    column: int = 0
    function: str = ""


class StatedFacts(NamedTuple):
    loops: tuple[tuple[Place, Passes], ...] = ()
    recursions: tuple[tuple[Place, int], ...] = ()
    calls: tuple[tuple[Place, tuple[str, ...]], ...] = ()
    arguments: tuple[tuple[Place, str, int, int], ...] = ()
    markers: tuple[tuple[Place, str], ...] = ()
    restrictions: tuple[tuple[Place, Constraint | None], ...] = ()
    """Each replaces the pragma at its place, if the place has a line."""


def read_facts(path: str, diagnostics: Diagnostics) -> StatedFacts:
    """Raises `CompileError` if the file cannot be read or is malformed."""
    top = Table.read(path, "facts", FORMAT)
    diagnostics.sources[path] = top.source.text
    top.only(("format", "loop", "recursion", "call", "argument", "marker", "restriction"))
    return StatedFacts(
        tuple(map(_loop, top.tables("loop"))),
        tuple(map(_recursion, top.tables("recursion"))),
        tuple(map(_call, top.tables("call"))),
        tuple(map(_argument, top.tables("argument"))),
        tuple(map(_marker, top.tables("marker"))),
        tuple(map(_restriction, top.tables("restriction"))),
    )


def _loop(table: Table) -> tuple[Place, Passes]:
    table.only((*_PLACE_KEYS, "min", "max"))
    place, most = _code_place(table), table.integer("max", 0, _LARGEST)
    return place, Passes(table.integer("min", 0, most + 1, 0), most, most + 1)


def _recursion(table: Table) -> tuple[Place, int]:
    table.only(("function", "file", "calls"))
    return _place(table, "function"), table.integer("calls", 0, _LARGEST)


def _call(table: Table) -> tuple[Place, tuple[str, ...]]:
    table.only((*_PLACE_KEYS, "targets"))
    description = 'a list of function names, such as ["start", "stop"]'
    names = table.get("targets", list, description)
    if not names or any(type(name) is not str for name in names):
        table.fail("targets", f"must be {description}")
    return _code_place(table), tuple(dict.fromkeys(name.strip() for name in names))


def _argument(table: Table) -> tuple[Place, str, int, int]:
    table.only(("function", "file", "name", "min", "max"))
    high = table.integer("max", -_LARGEST, _LARGEST)
    return _place(table, "function"), _text(table, "name"), table.integer("min", -_LARGEST, high), high


def _marker(table: Table) -> tuple[Place, str]:
    table.only(("file", "line", "column", "name"))
    place = _place(table, "file", "line")
    try:
        return place, parse_marker(_text(table, "name"), place.span)
    except Fault:
        table.fail("name", "must be one name of letters, digits, '_' and '-'")


def _restriction(table: Table) -> tuple[Place, Constraint | None]:
    table.only(("file", "line", "rule"))
    replaces = "file" in table.values or "line" in table.values
    place = _place(table, "file", "line") if replaces else _place(table)
    if replaces and "rule" not in table.values:
        return place, None
    try:
        return place, parse_restriction(_text(table, "rule"), place.span)
    except Fault:
        table.fail("rule", "is malformed", 'write it like this: rule = "1*inner <= 10*outer"')


def _code_place(table: Table) -> Place:
    if "function" in table.values:
        return _place(table, "function")
    if "file" not in table.values and "line" not in table.values:
        table.fail("function", "is missing", "give 'file' and 'line', or 'function'")
    return _place(table, "file", "line")


def _place(table: Table, *required: str) -> Place:
    given = {*required, *table.values}
    line, column = (table.integer(key, 1, 1 << 31) if key in given else 0 for key in ("line", "column"))
    file, function = (_text(table, key) if key in given else "" for key in ("file", "function"))
    if any(char < " " for char in file):
        table.fail("file", "holds a control character", "write a path with / or in single quotes")
    return Place(table.source.span(table.keys), file, line, column, function)


def _text(table: Table, key: str) -> str:
    text: str = table.get(key, str, "a string in quotes").strip()
    if not text:
        table.fail(key, "is empty")
    return text
