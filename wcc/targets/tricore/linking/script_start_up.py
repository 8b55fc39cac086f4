"""wccpy's own start-up code under a linker script, where it stands in for the tool chain's `crt0.o`."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING

from wcc.link.assignments import assigned_symbols
from wcc.link.expressions import DOT, Name, Operation
from wcc.link.image import Image
from wcc.link.input_sections import TEXT
from wcc.link.locating import Located, LocatedSection
from wcc.link.memory_map import START_TABLE, named_memory
from wcc.link.module import WORD, Chunk, Content, Definition, InputSection, Linkage
from wcc.link.plan import Assignment, OutputSection, Pattern, Plan, SectionPattern, Step, Trait
from wcc.link.reserve import SPARE_CONTEXTS, Reserve, align_up
from wcc.link.script.layout import input_section
from wcc.link.script.survey import Preparation, Survey
from wcc.machine.board import Board
from wcc.support.diagnostics import NOWHERE, CompileError
from wcc.targets.tricore.linking.script_areas import missing_areas

if TYPE_CHECKING:
    from wcc.targets.tricore.linking.selection import Selection

START_FILE = "crt0.o"
_START_SECTIONS = (".startup_code", ".startup", ".start")


def _start_section(survey: Survey) -> InputSection:
    choices = (InputSection(START_FILE, name) for name in _START_SECTIONS)
    return next(filter(survey.patterns.matches, choices), InputSection(START_FILE, TEXT))


def starts_the_flash(plan: Plan, board: Board) -> bool:
    """Whether the script puts start-up code where a chip begins. If not, a boot loader must lead there."""
    survey = Survey(plan)
    output = survey.patterns.output_of(_start_section(survey))
    first = next(memory for memory in board.memories if memory.fetch and not memory.write)
    address = survey.sections[output.name].address if output else None
    return any(address == each.base and first.name in (each.name, each.view_of) for each in board.memories)


def with_start_up(
    selection: Selection, preparation: Preparation, board: Board, reserve: Reserve
) -> tuple[Plan, list[Definition]]:
    """It fills whole words, so what it may fill gets a word's alignment at both ends."""
    assert selection.start_up is not None
    plan, survey = selection.plan, Survey(selection.plan)
    filled = {name for name, each in survey.sections.items() if each.load != each.address}
    for each in selection.gatherer.definitions:
        if isinstance(each, Chunk) and each.content is Content.DATA:
            section = input_section(each)
            output = survey.patterns.output_of(section)
            filled.add(output.name if output else section.name)
    steps = [_in_words(x) if isinstance(x, OutputSection) and x.name in filled else x for x in plan.steps]
    steps += missing_areas(assigned_symbols(plan), board, reserve, plan.sections[0].span)
    section = _start_section(survey)
    size = WORD * (3 + 3 * len(filled | preparation.tabled))
    code = selection.start_up._replace(linkage=Linkage(external=True, input=section))
    table = Chunk(START_TABLE, Content.CONSTANT, size, None, Linkage(align=WORD, input=section))
    return plan._replace(steps=steps), [*_boot_chunks(selection, section, steps, board), code, table]


def _boot_chunks(
    selection: Selection, start: InputSection, steps: list[Step], board: Board
) -> Iterator[Chunk]:
    """The headers that lie in a memory of their own get a section there."""
    headers = []
    for chunk in selection.boot:
        is_code = chunk.content is Content.CODE
        headers += [] if is_code else [chunk.linkage.section or ""]
        name = start.name if is_code else headers[-1]
        yield chunk._replace(linkage=chunk.linkage._replace(section=name, input=start))
    if headers and (memory := named_memory(board, headers[0])):
        pattern = Pattern(START_FILE, tuple(map(SectionPattern, headers)))
        steps.append(OutputSection(headers[0], [pattern], selection.plan.sections[0].span, memory.base))


def _in_words(section: OutputSection) -> Step:
    padding = Assignment(DOT, Operation("ALIGN", (Name(DOT, NOWHERE), WORD), NOWHERE))
    return section._replace(contents=[*section.contents, padding], align=section.align or WORD)


def fill_start_table(image: Image, located: Located, preparation: Preparation) -> None:
    board, contexts = image.board, image.contexts
    area, memory = board.core.context_bytes, board.memory_at(contexts.start)
    if contexts.start % area or not contexts or not (memory and board.core.can_hold_contexts(memory)):
        message = f"the context save areas cannot lie at {contexts.start:#010x}"
        hint = f"they need a RAM that can hold them, and a multiple of {area}"
        raise CompileError.at(located.sections[0].planned.span, message, hint)
    words = [contexts.start, len(contexts) // area + SPARE_CONTEXTS]
    for section in located.sections:
        if section.size and _is_prepared(section, preparation):
            source = section.load if Trait.LOADED in section.traits else 0
            if (section.address | source) % 2:
                message = f"start-up code cannot fill {section.planned.name} from or at an odd address"
                raise CompileError.at(section.planned.span, message, "align it to 4")
            words += [align_up(section.size, WORD) // WORD, section.address, source]
    size = image.chunks[START_TABLE].chunk.size
    image.set_contents(START_TABLE, struct.pack(f"<{len(words)}I", *words).ljust(size, b"\0"))


def _is_prepared(section: LocatedSection, preparation: Preparation) -> bool:
    if Trait.LOADED not in section.traits:
        return preparation.clears(section)
    return section.load != section.address and preparation.copies(section)
