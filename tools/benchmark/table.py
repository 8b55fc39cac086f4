"""Lays measurements out as text: the first configuration in full, the others as ratios to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from statistics import geometric_mean, median
from typing import NamedTuple

from tools.benchmark.measure import Measurement

Results = Mapping[str, Mapping[str, Measurement]]
"""By configuration, then by program."""

_TITLES = {"tightness": "bound/obs", "seconds": "compile s", "wall": "wccpy s", "host": "host s"}
_TITLES |= {
    "slowdown": "wccpy/host",
    "megabytes": "MB",
    "over_witness": "bound/wit",
    "search_seconds": "search s",
}
_COUNTS = ("bytes", "instructions", "cycles", "observed", "witness", "bound")
_FIGURES = (
    *_COUNTS,
    "tightness",
    "over_witness",
    "seconds",
    "search_seconds",
    "wall",
    "host",
    "slowdown",
    "megabytes",
)
_COMPARED = (*_COUNTS, "seconds", "wall")
_MOST_SIDE_BY_SIDE = 4
_SUMMARIES: tuple[tuple[str, Callable[[list[float]], float]], ...] = (
    ("geometric mean", geometric_mean),
    ("median", median),
    ("largest", max),
)


class _Column(NamedTuple):
    title: str
    values: Mapping[str, float]
    form: str


def render(results: Results) -> str:
    (first, base), *others = results.items()
    columns = [_own_column(base, figure) for figure in _FIGURES]
    parts = [f"A: {first}"]
    for number, (label, measurements) in enumerate(others, start=1):
        if len(results) <= _MOST_SIDE_BY_SIDE:
            letter = chr(ord("A") + number)
            parts[0] += f"\n{letter}: {label}"
            columns += _other_columns(letter, base, measurements)
    parts.append(_aligned(_program_rows(base, [column for column in columns if column.values])))
    if others:
        parts.append(_aligned(_comparison_rows(base, others)))
    parts.append("\n".join(_fault_lines(results)))
    return "\n\n".join(filter(None, parts))


def _values(measurements: Mapping[str, Measurement], figure: str) -> dict[str, float]:
    return {name: value for name, each in measurements.items() if (value := getattr(each, figure))}


def _ratios(
    base: Mapping[str, Measurement], other: Mapping[str, Measurement], figure: str
) -> dict[str, float]:
    below = _values(base, figure)
    return {name: value / below[name] for name, value in _values(other, figure).items() if name in below}


def _own_column(measurements: Mapping[str, Measurement], figure: str, prefix: str = "") -> _Column:
    form = ",.0f" if figure in (*_COUNTS, "megabytes") else ".3f"
    return _Column(prefix + _TITLES.get(figure, figure), _values(measurements, figure), form)


def _other_columns(
    letter: str, base: Mapping[str, Measurement], other: Mapping[str, Measurement]
) -> Iterator[_Column]:
    """A figure that the first configuration lacks is shown as it is."""
    for figure in _FIGURES:
        if figure in _COMPARED and _values(base, figure):
            yield _Column(
                f"{letter}/A {_TITLES.get(figure, figure)[:9]}", _ratios(base, other, figure), ".3f"
            )
        elif figure != "host":
            yield _own_column(other, figure, f"{letter} ")


def _program_rows(base: Mapping[str, Measurement], columns: Sequence[_Column]) -> Iterator[list[str]]:
    yield ["program", "result", *(column.title for column in columns)]
    for name, each in base.items():
        cells = (format(c.values[name], c.form) if name in c.values else "-" for c in columns)
        result = "-" if each.result is None else str(each.result)
        yield [name, result + "!" * bool(each.faults), *cells]
    for title, summary in _SUMMARIES:
        yield [title, "", *(format(summary(list(c.values.values())), c.form) for c in columns)]
    yield ["programs", str(len(base)), *(str(len(column.values)) for column in columns)]


def _comparison_rows(
    base: Mapping[str, Measurement], others: Sequence[tuple[str, Mapping[str, Measurement]]]
) -> Iterator[list[str]]:
    """Each over the programs that have the figure on both sides."""
    figures = [figure for figure in _COMPARED if any(_ratios(base, other, figure) for _, other in others)]
    yield ["over A: geometric mean (least..most)", *(_TITLES.get(figure, figure) for figure in figures)]
    for label, other in others:
        yield [label, *(_spread(list(_ratios(base, other, figure).values())) for figure in figures)]


def _spread(ratios: list[float]) -> str:
    return f"{geometric_mean(ratios):.3f} ({min(ratios):.2f}..{max(ratios):.2f})" if ratios else "-"


def _fault_lines(results: Results) -> Iterator[str]:
    for label, measurements in results.items():
        for name, each in measurements.items():
            if each.faults:
                more = f" (and {len(each.faults) - 1} more)" if each.faults[1:] else ""
                yield f"{name} [{label}]: {each.faults[0]}{more}"


def _aligned(rows: Iterable[list[str]]) -> str:
    rows = list(rows)
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows)
