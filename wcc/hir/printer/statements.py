"""Spells the body of one function."""

from __future__ import annotations

from wcc.hir import nodes as hir
from wcc.hir.assembly import BARRIER, Inline
from wcc.hir.nodes import Expr, Stmt
from wcc.hir.printer import literals
from wcc.hir.printer.assembly import statement_lines
from wcc.hir.printer.expressions import ASSIGNMENT, POSTFIX, PREFIX, ExpressionPrinter
from wcc.hir.printer.facts import FactPrinter
from wcc.hir.printer.names import Namespace
from wcc.hir.printer.symbols import Symbols
from wcc.hir.program import Function
from wcc.hir.types import ArrayType, IntType, PointerType, RecordType, Type, VoidType
from wcc.hir.typing_rules import same_representation
from wcc.hir.walk import find, statements

INDENT = "    "


def _indented(lines: list[str]) -> list[str]:
    return [INDENT + line for line in lines]


class StatementPrinter:
    def __init__(self, function: Function, symbols: Symbols, facts: FactPrinter) -> None:
        self._function, self._types, self._facts = function, symbols.types, facts
        self.expressions = ExpressionPrinter(symbols, function)
        names = Namespace()
        gotos = (each for _, each in statements(function.body) if isinstance(each, hir.Goto))
        self._labels = {label: names.new(label.name) for label in dict.fromkeys(goto.label for goto in gotos)}
        self._switched: list[Type] = []

    def lines(self, body: list[Stmt]) -> list[str]:
        out: list[str] = []
        first_clause = None
        for statement, following in zip(body, [*body[1:], None], strict=False):
            if isinstance(statement, hir.Loop):
                out += self._loop(statement, first_clause)
            first_clause = _first_clause(statement, following)
            if first_clause is None and not isinstance(statement, hir.Loop):
                out += self._statement(statement)
        return out

    def _statement(self, statement: Stmt) -> list[str]:
        spell = self.expressions.at
        match statement:
            case hir.Evaluate(hir.Assign(target, hir.Aggregate() as value)):
                return self._aggregate(target, value)
            case hir.Evaluate(hir.Intrinsic(assembly=Inline(assembly)) as node):
                results = [self.expressions.local(each) for each in self.expressions.results[node]]
                return statement_lines(assembly, [spell(each) for each in node.args], results)
            case hir.Evaluate(hir.Call(hir.FunctionRef(function))) if function.name == BARRIER:
                return []
            case hir.If(hir.Intrinsic("asm_left")):
                return []
            case hir.Evaluate(expr):
                return [f"{self._effect(expr)};"]
            case hir.Tally(point):
                marker = self._facts.marker(self._function, point)
                return [f"{marker};"] if marker else []
            case hir.If():
                return self._if(statement)
            case hir.Switch(value, body):
                self._switched.append(value.type)
                lines = [f"switch ({spell(value)}) {{", *_indented(self.lines(body)), "}"]
                self._switched.pop()
                return lines
            case hir.Case(values):
                type = self._switched[-1]
                assert isinstance(type, IntType)
                limits = [literals.integer(each, type) for each in dict.fromkeys(values or ())]
                return [f"case {' ... '.join(limits)}:;" if limits else "default:;"]
            case hir.Label():
                return [f"{self._labels[statement]}:;"] if statement in self._labels else []
            case hir.Goto(label):
                return [f"goto {self._labels[label]};"]
            case hir.Return(result) if result is not None:
                return [f"return {self.expressions.converted(result, self._function.type.result)};"]
            case hir.Return() if not isinstance(self._function.type.result, VoidType):
                return [f"return ({self._types.declare(self._function.type.result)}){{0}};"]
        return [f"{statement.__class__.__name__.lower()};"]

    def _effect(self, expr: Expr) -> str:
        if (
            isinstance(expr, hir.Update)
            and expr.postfix
            and not isinstance(expr.value, (hir.IntConst, hir.FloatConst))
        ):
            expr = hir.Update(expr.op, expr.target, expr.value, expr.operation, expr.span)
        return self.expressions.at(expr)

    def _if(self, statement: hir.If) -> list[str]:
        out, opening = [], "if"
        while True:
            out += [
                f"{opening} ({self.expressions.at(statement.condition)}) {{",
                *_indented(self.lines(statement.then)),
            ]
            if len(statement.otherwise) != 1 or not isinstance(statement.otherwise[0], hir.If):
                break
            statement, opening = statement.otherwise[0], "} else if"
        otherwise = self.lines(statement.otherwise)
        return [*out, *["} else {"] * bool(otherwise), *_indented(otherwise), "}"]

    def _loop(self, loop: hir.Loop, first_clause: Expr | None) -> list[str]:
        enter, begin, complete = ([hir.Tally(point, loop.span)] for point in loop.points.all)
        body, step = [*begin, *loop.body], [*complete, *loop.step]
        plain_step = all(map(_is_plain, self._visible(step)))
        if not plain_step and not any(isinstance(each, hir.Continue) for _, each in statements(loop.body)):
            body, step = body + step, []
        prelude = self._visible(loop.prelude)
        pragmas = [self._facts.loop_bound(self._function, loop)]
        if all(isinstance(each, hir.Tally) for each in prelude):
            pragmas += [self._facts.marker(self._function, each.point) for each in find(prelude, hir.Tally)]
            prelude = []
        head = [*self.lines(list(enter)), *filter(None, pragmas)]
        inside = _indented(self.lines(body))
        if loop.kind == "do":
            return [
                *head,
                "do {",
                *inside,
                f"}} while ({self._clause(step + prelude, loop.condition, '1')});",
            ]
        first = "" if first_clause is None else self.expressions.at(first_clause)
        condition, third = self._clause(prelude, loop.condition, "1"), self._clause(step, None, "")
        return [
            *head,
            f"for ({first}; {condition}; {third}) {{" if first or third else f"while ({condition}) {{",
            *inside,
            "}",
        ]

    def _visible(self, body: list[Stmt]) -> list[Stmt]:
        return [
            each
            for each in body
            if not isinstance(each, hir.Tally) or self._facts.marker(self._function, each.point)
        ]

    def _clause(self, body: list[Stmt], value: Expr | None, default: str) -> str:
        """Statements and then a value, as one expression."""
        body, last = self._visible(body), default if value is None else self.expressions.at(value)
        if all(map(_is_plain, body)):
            return ", ".join(filter(None, [*(line.removesuffix(";") for line in self.lines(body)), last]))
        return f"({{ {' '.join(self.lines(body))} {last or '(void)0'}; }})"

    def _aggregate(self, target: Expr, aggregate: hir.Aggregate) -> list[str]:
        expressions, lines = self.expressions, []
        whole = expressions.at(target, POSTFIX)
        covered = {
            place.offset: value.type.size
            for place, value in zip(aggregate.places, aggregate.values, strict=True)
            if place.bit_width is None
        }
        if not _tiles(covered, target.type.size):
            lines.append(
                f"__builtin_memset((void *)&{expressions.at(target, PREFIX)}, 0, {target.type.size});"
            )
        for place, value in zip(aggregate.places, aggregate.values, strict=True):
            path = self._path(target.type, place, value.type)
            if path is None:
                pointer = self._types.declare(PointerType(value.type.unqualified.aligned(1)))
                lines.append(
                    f"*({pointer})((char *)&{whole} + {place.offset}) = {expressions.at(value, ASSIGNMENT)};"
                )
            else:
                lines.append(f"{whole}{path[0]} = {expressions.converted(value, path[1])};")
        return lines

    def _path(self, type: Type, place: hir.Place, wanted: Type) -> tuple[str, Type] | None:
        """The members and indices that lead to a value of an initialiser, and the type there."""
        if place == hir.Place(0) and same_representation(type, wanted):
            return "", type
        candidates: list[tuple[str, Type, int]] = []
        if isinstance(type, ArrayType) and type.element.size:
            index = place.offset // type.element.size
            candidates.append((f"[{index}]", type.element, index * type.element.size))
        for field in type.record.fields or () if isinstance(type, RecordType) else ():
            assert isinstance(type, RecordType)
            if field.bit_width is None and field.offset <= place.offset < field.offset + field.type.size:
                name, declared = self._types.member(type.record, field)
                candidates.append((f".{name}", declared, field.offset))
            elif field.bit_width is not None and field[2:] == place:
                return f".{self._types.member(type.record, field)[0]}", field.type
        for step, inner, offset in candidates:
            if found := self._path(inner, place._replace(offset=place.offset - offset), wanted):
                return step + found[0], found[1]
        return None


def _tiles(sizes: dict[int, int], total: int) -> bool:
    offset = 0
    while sizes.get(offset):
        offset += sizes[offset]
    return offset == total


def _is_plain(statement: Stmt) -> bool:
    """Whether it can be an operand of a comma."""
    return isinstance(statement, hir.Evaluate) and not (
        isinstance(statement.expr, hir.Assign) and isinstance(statement.expr.value, hir.Aggregate)
    )


def _first_clause(statement: Stmt, following: Stmt | None) -> Expr | None:
    """The assignment that reads best in the head of the `for` loop after it."""
    if not isinstance(following, hir.Loop) or following.kind != "for" or not _is_plain(statement):
        return None
    match statement:
        case hir.Evaluate(hir.Assign(hir.VarRef(variable)) as assignment):
            if any(use.variable is variable for use in find(following.step, hir.VarRef)):
                return assignment
    return None
