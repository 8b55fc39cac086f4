"""TriCore's customs under a linker script: where the stacks, the heap and the small data are."""

from __future__ import annotations

from collections.abc import Mapping

from wcc.link.assignments import holders
from wcc.link.image import Image
from wcc.link.locating import Located
from wcc.link.memory_map import HEAP_END, HEAP_START, STACK_TOP
from wcc.link.module import Content
from wcc.link.request import WARNING, Request
from wcc.link.reserve import SPARE_CONTEXTS, Reserve
from wcc.link.script.layout import ScriptLayout
from wcc.link.script.survey import ASSUMED, Preparation
from wcc.lir.placement import Placement
from wcc.machine.board import Board, Memory
from wcc.support.diagnostics import CompileError, Diagnostic
from wcc.targets.tricore.linking.script_areas import customary_names, find_area, find_stack, named_area
from wcc.targets.tricore.linking.script_start_up import START_FILE, fill_start_table, with_start_up
from wcc.targets.tricore.linking.selection import Selection
from wcc.targets.tricore.linking.small_data import BASE_SYMBOLS, WINDOWS
from wcc.targets.tricore.registers import A

_SMALL_AREAS = {"": A[0], "2": A[1], "3": A[8], "4": A[9]}
"""By the suffix of `.sdata`, `.sbss` and `_SMALL_DATA`."""


class ScriptedLayout:
    def __init__(
        self, selection: Selection, reserve: Reserve, board: Board, placement: Placement, request: Request
    ) -> None:
        self._selection, self._reserve, self._board, self._request = selection, reserve, board, request
        plan, definitions = selection.plan, selection.gatherer.definitions
        self._preparation = Preparation(plan, own_start_up=selection.start_up is not None)
        self._span = plan.sections[0].span
        if selection.start_up:
            plan, first = with_start_up(selection, self._preparation, board, reserve)
            definitions = [*first, *definitions]
            request = request._replace(inputs=[START_FILE, *request.inputs])
        self._layout = ScriptLayout(
            plan, holders(plan, selection.gatherer), definitions, board, placement, request
        )
        self._placement = placement

    def homes(self) -> dict[str, Memory]:
        homes, scratchpad = dict(self._layout.homes), self._board.layout.code_scratchpad
        for symbol, site in self._placement.code.items():
            if scratchpad and site.memory == scratchpad.name and symbol in homes:
                homes[symbol] = scratchpad
        return homes

    def place(self, image: Image, homes: Mapping[str, Memory]) -> bool:
        located = self._layout.place(image)
        if located is None:
            return False
        self._find_small_data(image, located)
        self._find_areas(image, located)
        for section in located.sections:
            image.unset.update(self._preparation.unset(section))
        if self._selection.start_up:
            fill_start_table(image, located, self._preparation)
        for chunk in self._selection.boot:
            image.symbols |= {each.symbol: image.symbols[chunk.symbol] + each.offset for each in chunk.labels}
        return True

    def _find_small_data(self, image: Image, located: Located) -> None:
        """An area's base register holds its symbol, or else an address 32 K into it."""
        sections, cpu = (
            {each.planned.name: each for each in located.sections if each.size},
            f"CPU{self._board.cpu}",
        )
        for suffix, register in _SMALL_AREAS.items():
            for prefix, symbol in (
                ("", f"_SMALL_DATA{suffix}_"),
                (f".{cpu}", f"_SMALL_DATA{suffix}__{cpu}_"),
            ):
                area = [
                    sections[x] for kind in ("sdata", "sbss") if (x := f"{prefix}.{kind}{suffix}") in sections
                ]
                if area and register not in image.bases:
                    base = image.symbols.setdefault(symbol, area[0].address + WINDOWS.small // 2)
                    image.bases[register] = base
                    image.base_of.update((x.item.symbol, base) for each in area for x, _ in each.members)
        for register, symbol in BASE_SYMBOLS.items():
            if self._selection.start_up:
                image.bases[register] = image.symbols.setdefault(symbol, image.bases.get(register, 0))

    def _find_areas(self, image: Image, located: Located) -> None:
        board, symbols, names = self._board, image.symbols, customary_names(self._board.cpu)
        stack = find_stack(symbols, names.stack_tops, located, board) or named_area(
            located, ".stack", ".ustack"
        )
        if stack is None and self._selection.start_up:
            raise CompileError.at(self._span, f"the script's stack lies in no memory of '{board.name}'")
        written = {each.memory for each in image.sections if each.content is Content.DATA}
        slowest = max(written or board.layout.stack, key=lambda each: (each.read + each.write, each.name))
        image.stack = stack if stack is not None else range(slowest.base, slowest.end)
        image.interrupt_stack = find_stack(symbols, names.interrupt_stack_tops, located, board) or range(0)
        contexts = (
            find_area(symbols, names.contexts)
            or named_area(located, ".csa")
            or range(slowest.base, slowest.end)
        )
        image.contexts = range(contexts.start, contexts.stop - SPARE_CONTEXTS * board.core.context_bytes)
        image.reserve = self._reserve
        symbols.setdefault(STACK_TOP, image.stack.stop)
        heap = find_area(symbols, names.heaps)
        if heap is not None:
            image.heap, symbols[HEAP_START], symbols[HEAP_END] = heap, heap.start, heap.stop
        elif self._selection.gatherer.owners.get(HEAP_START, True) is None and HEAP_START not in symbols:
            hint = "set __HEAP and __HEAP_END to its ends"
            raise CompileError.at(self._span, "the program calls malloc, but the script has no heap", hint)
        if self._request.is_timed:
            self._warn_of_guesses(image, None if stack is not None else slowest)

    def _warn_of_guesses(self, image: Image, stack: Memory | None) -> None:
        def warn(message: str, hint: str) -> None:
            image.warnings.append(Diagnostic("warning", self._span, message, hint, WARNING))

        if stack is not None:
            message = f"the script does not say where the stack is, so bounds take it to be in {stack.name}"
            warn(message, "set __USTACK to its top")
        for memory in dict.fromkeys(
            each.memory for each in image.sections if each.content is not Content.CONSTANT
        ):
            if memory.name.startswith(ASSUMED):
                name, board = memory.name.removeprefix(ASSUMED), self._board.name
                message = (
                    f"board '{board}' lacks {name} at {memory.base:#010x}, so it is timed as the slowest"
                )
                warn(message, "name the chip with --board, or describe the memory in a board file")
