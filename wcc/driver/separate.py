"""Compiles each source file by itself: `-c`, `-S`, `-E`, `-M` and `-fsyntax-only`."""

from __future__ import annotations

import os

from wcc.api import pass_table
from wcc.compiler.inputs import is_for_linker, read_source
from wcc.compiler.options import UsageError
from wcc.compiler.setup import Setup
from wcc.compiler.workbench import Workbench
from wcc.driver.arguments import Command
from wcc.driver.console import Console
from wcc.driver.outputs import STANDARD_OUTPUT, deliver, dependency_rule, encoded, guard_inputs, renamed
from wcc.frontend.unit import preprocess_text
from wcc.hir.merge import merge
from wcc.hir.program import Program
from wcc.link.module import Module
from wcc.lir.placement import Placement
from wcc.support.diagnostics import NOWHERE, CompileError, Diagnostic, Span

_SUFFIXES = {"object": ".o", "assembly": ".s"}


def compile_separately(command: Command, console: Console) -> Setup:
    """The options for the bound wait for the link step, so that a build can give all steps the same flags."""
    options = command.options._replace(wcet=False, wcet_aware=False, deadline=None)
    table = pass_table(options)
    table.leave_whole_program_passes()
    setup = Setup(options, table, console.diagnostics)
    sources = [path for path in command.inputs if not is_for_linker(path)]
    for path in filter(is_for_linker, command.inputs):
        console.diagnostics.warning(Span(path, 0, 0), "this file is not used, because nothing is linked")
    if command.output and len(sources) > 1:
        raise UsageError("-o names one file, but there is an output for each source file")
    if command.options.deadline is not None:
        console.diagnostics.note(NOWHERE, "the deadline is checked when the program is linked")
    errors: list[Diagnostic] = []
    for path in sources:
        try:
            _compile(path, command, setup, console)
        except CompileError as failure:
            errors += failure.diagnostics
    if errors:
        raise CompileError(errors)
    return setup


def _compile(path: str, command: Command, setup: Setup, console: Console) -> None:
    target = renamed(os.path.basename(path), _SUFFIXES.get(command.stop, ".o"))
    if command.stop in ("preprocessed", "dependencies"):
        arguments = (path, setup.source_options, setup.dialect, setup.diagnostics)
        text, files = setup.runner.run("front end", "", preprocess_text, *arguments)
        output, data = command.output or STANDARD_OUTPUT, encoded(text)
        if command.stop == "dependencies":
            output = command.dependency_file or output
            data = dependency_rule(command, target, files, setup.dialect.system_dir)
    else:
        unit = read_source(path, setup)
        output = target = command.output or target
        files, data = unit.dependencies, _translate(unit, command.stop, setup)
    console.accept_warnings()
    guard_inputs(command, files)
    if command.stop != "checked":
        deliver(output, data, console)
    if command.writes_dependencies and command.stop != "dependencies":
        rule = dependency_rule(command, target, files, setup.dialect.system_dir)
        deliver(command.dependency_file or renamed(target, ".d"), rule, console)


def _translate(unit: Program, stop: str, setup: Setup) -> bytes:
    if stop == "checked":
        return b""
    from wcc.compiler.payload import pack
    from wcc.targets.tricore.linking.object_writer import object_bytes

    payload = setup.runner.run("object", "", pack, unit, setup.options) if stop == "object" else b""
    unit.unresolved = ()  # restrictions may name what other files define
    bench = Workbench(setup, setup.runner.run("front end", "", merge, [unit], setup.diagnostics))
    bench.run_passes()
    if stop == "assembly":
        return assembly(bench)
    arguments = (_relocatable(bench), setup.board, setup.goal, payload, setup.options.debug)
    return setup.runner.run("object", "", object_bytes, *arguments)


def assembly(bench: Workbench) -> bytes:
    from wcc.targets.tricore.linking.assembly import assembly_text

    setup = bench.setup
    arguments = (_relocatable(bench), setup.board, setup.goal, setup.options.debug)
    return encoded(setup.runner.run("assembly", "", assembly_text, *arguments))


def _relocatable(bench: Workbench) -> Module:
    bench.placement = Placement()
    return bench.module()
