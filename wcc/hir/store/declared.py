"""The table `declared`. It is empty without debug information, and release 0.1.0 wrote none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from wcc.hir.declared import Declared, NamedType, Scope
from wcc.hir.program import Function, Variable
from wcc.hir.types import Record

if TYPE_CHECKING:
    from wcc.hir.store.reading import Reader
    from wcc.hir.store.writing import Writer


def scope_rows(declared: Declared, writer: Writer) -> list[object]:
    """They add the locals that no code names to the symbols, so they come first."""
    return [
        [
            writer.function(function),
            [
                [writer.span(start), writer.span(end), writer.params(list(named))]
                for start, end, named in scopes
            ],
        ]
        for function, scopes in declared.scopes.items()
    ]


def name_rows(
    declared: Declared,
    writer: Writer,
    symbols: Mapping[Variable | Function, int],
    records: Mapping[Record, int],
) -> dict[str, object]:
    """Only for the symbols and records that are stored anyway."""
    rows: list[object] = []
    numbers: dict[int, int] = {}

    def number(named: NamedType) -> int:
        if id(named) not in numbers:
            base = None if named.base is None else number(named.base)
            numbers[id(named)] = len(rows)
            rows.append([named.name, writer.type(named.type), base, named.enumerators])
        return numbers[id(named)]

    bases = [[symbols[each], number(base)] for each, base in declared.bases.items() if each in symbols]
    members = [
        [records[record], name, number(base)]
        for (record, name), base in declared.member_bases.items()
        if record in records
    ]
    return {"names": rows, "bases": bases, "members": members}


def read_declared(
    table: Any, reader: Reader, symbols: Sequence[Variable | Function], records: Sequence[Record]
) -> Declared:
    declared = Declared()
    names: list[NamedType] = []
    for name, type, base, values in table["names"]:
        enumerators = values and tuple((reader.text(each), reader.integer(value)) for each, value in values)
        known = None if base is None else names[base]
        names.append(NamedType(reader.text(name), reader.type(type), known, enumerators or None))
    declared.bases = {symbols[symbol]: names[base] for symbol, base in table["bases"]}
    for record, name, base in table["members"]:
        declared.member_bases[records[record], reader.text(name)] = names[base]
    for function, scopes in table["scopes"]:
        declared.scopes[reader.function(function)] = [
            Scope(reader.span(start), reader.span(end), tuple(reader.params(named)))
            for start, end, named in scopes
        ]
    return declared
