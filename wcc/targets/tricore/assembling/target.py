"""TriCore as the assembler sees it: how statements become encodings, and the sections' conventions."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from wcc.assembler.expressions import Expression
from wcc.assembler.faults import Fault
from wcc.assembler.target import Code, SectionKind
from wcc.link import elf
from wcc.link.routine import opcode
from wcc.lir.ir import Instr, Operand
from wcc.machine.board import Core
from wcc.machine.isa import Flow, Register
from wcc.support.diagnostics import NOWHERE
from wcc.targets.tricore.assembling.control_registers import control_register
from wcc.targets.tricore.assembling.forms import Form, encode, find_forms, short_forms, shortened, widened
from wcc.targets.tricore.assembling.operands import read_operands
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.linking.errata import nops_between
from wcc.targets.tricore.linking.executable import ELF_FLAGS
from wcc.targets.tricore.linking.relocations import ABSOLUTE, KINDS, RELATIVE
from wcc.targets.tricore.linking.transfers import INVERSE

_FLAGS = {"s": 0x40_0000, "z": 0x20_0000}
"""Small and absolute data."""
_CORE_FLAGS_AT = 29
_DATA = elf.ALLOC | elf.WRITE
_FAMILIES = {
    **dict.fromkeys((".text", ".init", ".fini"), SectionKind(elf.ALLOC | elf.EXECINSTR)),
    ".rodata": SectionKind(elf.ALLOC),
    **dict.fromkeys((".data", ".init_array", ".fini_array"), SectionKind(_DATA)),
    ".bss": SectionKind(_DATA, zeros=True),
    **{f".{letter}data": SectionKind(_DATA | flag) for letter, flag in _FLAGS.items()},
    **{f".{letter}bss": SectionKind(_DATA | flag, zeros=True) for letter, flag in _FLAGS.items()},
}
_ALIGNMENTS = {".text": 2, ".data": 8, ".bss": 8}
_PREFERENCES = {".code16": "shortest", ".code32": "long", ".optim": "shortest", ".noopt": "written"}
_JUMP, _SHORT_JUMP = OPCODES["j:b"], OPCODES["j:sb"]


class TriCore:
    def __init__(self, core: Core, sizes: str = "shortest") -> None:
        self.elf_machine = core.elf_machine
        self.elf_flags = ELF_FLAGS[core.version]
        self._core = core
        self._sizes = sizes
        self._previous: Instr | None = None
        self._nop = b""
        self._request = ""
        """A directive about the size of the next instruction."""

    def obeys(self, directive: str) -> bool:
        is_own = directive in _PREFERENCES
        self._request = directive if is_own else self._request
        return is_own

    def form(self, mnemonic: str, operands: str, parse: Callable[[str], Expression]) -> Form:
        forms = find_forms(mnemonic, read_operands(operands, parse), self._core.version, self._core.name)
        if self._request == ".code16" or (forms[0].is_settled and self._preference != "long"):
            return forms[0]
        return next((each for each in (*forms, *map(widened, forms)) if each and each.op.size == 4), forms[0])

    @property
    def _preference(self) -> str:
        return _PREFERENCES.get(self._request, self._sizes)

    def instruction(self, mnemonic: str, operands: str, parse: Callable[[str], Expression]) -> Sequence[Code]:
        request, sizes = self._request, self._preference
        try:
            form = self.form(mnemonic, operands, parse)
        finally:
            self._request = ""
        long = widened(form) or form
        if form.op.target is not None and not form.op.absolute and not isinstance(form.target, int):
            choices = self._jumps(form, long, sizes)
        elif form.op.target is not None and request != ".code16":
            choices = [encode(long)]
        else:
            choices = [encode(shortened(form, self._core.version) if sizes == "shortest" else form)]
        choices = [each for each in choices if len(each.data) == 2 or request != ".code16"]
        if not choices:
            raise Fault("this instruction has no 16-bit form")
        return self._after_nops(form, choices, sizes) if self._core.has_errata else choices

    def _after_nops(self, form: Form, choices: list[Code], sizes: str) -> list[Code]:
        """As tricore-gcc has its assembler do, part the neighbours in the text that an erratum is about."""
        words: list[Operand] = [each if isinstance(each, Register) else 0 for each in form.operands]
        first, self._previous = (
            self._previous,
            Instr(form.op, words[: len(form.op.defs)], words[len(form.op.defs) :], NOWHERE),
        )
        count = nops_between(first, self._previous) if first else 0
        if form.op.mnemonic in ("ji", "calli") and not (first and opcode(first).mnemonic == "nop"):
            count = max(count, 1)  # CPU_TC.48, whatever comes before
        nops = self._nop * count
        self._nop = OPCODES["nop:sys" if sizes == "long" else "nop:sr"].encode((), ())
        return [
            Code(nops + data, tuple(each._replace(offset=each.offset + len(nops)) for each in fixups))
            for data, fixups in choices
        ]

    def _jumps(self, written: Form, long: Form, sizes: str) -> list[Code]:
        """A conditional jump that does not reach goes round one that does."""
        shorts = self._short_jumps(long, written.op.mnemonic, sizes)
        choices = [encode(each) for each in (*shorts, long)]
        if long.op.flow not in (Flow.BRANCH, Flow.LOOP):
            return choices
        before = []
        if opposite := INVERSE.get(long.op):
            inverse = long._replace(op=opposite)
            shorts = self._short_jumps(
                inverse, opposite.mnemonic, "shortest" if written.op.size == 2 and shorts else sizes
            )
            inverse = next(iter(shorts), inverse)
            before = [inverse._replace(target=inverse.op.size + _JUMP.size)]
        elif long.operands:
            jump = _JUMP if sizes == "long" else _SHORT_JUMP
            skip = Form(jump, (), jump.size + _JUMP.size)
            before = [long._replace(target=long.op.size + jump.size), skip]
        far = Code(b"")
        for form in (*before, Form(_JUMP, (), long.target)):
            code = encode(form, len(far.data))
            far = Code(far.data + code.data, far.fixups + code.fixups)
        return [*choices, far]

    def _short_jumps(self, long: Form, mnemonic: str, sizes: str) -> list[Form]:
        if sizes == "long" or not long.is_settled:
            return []
        found = (each for each in short_forms(long) if self._core.has(each.op))
        return [each for each in found if sizes == "shortest" or each.op.mnemonic == mnemonic]

    def predefined(self, name: str) -> int | None:
        return control_register(name[1:].lower(), self._core.version) if name[0] == "$" else None

    def data_relocation(self, size: int, relative: bool) -> int | None:
        wanted = (RELATIVE if relative else ABSOLUTE, (1 << 8 * size) - 1)
        return next((kind.number for kind in KINDS.values() if (kind.part, kind.field.mask) == wanted), None)

    def section_kind(self, name: str) -> SectionKind | None:
        kind = _FAMILIES.get("." + name.split(".")[1] if name[0] == "." else "")
        return kind and kind._replace(align=_ALIGNMENTS.get(name, 1))

    def section_flags(self, letters: str) -> int:
        if not re.fullmatch(r"(?:[sz]|c[0-6])*", letters):
            raise Fault("a section's flags are a, w, x, s, z, M, S, G and c with a core's number")
        core = re.search(r"c(.)", letters)
        flags = sum(flag for letter, flag in _FLAGS.items() if letter in letters)
        return flags | (int(core[1]) + 1 << _CORE_FLAGS_AT if core else 0)
