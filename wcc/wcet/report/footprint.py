"""What a task can do to other tasks, and they to it: its lines, its memories and its critical sections."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

from wcc.machine.board import Memory
from wcc.machine.events import Masking
from wcc.machine.isa import Flow
from wcc.support.symbols import source_name
from wcc.wcet.code.lifting import Access
from wcc.wcet.code.terms import Kind, Term
from wcc.wcet.graph import OUTSIDE, Context, Node
from wcc.wcet.intervals import TOP
from wcc.wcet.report.sections import Sections, Weights
from wcc.wcet.result import INTERRUPTS, Footprint, Lock, Settings
from wcc.wcet.timing.costs import Costs
from wcc.wcet.timing.data import Reach
from wcc.wcet.timing.misses import Misses

_ANY_ACCESS = Access(0, Term(Kind.UNKNOWN, 0), None, loads=True, stores=True, size=4)


def footprint_of(costs: Costs, wcet: int, settings: Settings) -> Footprint:
    return _Survey(costs, wcet).footprint(settings.locks or (), settings.starts_locked)


class _Survey:
    def __init__(self, costs: Costs, wcet: int) -> None:
        self._costs, self._wcet = costs, wcet
        self._board = costs.placed.image.board
        self._contexts = [context for context in costs.program.contexts if not context.is_root]
        self._code: dict[range, Memory] = {}
        self._reaches: set[Reach] = set()
        for context in self._contexts:
            self._visit(context)
        memories = set(self._code.values())
        self._fetch = max((each.fetch - 1 for each in memories), default=0)
        self._code_miss = max(
            (each.fetch - 1 for each in memories if self._board.caches_code(each)), default=0
        )
        self._data_miss = max((reach.miss for reach in self._reaches), default=0)
        stalls = ((costs.fetch_misses, self._code_miss), (costs.data_misses, self._data_miss))
        self._caches = [(misses, stall) for misses, stall in stalls if misses is not None]
        self._without_misses = self._weights(recurring=False)
        self._entering = cache(self._time_in_run)

    def _visit(self, context: Context) -> None:
        placed, routine = self._costs.placed, context.routine
        code = placed.code(routine)
        for node in context.nodes[1:-1]:
            start, memory = code.starts[node.block], code.fetches.memories[node.block]
            if memory is not None:
                self._code[range(start, start + code.body.sizes[node.block])] = memory
            accesses = (*placed.fixed_accesses(routine, node.block), *placed.located_accesses(routine, node))
            self._reaches.update(reach for _, reach in accesses)
        if any(arc.routine for arc in context.timed):  # it may run from any memory, and touch any
            self._code.update(
                (range(each.base, each.end), each) for each in self._board.memories if each.fetch
            )
            self._reaches.add(placed.data.reach(_ANY_ACCESS, TOP))
        for wrong in filter(None, (code.passages[edge].wrong_line for edge in context.by_edge)):
            self._code[range(wrong.line, wrong.line + 1)] = wrong.memory

    def footprint(self, locks: Sequence[Lock], starts_locked: bool) -> Footprint:
        nodes = [(context, node) for context in self._contexts for node in context.nodes[1:-1]]
        calls = (context.routine.body.calls.get(node.block) for context, node in nodes)
        weights = Weights(self._weights(recurring=True), self._entering, self._wcet)
        sections = {lock.name: self._section(lock, weights, starts_locked) for lock in locks}
        memories = {each.name for each in self._code.values()}.union(
            *(each.memories for each in self._reaches)
        )
        if any(reach.cached for reach in self._reaches):  # a miss may evict a dirty line of any of them
            memories |= {each.name for each in self._board.memories if self._board.write_back_stall(each)}
        runs = [self._entering(*each) for each in nodes]
        for context in self._contexts:  # a routine with a stated time may hold off interrupts
            tails = (arc for arc in context.timed if arc.routine and arc.position == OUTSIDE)
            runs += (
                self._entering(context, arc.source) + self._costs.worst[context][arc.index] for arc in tails
            )
        return Footprint(
            code=tuple(extent for extent, memory in self._code.items() if self._board.caches_code(memory)),
            data=tuple({extent for reach in self._reaches for extent in reach.cached}),
            code_miss=self._code_miss,
            data_miss=self._data_miss,
            resumption=self._resumption(),
            longest_run=min(max(runs) + self._carried(), self._wcet),
            memories=frozenset(memories),
            callees=frozenset(source_name(target) for call in calls if call for target in call.targets or ()),
            sections={name: cycles for name, cycles in sections.items() if cycles is not None},
        )

    def _carried(self) -> int:
        """What a part of the call may take more than its arcs say, since that was charged before it."""
        timing = self._board.timing
        backlog = timing.store_buffer * max(
            (each.bus_stall + 1 for each in self._reaches if each.bus_stall), default=0
        )
        return backlog + timing.loop_levels * (timing.loop_first - timing.loop_later)

    def _resumption(self) -> int:
        """The line buffer, the lead of the next line, the prefetch, the loop buffer and buffered stores."""
        timing, memories = self._board.timing, set(self._code.values())
        prefetched = max((each.fetch - each.prefetch for each in memories if each.prefetch), default=0)
        buffered = max((each.fetch - 1 for each in memories if not self._board.caches_code(each)), default=0)
        lead = self._fetch if timing.run_ahead else 0
        pipeline = timing.straddle + timing.context_busy
        return buffered + lead + timing.prefetch_after * max(prefetched, 0) + pipeline + self._carried()

    def _weights(self, recurring: bool) -> dict[Context, list[int]]:
        """Without the misses of lines that are never evicted, and unless `recurring` without any."""
        weights = {context: list(each) for context, each in self._costs.worst.items()}
        for (analysis, prices, _), _ in self._caches:
            kept = ~analysis.never_evicted if recurring else 0
            for context, charges in analysis.charges.items():
                for charge in charges:
                    cycles = prices.of(charge) - prices.of(charge._replace(lines=charge.lines & kept))
                    for arc in charge.arcs:
                        weights[context][arc.index] -= cycles
        return weights

    def _time_in_run(self, context: Context, node: Node) -> int:
        """As `Weights.entering`, with every line missing, that of a wrong path too."""
        flows, cycle = context.routine.body.nest.flows, node.cycle
        arcs = [*node.arcs, *(cycle.backs if cycle is not None and cycle.first == node.index else ())]
        before = []
        for arc in arcs:
            falls = arc.source.block != OUTSIDE and flows[arc.source.block] is Flow.NONE
            earlier = self._entering(context, arc.source) if falls else self._code_miss
            waited = sum(each.time.cycles for each in arc.waits)  # a wait jumps in every pass
            before.append(self._without_misses[context][arc.index] - waited + earlier)
        misses = sum(
            stall * (use.lines.bit_count() if use.certain else use.charged)
            for each, stall in self._caches
            if context in each.analysis.uses
            for use in each.analysis.uses[context][node.index]
        )
        return max(before) + misses

    def _section(self, lock: Lock, weights: Weights, starts_locked: bool) -> int | None:
        by_instructions = lock.name == INTERRUPTS
        maskings = self._maskings if by_instructions else lambda context, node: ()
        sections = Sections(self._costs.program, weights, lock, maskings)
        cycles = sections.longest(starts_locked and by_instructions)
        if cycles is None:
            return None
        first_misses = sum(stall * _lines(each, sections.locked).bit_count() for each, stall in self._caches)
        return min(cycles + first_misses + self._carried(), self._wcet)

    def _maskings(self, context: Context, node: Node) -> list[Masking]:
        instrs, masking = context.routine.body.nest.blocks[node.block].instrs, self._board.core.events.masking
        return [each for each in map(masking, instrs) if each is not None]  # type: ignore[arg-type]


def _lines(misses: Misses, nodes: Iterable[tuple[Context, int]]) -> int:
    """All that those nodes, and the wrong paths on the way to them, may use."""
    analysis, lines = misses.analysis, 0
    for context, index in nodes:
        for use in analysis.uses[context][index] if context in analysis.uses else ():
            lines |= use.lines if use.charged else 0
        node, detours = context.nodes[index], analysis.detours.get(context, {})
        for arc in (*node.arcs, *(node.cycle.backs if node.cycle is not None else ())):
            lines |= detours.get(arc.index, 0)
    return lines
