"""`--import-oil`: a task file from an OSEK configuration."""

from __future__ import annotations

import os

from wcc.compiler.boards import chosen_board
from wcc.compiler.options import UsageError, source_options
from wcc.driver.arguments import Command
from wcc.driver.console import Console
from wcc.driver.outputs import STANDARD_OUTPUT, deliver, encoded, guard_inputs
from wcc.driver.status import Status
from wcc.frontend.unit import preprocess_text
from wcc.targets.tricore.dialect import dialect
from wcc.tasks.oil.conversion import task_file
from wcc.tasks.oil.syntax import read_oil


def import_oil(path: str, command: Command, console: Console) -> Status:
    if command.inputs:
        raise UsageError("--import-oil FILE [-o TASKS.toml] goes alone, with any -I and -D")
    output, reading = command.output or STANDARD_OUTPUT, source_options(command.options)
    device = chosen_board(command.options).device
    text, files = preprocess_text(path, reading, dialect(device, reading), console.diagnostics)
    imported = task_file(read_oil(text, path))
    guard_inputs(command, [path, *files])
    if os.path.isfile(output) and os.path.getsize(output) and output != STANDARD_OUTPUT:
        raise UsageError(f"'{output}' exists, and may hold figures that were added to it; remove it first")
    console.accept_warnings()
    deliver(output, encoded(imported.text), console)
    for gap in imported.gaps:
        console.remark(str(gap))
    return Status.DONE
