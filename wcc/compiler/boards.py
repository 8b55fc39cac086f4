"""Which board a compilation is for."""

from __future__ import annotations

from wcc.compiler.options import DefaultBoard, Options
from wcc.machine.board import Board
from wcc.targets.tricore.boards import board_for, load_board


def chosen_board(options: Options, has_addresses: bool = False) -> Board:
    """`has_addresses` says that a linker script or an executable fixes them. Raises `CompileError`."""
    name = board_for(options.cpu, has_addresses) if isinstance(options.board, DefaultBoard) else options.board
    return load_board(name, options.cpu, options.core)
