"""TriCore's customs under a linker script: stacks, small data, and what wccpy's start-up code needs of it."""

from __future__ import annotations

import struct
from collections.abc import Mapping

from wcc.link.assignments import assigned_symbols, holders
from wcc.link.expressions import DOT, Name, Operation
from wcc.link.image import Image
from wcc.link.input_sections import TEXT
from wcc.link.locating import Located, LocatedSection
from wcc.link.memory_map import HEAP_END, HEAP_START, STACK_TOP, START_TABLE
from wcc.link.module import WORD, Chunk, Content, Definition, InputSection, Linkage
from wcc.link.plan import Assignment, OutputSection, Plan, Step, Trait
from wcc.link.request import WARNING, Request
from wcc.link.reserve import SPARE_CONTEXTS, Reserve, align_up
from wcc.link.script.layout import ScriptLayout, input_section
from wcc.link.script.survey import ASSUMED, Preparation, Survey
from wcc.lir.placement import Placement
from wcc.machine.board import Board, Memory
from wcc.support.diagnostics import NOWHERE, CompileError, Diagnostic
from wcc.targets.tricore.linking.script_areas import customary_names, find_area, find_stack, missing_areas
from wcc.targets.tricore.linking.selection import Selection
from wcc.targets.tricore.linking.small_data import BASE_SYMBOLS, WINDOWS
from wcc.targets.tricore.registers import A

_START_FILE = "crt0.o"
_START_SECTIONS = (".startup_code", ".startup", ".start")
_SMALL_AREAS = {"": A[0], "2": A[1], "3": A[8], "4": A[9]}
"""By the suffix of `.sdata`, `.sbss` and `_SMALL_DATA`."""
_CONTEXT_ALIGN = 64


class ScriptedLayout:
    def __init__(
        self, selection: Selection, reserve: Reserve, board: Board, placement: Placement, request: Request
    ) -> None:
        self._selection, self._reserve, self._board, self._request = selection, reserve, board, request
        plan, definitions = selection.plan, selection.gatherer.definitions
        self._preparation = Preparation(plan, own_start_up=selection.start_up is not None)
        self._span = plan.sections[0].span
        if selection.start_up:
            plan, first = self._with_start_up(plan, selection.start_up, definitions)
            definitions = [*first, *definitions]
            request = request._replace(inputs=[_START_FILE, *request.inputs])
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
            self._fill_start_table(image, located)
        return True

    def _with_start_up(
        self, plan: Plan, start_up: Definition, definitions: list[Definition]
    ) -> tuple[Plan, list[Definition]]:
        """It fills whole words, so what it may fill gets a word's alignment at both ends."""
        survey = Survey(plan)
        filled = {name for name, each in survey.sections.items() if each.load != each.address}
        for each in definitions:
            if isinstance(each, Chunk) and each.content is Content.DATA:
                section = input_section(each)
                output = survey.patterns.output_of(section)
                filled.add(output.name if output else section.name)
        steps = [
            _in_words(step) if isinstance(step, OutputSection) and step.name in filled else step
            for step in plan.steps
        ]
        steps += missing_areas(assigned_symbols(plan), self._board, self._reserve, self._span)
        choices = (InputSection(_START_FILE, name) for name in _START_SECTIONS)
        section = next(filter(survey.patterns.matches, choices), InputSection(_START_FILE, TEXT))
        size = WORD * (3 + 3 * len(filled | self._preparation.tabled))
        table = Chunk(START_TABLE, Content.CONSTANT, size, None, Linkage(align=WORD, input=section))
        return plan._replace(steps=steps), [
            start_up._replace(linkage=Linkage(external=True, input=section)),
            table,
        ]

    def _fill_start_table(self, image: Image, located: Located) -> None:
        areas = len(image.contexts) // self._board.core.context_bytes + SPARE_CONTEXTS
        memory = self._board.memory_at(image.contexts.start)
        if (
            image.contexts.start % _CONTEXT_ALIGN
            or not image.contexts
            or not (memory and self._board.core.can_hold_contexts(memory))
        ):
            message = f"the context save areas cannot lie at {image.contexts.start:#010x}"
            raise CompileError.at(
                self._span, message, "they need a RAM that can hold them, and a multiple of 64"
            )
        words = [image.contexts.start, areas]
        for section in filter(self._is_prepared, located.sections):
            source = section.load if Trait.LOADED in section.traits else 0
            if (section.address | source) % 2:
                message = f"start-up code cannot fill {section.planned.name} from or at an odd address"
                raise CompileError.at(section.planned.span, message, "align it to 4")
            words += [align_up(section.size, WORD) // WORD, section.address, source]
        size = image.chunks[START_TABLE].chunk.size
        image.set_contents(START_TABLE, struct.pack(f"<{len(words)}I", *words).ljust(size, b"\0"))

    def _is_prepared(self, section: LocatedSection) -> bool:
        if Trait.LOADED not in section.traits:
            return bool(section.size) and self._preparation.clears(section)
        return bool(section.size) and section.load != section.address and self._preparation.copies(section)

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
        stack = find_stack(symbols, names.stack_tops, located, board)
        if stack is None and self._selection.start_up:
            raise CompileError.at(self._span, f"the script's stack lies in no memory of '{board.name}'")
        written = {each.memory for each in image.sections if each.content is Content.DATA}
        slowest = max(written or board.layout.stack, key=lambda each: (each.read + each.write, each.name))
        image.stack = stack if stack is not None else range(slowest.base, slowest.end)
        image.interrupt_stack = find_stack(symbols, names.interrupt_stack_tops, located, board) or range(0)
        contexts = find_area(symbols, names.contexts) or range(slowest.base, slowest.end)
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


def _in_words(section: OutputSection) -> Step:
    padding = Assignment(DOT, Operation("ALIGN", (Name(DOT, NOWHERE), WORD), NOWHERE))
    return section._replace(contents=[*section.contents, padding], align=section.align or WORD)
