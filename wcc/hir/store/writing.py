"""Turns a unit into the tables that `schema` describes."""

from __future__ import annotations

import struct
from binascii import b2a_base64
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

from wcc.flow.facts import CallSite, Constraint, Facts, LoopPoints, Point, Terms
from wcc.hir import nodes as hir
from wcc.hir import types
from wcc.hir.assembly import Text
from wcc.hir.declared import Declared, NamedType
from wcc.hir.program import Function, Pointer, Program, Variable
from wcc.hir.store.schema import NODES, SYMBOLS, assembly_statements
from wcc.hir.types import Field, Record, Type
from wcc.support.diagnostics import Span

K = TypeVar("K", bound=Hashable)


def encode(unit: Program) -> dict[str, object]:
    return Writer().document(unit)


def _number(table: dict[K, int], key: K) -> int:
    return table.setdefault(key, len(table))


class Writer:
    def __init__(self) -> None:
        self._files: dict[str, int] = {}
        self._types: dict[tuple[object, ...], int] = {}
        self._type_numbers: dict[int, int] = {}
        """By identity, since equal types may differ in alignment."""
        self._records: dict[Record, int] = {}
        self._symbols: dict[Variable | Function, int] = {}
        self._points: dict[Point, int] = {}
        self._labels: dict[hir.Label, int] = {}
        self._nodes = {
            kind: (number, [(name, getattr(self, how)) for name, how in attributes])
            for number, (kind, attributes) in enumerate(NODES.items())
        }

    def document(self, unit: Program) -> dict[str, object]:
        listed = [*map(self.function, unit.functions), *map(self.variable, unit.variables)]
        scopes = _scope_rows(unit.declared, self)
        symbols = _rows(self._symbols, self._symbol)
        linking = _linking_rows(unit, self)
        restrictions = [self._restriction(constraint) for constraint in unit.unresolved]
        points = [
            [point.kind.value, point.name, self.span(point.span), point.function] for point in self._points
        ]
        records = _rows(self._records, self._record)
        names = _name_rows(unit.declared, self, self._symbols, self._records)
        return {
            "declared": {"scopes": scopes, **names},
            "sources": unit.files,
            "dependencies": unit.dependencies,
            "files": list(self._files),
            "records": records,
            "types": list(self._types),
            "points": points,
            "symbols": symbols,
            "listed": listed,
            "restrictions": restrictions,
            "linking": linking,
        }

    def _symbol(self, symbol: Variable | Function) -> list[object]:
        attributes = SYMBOLS[Function if isinstance(symbol, Function) else Variable]
        return [
            isinstance(symbol, Function),
            *(getattr(self, how)(getattr(symbol, name)) for name, how in attributes),
        ]

    def _record(self, record: Record) -> list[object]:
        fields = None if record.fields is None else [self.field(field) for field in record.fields]
        return [record.tag, record.is_union, record.packed, record.size, record.align, fields]

    def _restriction(self, constraint: Constraint) -> list[object]:
        left, right, span = (
            self._terms(constraint.left),
            self._terms(constraint.right),
            self.span(constraint.span),
        )
        return [left, constraint.relation, right, span, constraint.constant, constraint.text]

    def _terms(self, terms: Terms) -> list[object]:
        return [[coefficient, self.point(point)] for coefficient, point in terms]

    def _plain(self, value: object) -> object:
        return value

    integer = text = flag = section = alignment = inlining = loop_kind = interval = places = _plain

    def nothing(self, value: object) -> None:
        return None

    def real(self, value: float) -> str:
        return struct.pack("<d", value).hex()

    def span(self, span: Span) -> tuple[int, int, int]:
        return _number(self._files, span.file), span.line, span.column

    def type(self, type: Type) -> int:
        if id(type) not in self._type_numbers:
            row = (type.const, type.volatile, type.align, *self._shape(type))
            self._type_numbers[id(type)] = _number(self._types, row)
        return self._type_numbers[id(type)]

    signature = type

    def _shape(self, type: Type) -> tuple[object, ...]:
        match type:
            case types.IntType():
                return "int", type.name, type.signed
            case types.FloatType():
                return "float", type.name, type.size
            case types.PointerType():
                return "pointer", self.type(type.target)
            case types.ArrayType():
                return "array", self.type(type.element), type.length
            case types.RecordType():
                return "record", _number(self._records, type.record)
            case types.FunctionType():
                params = tuple(map(self.type, type.params))
                return "function", self.type(type.result), params, type.variadic, type.prototyped
        return ("void",)

    def field(self, field: Field) -> list[object]:
        return [field.name, self.type(field.type), *field[2:]]

    def variable(self, symbol: Variable | Function) -> int:
        return _number(self._symbols, symbol)

    function = variable

    def params(self, params: list[Variable]) -> list[int]:
        return [self.variable(param) for param in params]

    def data(self, data: bytes | None) -> str | None:
        return None if data is None else b2a_base64(data, newline=False).decode()

    def pointers(self, pointers: tuple[Pointer, ...]) -> list[object]:
        return [[offset, self.variable(target), addend] for offset, target, addend in pointers]

    def point(self, point: Point) -> int:
        return _number(self._points, point)

    def loop(self, loop: LoopPoints) -> list[object]:
        return [*map(self.point, loop.all), self.span(loop.span)]

    def sites(self, sites: tuple[CallSite, ...]) -> object:
        return self.span(sites[-1].span)

    def label(self, label: hir.Label) -> int:
        return self._labels[label]

    def facts(self, facts: Facts) -> list[object]:
        return [
            [self.loop(bound.loop), bound.declared, self.span(bound.pragma)]
            for bound in facts.bounds
            if bound.pragma
        ]

    def body(self, body: list[hir.Stmt]) -> list[list[object]]:
        nodes: list[hir.Node] = []
        pending: list[hir.Node] = list(body)
        while pending:
            nodes.append(node := pending.pop())
            for name in node.children:
                pending += _as_list(getattr(node, name))
        nodes.reverse()
        self._labels = {node: index for index, node in enumerate(nodes) if type(node) is hir.Label}
        return [self._node(node) for node in nodes]

    def _node(self, node: hir.Node) -> list[object]:
        number, attributes = self._nodes[node.__class__]
        row = [number, *[write(getattr(node, name)) for name, write in attributes]]
        return row + [len(_as_list(getattr(node, name))) for name in node.children]


def _as_list(child: Any) -> list[hir.Node]:
    return child if type(child) is list else [] if child is None else [child]


def _rows(table: dict[K, int], write: Callable[[K], list[object]]) -> list[list[object]]:
    """A row for each key, those that writing the rows adds included."""
    rows: list[list[object]] = []
    while len(rows) < len(table):
        rows += [write(key) for key in list(table)[len(rows) :]]
    return rows


def _scope_rows(declared: Declared, writer: Writer) -> list[object]:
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


def _name_rows(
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


def _linking_rows(unit: Program, writer: Writer) -> dict[str, object]:
    def text(each: Text) -> list[object]:
        return [each.text, [writer.span(line) for line in each.lines]]

    statements = (
        [node.assembly.statement for node in assembly_statements(unit) if node.assembly]
        if unit.assembly
        else []
    )
    return {
        "texts": [text(each) for assembly in unit.assembly for each in assembly.texts],
        "words": sorted(word for assembly in unit.assembly for word in assembly.statement_words),
        "statements": [[text(each.template), *each[1:]] for each in statements],
        "aliases": [
            [writer.variable(each), writer.variable(each.alias_of)] for each in unit.symbols if each.alias_of
        ],
        "conventions": [
            [writer.function(each), each.convention, each.far]
            for each in unit.functions
            if each.convention or each.far
        ],
    }
