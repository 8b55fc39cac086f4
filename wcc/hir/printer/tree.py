"""The HIR as an indented tree: one node a line, with its type and its place in the source."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.flow.facts import Point, PointKind
from wcc.hir import nodes as hir
from wcc.hir.printer.names import Namespace
from wcc.hir.program import Function, Named, Program, Variable
from wcc.hir.typenames import declaration

_SHOWN_BYTES = 32
_DEEPEST_INDENT = 100


def print_tree(program: Program) -> str:
    lines = [line for variable in program.variables for line in _variable(variable)]
    for function in program.functions:
        lines += _FunctionTree(function).lines()
    return "".join(f"{line}\n" for line in lines)


def _heading(kind: str, symbol: Named, type: str, *flags: str) -> str:
    linkage = "static" if not symbol.external else "" if symbol.defined else "extern"
    notes = (linkage, "weak" * symbol.weak, "used" * symbol.used, symbol.section or "", *flags)
    return " ".join(
        filter(
            None,
            (
                f"{kind} {symbol.symbol}: {type}",
                *(f"[{note}]" for note in notes if note),
                f"at {symbol.span}",
            ),
        )
    )


def _variable(variable: Variable) -> Iterator[str]:
    yield _heading("variable", variable, declaration(variable.type))
    if variable.data is not None:
        yield f"  data {variable.data[:_SHOWN_BYTES].hex(' ')}{' ...' * (len(variable.data) > _SHOWN_BYTES)}"
    for offset, target, addend in variable.pointers:
        yield f"  pointer at {offset}: {target.symbol}{f' {addend:+}' if addend else ''}"


def _point(point: Point) -> str:
    return point.name if point.kind is PointKind.MARKER else f"{point.name}.{point.kind.value}"


class _FunctionTree:
    def __init__(self, function: Function) -> None:
        self._function = function
        self._namespace = Namespace()
        self._names: dict[Variable | hir.Label, str] = {}
        self._bounds = {bound.loop.enter: bound for bound in function.facts.bounds}

    def lines(self) -> Iterator[str]:
        function = self._function
        inlining = f"inline {function.inlining}" * (function.inlining != "default")
        yield _heading("function", function, declaration(function.type), "entry" * function.entry, inlining)
        for param in function.params:
            yield f"  parameter {self._name(param)}: {declaration(param.type)}"
        pending: list[tuple[int, hir.Node | str]] = [(1, statement) for statement in reversed(function.body)]
        while pending:
            depth, item = pending.pop()
            yield "  " * min(depth, _DEEPEST_INDENT) + (item if isinstance(item, str) else self._line(item))
            if not isinstance(item, str):
                pending += reversed(list(_children(item, depth + 1)))

    def _name(self, thing: Variable | hir.Label) -> str:
        if isinstance(thing, Variable) and thing.static:
            return thing.symbol
        if thing not in self._names:
            self._names[thing] = self._namespace.new(thing.name)
        return self._names[thing]

    def _line(self, node: hir.Node) -> str:
        head = f"{type(node).__name__} {self._detail(node)}".rstrip()
        return (
            f"{head}: {declaration(node.type)}"
            if isinstance(node, hir.Expr)
            else f"{head} (line {node.span.line})"
        )

    def _detail(self, node: hir.Node) -> str:
        match node:
            case hir.IntConst(value) | hir.FloatConst(value):
                return repr(value)
            case hir.VarRef(thing) | hir.Goto(thing) | (hir.Label() as thing):
                return self._name(thing)
            case hir.FunctionRef(function):
                return function.symbol
            case hir.Member(_, field):
                return field.name or "<anonymous>"
            case hir.Update(op):
                return f"{op}={' postfix' * node.postfix} in {declaration(node.operation)}"
            case (
                hir.Unary(text)
                | hir.Binary(text)
                | hir.Compare(text)
                | hir.Logical(text)
                | hir.Intrinsic(text)
            ):
                return text
            case hir.Aggregate(places):
                return f"at offsets {' '.join(str(place.offset) for place in places)}" if places else ""
            case hir.Tally(point):
                return _point(point)
            case hir.Case(values):
                return " ... ".join(map(str, dict.fromkeys(values))) if values else "default"
            case hir.Loop():
                bound = self._bounds.get(node.points.enter)
                limits = (
                    bound
                    and bound.passes
                    and f" min {bound.passes.min} max {bound.passes.max} [{bound.origin}]"
                )
                return node.kind + (limits or "")
        return ""


def _children(node: hir.Node, depth: int) -> Iterator[tuple[int, hir.Node | str]]:
    for name in node.children:
        child = getattr(node, name)
        children = child if type(child) is list else [] if child is None else [child]
        is_labelled = isinstance(node, hir.Stmt) and len(node.children) > 1
        if is_labelled and children:
            yield depth, f"{name}:"
        yield from ((depth + is_labelled, each) for each in children)
