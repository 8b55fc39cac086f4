"""The worst-case path as a tree of calls, inlined functions and loops."""

from __future__ import annotations

from typing import NamedTuple

from wcc.annot.outline import Extent
from wcc.support.diagnostics import Span
from wcc.views.model import EntryView
from wcc.views.plain import counted
from wcc.wcet.result import CallNode

_SMALLEST_SHARE = 0.001


class Flame(NamedTuple):
    label: str
    span: Span
    cycles: float
    detail: str
    children: list[Flame]


class _Level:
    """A source function or loop within one compiled function."""

    def __init__(self) -> None:
        self.cycles = 0.0
        self.inner: dict[tuple[str, Span], _Level] = {}
        self.calls: dict[str, list[CallNode]] = {}


class Flames:
    def __init__(self, view: EntryView) -> None:
        self._view, self._timing = view, view.timing
        outline = view.outline
        self._extents: dict[str, list[tuple[bool, Extent]]] = {}
        for is_loop, extents in enumerate((outline.functions, outline.loops)):
            for extent in extents:
                self._extents.setdefault(extent.span.file, []).append((bool(is_loop), extent))
        self._around: dict[tuple[str, int], list[tuple[bool, Extent]]] = {}
        self._cycles: dict[str, dict[tuple[str, int], int]] = {}
        for function in self._timing.functions:
            lines = self._cycles[function.name] = {}
            for block in function.machine:
                for instr, cycles in zip(block.block.instrs, block.instruction_cycles, strict=True):
                    line = view.span_of(instr)[:2]
                    lines[line] = lines.get(line, 0) + cycles

    def of(self, *nodes: CallNode) -> Flame:
        """One flame for calls of one function. Its lines are known only over all calls, so it gets a part."""
        name = nodes[0].function
        own, total = sum(node.own for node in nodes), sum(node.total for node in nodes)
        start = self._view.start_of(name)
        root, lines = _Level(), self._cycles[name]
        scale = own / (sum(lines.values()) or 1)
        for line, cycles in lines.items():
            self._credit(root, start, line, cycles * scale)
        for child in (child for node in nodes for child in node.children):
            if child.call is not None and self._timing.share(child.total) >= _SMALLEST_SHARE:
                level = self._credit(root, start, self._view.span_of(child.call)[:2], child.total)
                level.calls.setdefault(child.function, []).append(child)
        calls = counted(sum(node.calls for node in nodes), "call")
        return Flame(
            name, start, total, f"{total:,} cycles, {own:,} of its own, in {calls}", self._children(root)
        )

    def _credit(self, level: _Level, start: Span, line: tuple[str, int], cycles: float) -> _Level:
        if line not in self._around:
            extents = self._extents.get(line[0], ())
            self._around[line] = [
                each for each in extents if each[1].span.line <= line[1] <= each[1].last_line
            ]
        for is_loop, extent in self._around[line]:
            if is_loop or extent.span != start:
                label = (
                    f"loop at {self._view.disassembly.place(extent.span)}"
                    if is_loop
                    else f"{extent.name} (inlined)"
                )
                level = level.inner.setdefault((label, extent.span), _Level())
                level.cycles += cycles
        return level

    def _children(self, level: _Level) -> list[Flame]:
        flames = [
            Flame(label, span, inner.cycles, f"about {round(inner.cycles):,} cycles", self._children(inner))
            for (label, span), inner in level.inner.items()
            if inner.cycles >= _SMALLEST_SHARE * self._timing.wcet
        ]
        flames += [self.of(*nodes) for nodes in level.calls.values()]
        return sorted(flames, key=lambda flame: -flame.cycles)
