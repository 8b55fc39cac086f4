"""Replaces each assembly statement by its instructions, and its labels and jumps by blocks and edges.

A function's statements are assembled together, so that one may use another's macros and labels.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from wcc.assembler.expressions import Symbol
from wcc.assembler.output import Reference, finish, lines
from wcc.assembler.reader import Reader
from wcc.assembler.sections import Alignment, Section
from wcc.assembler.target import Code, SectionKind
from wcc.assembler.text import NAME, statements_at
from wcc.assembler.unit import Position
from wcc.flow.facts import CallSite
from wcc.link import elf
from wcc.lir import edit
from wcc.lir import generic as g
from wcc.lir.ir import Address, Block, CallInfo, Function, Instr, Operand, Signature
from wcc.machine.board import Core
from wcc.machine.isa import Decoded, Flow, Opcode, Register
from wcc.support.diagnostics import CompileError, Diagnostics, Span
from wcc.targets.tricore.assembling.forms import long_opcode
from wcc.targets.tricore.assembling.target import TriCore
from wcc.targets.tricore.codegen.inline.selection import Allocated, Slot
from wcc.targets.tricore.codegen.inline.template import Given, Memory, filled, learn_prelude
from wcc.targets.tricore.linking.relocations import KINDS
from wcc.targets.tricore.linking.sizes import filler
from wcc.targets.tricore.registers import RA

_GAP = Code(bytes(2))
"""Between two statements, so that a label at the end of one is not also at the start of the next."""
_DEFINITION = re.compile(rf"(?:^|[\n;])\s*({NAME})\s*:")
_KINDS = {kind.number: kind for kind in KINDS.values()}
_CALLS = (Flow.CALL, Flow.INDIRECT_CALL)
_UNKNOWN = Signature((), None)


class _Piece(NamedTuple):
    """One statement, and the labels around its bytes."""

    instr: Instr
    start: Symbol
    end: Symbol


class _Item(NamedTuple):
    address: int
    instr: Instr
    target: int | None = None
    """Of a jump that stays in the function."""


def expand_assembly(function: Function, core: Core) -> None:
    _Expansion(function, core).run()


def _given(instr: Instr, operand: Slot | Given) -> Given:
    if not isinstance(operand, Slot):
        return operand
    register = (instr.defs if operand.among_defs else instr.args)[operand.position]
    assert isinstance(register, Register)
    return Memory(register) if operand.in_memory else register


class _Expansion:
    def __init__(self, function: Function, core: Core) -> None:
        self._function, self._decode = function, core.decoder()
        found = [(i, i.op) for block in function.blocks for i in block.instrs if isinstance(i.op, Allocated)]
        # The linker works round errata, in this code as in all the rest.
        self._reader = Reader(TriCore(core._replace(has_errata=False)), Diagnostics())
        self._core = core
        self._prelude: object = None
        self._unit = unit = self._reader.unit
        self._section = unit.sections[function.symbol] = Section(
            function.symbol, SectionKind(elf.ALLOC), function.span
        )
        unit.move_to(Position(self._section))
        self._serials = count()
        self._copies: Counter[str] = Counter()
        self._pieces = {instr: self._assemble(instr, op) for instr, op in found}
        self._data, references = finish(unit)[self._section]
        self._references = {each.offset: each for each in references}
        self._spans = dict(lines(self._section))
        self._alignments = [
            (each.tail_address, each.tail_size, each.tail.boundary)
            for each in self._section.fragments
            if isinstance(each.tail, Alignment) and each.tail.boundary > 2
        ]
        self._blocks: dict[int, Block] = {}
        self._jumps: list[tuple[Block, _Item]] = []

    # Assembling

    def _assemble(self, instr: Instr, op: Allocated) -> _Piece:
        unit, statement = self._unit, op.template.statement
        if op.template.prelude != self._prelude:
            self._prelude = op.template.prelude
            learn_prelude(self._reader, op.template, self._core)
        text = filled(statement, [_given(instr, each) for each in op.operands], next(self._serials))
        for name, symbol in (*op.template.renamed.items(), *self._fresh_labels(text)):
            text = re.sub(rf"(?<![\w.$%]){re.escape(name)}(?![\w.$])", symbol, text)
        start, elsewhere = unit.place(Symbol("", instr.span)), self._bytes_elsewhere()
        self._reader.read(statements_at(text, statement.template.lines))
        if unit.position.section is not self._section or self._bytes_elsewhere() != elsewhere:
            hint = "put that part outside the function"
            raise CompileError.at(instr.span, "assembly in a function cannot add to another section", hint)
        end = unit.place(Symbol("", instr.span))
        unit.emit(_GAP)
        return _Piece(instr, start, end)

    def _fresh_labels(self, text: str) -> Iterator[tuple[str, str]]:
        """A statement may be copied where GCC would not have, so a copy gets labels of its own."""
        for name in dict.fromkeys(_DEFINITION.findall(text)):
            self._copies[name] += 1
            if self._copies[name] > 1:
                yield name, f".L{name}.{self._copies[name]}"

    def _bytes_elsewhere(self) -> int:
        others = (section for section in self._unit.sections.values() if section is not self._section)
        return sum(len(each.data) + bool(each.tail) for section in others for each in section.fragments)

    # Decoding

    def _items(self, piece: _Piece) -> Iterator[_Item]:
        address, end, span = piece.start.address, piece.end.address, piece.instr.span
        alignments = [each for each in reversed(self._alignments) if address <= each[0] <= end]
        while address < end or alignments:
            if alignments and alignments[-1][0] <= address:
                _, size, boundary = alignments.pop()
                yield _Item(-1, filler(boundary, span))
                address += size
                continue
            span = self._spans.get(address, span)
            found = self._decode(int.from_bytes(self._data[address : address + 4], "little"), address)
            if found is None or address % 2 or address + found.op.size > end:
                hint = "put data outside the function"
                raise CompileError.at(span, "this assembly holds bytes that are no instruction", hint)
            yield self._item(address, found, span)
            address += found.op.size

    def _item(self, address: int, found: Decoded, span: Span) -> _Item:
        op, reference = found.op, self._references.get(address)
        instr = Instr(op if op.target is None else long_opcode(op), [*found.defs], [*found.args], span)
        if op.target is None:
            if reference is not None:
                self._refer(instr, op, reference)
            if op.role in (Flow.INDIRECT_CALL, Flow.INDIRECT_JUMP) and (
                op.role in _CALLS or RA not in found.args
            ):
                instr.call = CallInfo(_UNKNOWN, None, False, (CallSite(span),))
            return _Item(address, instr)
        if reference is not None and not self._is_inside(reference.symbol):
            if reference.addend or op.role not in (Flow.CALL, Flow.JUMP):
                raise CompileError.at(span, "a jump out of a function must go plainly to a symbol")
            instr.call = CallInfo(_UNKNOWN, (reference.symbol.name,), True, (CallSite(span),))
            return _Item(address, instr)
        if op.role is Flow.CALL or (op.absolute and reference is None):
            hint = "load the address into a register, and jump or call through that"
            raise CompileError.at(span, "assembly in a function can call only a symbol outside it", hint)
        return _Item(
            address, instr, reference.symbol.address + reference.addend if reference else found.target
        )

    def _is_inside(self, symbol: Symbol) -> bool:
        return symbol.fragment is not None and symbol.fragment.section is self._section

    def _refer(self, instr: Instr, op: Opcode, reference: Reference) -> None:
        kind, symbol = _KINDS[reference.type], reference.symbol
        position = next((n for n, field in enumerate(op.args) if field.pieces == kind.field.pieces), None)
        if position is None or self._is_inside(symbol):
            raise CompileError.at(instr.span, f"the address of '{symbol.name}' cannot be used here")
        operand: Operand = Address(symbol.name, reference.addend, kind.part)
        instr.args[position] = operand

    # Control flow

    def run(self) -> None:
        function = self._function
        items = {instr: list(self._items(piece)) for instr, piece in self._pieces.items()}
        targets = {item.target for each in items.values() for item in each if item.target is not None}
        for block in function.blocks[:]:
            old, block.instrs = block.instrs, []
            for instr in old:
                if instr in items:
                    for item in items[instr]:
                        block = self._append(self._label(block, item.address, targets, instr.span), item)
                    block = self._label(block, self._pieces[instr].end.address, targets, instr.span)
                elif instr.op is not g.UNDEFINED:
                    block.instrs.append(instr)
        for block, item in self._jumps:
            self._connect(block, item)
        edit.delete_unreachable(function)

    def _split(self, block: Block, span: Span) -> Block:
        """The new block follows the old one, also where blocks keep their order."""
        blocks = self._function.blocks
        block.instrs.append(Instr(g.JUMP, [], [], span))
        following = edit.split_block(self._function, block, len(block.instrs) - 1)
        following.instrs.clear()
        blocks.insert(blocks.index(block) + 1, blocks.pop())
        return following

    def _label(self, block: Block, address: int, targets: set[int], span: Span) -> Block:
        if address in targets:
            block = self._blocks[address] = self._split(block, span)
        return block

    def _append(self, block: Block, item: _Item) -> Block:
        instr, op = item.instr, item.instr.op
        assert isinstance(op, Opcode)
        leaves = item.target is None and op.role is not Flow.NONE and op.role not in _CALLS
        # What follows an alignment may be entered from outside, as a vector is.
        if item.target is None and (not leaves or self._alignments):
            block.instrs.append(instr)
            return block
        following = self._split(block, instr.span)
        if leaves:
            edit.disconnect(block.successors[0])
            instr.call = instr.call and instr.call._replace(tail=True)
            block.instrs[-1] = instr
        else:
            self._jumps.append((block, item))
        return following

    def _connect(self, block: Block, item: _Item) -> None:
        instr, op = item.instr, item.instr.op
        assert isinstance(op, Opcode)
        if item.target not in self._blocks:
            raise CompileError.at(
                instr.span, "this jump does not go to an instruction of the function's assembly"
            )
        if op.args:
            block.instrs[-1] = instr
            edit.connect(block, self._blocks[item.target])
            edit.swap_successors(block)
        else:
            edit.redirect(block.successors[0], self._blocks[item.target])
