"""A bound's witness, in words and in the report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from wcc.views.plain import counted

if TYPE_CHECKING:
    from wcc.search.witness import Gap, SavedInput, Witness
    from wcc.views.places import Places

_VALUES = 6
_READS = 4
_GAPS = 3
_SMALLEST_GAP = 0.005
"""Of the bound. Smaller ones mostly tell of paths that are about as long as each other."""
_REPORTED_GAPS = 50


def witness_rows(witness: Witness, bound: int, places: Places) -> list[tuple[str, str]]:
    """Labelled statements, for the summary and the page."""
    if witness.cycles is None:
        return [("witness", f"none in {counted(witness.runs, 'run')}: {witness.failure}")]
    found = f"{counted(witness.cycles, 'cycle')} after {counted(witness.runs, 'run')}"
    rows = [
        ("witness", f"{found}, bound over witness {bound / witness.cycles:.3f}"),
        ("input", _input(witness.input)),
    ]
    least = bound * _SMALLEST_GAP
    gaps = [each for each in witness.gaps[:_GAPS] if min(bound - witness.cycles, each.cycles) > least]
    return rows + [("" if index else "gap", _gap(each, places)) for index, each in enumerate(gaps)]


def _gap(gap: Gap, places: Places) -> str:
    excess = counted(gap.cycles, "cycle")
    counts = f"count {gap.bound_count:,} in the bound and {gap.witness_count:,} in the witness"
    cause = counts if gap.bound_count > gap.witness_count else "it runs faster than its bound"
    return f"{excess} at {places(gap.span) if gap.span.line else gap.function}: {cause}"


def _input(input: SavedInput) -> str:
    changes = [f"{name} = {value}" for name, value in (*input.arguments.items(), *input.variables.items())]
    changes += [
        f"{name} reads {' '.join(map(str, values[:_READS]))}{' ...' * (len(values) > _READS)}"
        for name, values in input.reads.items()
    ]
    start = f"call {input.call} of the test run" if input.call else "a call after the test run"
    start += ", on used caches and predictor" * bool(input.history)
    more = f" and {len(changes) - _VALUES:,} more" if len(changes) > _VALUES else ""
    return f"{start}, with {', '.join(changes[:_VALUES])}{more}" if changes else start


def witness_json(witness: Witness | None) -> dict[str, Any]:
    """The keys of an entry."""
    if witness is None or witness.cycles is None:
        return {"witness": None, "witness_input": None, "witness_gaps": []}
    input = witness.input
    return {
        "witness": witness.cycles,
        "witness_input": {
            "call": input.call,
            "arguments": dict(input.arguments),
            "variables": dict(input.variables),
            "reads": dict(input.reads),
            "history": input.history,
            "cut": input.cut,
        },
        "witness_gaps": [
            {
                "file": gap.span.file or None,
                "line": gap.span.line or None,
                "function": gap.function,
                "wcet": gap.bound_cycles,
                "witness": gap.witness_cycles,
                "count": gap.bound_count,
                "witness_count": gap.witness_count,
            }
            for gap in witness.gaps[:_REPORTED_GAPS]
        ],
    }
