"""Writes a path problem in CPLEX LP format."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from wcc.wcet.graph import OUTSIDE, Arc, Context, Node
from wcc.wcet.paths.ipet import Ipet
from wcc.wcet.paths.search import Search

_TERMS_PER_LINE = 4


def format_problem(entry: str, search: Search) -> str:
    """A variable counts one edge of one context: `function.context_source_target_number`."""
    ipet = Ipet(search.program, search.weights, search.routes, search.rules, whole=True)
    numbers = {context: number for number, context in enumerate(reversed(search.program.contexts))}
    names = [_variable(context, numbers[context], arc) for context, _, arc, _ in ipet.columns]
    objective, rows = ipet.linear(search.rules)

    def total(terms: Iterable[tuple[int, int]]) -> Iterator[str]:
        parts = [f"{factor:+d} {names[number]}" for number, factor in terms if factor] or [f"0 {names[0]}"]
        return (
            "   " + " ".join(parts[at : at + _TERMS_PER_LINE]) for at in range(0, len(parts), _TERMS_PER_LINE)
        )

    lines = [
        f"\\ The worst-case path of {_plain(entry)}",
        "Maximize",
        " cycles:",
        *total(enumerate(objective)),
    ]
    lines.append("Subject To")
    for number, row in enumerate(rows):
        label = "fact" if number < len(search.rules) else "flow" if row.equal else "loop"
        lines += [f" {label}{number}:", *total(row.terms.items())]
        lines[-1] += f" {'=' if row.equal else '<='} {row.limit}"
    return "\n".join([*lines, "General", *(f" {name}" for name in names), "End", ""])


def _plain(symbol: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", symbol)[:100]


def _variable(context: Context, number: int, arc: Arc) -> str:
    function = "call" if context.is_root else f"x_{_plain(context.routine.body.symbol)}"
    return f"{function}.{number}_{_block(context, arc.source)}_{_block(context, arc.target)}_{arc.index}"


def _block(context: Context, node: Node) -> str:
    if node.block == OUTSIDE:
        return "end" if node.index else "start"
    return repr(context.routine.body.nest.blocks[node.block])
