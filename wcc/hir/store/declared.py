"""Reads the table `declared`. It is empty without debug information, and release 0.1.0 wrote none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from wcc.hir.declared import Declared, NamedType, Scope
from wcc.hir.program import Function, Variable
from wcc.hir.types import Record

if TYPE_CHECKING:
    from wcc.hir.store.reading import Reader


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
