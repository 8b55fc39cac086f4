"""Tells which loops of the source a loop of the machine code iterates.

Compilers move most instructions away from their lines, but a conditional branch stays the test that it was.
If all branches of a machine loop come from inside one source loop, each way round the machine loop takes a
back edge of that loop or of one inside it. If it passes a test that stands in no inner loop, that is the
outer one's. So it goes round no more often than they do, be it rotated, peeled, unrolled or threaded.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from wcc.binary.debug.info import DebugInfo
from wcc.binary.debug.outline import Region
from wcc.binary.debug.scopes import Frame, Scope
from wcc.binary.debug.sources import Sources
from wcc.link.routine import opcode
from wcc.lir.ir import Block, Edge, Function, Instr
from wcc.lir.shape import Loop, Shape, predecessors
from wcc.support.diagnostics import Span
from wcc.support.graph import LoopForest, reachable


class Copy(NamedTuple):
    """A region of the source in one copy of its function."""

    scope: Scope | None
    region: Region


class Origin(NamedTuple):
    """Where an instruction comes from."""

    frames: list[Frame]
    around: tuple[Copy, ...] = ()
    """The regions that it is sure to lie in, outermost first."""
    is_test: bool = False
    """Whether it comes from a test that is written out in the source, and lies in no other region."""
    may_be_macro: bool = False

    @property
    def loops(self) -> tuple[Copy, ...]:
        return tuple(copy for copy in self.around if copy.region.repeats)


class Match(NamedTuple):
    home: Copy
    merged: tuple[Region, ...]
    """The loops around it that have no machine loop of their own, and whose iterations it may run too."""
    tests: Mapping[Block, tuple[Copy, ...]]
    """Every way round passes one of these blocks. Each has the loops around its test, from `home` inwards."""
    bottom: Edge | None = None
    """The exit along which an iteration is complete, if the loop is sure to be tested only at its end."""

    @property
    def is_plain(self) -> bool:
        """Whether each way round is an iteration of `home` and of no other loop."""
        return not self.merged and all(len(loops) == 1 for loops in self.tests.values())


def regions_around(frames: list[Frame], sources: Sources) -> Origin:
    around: list[Copy] = []
    for scope, span in frames:
        outline = sources.outline(span.file)
        if outline is None:
            return Origin(frames, tuple(around))
        places = outline.candidates(span)
        first, *others = map(outline.around, places)
        around += (Copy(scope, region) for region in first if all(region in other for other in others))
        if not first or any(other != first for other in others):
            return Origin(frames, tuple(around))
    if not around or outline is None:
        return Origin(frames)
    is_test = any(head.holds(place) for place in places for head in outline.heads)
    return Origin(frames, tuple(around), is_test, outline.may_be_macro(span))


def passes_all(loop: Loop, blocks: Container[Block]) -> bool:
    """Whether every way from the header back to it passes one of the blocks."""

    def onward(block: Block) -> Iterator[Block]:
        return (edge.target for edge in block.successors if edge.target in loop.nodes and block not in blocks)

    return all(latch in blocks for latch in reachable([loop.header], onward).intersection(loop.latches))


def enclosing(loop: Loop) -> Iterator[Loop]:
    while loop.parent is not None:
        yield (loop := loop.parent)


class MachineLoops:
    """The loops of one decoded function."""

    def __init__(
        self, function: Function, addresses: Mapping[Block, int], debug: DebugInfo, sources: Sources
    ) -> None:
        self.function, self._addresses = function, addresses
        self._debug, self._sources = debug, sources
        self._shape = Shape(function.blocks[0])
        self.forest = LoopForest(self._shape.order, predecessors)
        self._ends: dict[Block, Origin] = {}
        self.entry = addresses[function.blocks[0]]
        self._origins: dict[int, Origin] = {}
        if (scope := debug.function_at(self.entry)) is not None:
            sources.check(scope)
        self._homes = {loop: self._home(loop) for loop in self.forest.loops}
        self.matches = {loop: self._match(loop) for loop in self.forest.loops}

    def instructions(self, block: Block) -> Iterator[tuple[int, Instr]]:
        address = self._addresses[block]
        for instr in block.instrs:
            yield address, instr
            address += opcode(instr).size

    def blocks_at(self, address: int) -> list[Block]:
        """Several, if the code is entered by calls that save no context."""
        return [
            block
            for block in self.function.blocks
            if any(at == address for at, _ in self.instructions(block))
        ]

    def loop_at(self, address: int) -> Loop | None:
        return next((self.forest.innermost.get(block) for block in self.blocks_at(address)), None)

    def span(self, loop: Loop) -> Span:
        spans = (block.instrs[-1].span for block in (*loop.latches, *loop.nodes) if len(block.successors) > 1)
        return next((span for span in spans if span.line), self.function.span)

    def owner(self, loop: Loop) -> str:
        """The innermost function, inlined or not, that all its branches come from."""
        first, *others = [[scope for scope, _ in each.frames] for each in self.branches(loop).values()] or [
            []
        ]
        common = [scope for scope in first if scope and all(scope in other for other in others)]
        return common[-1].name if common else self.function.symbol

    def origin(self, address: int) -> Origin:
        if address not in self._origins:
            frames = [
                Frame(scope, self._sources.trusted(span)) for scope, span in self._debug.frames_at(address)
            ]
            self._origins[address] = regions_around(frames, self._sources)
        return self._origins[address]

    def branches(self, loop: Loop) -> dict[Block, Origin]:
        return {block: self._end(block) for block in loop.nodes if len(block.successors) > 1}

    def _end(self, block: Block) -> Origin:
        if block not in self._ends:
            self._ends[block] = self.origin(max(address for address, _ in self.instructions(block)))
        return self._ends[block]

    def effects(self, block: Block) -> Iterator[Origin]:
        """Of its stores and calls, which no compiler runs ahead of the test that guards them."""
        for address, instr in self.instructions(block):
            access = opcode(instr).access
            if instr.call is not None or (access is not None and access.stores):
                yield self.origin(address)

    def _home(self, loop: Loop) -> Copy | None:
        """The innermost region that may repeat and holds all its branches."""
        first, *others = [origin.loops for origin in self.branches(loop).values()] or [()]
        common = [copy for copy in first if all(copy in other for other in others)]
        return common[-1] if common else None

    def _match(self, loop: Loop) -> Match | None:
        home, branches = self._homes[loop], self.branches(loop)
        if home is None:
            return None
        is_doubtful = self._may_be_hidden(loop, home)
        tests = {
            block: origin.loops[origin.loops.index(home) :]
            for block, origin in branches.items()
            if origin.is_test and not (origin.may_be_macro and is_doubtful)
        }
        if not passes_all(loop, tests):
            return None
        for level in sorted(dict.fromkeys(tests.values()), key=len, reverse=True):
            fewer = {block: loops for block, loops in tests.items() if loops != level}
            tests = fewer if passes_all(loop, fewer) else tests
        own = [block for block, origin in branches.items() if _is_in_head(origin, home)]
        if self._is_closed(loop, home, own):
            return Match(home, (), tests, self._bottom(loop, home, own))
        if home.scope is not None and home.scope.name != home.region.function:
            return None  # It was inlined without a record, so the loops around it are unknown.
        around = next(iter(branches.values())).loops
        homes, merged = [self._homes[outer] for outer in enclosing(loop)], []
        for copy in reversed(around[: around.index(home)]):
            if copy in homes or copy.region.steps:
                break
            merged.append(copy.region)
        return Match(home, tuple(merged), tests, None if merged else self._bottom(loop, home, own))

    def _may_be_hidden(self, loop: Loop, home: Copy) -> bool:
        """Whether it may be a loop of a macro or of the compiler. All the code of those has one place."""
        branches = list(self.branches(loop).values())
        firm = [*branches, *(origin for block in loop.nodes for origin in self.effects(block))]
        if len({origin.frames[-1].span for origin in firm if origin.frames}) > 1:
            return False
        # On a loop's own line, a hidden loop lies inside that one, unless that one was unrolled.
        is_inside = any(self._homes[outer] == home for outer in enclosing(loop))
        may_be_unrolled = home.region.steps and home.region.calls_on_its_line
        return is_inside or may_be_unrolled or len(loop.latches) > 1 or not _is_in_head(branches[0], home)

    def _is_closed(self, loop: Loop, home: Copy, own_tests: list[Block]) -> bool:
        """Whether leaving the source loop is sure to leave the machine loop."""
        scope, region = home
        if region.head is not None and not _leave(loop, own_tests):
            return False
        branches = self.branches(loop)
        is_unrolled = len({tuple(origin.frames) for origin in branches.values()}) < len(branches)
        has_one_way_round = all(_leave(loop, [block]) and len(block.successors) == 2 for block in branches)
        is_inlined = scope is None or scope.caller is not None or scope.name != region.function
        may_jump_out = region.may_break or (region.may_return and is_inlined)
        return (region.has_simple_test and not may_jump_out) or (has_one_way_round and not is_unrolled)

    def _bottom(self, loop: Loop, home: Copy, own_tests: list[Block]) -> Edge | None:
        """A test at the bottom is not enough: the body may have been merged with code before the loop."""
        if own_tests != loop.latches or len(own_tests) != 1 or loop.side_entries:
            return None
        exits = [edge for edge in own_tests[0].successors if edge.target not in loop.nodes]
        is_rotated = home.region.has_simple_test and self._has_guard(loop, home)
        return exits[0] if len(exits) == 1 and (home.region.kind == "do" or is_rotated) else None

    def _has_guard(self, loop: Loop, home: Copy) -> bool:
        """Whether a copy of the loop's test stands before it, and a body inside it."""
        origins = (self.origin(address) for block in loop.nodes for address, _ in self.instructions(block))
        if not any(home in origin.around and not _is_in_head(origin, home) for origin in origins):
            return False
        guard = self._shape.dominators.parent[loop.header]
        while len(guard.successors) == 1 and guard in self._shape.dominators.parent:
            guard = self._shape.dominators.parent[guard]
        is_beside = self.forest.innermost.get(guard) is loop.parent and len(guard.successors) == 2
        return is_beside and _is_in_head(self._end(guard), home)

    def is_only_loop_at(self, loop: Loop, file: str, line: int) -> bool:
        """For want of the source: whether that line's test ends this loop, and none inside or around it."""

        def tests(each: Loop) -> list[Block]:
            spans = {
                block: origin.frames[-1].span
                for block, origin in self.branches(each).items()
                if origin.frames
            }
            return [
                block
                for block, span in spans.items()
                if span[:2] == (file, line) and self.forest.innermost[block] is each
            ]

        rivals = [
            each
            for each in self.forest.loops
            if each is not loop and (each.header in loop.nodes or loop.header in each.nodes)
        ]
        own = tests(loop)
        # Two back edges may be two loops that share their header.
        is_plain = len(loop.latches) == 1 and _leave(loop, own) and passes_all(loop, own)
        return is_plain and not any(_leave(each, tests(each)) for each in rivals)


def _is_in_head(origin: Origin, copy: Copy) -> bool:
    head = copy.region.head
    if head is None or origin.loops[-1:] != (copy,):
        return False
    return any(
        scope is copy.scope and head.covers(span._replace(column=0) if copy.region.kind == "do" else span)
        for scope, span in origin.frames
    )


def _leave(loop: Loop, tests: list[Block]) -> bool:
    return any(edge.target not in loop.nodes for block in tests for edge in block.successors)
