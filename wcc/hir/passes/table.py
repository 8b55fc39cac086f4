"""The HIR passes, in their order."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from wcc.hir.program import Program
from wcc.support.goal import Goal


class HirStage(NamedTuple):
    name: str
    """As after `-f`. Rows may share a name if they are one pass that runs again."""
    run: Callable[[Program, Goal], object] | None
    """None for a switch that other passes look up with `Goal.wants`."""
    summary: str
    levels: str = "0123s"
    """The `-O` levels at which it is on."""
    required: bool = False
    """Whether it cannot be turned off."""


HIR_STAGES: tuple[HirStage, ...] = ()
