"""`--run prog.elf`: simulates an executable that is already linked, by wccpy or by another tool."""

from __future__ import annotations

from wcc.compiler.boards import chosen_board
from wcc.compiler.options import UsageError
from wcc.compiler.result import Run
from wcc.driver.arguments import Command
from wcc.driver.console import Console
from wcc.driver.outputs import deliver
from wcc.driver.status import Status
from wcc.driver.whole import show_output
from wcc.sim.result import DEFAULT_LIMIT
from wcc.sim.simulator import simulate
from wcc.support.diagnostics import Diagnostic, Span
from wcc.support.files import read_bytes
from wcc.views.report import report, report_bytes
from wcc.views.summary import run_line


def run_executable(command: Command, console: Console) -> Status:
    (path,) = command.inputs
    if command.options.analyses:
        raise UsageError("a linked executable cannot be analysed; give its sources or objects")
    board = chosen_board(command.options)
    found = simulate(read_bytes(path), board, command.run_limit or DEFAULT_LIMIT, path)
    traps = [found.trap] if found.trap else []
    violations = tuple(
        Diagnostic("error", Span(path, 0, 0), f"at {trap.address:#010x}: {trap.message}") for trap in traps
    )
    run = Run(found.return_value, found.instructions, found.cycles, found.stdout, violations)
    show_output(run, console)
    if command.report:
        deliver(command.report, report_bytes(report(None, run)), console)
    console.say([run_line(run.return_value, run.instructions, run.cycles)])
    return Status.RUN_FAILED if violations else Status.DONE
