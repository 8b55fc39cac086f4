"""Assembly as GNU C."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.hir import nodes as hir
from wcc.hir.assembly import Inline, Operand, Statement, Text
from wcc.hir.printer import literals
from wcc.hir.program import Variable
from wcc.hir.types import UINT, ULLONG
from wcc.hir.walk import find


def _string(text: str) -> str:
    return literals.string(text.encode("utf-8", "surrogateescape"))


def result_variables(body: list[hir.Stmt]) -> dict[hir.Intrinsic, list[Variable]]:
    """For each statement a variable for each of its outputs, and for each use of one that variable."""
    found: dict[hir.Intrinsic, list[Variable]] = {}
    latest: list[Variable] = []
    for node in find(body, hir.Intrinsic):
        match node:
            case hir.Intrinsic(assembly=Inline(statement)):
                types = (
                    ULLONG if each.size > UINT.size else UINT
                    for each in statement.operands or ()
                    if each.writes
                )
                latest = found[node] = [Variable("result", type, node.span) for type in types]
            case hir.Intrinsic("asm_result", [hir.IntConst(number)]):
                latest[number].type = node.type
                found[node] = [latest[number]]
    return found


def at_file_scope(text: Text) -> str:
    return f"__asm__({_string(text.text)});"


def statement_lines(statement: Statement, values: Sequence[str], results: Sequence[str]) -> list[str]:
    """`values` are the operands that it reads, and `results` the variables that take those that it writes."""
    if statement.operands is None:
        return [at_file_scope(statement.template)]
    given, taken = iter(values), iter(results)
    before, after, outputs, inputs = (list[str]() for _ in range(4))
    for number, operand in enumerate(statement.operands):
        value = next(given) if operand.reads else ""
        place = f"*({value})" if operand.in_memory else value
        if operand.writes or operand.register:
            place, result = f"__operand{number}", next(taken) if operand.writes else ""
            storage, label = (
                ("register ", f' __asm__("{operand.register}")') if operand.register else ("", "")
            )
            start = f" = {value}" * operand.reads
            before.append(f"{storage}__typeof__({result or f'({value}) + 0'}) {place}{label}{start};")
            after += [f"{result} = {place};"] * operand.writes
        # GCC wants the outputs first, and an operand in memory may stand among them.
        is_output = any(each.writes for each in statement.operands[number:])
        (outputs if is_output else inputs).append(f"{_constraint(operand, is_output)}({place})")
    clobbers = [*map(_string, statement.clobbers), *['"memory"'] * statement.touches_memory]
    parts = [_string(statement.template.text), *map(", ".join, (outputs, inputs, clobbers))]
    line = f"__asm__{' volatile' * statement.volatile}({' : '.join(parts)});"
    return [" ".join(["{", *before, line, *after, "}"]) if before else line]


def _constraint(operand: Operand, is_output: bool) -> str:
    direction = ("+" if operand.reads else "=") * is_output
    return (
        f"[{operand.name}] " * bool(operand.name) + f'"{direction}{"&" * operand.early}{operand.constraint}"'
    )
