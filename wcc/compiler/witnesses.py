"""Searches for the witnesses of a program's bounds, or replays saved ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wcc.frontend.facts_format import StatedFacts, read_facts
from wcc.hir.program import Function
from wcc.search.inputs import Givens, Limit
from wcc.search.saving import read_witness_file
from wcc.search.searching import Replay, default_work, find_witness
from wcc.search.trials import Rig, Subject
from wcc.search.witness import Witness
from wcc.support.diagnostics import CompileError, Diagnostics, Span
from wcc.support.spelling import did_you_mean

if TYPE_CHECKING:
    from wcc.compiler.result import Compilation


def find_witnesses(result: Compilation, effort: float, seed: int, replay: str | None) -> dict[str, Witness]:
    """By the entry point's name. With an `effort` of 0, only those that the file `replay` has."""
    saved = {} if replay is None else read_witness_file(replay)
    names = [each.name for each in result.entry_points]
    for name in saved:
        if name not in names:
            hint = did_you_mean(name, names) or f"add --entry {name}"
            raise CompileError.at(Span(replay or "", 0, 0), f"'{name}' is not an entry point", hint)
    facts = result.options.facts
    stated = StatedFacts() if facts is None else read_facts(facts, Diagnostics())
    rig = Rig(result.image, result.elf, result.program, result.claims)
    work = int(default_work(result.image) * (effort or 1)) // len(names)
    return {
        function.name: find_witness(
            rig,
            Subject(function, timing.analyses[0], _givens(result, function, stated)),
            work,
            seed,
            Replay(saved[function.name], replay) if replay and function.name in saved else None,
            searches=effort > 0,
        )
        for function, timing in zip(result.entry_points, result.entries, strict=True)
        if effort or function.name in saved
    }


def _givens(result: Compilation, entry: Function, stated: StatedFacts) -> Givens:
    arguments = {
        name: Limit(low, high) for place, name, low, high in stated.arguments if place.function == entry.name
    }
    return Givens(result.program.starts_with(entry), arguments)
