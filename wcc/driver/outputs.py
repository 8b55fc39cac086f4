"""Writes what the command makes, and never over one of its inputs."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from wcc.compiler.options import UsageError
from wcc.driver.arguments import Command
from wcc.driver.console import Console
from wcc.support.files import write_output

DEFAULT_EXECUTABLE = "a.elf"
STANDARD_OUTPUT = "-"


def guard_inputs(command: Command, also_read: Iterable[str] = ()) -> None:
    """Raise `UsageError` if an output would replace an input or another output."""
    options = command.options
    plugins = [each for each in options.plugins if isinstance(each, str)]
    inputs = [
        *command.inputs,
        *options.forced_includes,
        *plugins,
        *options.scripts,
        options.facts or "",
        options.tasks or "",
        options.replay or "",
        options.board,
        *options.measured,
        *also_read,
    ]
    taken = {os.path.realpath(path): "an input" for path in inputs if os.path.isfile(path)}
    outputs = (
        command.output,
        command.report,
        command.html,
        command.sarif,
        command.witness_file,
        command.dependency_file,
        command.map_file,
    )
    for path in (*outputs, *command.schedules):
        if path is None or path == STANDARD_OUTPUT or (os.path.exists(path) and not os.path.isfile(path)):
            continue
        if (real := os.path.realpath(path)) in taken:
            raise UsageError(f"the output '{path}' is also {taken[real]}")
        if path.endswith((".c", ".h")) and os.path.exists(path) and command.stop != "preprocessed":
            raise UsageError(f"the output '{path}' would replace a source file")
        taken[real] = "another output"
    if (path := command.write_facts) and path != STANDARD_OUTPUT:
        is_given = os.path.realpath(path) == os.path.realpath(options.facts or "")
        if not is_given and (os.path.isfile(path) or os.path.realpath(path) in taken):
            raise UsageError(f"--write-facts would replace '{path}'; to add to it, give it with --facts too")


def deliver(path: str, data: bytes, console: Console, executable: bool = False) -> None:
    if path == STANDARD_OUTPUT:
        console.write(data)
    else:
        write_output(path, data, executable)


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def renamed(path: str, suffix: str) -> str:
    return os.path.splitext(path)[0] + suffix


def dependency_rule(command: Command, target: str, files: Sequence[str], system_dir: str) -> bytes:
    """In make's syntax. wccpy's own headers are left out."""
    names = [
        _for_make(file) for file in files if not file.startswith(system_dir) and not file.startswith("<")
    ]
    targets = " ".join(command.dependency_targets) or _for_make(target)
    lines = [" \\\n ".join([f"{targets}:", *names])]
    if command.phony_headers:
        lines += [f"\n{name}:" for name in names[1:]]
    return encoded("\n".join([*lines, ""]))


def _for_make(path: str) -> str:
    return path.replace("$", "$$").replace(" ", "\\ ").replace("#", "\\#")
