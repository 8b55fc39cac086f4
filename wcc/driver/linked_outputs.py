"""Writes a linked program in the format that is asked for, and its map."""

from __future__ import annotations

import os

from wcc.compiler.result import Compilation
from wcc.driver.arguments import Command
from wcc.driver.console import Console
from wcc.driver.outputs import deliver, encoded
from wcc.support.diagnostics import CompileError, Span

_FORMATS_BY_SUFFIX = {
    ".hex": "ihex",
    ".ihex": "ihex",
    **dict.fromkeys((".srec", ".s19", ".s37", ".mot"), "srec"),
}


def write_linked(path: str, result: Compilation, command: Command, console: Console) -> None:
    """The map comes first, so that a failure to write it leaves the old program."""
    form = command.output_format or _FORMATS_BY_SUFFIX.get(os.path.splitext(path)[1].lower(), "elf")
    is_elf = form.startswith("elf")
    data = result.elf if is_elf and not command.strip else _converted(result.elf, path, form, command.strip)
    if command.map_file or command.memory_usage:
        from wcc.link.map_file import map_text, memory_usage

        if command.map_file:
            deliver(command.map_file, encoded(map_text(result.image, command.cross_references)), console)
        console.say(memory_usage(result.image) if command.memory_usage else [])
    deliver(path, data, console, executable=is_elf)


def _converted(data: bytes, path: str, form: str, strip: str) -> bytes:
    from wcc.link import conversion, elf
    from wcc.link.flash_formats import FORMATS

    file = elf.read_elf(data)
    if form not in FORMATS:
        return elf.write_elf(conversion.stripped(file, symbols_too=strip == "all"))
    try:
        return FORMATS[form](conversion.loaded_runs(file), file.entry, path)
    except ValueError as fault:
        raise CompileError.at(Span(path, 0, 0), str(fault)) from None
