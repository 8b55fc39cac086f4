"""Turns what a user asks of a simulated run into the simulator's terms."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wcc.compiler.options import UsageError
from wcc.machine.board import Board
from wcc.sim.result import RunSettings
from wcc.support.spelling import did_you_mean

_TIME = re.compile(r"(\d{1,20}(?:\.\d{1,20})?) *(ns|us|µs|ms|s)", re.ASCII)
_CYCLES = re.compile(r"\d{1,20}|\d{1,3}(,\d{3}){1,6}", re.ASCII)
_MICROSECONDS = {"ns": 1e-3, "us": 1, "µs": 1, "ms": 1e3, "s": 1e6}
_MAX_CYCLES = 1 << 62


def cycles_of(time: int | str, board: Board) -> int:
    """A number of cycles, or a time such as `62.5us`. Raises `UsageError`."""
    text = str(time).strip()
    if found := _TIME.fullmatch(text):
        cycles = round(float(found[1]) * _MICROSECONDS[found[2]] * board.clock_mhz)
    else:
        cycles = int(text.replace(",", "")) if _CYCLES.fullmatch(text) else 0
    if not 0 < cycles < _MAX_CYCLES:
        raise UsageError(
            f"'{time}' is not a time: give a number of cycles from 1, or a number with ns, us, ms or s"
        )
    return cycles


def run_settings(board: Board, duration: int | str | None, watch: Sequence[int | str]) -> RunSettings:
    watched = [found for each in watch for found in _watched(str(each), board)]
    return RunSettings(None if duration is None else cycles_of(duration, board), watched)


def _watched(text: str, board: Board) -> list[range]:
    """`all`, a register of the board file, or `ADDRESS[+BYTES]`."""
    space = [range(each.base, each.end) for each in board.memories if each.peripheral]
    named = {each.name: each.address for each in board.peripherals.registers}
    if not space:
        raise UsageError(f"board '{board.name}' has no peripheral space to watch")
    if text == "all":
        return space
    start, _, size = text.partition("+")
    try:
        address = named[start] if start in named else int(start, 0)
        watched = range(address, address + int(size or "4", 0))
    except ValueError:
        hint = did_you_mean(start, named) or "give ADDRESS, ADDRESS+BYTES or all"
        raise UsageError(f"cannot watch '{text}'; {hint}") from None
    if not watched or not any(address in each for each in space):
        raise UsageError(
            f"cannot watch '{text}', which is not in the peripheral space of board '{board.name}'"
        )
    return [watched]
