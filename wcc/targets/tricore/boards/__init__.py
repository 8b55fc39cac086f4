"""The boards that come with wccpy: one TOML file each, in this folder."""

from __future__ import annotations

import os

from wcc.machine.board import Board
from wcc.machine.board_file import Catalogue, read_board
from wcc.targets.tricore.cores import CORES

CATALOGUE = Catalogue(CORES, os.path.dirname(__file__))


def load_board(name: str = "testboard", cpu: str | None = None) -> Board:
    """A built-in board, or the one in the file `name`. `cpu` replaces its core. Raises `CompileError`."""
    return read_board(name, CATALOGUE, cpu)
