"""The HIR's control-flow graphs for Graphviz, with their timing if there is any."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wcc.hir.cfg import Graph
from wcc.hir.program import Program
from wcc.views.places import Places
from wcc.views.plain import clipped, printable
from wcc.views.sources import Sources

if TYPE_CHECKING:
    from collections.abc import Sequence

    from wcc.annot.timing import Timing

_TEXT_WIDTH = 48


def dot_text(program: Program, entries: Sequence[Timing], sources: Sources) -> str:
    """A function that several entry points call shows the timing under the first."""
    lines = ["digraph program {", '  node [shape=box, fontname="monospace"];']
    graphs = [Graph(each) for each in program.functions if each.defined]
    places = Places(block.span.file for graph in graphs for block in graph.blocks)
    for number, graph in enumerate(graphs):
        lines += [f"  subgraph cluster_{number} {{", f'    label="{_escaped(graph.function.symbol)}";']
        lines += [*(f"    {line}" for line in _graph(graph, f"f{number}b", entries, sources, places)), "  }"]
    return "\n".join([*lines, "}", ""])


def _graph(
    graph: Graph, prefix: str, entries: Sequence[Timing], sources: Sources, places: Places
) -> list[str]:
    timing = next(filter(None, (entry.of(graph.function) for entry in entries)), None)
    lines = []
    for block in graph.blocks:
        row = timing.blocks[block.index] if timing else None
        text = [
            f"{block.name}  {places(block.span)}",
            clipped(sources.line(*block.span[:2]).strip(), _TEXT_WIDTH),
        ]
        if row:
            text.append(f"{row.wcet:,} cycles, {row.count:,} times")
        style = _style(row.on_wcep, row.feasible) if row else ""
        label = "".join(_escaped(line) + "\\l" for line in text)
        lines.append(f'{prefix}{block.index} [label="{label}"{style}];')
        for position, edge in enumerate(block.successors):
            way = row.edges[position] if row else None
            marks = f' [label="{way.count:,}"{_style(way.count > 0, way.feasible)}]' if way else ""
            lines.append(f"{prefix}{block.index} -> {prefix}{edge.target.index}{marks};")
    return lines


def _style(on_path: bool, feasible: bool) -> str:
    return ", color=red, penwidth=2" if on_path else "" if feasible else ", style=dashed"


def _escaped(text: str) -> str:
    return printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
