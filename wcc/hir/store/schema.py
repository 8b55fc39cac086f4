"""What is stored of each class. A change here, or to a class's `children`, needs a new format number.

The document is a JSON object of tables, whose rows refer to rows by position. A function's body is a list of
rows in postorder: the class's number, a span, the listed attributes, then a count for each of its `children`.
"""

from __future__ import annotations

from wcc.hir import nodes as hir
from wcc.hir.program import Function, Program, Variable
from wcc.hir.walk import find


class Damaged(Exception):
    """The stored data breaks the format."""


Attributes = tuple[tuple[str, str], ...]
"""Each attribute's name and kind. The writer and the reader have a method for each kind."""


def _attributes(text: str) -> Attributes:
    return tuple((name, kind or name) for name, _, kind in (word.partition(":") for word in text.split()))


_EXPRESSIONS: dict[type[hir.Node], str] = {
    hir.IntConst: "value:integer",
    hir.FloatConst: "value:real",
    hir.VarRef: "variable",
    hir.FunctionRef: "function",
    hir.Deref: "reaches:nothing",
    hir.Index: "reaches:nothing",
    hir.Member: "field",
    hir.AddressOf: "",
    hir.Cast: "",
    hir.Unary: "op:text",
    hir.Binary: "op:text",
    hir.Compare: "op:text",
    hir.Logical: "op:text",
    hir.Conditional: "",
    hir.Comma: "",
    hir.Assign: "",
    hir.Update: "op:text operation:type postfix:flag",
    hir.Call: "signature sites targets:nothing",
    hir.Intrinsic: "name:text",
    hir.Aggregate: "places",
}
_STATEMENTS: dict[type[hir.Node], str] = {
    hir.Evaluate: "",
    hir.Tally: "point",
    hir.If: "",
    hir.Loop: "kind:loop_kind points:loop",
    hir.Switch: "",
    hir.Case: "values:interval",
    hir.Label: "name:text",
    hir.Goto: "label",
    hir.Break: "",
    hir.Continue: "",
    hir.Return: "",
}
NODES = {
    **{kind: _attributes("span type " + text) for kind, text in _EXPRESSIONS.items()},
    **{kind: _attributes("span " + text) for kind, text in _STATEMENTS.items()},
}
LISTS = {
    hir.Call: ("args",),
    hir.Intrinsic: ("args",),
    hir.Aggregate: ("values",),
    hir.If: ("then", "otherwise"),
    hir.Loop: ("prelude", "body", "step"),
    hir.Switch: ("body",),
}
"""The children that are lists."""

_NAMED = "name:text span external:flag defined:flag weak:flag used:flag section align:alignment "
SYMBOLS = {
    Variable: _attributes(_NAMED + "type static:flag tentative:flag data pointers"),
    Function: _attributes(_NAMED + "type:signature entry:flag noreturn:flag inlining params facts body"),
}


def assembly_statements(unit: Program) -> list[hir.Intrinsic]:
    """In the order of their rows."""
    found = (node for function in unit.functions for node in find(function.body, hir.Intrinsic))
    return [node for node in found if node.name == "asm"]
