"""What it takes to start and end a job, apart from the task's own code."""

from __future__ import annotations

from wcc.machine.board import Board
from wcc.tasks.system import Kernel, Task


def job_overhead(task: Task, kernel: Kernel, board: Board, has_vector: bool = False) -> int:
    """`has_vector` says that the task is a handler whose bound already starts at its interrupt.

    Any other job takes at least an interrupt, the save and restore of the lower context, a call and a return
    from the interrupt.
    """
    timing = board.timing
    transfer = timing.call + timing.context_busy + timing.straddle
    hardware = timing.handler_entry + 2 * timing.classes["context"].latency + 2 * transfer
    return (0 if has_vector else hardware) + 2 * (kernel.interrupt if task.interrupt else kernel.switch)
