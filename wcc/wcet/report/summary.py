"""Assembles the `Analysis` of one entry point."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from wcc.flow.facts import Constraint
from wcc.lir.ir import Block, Edge
from wcc.support.diagnostics import Diagnostic
from wcc.wcet.code.routine import Body
from wcc.wcet.graph import OUTSIDE, Context
from wcc.wcet.paths.structural import shortest, slacks
from wcc.wcet.report import stack
from wcc.wcet.report.calls import Calls
from wcc.wcet.report.ledger import Ledger
from wcc.wcet.report.loops import Loops
from wcc.wcet.result import Analysis, BlockTiming, EdgeTiming, Settings
from wcc.wcet.study import Path, Place, Study

Lengths: TypeAlias = Mapping[Place, int]


def summarise(
    plain: Path,
    worst: Path,
    lengths: Lengths | None,
    restrictions: tuple[Constraint, ...],
    settings: Settings,
) -> Analysis:
    """`worst` is `plain`, or what pruning made of it. `lengths` is `Study.lengths` of `plain`."""
    study, cycles = plain.study, worst.solution.cycles
    image, program, search = study.image, study.program, study.search
    ledger = Ledger(worst.study.costs, worst.solution)
    calls = Calls(worst.study.program, worst.solution, ledger.own)
    loops = Loops(study.faults.contexts)
    need = stack.measure(program, search.most_activations)
    warnings: list[Diagnostic] = [*loops.warnings(), *search.warnings, *stack.check(need, image, study.entry)]
    rested_on = {rule.source.span for rule in (*plain.rules, *worst.rules, *search.forbidding) if rule.source}
    upper = loops.upper_pragmas() | study.dead_pragmas()
    blocks, edges = _timings(study, ledger, lengths if settings.criticality else None, cycles)
    return Analysis(
        entry=study.entry,
        wcet=cycles,
        bcet=min(shortest(program, study.costs.best) or 0, cycles) if settings.bcet else None,
        stack_bytes=need.stack_bytes,
        context_bytes=need.calls * image.board.core.context_bytes,
        blocks=blocks,
        edges=edges,
        calls=calls.by_instruction(),
        functions=calls.by_function(),
        call_tree=calls.tree(),
        data=ledger.traffic,
        causes=ledger.causes,
        loops=loops.timings(),
        pragmas=tuple(sorted(upper | rested_on)),
        bcet_pragmas=tuple(sorted(upper | loops.lower_pragmas())),
        restrictions=restrictions,
        excluded=_excluded(study),
        warnings=tuple(dict.fromkeys(warnings)),
        unrefined=plain.solution.cycles,
    )


def _feasible_ways(contexts: Iterable[Context]) -> dict[Body, set[tuple[int, int]]]:
    ways: dict[Body, set[tuple[int, int]]] = {}
    for context in contexts:
        if not context.is_root:
            ways.setdefault(context.routine.body, set()).update(context.by_way)
    return ways


def _timings(
    study: Study, ledger: Ledger, lengths: Lengths | None, cycles: int
) -> tuple[dict[Block, BlockTiming], dict[Edge, EdgeTiming]]:
    feasible = _feasible_ways(study.program.contexts)
    addresses = study.image.addresses
    blocks, edges = {}, {}
    longest: dict[tuple[Body, int], int] = {}
    for (body, (source, _)), length in (lengths or {}).items():
        longest[body, source] = max(length, longest.get((body, source), 0))
    for symbol, body in study.bodies.items():
        ways, accounts = feasible.get(body, set()), ledger.accounts.get(body)
        reached, runs = {source for source, _ in ways}, ledger.edge_runs.get(body, Counter())
        for index, block in enumerate(body.nest.blocks):
            account = accounts[index] if accounts else None
            criticality = None
            if lengths is not None:
                criticality = (
                    1.0 if account and account.runs else min(longest.get((body, index), 0) / cycles, 1.0)
                )
            shares = account.shares(body, index) if account else (0,) * len(block.instrs)
            count, misses, fetch = (account.runs, account.misses, account.fetch) if account else (0, 0, 0)
            blocks[block] = BlockTiming(
                symbol,
                addresses[block],
                sum(shares),
                count,
                misses,
                index in reached,
                criticality,
                shares,
                fetch,
            )
            for position, edge in enumerate(block.successors):
                edges[edge] = EdgeTiming(runs.get((index, position), 0), (index, position) in ways)
    return blocks, edges


def _excluded(study: Study) -> tuple[Block, ...]:
    """Blocks that the value analysis reaches, but that the user's facts keep off every path."""
    contexts = [context for context in study.program.contexts if not context.is_root]
    cut = {(context.routine.body, block) for context in study.faults.contexts for block in context.excluded}
    possible = {(context.routine.body, node.block) for context in contexts for node in context.nodes}
    if any(rule.source for rule in study.search.forbidding):
        cut |= possible
        possible = {
            (context.routine.body, arc.source.block)
            for context, each in slacks(study.program, study.search.routes).items()
            for arc, slack in zip(context.arcs, each, strict=True)
            if slack is not None and not context.is_root
        }
    found = [body.nest.blocks[block] for body, block in cut - possible if block != OUTSIDE]
    return tuple(sorted(found, key=study.image.addresses.__getitem__))
