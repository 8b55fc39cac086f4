"""The probes of a core's own figures. They run from its scratchpads, whose times are the yardstick."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from wcc.machine.board import Board
from wcc.probing.measurements import Figures, Measurement, Series, Slope, Times
from wcc.targets.tricore.probe_kernels import (
    BRANCH_DISTANCES,
    CHAIN,
    FETCH_WIDTHS,
    NEST_DEPTHS,
    ROW,
    probed_classes,
)

NEAR_DATA = "probe_near"
NOTICEABLE = 0.5
"""Cycles by which a warm measurement must differ from another to count as longer."""


def _near(kernel: str, turns: int = 0, step: int = 0) -> Measurement:
    return Measurement(kernel, NEAR_DATA, step, turns)


def always(cycles: float) -> Callable[[Board], float]:
    return lambda board: cycles


def _row(key: tuple[str, ...], kernel: str, cycles: int, least: int = 1) -> Slope:
    return Slope(("timing", *key), _near(f"{kernel}_long"), _near(f"{kernel}_short"), always(cycles), least)


def _pair(name: str, longer: Measurement, shorter: Measurement, cycles: int = 1, least: int = 1) -> Slope:
    return Slope(("timing", name), longer, shorter, always(cycles), least)


def core_slopes(board: Board) -> Iterator[Slope]:
    for name, has_result in probed_classes(board).items():
        if name == "context":
            # A save needs a restore, so only their sum can be timed.
            slope = _row(("classes", name, "repeat"), f"{name}_row", 2 * ROW)
            yield slope._replace(also=("timing", "classes", name, "latency"))
            continue
        yield _row(("classes", name, "repeat"), f"{name}_row", ROW)
        if has_result:
            yield _row(("classes", name, "latency"), f"{name}_chain", CHAIN)
    for name in ("jump", "branch_not_taken", "branch_taken"):
        yield _row((name,), name, ROW)
    yield _pair("branch_mispredicted", _near("surprise", 1), _near("surprise"))
    yield _pair("loop_exit", _near("nest_1"), _near("no_loop"))
    yield _pair("loop_first", _near("nest_1", 1), _near("nest_1"))
    later = _pair("loop_later", _near("nest_1", 5), _near("nest_1", 1))
    yield later._replace(cycles_per_unit=lambda board: 4 * bool(board.timing.loop_levels))
    yield _pair("call", _near("spaced_call"), _near("no_call"), 2)
    yield _row(("context_busy",), "context_busy", 2 * ROW, least=0)
    yield _pair("store_to_load", _near("reload"), _near("load_beside"), least=0)
    yield _pair("straddle", _near(f"straddle_{FETCH_WIDTHS[-1]}"), _near("straddle_2"), least=0)


def core_series() -> list[Series]:
    return [_fetch_width(), _loop_levels(), _predictor()]


def _fetch_width() -> Series:
    aligned, across = _near("straddle_2"), {width: _near(f"straddle_{width}") for width in FETCH_WIDTHS}

    def read(times: Times) -> Figures:
        slower = [width for width, each in across.items() if times[each] - times[aligned] > NOTICEABLE]
        return {("timing", "fetch_width"): slower[0]} if slower else {}

    return Series([aligned, *across.values()], read)


def _loop_levels() -> Series:
    """The outermost loop of a nest stays in the buffer if its second turn is quicker than its first."""
    nests = {depth: [_near(f"nest_{depth}", turns) for turns in range(3)] for depth in NEST_DEPTHS}

    def read(times: Times) -> Figures:
        kept = [
            depth
            for depth, (none, one, two) in nests.items()
            if 2 * times[one] - times[none] - times[two] > NOTICEABLE
        ]
        return {("timing", "loop_levels"): max(kept, default=0)}

    return Series([each for nest in nests.values() for each in nest], read)


def _predictor() -> Series:
    """Two branches that share a counter disturb each other if they go different ways."""
    never, always_taken = _near("branch"), _near("branch", step=1)
    expected, surprise = _near("surprise"), _near("surprise", 1)
    pairs = {
        distance: [Measurement("two_branches", "probe_branches", distance, ways) for ways in range(4)]
        for distance in BRANCH_DISTANCES
    }

    def read(times: Times) -> Figures:
        learns = (times[surprise] - times[expected]) - (times[always_taken] - times[never]) > NOTICEABLE
        sharing = [
            distance
            for distance, (neither, first, second, both) in pairs.items()
            if times[first] + times[second] - times[neither] - times[both] > NOTICEABLE
        ]
        if learns and not sharing:
            return {("timing", "predictor_entries"): BRANCH_DISTANCES[-1]}
        return {("timing", "predictor_entries"): sharing[0] // 2 if sharing else 0}

    return Series(
        [never, always_taken, expected, surprise, *(m for each in pairs.values() for m in each)], read
    )
