"""Fills the page with data. Its script builds every element from text, so no source can become markup."""

from __future__ import annotations

import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import Any

from wcc.annot.rows import Costs, FunctionTiming
from wcc.compiler.result import Compilation, Run
from wcc.support.diagnostics import Span
from wcc.views.board import board_settings, board_title
from wcc.views.code import Code
from wcc.views.highlight import highlighted
from wcc.views.html.flames import Flame, Flames
from wcc.views.html.flowchart import arrange
from wcc.views.model import EntryView, entry_views, hotspot_label, is_library, short_label
from wcc.views.plain import microseconds, printable
from wcc.views.summary import CAUSES, entry_changes, entry_facts
from wcc.views.tasks import stack_lines, task_rows
from wcc.views.timeline import timelines

Json = dict[str, Any]
_SCRIPTS = ("common", "tasks", "overview", "source", "flames", "graph", "page")


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")


def html_page(result: Compilation, run: Run | None = None) -> str:
    style, frame = _asset("page.css"), _asset("page.html")
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    data = json.dumps(_Data(result, run).everything(), separators=(",", ":")).replace("<", "\\u003c")
    digest = b64encode(sha256(script.encode()).digest()).decode()
    return frame.format(style=style, script=script, digest=digest, data=data)


class _Data:
    """Numbers go as strings where they are shown, since JavaScript would round those above 2**53."""

    def __init__(self, result: Compilation, run: Run | None) -> None:
        self._result, self._run = result, run
        self._views = entry_views(result, run)
        self._files: dict[str, int] = {}

    def everything(self) -> Json:
        result = self._result
        entries = [self._entry(view) for view in self._views]
        for file in self._views[0].searched_files:
            self._file(file)
        texts = [max((view.text(file) for view in self._views), key=len) for file in self._files]
        return {
            "board": printable(f"{board_title(result.board)}; {board_settings(result.board)}"),
            "codeBytes": f"{result.code_bytes:,}",
            "entries": entries,
            "tasks": self._tasks() if result.tasks else None,
            "errors": [printable(str(each)) for each in result.errors(self._run)],
            "files": [
                {
                    "name": printable(short_label(file, self._files)),
                    "short": printable(self._views[0].disassembly.places.file(file)),
                    "library": is_library(file),
                    "lines": highlighted(text),
                }
                for file, text in zip(self._files, texts, strict=True)
            ],
        }

    def _tasks(self) -> Json:
        schedule = self._run.schedule if self._run else None
        return {
            "rows": [[*map(printable, row)] for row in task_rows(self._result.tasks, schedule)],
            "stacks": stack_lines(self._result.stacks, schedule),
            "timelines": [
                [title, [[printable(x.task.function), x.pending, x.running, x.deadline] for x in lanes]]
                for title, lanes in timelines(self._run)
            ],
        }

    def _file(self, file: str) -> int:
        return self._files.setdefault(file, len(self._files))

    def _place(self, span: Span) -> list[int] | None:
        return [self._file(span.file), span.line] if span.line else None

    def _entry(self, view: EntryView) -> Json:
        timing = view.timing
        code = Code(view)
        keys = {*view.lines, *(view.before.lines if view.before else ()), *view.noted_lines()}
        return {
            "name": printable(timing.name),
            "wcet": f"{timing.wcet:,}",
            "time": microseconds(timing.microseconds),
            "void": view.is_void,
            "compares": view.before is not None,
            "facts": [
                [label, printable(text)]
                for label, text in entry_facts(self._result, timing, self._run, view.disassembly.places)
            ],
            "changes": [
                [
                    each.optimisation,
                    printable(each.description),
                    f"{each.cycles_saved:,}",
                    f"{each.bytes_spent:+,}",
                    self._place(each.span),
                ]
                for each in entry_changes(self._result, timing)
            ],
            "causes": [
                [CAUSES[name], timing.share(cycles)] for name, cycles in timing.causes.items() if cycles
            ],
            "files": [[self._file(file), timing.share(cycles)] for file, cycles in view.files.items()],
            "lines": {
                f"{self._file(file)}:{line}": self._line(view, file, line, code)
                for file, line in sorted(keys)
            },
            "hottest": [[self._file(line.file), line.line] for line in view.hottest],
            "hotspots": [
                [
                    printable(hotspot_label(spot)),
                    timing.share(spot.total),
                    f"{spot.own:,}",
                    f"{spot.callees:,}",
                    self._place(spot.span),
                ]
                for spot in view.hotspots
            ],
            "code": [
                [
                    row.kind,
                    f"{row.address:08x}",
                    printable(row.text),
                    self._place(row.span),
                    f"{row.cycles:,}" if row.cycles else "",
                    row.reasons,
                    None if row.target is None else code.blocks.get(row.target),
                ]
                for row in code.rows
            ],
            "flame": self._flame(Flames(view).of(timing.analyses[0].call_tree), timing.wcet),
            "graphs": [self._graph(view, function) for function in timing.functions],
        }

    def _line(self, view: EntryView, file: str, number: int, code: Code) -> Json:
        line, before = view.line(file, number), view.cycles_before(file, number)
        own = line.wcet if line else 0
        row: Json = {
            "notes": [printable(note) for note in view.notes(file, number)],
            "callees": [[printable(name), self._place(span)] for name, span in view.callees(file, number)],
        }
        if view.before and (own or before):
            row["compare"] = [f"{before:,}", f"{own:,}", f"{own - before:+,}" if own != before else ""]
        if line is not None:
            row |= {
                "cycles": f"{own:,}",
                "share": view.timing.share(own),
                "count": f"{line.count:,}",
                "criticality": line.criticality,
                "misses": f"{line.icache_misses:,}",
                "heat": view.heat(line),
                "onPath": line.on_wcep,
                "pieces": code.pieces.get((file, number), []),
            }
        return row

    def _flame(self, flame: Flame, wcet: int) -> Json:
        return {
            "name": printable(flame.label),
            "share": flame.cycles / wcet,
            "detail": flame.detail,
            "place": self._place(flame.span),
            "children": [self._flame(each, wcet) for each in flame.children],
        }

    def _graph(self, view: EntryView, function: FunctionTiming) -> Json:
        """Of the HIR, or where there is none, of the machine code."""
        blocks: list[tuple[str, Costs, Span]]
        if function.function is not None:
            index = {block: number for number, block in enumerate(function.blocks)}
            blocks = [(block.id, block, block.span) for block in function.blocks]
            edges = [[(index[edge.target], edge.count) for edge in block.edges] for block in function.blocks]
        else:
            position = {row.block: number for number, row in enumerate(function.machine)}
            runs = view.timing.analyses[0].edges
            blocks = [
                (row.label, row, view.disassembly.block_starts.get(row.address, row.hir[0].span))
                for row in function.machine
            ]
            edges = [
                [
                    (position[edge.target], runs[edge].runs if edge in runs else 0)
                    for edge in row.block.successors
                ]
                for row in function.machine
            ]
        places = arrange([[target for target, _ in ways] for ways in edges])
        return {
            "name": printable(function.name),
            "share": view.timing.share(function.total),
            "nodes": [
                [
                    printable(name.rpartition(".")[2]),
                    *where,
                    f"{row.wcet:,}",
                    f"{row.count:,}",
                    self._place(span),
                ]
                for (name, row, span), where in zip(blocks, places, strict=True)
            ],
            "edges": [
                [source, target, f"{count:,}"] for source, ways in enumerate(edges) for target, count in ways
            ],
        }
