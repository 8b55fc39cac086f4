"""Brings the facts of code that wccpy did not compile into the analysis, and its loops into the result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise

from wcc.annot.outline import Extent
from wcc.annot.source_loops import machine_loops
from wcc.binary.debug.info import DebugInfo
from wcc.binary.debug.objects import relocated_sections
from wcc.binary.facts.foreign import ForeignFacts
from wcc.binary.program import Binary
from wcc.compiler.measuring import ForeignCode
from wcc.compiler.result import Compilation
from wcc.compiler.setup import Setup
from wcc.frontend.facts_format import StatedFacts
from wcc.link.image import Image
from wcc.support.diagnostics import InlinedCall
from wcc.wcet.result import LoopTiming


class LinkedObjects:
    """Gives the facts of the foreign objects for each link of one compilation."""

    def __init__(self, setup: Setup, stated: StatedFacts | None) -> None:
        self._setup, self._stated = setup, stated or StatedFacts()
        self._places: object = None
        self._debug = DebugInfo(setup.diagnostics)
        for span, name, _ in self._stated.registers:
            setup.diagnostics.warning(
                span, f"'{name}' is ignored: only a linked executable's registers can be stated"
            )

    def __call__(self, image: Image) -> ForeignFacts:
        options, diagnostics = self._setup.options, self._setup.diagnostics
        places = [(each.chunk.source, each.address) for each in image.chunks.values() if each.chunk.source]
        if places != self._places:
            self._places, self._debug = places, DebugInfo(diagnostics, options.source_maps)
            for source in dict.fromkeys(source for source, _ in places):
                self._debug.add(source.path, relocated_sections(source, image))
        stated = self._stated._replace(registers=())
        return ForeignFacts(image, self._debug, stated, not options.ignore_flow_facts, diagnostics)


def describe_foreign_code(result: Compilation, code: ForeignCode, loops: Iterable[LoopTiming]) -> None:
    """Add its loops, its outline, and what a run is to check of it."""
    facts, binary = code
    facts.warn_of_unused(binary)
    result.loops = [*result.loops, *machine_loops(loops, binary)]
    result.claims = [
        claim._replace(jumps=facts.stated_targets, no_return=facts.stated_no_return)
        for claim in result.claims
    ]
    own = result.outline
    functions, source_loops = (
        list(_extents(facts, binary, kinds)) for kinds in (("function",), ("for", "while", "do"))
    )
    result.outline = own._replace(
        functions=own.functions + functions,
        loops=own.loops + source_loops,
        inlined_at=partial(_inlined_calls, facts.debug),
    )


def _inlined_calls(debug: DebugInfo, address: int) -> tuple[InlinedCall, ...]:
    frames = pairwise(debug.frames_at(address))
    return tuple(InlinedCall(call, scope.name, scope.declared) for (_, call), (scope, _) in frames if scope)


def _extents(facts: ForeignFacts, binary: Binary, kinds: Sequence[str]) -> Iterator[Extent]:
    blocks = (block for function in binary.foreign_functions() for block in function.blocks)
    for file in dict.fromkeys(
        instr.span.file for block in blocks for instr in block.instrs if instr.span.line
    ):
        outline = facts.sources.outline(file)
        for region in outline.regions if outline else ():
            if region.kind in kinds:
                yield Extent(region.function, region.span, region.extent.last.line)
