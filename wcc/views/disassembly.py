"""Foreign code whose source is not at hand, as a text that the views show in its place."""

from __future__ import annotations

from wcc.annot.outline import Extent
from wcc.annot.rows import LineTiming
from wcc.annot.timing import Timing
from wcc.compiler.result import Compilation
from wcc.link.image import Image
from wcc.lir.ir import Block, Function, Instr
from wcc.support.diagnostics import Span
from wcc.views.assembly import instruction_text
from wcc.views.places import Places
from wcc.views.sources import Sources

DISASSEMBLY = "<disassembly>"
_COMMENT_COLUMN = 48


class Disassembly:
    """Its text joins the sources as `DISASSEMBLY`."""

    def __init__(self, result: Compilation, sources: Sources) -> None:
        self.lines: list[str] = []
        self.spans: dict[Instr, Span] = {}
        """Of the instructions whose source line cannot be shown."""
        self.starts: dict[str, Span] = {}
        """Of such functions, by symbol."""
        self.names: dict[int, str] = {}
        """By line: its place, as a facts file names it."""
        self.origins: dict[Span, Span] = {}
        """By line: the place in the source that the debug information gives."""
        self.block_starts: dict[int, Span] = {}
        """By address."""
        self.functions: list[Extent] = []
        self.places = Places.of(result)
        image = result.image
        symbols = {row.name for timing in result.entries for row in timing.functions}
        for symbol in sorted(symbols - image.routines.keys(), key=image.symbols.__getitem__):
            self._add(image.functions[symbol], image, sources)
        sources.add(DISASSEMBLY, self.lines)

    def lines_of(self, timing: Timing) -> dict[tuple[str, int], LineTiming]:
        return timing.lines_if_moved(self.spans) if self.spans else timing.lines

    def place(self, span: Span) -> str:
        return self.names.get(span.line, "") if span.file == DISASSEMBLY else self.places(span)

    def _add(self, function: Function, image: Image, sources: Sources) -> None:
        def is_shown(span: Span) -> bool:
            return 0 < span.line <= len(sources.lines(span.file))

        listed: dict[int, list[tuple[Instr, Block]]] = {}
        for block in function.blocks:
            for address, instr in image.instructions(block):
                if not is_shown(instr.span):
                    listed.setdefault(address, []).append((instr, block))
        if not listed:
            return
        start = image.symbols[function.symbol]

        def name(address: int) -> str:
            offset = address - start
            return f"{address:#010x}" if offset < 0 else function.symbol + (f"+{offset:#x}" if offset else "")

        self.lines += [""] * bool(self.lines) + [
            f"{function.symbol}:  // {self.places.file(function.span.file)}"
        ]
        heading = Span(DISASSEMBLY, len(self.lines))
        self.names[heading.line] = function.symbol
        self.origins[heading] = function.span
        previous = None
        for address, copies in sorted(listed.items()):
            instr, block = copies[0]
            target = name(image.addresses[block.successors[0].target]) if block.successors else ""
            text = f"  {address:08x}  {instruction_text(instr, image, target)}"
            if instr.span.line and instr.span[:2] != previous:
                text = f"{text:{_COMMENT_COLUMN}}  // {self.places(instr.span)}"
            previous = instr.span[:2]
            self.lines.append(text)
            self.names[len(self.lines)] = name(address)
            self.origins[Span(DISASSEMBLY, len(self.lines))] = instr.span
            self.spans.update((each, Span(DISASSEMBLY, len(self.lines))) for each, _ in copies)
        heads = (block for block in function.blocks if block.instrs and block.instrs[0] in self.spans)
        self.block_starts.update((image.addresses[block], self.spans[block.instrs[0]]) for block in heads)
        if not is_shown(function.span):
            self.starts[function.symbol] = heading
            self.functions.append(Extent(function.symbol, heading, len(self.lines)))
