"""What the listing, the terminal application and the web page all show of one entry point."""

from __future__ import annotations

import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from pathlib import PurePath

from wcc.annot.outline import Extent
from wcc.annot.rows import LineTiming
from wcc.annot.source_loops import SourceLoop, entry_loops
from wcc.annot.timing import hottest
from wcc.compiler.result import Compilation, Run
from wcc.support.diagnostics import Span
from wcc.targets.tricore.library import LIBRARY_FOLDER
from wcc.views.disassembly import DISASSEMBLY, Disassembly
from wcc.views.plain import change, counted, microseconds
from wcc.views.scopes import Hotspot, Scopes
from wcc.views.sources import Sources
from wcc.views.summary import VOID, contradictions

HEAT_LEVELS = 8


class EntryView:
    def __init__(
        self, result: Compilation, index: int, sources: Sources, disassembly: Disassembly, run: Run | None
    ) -> None:
        self.result = result
        self.sources = sources
        self.timing = result.entries[index]
        self.disassembly = disassembly
        self.lines = disassembly.lines_of(self.timing)
        """Code whose source cannot be shown has its lines in the disassembly."""
        self.hottest = hottest(self.lines.values())
        written = result.outline
        self.outline = written._replace(functions=written.functions + disassembly.functions)
        self.place = disassembly.place
        self.scopes = Scopes(result, self.timing, disassembly)
        self._inlined = self.scopes.inlined()
        self.is_void = bool(contradictions(self.timing, run)) or self.timing in result.refuted
        self.errors = result.errors(run)
        """Of the whole command."""
        self.before = result.before[index] if result.before else None
        self._loops: dict[tuple[str, int], list[SourceLoop]] = {}
        self.loops = list(filter(self._reaches, entry_loops(result.loops, self.timing)))
        """Those that the entry point reaches, with the bounds that hold under it."""
        for loop in self.loops:
            start = disassembly.block_starts.get(loop.address or 0, loop.span)
            self._loops.setdefault(start[:2], []).append(loop)

    def _reaches(self, loop: SourceLoop) -> bool:
        file, line, _ = loop.span
        around = (each for each in self.reached_functions if each.span.file == file)
        return loop.address is not None or any(each.span.line <= line <= each.last_line for each in around)

    @property
    def headline(self) -> str:
        timing = self.timing
        text = f"{timing.name}: WCET {counted(timing.wcet, 'cycle')} ({microseconds(timing.microseconds)})"
        if self.is_void:
            text += VOID
        elif self.before is not None:
            text += f", {change(self.before.wcet, timing.wcet)} from {self.before.wcet:,}"
        return text

    @cached_property
    def files(self) -> dict[str, int]:
        """The cycles in each file: the user's files first, and the costliest first."""
        cycles: dict[str, int] = {}
        for (file, _), line in self.lines.items():
            cycles[file] = cycles.get(file, 0) + line.wcet
        return dict(sorted(cycles.items(), key=lambda item: (is_library(item[0]), -item[1])))

    @cached_property
    def searched_files(self) -> list[str]:
        """`files`, and the user's other files that define a function."""
        others = sorted({each.span.file for each in self.outline.functions if not is_library(each.span.file)})
        return list(dict.fromkeys([*self.files, *filter(self.sources.lines, others)]))

    def text(self, file: str) -> list[str]:
        """The file's lines. If it is gone or has shrunk, empty ones stand in."""
        lines = self.sources.lines(file)
        last = max((line for name, line in self.lines if name == file), default=1)
        return lines + [""] * (last - len(lines))

    def line(self, file: str, number: int) -> LineTiming | None:
        return self.lines.get((file, number))

    def noted_lines(self) -> set[tuple[str, int]]:
        """Those that may have notes although they have no code."""
        return {key for key in (*self._loops, *self._inlined, *self.outline.calls) if key[0] in self.files}

    def start_of(self, symbol: str) -> Span:
        return self.disassembly.starts.get(symbol) or self.timing.image.functions[symbol].span

    def cycles_before(self, file: str, number: int) -> int:
        line = self.before.lines.get((file, number)) if self.before else None
        return line.wcet if line else 0

    def heat(self, line: LineTiming) -> int:
        """From 0 for no cycles up to `HEAT_LEVELS` for the hottest line."""
        return -(-HEAT_LEVELS * line.wcet // self.hottest[0].wcet) if line.wcet else 0

    def callees(self, file: str, number: int) -> list[tuple[str, Span]]:
        """What the line calls, whether in the source or in the code, with the place of each."""
        found = dict(self.outline.calls.get((file, number), ()))
        line, functions = self.line(file, number), self.timing.image.functions
        for symbol in line.callees if line else ():
            if symbol in functions and self.start_of(symbol) not in found.values():
                found[symbol] = self.start_of(symbol)
        return list(found.items())

    def notes(self, file: str, number: int, brief: bool = False) -> list[str]:
        """The bounds of the line's loops, and the time of its calls."""
        notes = list(
            dict.fromkeys(self._loop_note(loop, brief) for loop in self._loops.get((file, number), ()))
        )
        line = self.line(file, number)
        calls = [(f"calls {', '.join(line.callees)}", line.total - line.wcet)] if line else []
        calls += [
            (f"{name} inlined", cycles) for name, cycles in self._inlined.get((file, number), {}).items()
        ]
        if brief:
            return notes + [f"calls +{cycles:,}" for cycles in [sum(n for _, n in calls)] if cycles]
        return notes + [f"{what}: {counted(cycles, 'cycle')} more" for what, cycles in calls if cycles]

    def _loop_note(self, loop: SourceLoop, brief: bool) -> str:
        if loop.max is None:
            return "no bound of its own"
        passes = f"{'at most ' * (loop.min != loop.max)}{loop.max:,} pass{'es' * (loop.max != 1)}"
        if loop.origin != "pragma":
            return passes + ", inferred" * (not brief)
        return f"{passes}, stated" + (f" at {self.place(loop.pragma)}" if loop.pragma and not brief else "")

    @cached_property
    def reached_functions(self) -> list[Extent]:
        """The source's functions of which the entry point runs any line."""
        passed = {scope.span for costs in self.scopes.costs.values() for path in costs for scope in path}
        return [each for each in self.outline.functions if each.span in passed or self._has_code(each)]

    @cached_property
    def hotspots(self) -> list[Hotspot]:
        return self.scopes.hotspots()

    def _has_code(self, extent: Extent) -> bool:
        keys, file = self._keys, extent.span.file
        return bisect_left(keys, (file, extent.span.line)) < bisect_right(keys, (file, extent.last_line))

    @cached_property
    def _keys(self) -> list[tuple[str, int]]:
        return list(self.lines)


def entry_views(result: Compilation, run: Run | None = None) -> list[EntryView]:
    sources = Sources(result.sources)
    disassembly = Disassembly(result, sources)
    return [EntryView(result, index, sources, disassembly, run) for index in range(len(result.entries))]


def is_library(file: str) -> bool:
    return file.startswith(LIBRARY_FOLDER)


def hotspot_label(spot: Hotspot) -> str:
    return spot.label + ", library" * is_library(spot.span.file)


def file_label(file: str) -> str:
    return f"library/{os.path.relpath(file, LIBRARY_FOLDER)}" if is_library(file) else file


def short_label(file: str, among: Iterable[str]) -> str:
    """Without the folders that all the user's files share, so that a narrow box still shows the name."""
    if is_library(file) or file == DISASSEMBLY:
        return file_label(file)
    others = [PurePath(other) for other in among if not is_library(other) and other != DISASSEMBLY]
    for folder in PurePath(file).parents:
        if all(folder in other.parents for other in others):
            return str(PurePath(file).relative_to(folder))
    return file
