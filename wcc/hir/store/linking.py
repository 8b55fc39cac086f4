"""Reads what came after the first release: assembly, aliases and conventions. It is one more table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, get_args

from wcc.hir.assembly import Inline, Operand, Statement, Text, UnitAssembly
from wcc.hir.program import Convention, Program
from wcc.hir.store.schema import Damaged, assembly_statements

if TYPE_CHECKING:
    from wcc.hir.store.reading import Reader


def read_linking(table: Any, unit: Program, reader: Reader) -> None:
    def text(content: Any, lines: Any) -> Text:
        if len(lines) != reader.text(content).count("\n") + 1:
            raise Damaged("the lines of some assembly are not valid")
        return Text(content, tuple(map(reader.span, lines)))

    for number, other in table["aliases"]:
        alias, target = reader.symbol(number), reader.symbol(other)
        if alias.defined or target.alias_of or type(alias) is not type(target) or target not in unit.symbols:
            raise Damaged("an alias is not valid")
        alias.alias_of = target
    for number, convention, far in table["conventions"]:
        function = reader.function(number)
        function.convention = get_args(Convention)[get_args(Convention).index(convention)]
        function.far = reader.flag(far)
    if not (table["texts"] or table["statements"]):
        return
    unit.assembly = [assembly := UnitAssembly()]
    assembly.texts = [text(*row) for row in table["texts"]]
    assembly.statement_words = set(map(reader.text, table["words"]))
    words = assembly.words
    assembly.statics = {
        each.name: each for each in unit.symbols if each.used and not each.external and each.name in words
    }
    for node, (template, operands, clobbers, *flags) in zip(
        assembly_statements(unit), table["statements"], strict=True
    ):
        listed = None if operands is None else tuple(_operand(operands, *row) for row in operands)
        statement = Statement(
            text(*template), listed, tuple(map(reader.text, clobbers)), *map(reader.flag, flags)
        )
        node.assembly = Inline(statement, assembly)


def _operand(every: list[Any], *row: Any) -> Operand:
    operand = Operand(*row)
    kinds = (str, int, bool, bool, bool, bool, int | None, str, str)
    is_typed = all(isinstance(value, kind) for value, kind in zip(operand, kinds, strict=True))
    is_tied = is_typed and any(n == operand.tied and Operand(*each).writes for n, each in enumerate(every))
    if not (is_typed and (operand.tied is None or is_tied) and (operand.reads or operand.writes)):
        raise Damaged("an operand of some assembly is not valid")
    return operand
