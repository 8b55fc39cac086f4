"""Which board a compilation is for."""

from __future__ import annotations

from wcc.compiler.options import DefaultBoard, Options
from wcc.machine.board import Board
from wcc.support.diagnostics import NOWHERE, Diagnostic
from wcc.targets.tricore.boards import board_for, load_board


def chosen_board(options: Options, has_addresses: bool = False) -> Board:
    """`has_addresses` says that a linker script or an executable fixes them. Raises `CompileError`."""
    name = board_for(options.cpu, has_addresses) if isinstance(options.board, DefaultBoard) else options.board
    return load_board(name, options.cpu, options.core)


def timing_warnings(board: Board) -> list[Diagnostic]:
    """What a user should know before trusting a count of cycles on this board."""
    cached = [memory.name for memory in board.memories if memory.cached and memory.write]
    if not cached or board.dcache is None or board.dcache.stores != "through":
        return []
    message = (
        f"board '{board.name}' has cached RAM ('{cached[0]}'), and is modelled with stores that bypass the "
        "data cache; a chip whose cache writes back can take longer"
    )
    return [Diagnostic("warning", NOWHERE, message, 'for such a chip, set cache.data.stores = "back"')]
