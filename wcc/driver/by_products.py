"""The files that flags ask for beside the output: those of `-fstack-usage` and `-save-temps`."""

from __future__ import annotations

import os
from collections.abc import Iterable

from wcc.compiler.inputs import is_for_linker
from wcc.compiler.setup import Setup
from wcc.driver.arguments import Command
from wcc.driver.outputs import STANDARD_OUTPUT, encoded, guard_inputs, renamed
from wcc.link.gather import find_uses
from wcc.lir.ir import Function
from wcc.support.files import write_output


def write_beside(stem: str, suffix: str, data: bytes, command: Command) -> None:
    path = renamed(stem, suffix)
    guard_inputs(command._replace(output=path, stop="preprocessed"))
    write_output(path, data)


def stack_usage(functions: Iterable[Function], setup: Setup) -> bytes:
    """In gcc's format: each function's place and name, the bytes of its frame, and whether it takes more."""
    lines = []
    for function in functions:
        grows = find_uses(function, setup.board.core.stack_pointer).grows_stack
        lines.append(
            f"{function.span}:{function.symbol}\t{function.frame_bytes}\t{'dynamic' if grows else 'static'}\n"
        )
    return encoded("".join(lines))


def write_linked_stack_usage(
    functions: Iterable[Function], output: str, command: Command, setup: Setup
) -> None:
    """A file for each source file, and one named after the executable for all other functions."""
    sources = [path for path in command.inputs if not is_for_linker(path)]
    rest = renamed(os.path.basename(command.inputs[0]) if output == STANDARD_OUTPUT else output, ".su")
    names = {path: renamed(os.path.basename(path), ".su") for path in sources}
    groups: dict[str, list[Function]] = {name: [] for name in names.values()}
    for function in functions:
        if function.span.line:
            groups.setdefault(names.get(function.span.file, rest), []).append(function)
    for name, members in groups.items():
        write_beside(name, ".su", stack_usage(members, setup), command)


def temporaries_stem(source: str, output: str, command: Command) -> str:
    """Where `-save-temps` puts the files of one source."""
    if command.save_temps == "obj" and output != STANDARD_OUTPUT:
        return output if command.stop else os.path.join(os.path.dirname(output), os.path.basename(source))
    return os.path.basename(source)
