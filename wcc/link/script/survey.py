"""What a script says before there is a program: where ordinary things go, and what memories there are."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.link.expressions import Query, leaves
from wcc.link.input_sections import BSS, DATA, RODATA, TEXT, is_zeroed, traits_of
from wcc.link.locating import LocatedSection, locate
from wcc.link.module import WORD, Chunk, Content, InputSection
from wcc.link.plan import Datum, Member, Plan, Trait
from wcc.link.script.checks import extents
from wcc.link.script.matching import Input, match
from wcc.link.script.patterns import Patterns
from wcc.machine.board import Board, Memory

ASSUMED = "script:"
"""Starts the name of a memory that only the script knows."""
_MOST_ASSUMED_BYTES = 1 << 24
_PAGE = 1 << 16
_SAMPLES = {TEXT: Content.CODE, RODATA: Content.CONSTANT, DATA: Content.DATA, BSS: Content.DATA}


class Survey:
    """The script, tried on one word of each ordinary kind."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.patterns = plan, Patterns(plan)
        samples = [
            Chunk(name, kind, WORD, None if name == BSS else bytes(WORD)) for name, kind in _SAMPLES.items()
        ]
        inputs = [Input(Member(x, WORD, traits_of(x, x.symbol)), InputSection("", x.symbol)) for x in samples]
        self.located = locate(match(plan, self.patterns, inputs).plan)
        self.sections = {section.planned.name: section for section in self.located.sections}
        self.ordinary = {
            member.item.symbol: each for each in self.located.sections for member, _ in each.members
        }
        """The homes of `.text`, `.rodata`, `.data` and `.bss`."""

    def memories(self, board: Board) -> tuple[Memory, ...]:
        """The board's, and the script's that it lacks. These cost as much as the slowest of the board's."""
        known = [each for each in board.memories if not each.peripheral]
        fetch, read, write = (
            max(getattr(each, cost) for each in known) for cost in ("fetch", "read", "write")
        )
        memories = list(board.memories)
        wanted = [(name, each.origin, each.length) for name, each in self.located.regions.items()]
        addresses = [each.address for each in self.located.sections if each.address and not each.region]
        addresses += [each.start for each in extents(self.located) if not each.region]
        for name, base, size in wanted:
            for start, end in _gaps(base, base + min(size, 4 * _MOST_ASSUMED_BYTES), memories, board):
                label = f"{ASSUMED}{name}" + (f"+{start - base:#x}" if start > base else "")
                memories.append(Memory(label, start, end - start, fetch, read, write, cached=False))
        for address in sorted(addresses):
            base = address - address % _PAGE
            for start, end in _gaps(base, base + _MOST_ASSUMED_BYTES, memories, board):
                if start <= address < end:
                    memories.append(
                        Memory(f"{ASSUMED}{start:#x}", start, end - start, fetch, read, write, False)
                    )
        # The script knows better where code can run.
        code = [each.address for each in self.located.sections if Trait.CODE in each.traits]
        return tuple(
            each._replace(fetch=fetch) if not each.fetch and any(map(each.holds, code)) else each
            for each in memories
        )


def _gaps(start: int, end: int, memories: list[Memory], board: Board) -> Iterator[tuple[int, int]]:
    """The parts of a range that no memory or port has."""
    ports = [(port, port + WORD) for port in (board.exit_port, board.console_port)]
    for low, high in sorted([*((each.base, each.end) for each in memories), *ports, (1 << 32, 1 << 65)]):
        if start < min(low, end):
            yield start, min(low, end)
        start = max(start, high)


class Preparation:
    """Which sections the start-up code fills, as far as the script's tables and symbols show."""

    def __init__(self, plan: Plan, own_start_up: bool) -> None:
        tabled = [
            leaf for each in plan.statements() if isinstance(each, Datum) for leaf in leaves(each.value)
        ]
        self.tabled = {each.name for each in tabled if isinstance(each, Query) and each.function == "ADDR"}
        queries = (each for each in plan.references() if isinstance(each, Query))
        self._sources = {each.name for each in queries if each.function == "LOADADDR"}
        self._copies_all = own_start_up and not self.tabled

    def copies(self, section: LocatedSection) -> bool:
        planned = section.planned
        return not planned.overlay and (self._copies_all or planned.name in self._sources)

    def clears(self, section: LocatedSection) -> bool:
        if self.tabled:
            return section.planned.name in self.tabled
        items = [member.item for member, _ in section.members if isinstance(member.item, Chunk)]
        return any(is_zeroed(each.linkage.section or each.linkage.input.name or BSS) for each in items)

    def unset(self, section: LocatedSection) -> Iterator[str]:
        """Its variables that start-up code may leave alone. C demands that it sets the ordinary ones."""
        loaded = Trait.LOADED in section.traits
        if not (
            (section.load == section.address or self.copies(section)) if loaded else self.clears(section)
        ):
            chunks = (member.item for member, _ in section.members if isinstance(member.item, Chunk))
            yield from (
                each.symbol for each in chunks if each.linkage.section or (self.tabled and not loaded)
            )
