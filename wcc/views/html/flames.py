"""The worst-case path as a tree of calls, inlined functions and loops."""

from __future__ import annotations

from typing import NamedTuple

from wcc.annot.outline import Extent
from wcc.support.diagnostics import Span
from wcc.views.model import EntryView
from wcc.views.plain import counted, place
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
        self.calls: list[Flame] = []


class Flames:
    def __init__(self, view: EntryView) -> None:
        self._timing = view.timing
        outline = view.result.outline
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
                    lines[instr.span[:2]] = lines.get(instr.span[:2], 0) + cycles

    def of(self, node: CallNode) -> Flame:
        """A function's lines are known over all its calls together, so each call gets its part of them."""
        start = self._timing.image.functions[node.function].span
        root, lines = _Level(), self._cycles[node.function]
        scale = node.own / (sum(lines.values()) or 1)
        for line, cycles in lines.items():
            self._credit(root, start, line, cycles * scale)
        for child in node.children:
            if child.call is not None and self._timing.share(child.total) >= _SMALLEST_SHARE:
                self._credit(root, start, child.call.span[:2], child.total).calls.append(self.of(child))
        detail = f"{node.total:,} cycles, {node.own:,} of its own, in {counted(node.calls, 'call')}"
        return Flame(node.function, start, node.total, detail, self._children(root))

    def _credit(self, level: _Level, start: Span, line: tuple[str, int], cycles: float) -> _Level:
        if line not in self._around:
            extents = self._extents.get(line[0], ())
            self._around[line] = [
                each for each in extents if each[1].span.line <= line[1] <= each[1].last_line
            ]
        for is_loop, extent in self._around[line]:
            if is_loop or extent.span != start:
                label = f"loop at {place(extent.span)}" if is_loop else f"{extent.name} (inlined)"
                level = level.inner.setdefault((label, extent.span), _Level())
                level.cycles += cycles
        return level

    def _children(self, level: _Level) -> list[Flame]:
        flames = [
            Flame(label, span, inner.cycles, f"about {round(inner.cycles):,} cycles", self._children(inner))
            for (label, span), inner in level.inner.items()
            if inner.cycles >= _SMALLEST_SHARE * self._timing.wcet
        ]
        return sorted(flames + level.calls, key=lambda flame: -flame.cycles)
