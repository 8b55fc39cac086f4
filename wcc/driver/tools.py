"""Stand-ins for the programs that a firmware's makefile calls beside the compiler: objcopy and size."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NoReturn

from wcc.compiler.options import UsageError
from wcc.driver.console import Console
from wcc.driver.outputs import deliver
from wcc.link import conversion, elf
from wcc.link.flash_formats import FORMATS, Run, with_gaps_filled
from wcc.support.diagnostics import CompileError, Span
from wcc.support.files import read_bytes

_ELF = "elf32-tricore"
_RADIXES = {"8": "#o", "10": "d", "16": "#x"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{self.prog}: {message}")


def number(text: str) -> int:
    return int(text, 0)


def objcopy(words: Sequence[str], console: Console) -> None:
    parser = _Parser("wccpy-objcopy", description="Convert a linked ELF file.")
    parser.add_argument("-O", "--output-target", choices=(*FORMATS, _ELF), default=_ELF)
    parser.add_argument("-I", "--input-target", choices=(_ELF, "elf32-little"))
    parser.add_argument("-j", "--only-section", action="append", default=[], metavar="PATTERN")
    parser.add_argument("-R", "--remove-section", action="append", default=[], metavar="PATTERN")
    parser.add_argument("-S", "--strip-all", "--strip-unneeded", action="store_true")
    parser.add_argument("-g", "--strip-debug", action="store_true")
    parser.add_argument("--gap-fill", type=number, metavar="BYTE")
    parser.add_argument("--pad-to", type=number, metavar="ADDRESS")
    parser.add_argument("--change-addresses", "--adjust-vma", type=number, default=0, metavar="OFFSET")
    parser.add_argument("--srec-forceS3", action="store_true", help="S-records always have 32-bit addresses")
    parser.add_argument("input")
    parser.add_argument("output", nargs="?")
    asked = parser.parse_intermixed_args(words)
    form, output = asked.output_target, asked.output or asked.input
    moves_bytes = asked.gap_fill is not None or asked.pad_to is not None or asked.change_addresses
    if form == _ELF and moves_bytes:
        raise UsageError("--gap-fill, --pad-to and --change-addresses need -O ihex, srec or binary")
    if form != _ELF and os.path.realpath(output) == os.path.realpath(asked.input):
        raise UsageError(f"the output '{output}' is also the input")

    def is_wanted(section: elf.ElfSection) -> bool:
        only, removed = (
            any(fnmatchcase(section.name, x) for x in y) for y in (asked.only_section, asked.remove_section)
        )
        return (only or not asked.only_section) and not removed

    file = _read(asked.input)
    if file.type != elf.EXECUTABLE:
        raise CompileError.at(Span(asked.input, 0, 0), "this ELF file is not a linked executable")
    file = conversion.with_sections(file, is_wanted)
    if asked.strip_all or asked.strip_debug:
        file = conversion.stripped(file, asked.strip_all)
    try:
        data = elf.write_elf(file) if form == _ELF else _flash_image(file, output, asked)
    except ValueError as fault:
        raise CompileError.at(Span(asked.input, 0, 0), str(fault)) from None
    deliver(output, data, console, executable=form == _ELF)


def _flash_image(file: elf.ElfFile, name: str, asked: argparse.Namespace) -> bytes:
    shift = asked.change_addresses
    runs = [Run((address + shift) % (1 << 32), data) for address, data in conversion.loaded_runs(file)]
    if asked.gap_fill is not None:
        runs = with_gaps_filled(runs, asked.gap_fill & 0xFF, asked.pad_to)
    elif asked.pad_to is not None:
        runs = [*sorted(runs)[:-1], *with_gaps_filled(sorted(runs)[-1:], 0, asked.pad_to)]
    if any(address + len(data) > 1 << 32 for address, data in runs):
        raise ValueError("its bytes would lie beyond the last address")
    return FORMATS[asked.output_target](runs, (file.entry + shift) % (1 << 32), name)


def size(words: Sequence[str], console: Console) -> None:
    parser = _Parser("wccpy-size", description="Print the sizes of an ELF file's sections.")
    parser.add_argument("--format", type=str.lower, choices=("berkeley", "sysv"), default="berkeley")
    parser.add_argument("--radix", choices=_RADIXES, default="10")
    for flag, field, value in (
        *(("-A", "format", "sysv"), ("-B", "format", "berkeley")),
        *(("-o", "radix", "8"), ("-d", "radix", "10"), ("-x", "radix", "16")),
    ):
        parser.add_argument(flag, dest=field, action="store_const", const=value, help=f"--{field}={value}")
    parser.add_argument("-t", "--totals", action="store_true")
    parser.add_argument("files", nargs="+")
    asked = parser.parse_intermixed_args(words)
    files = {path: conversion.own_sections(_read(path)) for path in asked.files}
    if asked.format == "sysv":
        console.say(line for path in files for line in _by_section(path, files[path], _RADIXES[asked.radix]))
        return
    if asked.totals:
        files["(TOTALS)"] = [section for sections in files.values() for section in sections]
    console.say(["   text\t   data\t    bss\t    dec\t    hex\tfilename"])
    console.say(_by_kind(path, sections, _RADIXES[asked.radix]) for path, sections in files.items())


def _by_kind(path: str, sections: Sequence[elf.ElfSection], radix: str) -> str:
    sizes = dict.fromkeys(("text", "data", "bss"), 0)
    for each in sections:
        if each.flags & elf.ALLOC:
            is_text = each.flags & elf.EXECINSTR or not each.flags & elf.WRITE
            sizes["text" if is_text else "bss" if each.data is None else "data"] += each.size
    total = sum(sizes.values())
    return "\t".join(
        [*(f"{each:{radix}}".rjust(7) for each in sizes.values()), f"{total:7}", f"{total:7x}", path]
    )


def _by_section(path: str, sections: Sequence[elf.ElfSection], radix: str) -> Iterator[str]:
    rows = [
        ("section", "size", "addr"),
        *((x.name, f"{x.size:{radix}}", f"{x.address:{radix}}") for x in sections),
    ]
    rows.append(("Total", f"{sum(each.size for each in sections):{radix}}", ""))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield f"{path}  :"
    yield from (
        f"{name:{widths[0]}}   {size:>{widths[1]}}   {at:>{widths[2]}}".rstrip() for name, size, at in rows
    )
    yield from ("", "")


def _read(path: str) -> elf.ElfFile:
    try:
        return elf.read_elf(read_bytes(path))
    except ValueError as fault:
        raise CompileError.at(Span(path, 0, 0), str(fault)) from None


TOOLS = {"objcopy": objcopy, "size": size}
