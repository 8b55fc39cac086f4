"""`--write-probes` and `--read-probes`: measuring the figures of a real board."""

from __future__ import annotations

import os
import sys

from wcc.compiler.options import DefaultBoard, UsageError
from wcc.driver.arguments import Command
from wcc.driver.console import Console
from wcc.driver.outputs import STANDARD_OUTPUT, deliver, encoded, guard_inputs
from wcc.driver.status import Status
from wcc.probing.fitting import Prober
from wcc.probing.writing import board_file, comparison
from wcc.support.files import read_bytes
from wcc.targets.tricore.boards import CATALOGUE


def probe(command: Command, console: Console) -> Status:
    if command.inputs or (command.write_probes and (command.read_probes or command.output)):
        raise UsageError(
            "--write-probes FILE and --read-probes FILE [-o BOARD.toml] each go alone, with a board"
        )
    prober = Prober(command.options)
    if command.write_probes:
        _guard_source(command.write_probes)
        deliver(command.write_probes, encoded(prober.program.text()), console)
        return Status.DONE
    assert command.read_probes is not None
    guard_inputs(command, [command.read_probes])
    fit = prober.fit(prober.program.times(read_bytes(command.read_probes), command.read_probes))
    if command.output == STANDARD_OUTPUT:
        console.results = sys.stderr
    console.say(comparison(fit, prober.board))
    if command.output:
        base = prober.board.name if isinstance(command.options.board, DefaultBoard) else command.options.board
        if base not in CATALOGUE.boards():
            base = os.path.relpath(base, os.path.dirname(command.output) or ".")
        deliver(command.output, encoded(board_file(fit, prober.board, base)), console)
    return Status.DONE


def _guard_source(path: str) -> None:
    if os.path.isfile(path) and os.path.getsize(path) and b"--write-probes" not in read_bytes(path)[:200]:
        raise UsageError(f"the probes would replace '{path}', which is not a program of probes")
