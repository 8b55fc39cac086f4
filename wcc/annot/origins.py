"""Carries the analyser's results from decoded blocks to the blocks of the LIR at the same addresses."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.binary.program import Binary
from wcc.link.image import Image
from wcc.lir.ir import Edge, Instr
from wcc.wcet.result import Analysis, CallNode, LoopTiming


def annotated_image(binary: Binary) -> Image:
    """The linked image, with the decoded functions of other compilers beside wccpy's own."""
    linked, decoded = binary.linked, binary.image
    foreign = {symbol: each for symbol, each in decoded.functions.items() if symbol not in linked.functions}
    if not foreign:
        return linked
    addresses = {block: decoded.addresses[block] for each in foreign.values() for block in each.blocks}
    return decoded.with_functions(linked.functions | foreign, linked.addresses | addresses)


def on_linked_code(analysis: Analysis, binary: Binary) -> Analysis:
    """In terms of `annotated_image`."""
    origins = binary.origins
    edges: dict[Edge, Edge] = {}
    calls: dict[Instr, Instr] = {}
    for block in analysis.blocks:
        if (origin := origins.get(block)) is not None:
            edges.update(zip(block.successors, origin.successors, strict=True))
            calls.update(zip(block.instrs[-1:], origin.instrs[-1:], strict=True))

    def subtree(node: CallNode) -> CallNode:
        call = node.call and calls.get(node.call, node.call)
        return node._replace(call=call, children=tuple(map(subtree, node.children)))

    return analysis._replace(
        blocks={origins.get(block, block): timing for block, timing in analysis.blocks.items()},
        edges={edges.get(edge, edge): timing for edge, timing in analysis.edges.items()},
        calls={calls.get(call, call): cycles for call, cycles in analysis.calls.items()},
        call_tree=subtree(analysis.call_tree),
        loops=linked_loops(analysis.loops, binary),
        excluded=tuple(origins.get(block, block) for block in analysis.excluded),
    )


def linked_loops(loops: Iterable[LoopTiming], binary: Binary) -> tuple[LoopTiming, ...]:
    return tuple(loop._replace(header=binary.origins.get(loop.header, loop.header)) for loop in loops)
