"""The bound of an interrupt or trap handler starts when the core takes the request, not at the function."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from wcc.binary.program import Binary
from wcc.link.image import Image
from wcc.link.module import Content
from wcc.lir.ir import Address
from wcc.support.diagnostics import CompileError, Diagnostic
from wcc.wcet.result import Analysis

_VECTOR_BYTES = (32, 8)


def from_the_vector(handler: Analysis, binary: Binary, analyse: Callable[[str], Analysis]) -> Analysis:
    """`analyse` bounds the code at a symbol. The entry and the vector count as the first instruction."""
    image, symbol = binary.linked, handler.entry
    through = []
    for address in sorted(set(_vectors(image, symbol))):
        try:
            found = analyse(binary.name_at(address))
        except CompileError:
            continue  # this code only names the handler
        if symbol in found.functions:
            through.append(found)
    if not through:
        message = f"no vector is known to lead to '{symbol}', so its bound leaves the vector's code out"
        note = Diagnostic("note", image.functions[symbol].span, message)
        handler = handler._replace(warnings=(*handler.warnings, note))
    handler = handler._replace(
        stack_bytes=max(each.stack_bytes for each in (handler, *through)),
        context_bytes=max(each.context_bytes for each in (handler, *through)),
    )
    vector = max(
        0, 0, *(max(each.wcet - handler.wcet, each.unrefined - handler.unrefined) for each in through)
    )
    return _delayed(handler, image.symbols[symbol], image.board.timing.handler_entry + vector)


def _vectors(image: Image, handler: str) -> Iterator[int]:
    """Where the assembly that names the handler may be entered."""
    for chunk, base, _ in image.chunks.values():
        for relocation in chunk.relocations if chunk.content is Content.CODE else ():
            if relocation.symbol == handler:
                place = base + relocation.offset
                yield from (max(base, place - place % size) for size in _VECTOR_BYTES)
                yield from sorted(base + x.offset for x in chunk.labels if x.offset <= relocation.offset)[-1:]
    for symbol, function in image.functions.items():
        if function.signature.convention == "naked":
            for instr in (instr for block in function.blocks for instr in block.instrs):
                named = [arg.symbol for arg in instr.args if type(arg) is Address]
                if handler in (*named, *((instr.call and instr.call.targets) or ())):
                    yield image.symbols[symbol]


def _delayed(analysis: Analysis, address: int, cycles: int) -> Analysis:
    block, first = next((x, y) for x, y in analysis.blocks.items() if y.address == address and y.instructions)
    shares = (first.instructions[0] + cycles, *first.instructions[1:])
    own, tree = analysis.functions[analysis.entry], analysis.call_tree
    return analysis._replace(
        wcet=analysis.wcet + cycles,
        unrefined=analysis.unrefined + cycles,
        blocks={**analysis.blocks, block: first._replace(cycles=first.cycles + cycles, instructions=shares)},
        functions={
            **analysis.functions,
            analysis.entry: own._replace(own=own.own + cycles, total=own.total + cycles),
        },
        call_tree=tree._replace(own=tree.own + cycles, total=tree.total + cycles),
        causes=analysis.causes._replace(calls=analysis.causes.calls + cycles),
    )
