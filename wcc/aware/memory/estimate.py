"""How often code runs and data is accessed, judged from loop bounds, branches and the call graph alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.lir.frequency import ASSUMED_PASSES, bounded_passes, frequencies
from wcc.lir.ir import Address, Block, Edge
from wcc.support.graph import strong_components

_MOST_CALLS = 1e15


class Estimate:
    """For one call of each root."""

    def __init__(self, image: Image, roots: Sequence[str]) -> None:
        self.image = image
        self.runs: dict[Block, float] = {}
        self.taken: dict[Edge, float] = {}
        self.functions: list[str] = []
        """Those of wccpy's that may run, callers first."""
        self._pointed_to = _pointed_to(image)
        roots = [symbol for symbol in roots if symbol in image.routines]
        calls: dict[str, float] = defaultdict(float, dict.fromkeys(roots, 1.0))
        for component in reversed(strong_components(roots, self._callees)):
            is_recursive = len(component) > 1 or component[0] in self._callees(component[0])
            count = sum(calls[symbol] for symbol in component) * (ASSUMED_PASSES if is_recursive else 1)
            for symbol in component:
                self._add(symbol, min(count, _MOST_CALLS))
                for block in image.functions[symbol].blocks:
                    for callee in (callees := self._called_by(block)):
                        calls[callee] += self.runs.get(block, 0.0) / len(callees)
        self._code_bytes = sum(image.routines[symbol].size for symbol in self.functions)

    def _add(self, symbol: str, calls: float) -> None:
        function = self.image.functions[symbol]
        once = frequencies(function, passes=bounded_passes(function))
        self.functions.append(symbol)
        self.runs.update((block, calls * runs) for block, runs in once.blocks.items())
        self.taken.update((edge, calls * runs) for edge, runs in once.edges.items())

    def _called_by(self, block: Block) -> list[str]:
        if not block.instrs or (call := block.instrs[-1].call) is None:
            return []
        targets = self._pointed_to if call.targets is None else call.targets
        return [symbol for symbol in targets if symbol in self.image.routines]

    def _callees(self, symbol: str) -> list[str]:
        return [callee for block in self.image.functions[symbol].blocks for callee in self._called_by(block)]

    def misses(self, block: Block, cache_bytes: int) -> float:
        """How often a block is loaded into the cache: more than once if the code outgrows it."""
        return max(1.0, self.runs[block] * (1 - cache_bytes / max(1, self._code_bytes)))

    def traffic(self) -> Iterator[tuple[str, float, float]]:
        """Each variable with its reads and writes. An access is shared among all that it may touch."""
        reads: dict[str, float] = defaultdict(float)
        writes: dict[str, float] = defaultdict(float)
        for block, runs in self.runs.items():
            for instr in block.instrs:
                if instr.access and instr.access.objects and (kind := opcode(instr).access):
                    share = runs / len(instr.access.objects)
                    for symbol in instr.access.objects:
                        reads[symbol] += share * kind.loads
                        writes[symbol] += share * kind.stores
        return ((symbol, reads[symbol], writes[symbol]) for symbol in sorted(reads))


def _pointed_to(image: Image) -> list[str]:
    """What a call through an unknown pointer may reach."""
    named = {each.symbol for placed in image.chunks.values() for each in placed.chunk.relocations}
    for symbol, function in image.functions.items():
        instrs = [instr for block in function.blocks for instr in block.instrs if symbol != image.start]
        # A far call names its callee in the same way.
        called = {x for instr in instrs if instr.call and instr.call.direct for x in instr.call.targets or ()}
        named |= {arg.symbol for instr in instrs for arg in instr.args if type(arg) is Address} - called
    return [symbol for symbol in image.routines if symbol in named]
