"""A row of the back end's pass table, and what each pass is told."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wcc.lir.ir import Function
from wcc.lir.placement import Placement
from wcc.machine.board import Board
from wcc.support.goal import Goal


class Context(NamedTuple):
    """A function's code depends on its HIR and on this alone, which lets the compiler reuse it."""

    goal: Goal
    board: Board
    placement: Placement = Placement()
    """Passes may read only the data sites of the symbols that the function names."""
    counts: Sequence[float] | None = None
    """How often the worst-case path passes each HIR block (see `Block.hir`), to use instead of estimates."""


class Stage(NamedTuple):
    name: str
    """As after `-f`. Rows may share a name if they are one pass that runs again."""
    run: Callable[[Function, Context], object] | None
    """None for a switch that other passes look up with `Goal.wants`."""
    summary: str
    levels: str = "0123s"
    """The `-O` levels at which it is on."""
    required: bool = False
    """Whether it cannot be turned off."""
