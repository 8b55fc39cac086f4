"""The layout of a program without a linker script: the board says where things go."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wcc.link.assignments import holders
from wcc.link.image import Image
from wcc.link.locating import Located, locate
from wcc.link.memory_map import HEAP_START, MemoryMap, named_memory
from wcc.link.module import Chunk, Content, Definition
from wcc.link.plan import Plan
from wcc.link.reserve import Reserve
from wcc.lir.placement import DataSite, Placement, Reach
from wcc.machine.board import Board, Memory
from wcc.support.diagnostics import CompileError
from wcc.targets.tricore.linking.selection import Selection
from wcc.targets.tricore.linking.small_data import BASE_SYMBOLS, WINDOWS, foreign_site
from wcc.targets.tricore.linking.vectors import INTERRUPT_STACK, interrupt_stack


class BoardLayout:
    def __init__(
        self,
        selection: Selection,
        code: Sequence[Definition],
        reserve: Reserve,
        board: Board,
        placement: Placement,
    ) -> None:
        self._selection, self._code, self._reserve = selection, code, reserve
        self._board, self._placement = board, placement

    def homes(self) -> dict[str, Memory]:
        """Of several memories for code, each takes what is sure to fit."""
        choices = list(self._board.layout.code)
        room = choices[0].size
        homes = {}
        for each in self._code:
            wanted = self._placement.code_site(each.symbol).memory
            memory = named_memory(self._board, each.linkage.section) or (
                wanted and self._board.memory(wanted)
            )
            if memory and not memory.fetch:
                raise CompileError.at(each.span, f"'{each.symbol}' cannot run from {memory.name}")
            if not memory and len(choices) > 1:
                size = (
                    each.size
                    if isinstance(each, Chunk)
                    else sum(4 * len(b.instrs) for b in each.function.blocks)
                )
                if size > room:
                    del choices[0]
                    room = choices[0].size
                room -= size
            homes[each.symbol] = memory or choices[0]
        return homes

    def place(self, image: Image, homes: Mapping[str, Memory]) -> bool:
        board, gatherer = self._board, self._selection.gatherer
        memory_map = MemoryMap(image, self._reserve, WINDOWS)
        for chunk in self._selection.boot:
            if chunk.content is Content.CODE:
                memory_map.add_first(chunk)
            else:
                memory_map.add_data(chunk, DataSite())
        for each in self._code:
            if isinstance(each, Chunk):
                memory_map.add_code(each, homes[each.symbol], each.linkage.section)
                continue
            for part in image.routines[each.symbol].parts:
                memory_map.add_code(part, board.memory(part.memory), each.linkage.section)
        for each in gatherer.definitions:
            if isinstance(each, Chunk) and each.content is not Content.CODE:
                if each.symbol == INTERRUPT_STACK:
                    each = interrupt_stack(each.size + self._reserve.interrupt_stack)
                own = each.reach is Reach.FAR
                memory_map.add_data(
                    each, self._placement.site(each.symbol) if own else foreign_site(each, board)
                )
        memory_map.finish(HEAP_START in gatherer.owners, self._locate)
        for chunk in self._selection.boot:
            image.symbols |= {each.symbol: image.symbols[chunk.symbol] + each.offset for each in chunk.labels}
        if stack := image.chunks.get(INTERRUPT_STACK):
            image.interrupt_stack = range(stack.address, stack.end)
        for register, symbol in BASE_SYMBOLS.items():
            if self._selection.start_up or symbol in gatherer.owners:
                image.bases.setdefault(register, 0)
            image.symbols[symbol] = image.bases.get(register, 0)
        return True

    def _locate(self, plan: Plan) -> Located:
        """With the symbols that `--defsym` and scripts without sections define."""
        asked = self._selection.plan
        both = plan._replace(regions=[*asked.regions, *plan.regions], steps=[*plan.steps, *asked.steps])
        located = locate(both._replace(aliases=asked.aliases), holders(asked, self._selection.gatherer))
        if located.faults:
            raise CompileError(located.faults)
        return located
