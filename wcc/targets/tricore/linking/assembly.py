"""A module as text for the GNU assembler, which puts the same instructions at the same offsets as we do."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.link.module import WORD, Chunk, Content, Linkage, Module
from wcc.link.routine import Routine, opcode
from wcc.lir.ir import Address, Block, Instr
from wcc.lir.placement import Reach
from wcc.machine.board import Board
from wcc.support.diagnostics import Span
from wcc.support.goal import Goal
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.linking.relocations import HIGH, LOW, SMALL, UNSIGNED_LOW, UPPER
from wcc.targets.tricore.linking.transfers import block_label
from wcc.targets.tricore.linking.unlinked import unlinked_sections

_FLAGS = {Content.CODE: "ax", Content.CONSTANT: "a", Content.DATA: "aw"}
_REACHES = {Reach.FAR: "", Reach.SMALL: "s", Reach.ABSOLUTE: "z"}
_PREFIXES = {HIGH: "hi:", LOW: "lo:", SMALL: "sm:", UPPER: "up:", UNSIGNED_LOW: "lo:"}
_AVOIDED = {OPCODES[name]: (OPCODES["ld.h:sro"],) for name in ("ld.h:bo", "ld.h:bol")}
"""Short forms that the assembler would choose, and that QEMU gets wrong."""
_BYTES_PER_LINE = 16


def assembly_text(module: Module, board: Board, goal: Goal, debug: bool = False) -> str:
    """With `debug`, the assembler is told each instruction's source line."""
    lines = [f"\t.weak {symbol}" for symbol in sorted(module.optional)]
    files: dict[str, int] | None = {} if debug else None
    for section in unlinked_sections(module, board, goal):
        kind = "@nobits" if section.is_blank else "@progbits"
        lines.append(f'\t.section {section.name},"{_FLAGS[section.content]}{_REACHES[section.reach]}",{kind}')
        for member, linkage in section.members:
            if isinstance(member, Chunk):
                lines += _heading(member.symbol, linkage, linkage.align, "@object")
                lines += _data(member)
                symbol = member.symbol
            else:
                symbol = member.function.symbol
                lines += _heading(symbol, linkage, member.parts[0].align, "@function")
                lines += _code(member, files)
            lines += [f"\t.size {symbol}, .-{symbol}", ""]
    return "\n".join(lines)


def instruction_text(instr: Instr, target: object = None) -> str:
    """`target` is what a direct jump or call goes to."""
    op = opcode(instr)
    args = [_address(arg) if type(arg) is Address else arg for arg in instr.args[: len(op.args)]]
    return op.text(instr.defs[: len(op.defs)], args, target)


def _address(address: Address) -> str:
    offset = f"{address.offset:+}" if address.offset else ""
    return f"{_PREFIXES.get(address.part, '')}{address.symbol}{offset}"


def _heading(symbol: str, linkage: Linkage, align: int, kind: str) -> Iterator[str]:
    yield f"\t.balign {align}"
    if linkage.external:
        yield f"\t.{'weak' if linkage.weak else 'global'} {symbol}"
    yield f"\t.type {symbol}, {kind}"
    for alias in linkage.aliases:
        yield f"\t.{'weak' if alias.weak else 'global'} {alias.symbol}"
        yield f"\t.set {alias.symbol}, {symbol}"
    yield f"{symbol}:"


def _data(chunk: Chunk) -> Iterator[str]:
    data, position = chunk.data or b"", 0
    for relocation in sorted(chunk.relocations):
        yield from _bytes(data[position : relocation.offset])
        yield f"\t.uaword {_address(Address(relocation.symbol, relocation.addend))}"
        position = relocation.offset + WORD
    rest = data[position:].rstrip(b"\0")
    yield from _bytes(rest)
    if position + len(rest) < chunk.size:
        yield f"\t.zero {chunk.size - position - len(rest)}"


def _bytes(data: bytes) -> Iterator[str]:
    for start in range(0, len(data), _BYTES_PER_LINE):
        yield f"\t.byte {', '.join(map(str, data[start : start + _BYTES_PER_LINE]))}"


def _code(routine: Routine, files: dict[str, int] | None) -> Iterator[str]:
    function, offset, place = routine.function, 0, None
    jumped_to = {block.successors[0].target for block in function.blocks if _target(routine, block)}
    jumped_to.update(routine.labels.values())
    for block in function.blocks:
        if offset < routine.offsets[block]:
            offset = routine.offsets[block]
            yield "\tnop"
        if block in jumped_to:
            yield f"{block_label(function, block)}:"
        for label, is_external in function.labels.items():
            if routine.labels.get(label) is block:
                yield from [f"\t.global {label}"] * is_external + [f"{label}:"]
        for instr in block.instrs:
            op = opcode(instr)
            if files is not None and instr.span.line and instr.span[:2] != place:
                place = instr.span[:2]
                yield from _location(instr.span, files)
            # The assembler would choose sizes by rules of its own.
            if op.size == 4 and _could_be_short(instr):
                yield "\t.code32"
            elif op.size == 2 and op.target:
                yield "\t.code16"
            callee = instr.call.targets[0] if instr.call and instr.call.targets else None
            yield f"\t{instruction_text(instr, callee or _target(routine, block))}"
            offset += op.size


def _could_be_short(instr: Instr) -> bool:
    op = opcode(instr)
    forms = (*op.short_forms, *_AVOIDED.get(op, ()))
    return any(form.accepts(instr.defs, instr.args) for form in forms)


def _target(routine: Routine, block: Block) -> str | None:
    if block.instrs and opcode(block.instrs[-1]).target and not block.instrs[-1].call:
        return block_label(routine.function, block.successors[0].target)
    return None


def _location(span: Span, files: dict[str, int]) -> Iterator[str]:
    if span.file not in files:
        files[span.file] = len(files) + 1
        name = span.file.encode("utf-8", "backslashreplace")
        escaped = "".join(
            chr(byte) if 32 <= byte < 127 and byte not in b'"\\' else f"\\{byte:03o}" for byte in name
        )
        yield f'\t.file {files[span.file]} "{escaped}"'
    yield f"\t.loc {files[span.file]} {span.line} 0"
