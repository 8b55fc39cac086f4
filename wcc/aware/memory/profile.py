"""The worst-case path in terms that survive another link: symbols, and the numbers of unplaced blocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from wcc.link.image import Image
from wcc.lir.ir import Block, Edge
from wcc.plugin import Timing


class Profile:
    """Summed over the entry points."""

    def __init__(self, timing: Timing) -> None:
        self.image, self.wcet = timing.image, timing.wcet
        self.runs: Counter[Block] = Counter()
        self.stalls: Counter[Block] = Counter()
        """The cycles spent waiting for each block's code."""
        self.taken: Counter[Edge] = Counter()
        self.feasible: set[Edge] = set()
        self.functions: dict[str, int] = {}
        """Each function of wccpy's that may run, with its own cycles."""
        for analysis in timing.analyses:
            for block, row in analysis.blocks.items():
                self.runs[block] += row.runs
                self.stalls[block] += row.fetch_cycles
                if row.function in self.image.routines:
                    self.functions[row.function] = self.functions.get(row.function, 0) + row.cycles
            for edge, (runs, feasible) in analysis.edges.items():
                self.taken[edge] += runs
                if feasible:
                    self.feasible.add(edge)

    def fetch_cycles(self, symbol: str) -> int:
        return sum(self.stalls[block] for block in self.image.functions[symbol].blocks)

    def weights(self, symbol: str) -> Counter[tuple[int, int]]:
        """How often the path takes each edge of the function as it was before the link."""
        counts: Counter[tuple[int, int]] = Counter()
        for edge, ways in self.image.routines[symbol].ways.items():
            for way in ways:
                counts[way] += self.taken[edge]
        return +counts


def calls(image: Image, symbol: str) -> Iterator[tuple[Block, str]]:
    """The blocks of a function that end in a call, with each callee."""
    for block in image.functions[symbol].blocks:
        if block.instrs and (call := block.instrs[-1].call) is not None:
            for callee in call.targets or ():
                yield block, callee
