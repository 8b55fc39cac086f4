"""The link itself: gathers definitions, finishes functions, and gives everything an address."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from wcc.link.gather import Gatherer, Uses, find_uses, refuse_reserved
from wcc.link.image import START, Image
from wcc.link.locating import locate
from wcc.link.memory_map import HEAP_END, HEAP_START, STACK_TOP, START_TABLE, MemoryMap, named_memory
from wcc.link.module import Chunk, Compiled, Content, Definition, Linkage, Module, Resolver
from wcc.link.reserve import align_up, find_reserve
from wcc.link.routine import Routine
from wcc.lir.ir import Function
from wcc.lir.placement import CodeSite, Placement, Reach
from wcc.machine.board import Board, Memory
from wcc.support.diagnostics import NOWHERE, CompileError
from wcc.support.goal import Goal
from wcc.targets.tricore.formats import ADDRESS24
from wcc.targets.tricore.linking.relocations import RELOCATOR
from wcc.targets.tricore.linking.routines import Surroundings, finish_function
from wcc.targets.tricore.linking.small_data import BASE_SYMBOLS, WINDOWS, foreign_site
from wcc.targets.tricore.linking.startup import CONSOLE_PORT, EXIT_PORT, start_up
from wcc.targets.tricore.linking.transfers import distance
from wcc.targets.tricore.registers import SP

_RESERVED = (START, START_TABLE, STACK_TOP, EXIT_PORT, *BASE_SYMBOLS.values())
_SUPPLIED = frozenset((*_RESERVED, CONSOLE_PORT, HEAP_START, HEAP_END))


class LinkCache:
    """The work that links for one board and one goal have in common."""

    def __init__(self) -> None:
        self.routines: dict[tuple[Function, Surroundings], Routine] = {}
        self.start_ups: dict[tuple[bool, bool], Function] = {}
        self._uses: dict[Function, Uses] = {}

    def uses(self, function: Function) -> Uses:
        return self._uses.get(function) or self._uses.setdefault(function, find_uses(function, SP))


def link(
    modules: Sequence[Module],
    board: Board,
    goal: Goal,
    placement: Placement,
    resolve: Resolver,
    entries: Iterable[str] = (),
    cache: LinkCache | None = None,
) -> Image:
    """Link what `main`, the `entries` and the `used` symbols need. With `entries`, `main` may be missing.

    Raises `CompileError` for undefined symbols and for a program that does not fit.
    """
    cache = cache or LinkCache()
    gatherer = Gatherer(modules, resolve, _SUPPLIED, cache.uses)
    refuse_reserved(gatherer, _RESERVED)
    roots = list(entries)
    has_main = gatherer.defines("main") or not roots
    gatherer.follow([*["main"] * has_main, *roots, *gatherer.kept()])
    calls_exit = "atexit" in gatherer.owners
    gatherer.follow(["exit"] * calls_exit)
    if (has_main, calls_exit) not in cache.start_ups:
        cache.start_ups[has_main, calls_exit] = start_up(has_main, calls_exit)
    start = Compiled(cache.start_ups[has_main, calls_exit], Linkage(external=True))
    linker = _Linker(gatherer, start, board, goal, placement, cache)
    image = linker.place(frozenset())
    beyond = frozenset(
        section.memory.name
        for section in image.sections
        if section.content is Content.CODE
        and ADDRESS24.accepts(section.memory.base)
        and not ADDRESS24.accepts(section.address + section.size)
    )
    if beyond:
        image = linker.place(beyond)
    image.files = tuple(file for module in modules for file in module.files)
    return image


def pinned_functions(chunks: Iterable[Chunk]) -> set[str]:
    """Those that must stay in the usual memory: start-up code, and what other compilers' code may call."""
    code = (chunk for chunk in chunks if chunk.content is Content.CODE)
    return {START, *(relocation.symbol for chunk in code for relocation in chunk.relocations)}


def _bytes_in(routine: Routine, memory: str) -> int:
    return sum(align_up(part.size, part.align) for part in routine.parts if part.memory == memory)


class _Linker:
    def __init__(
        self,
        gatherer: Gatherer,
        start: Compiled,
        board: Board,
        goal: Goal,
        placement: Placement,
        cache: LinkCache,
    ) -> None:
        self._gatherer, self._board, self._goal = gatherer, board, goal
        self._placement, self._cache = placement, cache
        self._definitions = gatherer.definitions
        first = {symbol: index for index, symbol in enumerate(placement.order)}
        code = [
            each for each in self._definitions if isinstance(each, Compiled) or each.content is Content.CODE
        ]
        self._code = [start, *sorted(code, key=lambda each: first.get(each.symbol, len(first)))]
        self._homes: dict[str, Memory] = {}

    def place(self, beyond: frozenset[str]) -> Image:
        board = self._board
        image = Image(board, self._placement, RELOCATOR)
        memory_map = MemoryMap(image, find_reserve(self._definitions, self._cache.uses, board), WINDOWS)
        image.routines = self._finish_functions(beyond)
        for each in self._code:
            if isinstance(each, Chunk):
                memory_map.add_code(each, self._homes[each.symbol], each.linkage.section)
                continue
            routine = image.routines[each.symbol]
            image.functions[each.symbol], image.linkages[each.symbol] = routine.function, each.linkage
            for part in routine.parts:
                memory_map.add_code(part, board.memory(part.memory), each.linkage.section)
        for each in self._definitions:
            if isinstance(each, Chunk) and each.content is not Content.CODE:
                own = each.reach is Reach.FAR
                memory_map.add_data(
                    each, self._placement.site(each.symbol) if own else foreign_site(each, board)
                )
        memory_map.finish(HEAP_START in self._gatherer.owners, locate)
        self._name_addresses(image)
        return image

    def _finish_functions(self, beyond: frozenset[str]) -> dict[str, Routine]:
        """Sizes depend on the memories of caller and callee, so the preferred one is cleared in rounds."""
        preference, usual = self._placement.preference, self._choose_memories()
        guests = self._guests()
        while True:
            preferred = dict.fromkeys(guests, self._board.memory(preference.memory)) if preference else {}
            self._homes = usual | preferred
            entered = {each.symbol: self._entry_memory(each) for each in self._code}
            compiled = (each for each in self._code if isinstance(each, Compiled))
            routines = {each.symbol: self._routine(each, entered, beyond) for each in compiled}
            if preference is None:
                return routines
            taken = {symbol: _bytes_in(routine, preference.memory) for symbol, routine in routines.items()}
            excess = sum(taken.values()) - preference.room
            if excess <= 0:
                return routines
            if not guests:
                raise CompileError.at(
                    NOWHERE, f"the code for {preference.memory} is {excess} bytes over its limit"
                )
            while excess > 0 and guests:
                excess -= taken[guests.pop()]

    def _guests(self) -> list[str]:
        """The functions that may go to the preferred memory, best first."""
        if self._placement.preference is None:
            return []
        ranks = {symbol: rank for rank, symbol in enumerate(self._placement.preference.ranking)}
        pinned = pinned_functions(each for each in self._code if isinstance(each, Chunk))
        free = [
            each.symbol
            for each in self._code
            if isinstance(each, Compiled)
            and not (
                each.linkage.section or self._placement.code_site(each.symbol).memory or each.symbol in pinned
            )
        ]
        return sorted(free, key=lambda symbol: ranks.get(symbol, -1))

    def _choose_memories(self) -> dict[str, Memory]:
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

    def _entry_memory(self, definition: Definition) -> Memory:
        if isinstance(definition, Compiled):
            entry = definition.function.blocks[0]
            name = dict(self._placement.code_site(definition.symbol).blocks).get(entry.number, entry.memory)
            if name is not None:
                return self._board.memory(name)
        return self._homes[definition.symbol]

    def _routine(self, compiled: Compiled, entered: Mapping[str, Memory], beyond: frozenset[str]) -> Routine:
        function, board, cache = compiled.function, self._board, self._cache
        asked = self._placement.code_site(function.symbol)
        home = self._homes[function.symbol].name
        site = CodeSite(home, asked.blocks, asked.weights)
        sources = {home, *(name for _, name in site.blocks), *(b.memory for b in function.blocks if b.memory)}
        distances = []
        for callee, _ in cache.uses(function).calls:
            if callee is not None:
                owner = self._gatherer.owners[callee]
                target = entered.get(owner.symbol) if owner else None
                absolute = target is not None and target.name not in beyond
                for name in sorted(sources):
                    distances.append(((name, callee), distance(board.memory(name), target, absolute)))
        around = Surroundings(site, tuple(distances), compiled.linkage.align, beyond)
        routine = cache.routines.get((function, around))
        if routine is None:
            routine = cache.routines[function, around] = finish_function(function, around, board, self._goal)
        return routine

    def _name_addresses(self, image: Image) -> None:
        symbols, addresses = image.symbols, image.addresses
        for routine in image.routines.values():
            for part in routine.parts:
                start = symbols[part.symbol]
                for block in part.blocks:
                    addresses[block] = start + routine.offsets[block]
            for label, block in routine.labels.items():
                symbols[label] = addresses[block]
        for symbol, placed in image.chunks.items():
            for inner in placed.chunk.labels:
                if inner.linkage.external and self._gatherer.holder(inner.symbol).symbol == symbol:
                    symbols[inner.symbol] = placed.address + inner.offset
                    if symbol in image.base_of:
                        image.base_of[inner.symbol] = image.base_of[symbol]
        symbols[EXIT_PORT] = self._board.exit_port
        symbols.setdefault(CONSOLE_PORT, self._board.console_port)
        for register, symbol in BASE_SYMBOLS.items():
            symbols[symbol] = image.bases.setdefault(register, 0)
        for symbol in self._gatherer.owners:
            symbols.setdefault(symbol, 0)
