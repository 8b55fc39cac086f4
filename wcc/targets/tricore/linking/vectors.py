"""What a chip looks for at fixed places: the boot header, the reset jump, and the vector tables."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator

from wcc.hir.program import INTERRUPT_ALIAS, PRIORITIES
from wcc.link.gather import Gatherer
from wcc.link.image import RESET_SECTION, START
from wcc.link.module import Chunk, Compiled, Content, Label, Linkage, Module, Relocation
from wcc.machine.board import Board
from wcc.machine.isa import Register
from wcc.support.diagnostics import NOWHERE, Span
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import LOWER_CONTEXT, RA, A, D

INTERRUPT_VECTORS, TRAP_VECTORS, HALTING_VECTORS = (
    "__wcc_interrupt_vectors",
    "__wcc_trap_vectors",
    "__wcc_halts",
)
INTERRUPT_STACK, INTERRUPT_STACK_TOP = "__wcc_interrupt_stack", "__wcc_interrupt_stack_top"
INSTALLER = "_install_int_handler"
VECTOR_BYTES = 32
_RESET = "__wcc_reset"
_INSTALLED_INTERRUPTS, _INSTALLED_TRAPS = "__wcc_interrupt_handlers", "__wcc_trap_handlers"
_TRAP_CLASSES = 8
_BOOT_MARK = 0xB359 << 16
_UNCACHED = 1 << 29
_CONFIRMATION_AT, _CONFIRMED, _COPY_AT = 0x1F0, 0x4321_1234, 0x1000
_PLACE = Span("<vectors>", 0, 0)


def vector_symbol(priority: int) -> str:
    return f"__wcc_vector_{priority}"


class _Table:
    def __init__(self, start: bytes = b"") -> None:
        self._data = bytearray(start)
        self._relocations: list[Relocation] = []
        self._labels: list[Label] = []

    def add(self, name: str, defs: tuple[Register, ...] = (), *args: Register | int) -> None:
        """A jump goes to itself, unless a relocation says otherwise."""
        op = OPCODES[name]
        self._data += op.encode(defs, args, 0, 0 if op.target else None)

    def refer(self, kind: str, symbol: str, addend: int = 0) -> None:
        self._relocations.append(Relocation(len(self._data), kind, symbol, addend))

    def point(self, register: Register, symbol: str, addend: int = 0) -> None:
        self.refer("HIADJ", symbol, addend)
        self.add("movh.a:rlc", (register,), 0)
        self.refer("LO2", symbol, addend)
        self.add("lea:bol", (register,), register, 0)

    def go_to(self, offset: int, label: str | None = None) -> None:
        assert len(self._data) <= offset
        self._data = self._data.ljust(offset, b"\0")
        if label is not None:
            self._labels.append(Label(label, offset, VECTOR_BYTES, Linkage(external=True)))

    def halt(self) -> None:
        self.add("debug:sys")
        self.add("j:b")

    def leave(self) -> None:
        """Core 1.3 needs the no-op."""
        self.add("rslcx:sys", LOWER_CONTEXT)
        self.add("nop:sr")
        self.add("rfe:sr")

    def chunk(self, symbol: str, section: str, align: int = 0) -> Chunk:
        """A table's address and an entry's offset are combined by an or."""
        size = len(self._data)
        linkage = Linkage(external=True, section=section, align=align or 1 << (size - 1).bit_length())
        relocations, labels = tuple(self._relocations), tuple(self._labels)
        return Chunk(symbol, Content.CODE, size, bytes(self._data), linkage, _PLACE, relocations, labels)


def fixed_handlers(gatherer: Gatherer) -> dict[int, Compiled]:
    """By priority, the functions whose attribute names one."""
    return {
        int(alias.symbol.removeprefix(INTERRUPT_ALIAS)): each
        for each in gatherer.given
        for alias in each.linkage.aliases
        if isinstance(each, Compiled) and alias.symbol.startswith(INTERRUPT_ALIAS)
    }


def supplied_table(symbol: str, gatherer: Gatherer, board: Board) -> Module | None:
    if symbol == INTERRUPT_VECTORS:
        return Module((_interrupt_vectors(fixed_handlers(gatherer), INSTALLER in gatherer.owners),))
    if symbol == TRAP_VECTORS:
        return Module((_trap_vectors(),))
    if symbol == INTERRUPT_STACK_TOP:
        return Module((interrupt_stack(board.layout.stack_size),))
    return None


def interrupt_stack(size: int) -> Chunk:
    linkage, top = (
        Linkage(section=".noinit.istack", align=8),
        Label(INTERRUPT_STACK_TOP, size, 0, Linkage(True)),
    )
    return Chunk(INTERRUPT_STACK, Content.DATA, size, None, linkage, NOWHERE, labels=(top,))


def _interrupt_vectors(fixed: dict[int, Compiled], installs: bool) -> Chunk:
    """An installed handler may be interrupted by a more urgent one, and a fixed one only if it says so."""
    table = _Table()
    for priority in range(1, (PRIORITIES[-1] if installs else max(fixed, default=1)) + 1):
        handler = fixed.get(priority)
        table.go_to(priority * VECTOR_BYTES, vector_symbol(priority) if handler or installs else None)
        if handler is not None:
            table.add("svlcx:sys", (), *LOWER_CONTEXT)
            table.point(A[14], handler.symbol)
            if handler.function.signature.convention == "interrupt_handler":
                table.add("ji:rr", (), A[14])
            else:
                table.add("jli:rr", (RA,), A[14])
                table.leave()
        elif installs:
            table.add("bisr:rc", (), priority, *LOWER_CONTEXT)
            table.point(A[14], _INSTALLED_INTERRUPTS, 8 * priority)
            table.add("ld.a:bo", (A[15],), A[14], 0)
            table.add("ld.w:bo", (D[4],), A[14], 4)
            table.add("calli:rr", (), A[15])
            table.leave()
        else:
            table.halt()
    return table.chunk(INTERRUPT_VECTORS, ".inttab")


def _trap_vectors() -> Chunk:
    table = _Table()
    for trap_class in range(_TRAP_CLASSES):
        table.go_to(trap_class * VECTOR_BYTES)
        table.add("svlcx:sys", (), *LOWER_CONTEXT)
        table.point(A[14], _INSTALLED_TRAPS, 4 * trap_class)
        table.add("ld.a:indirect16", (A[15],), A[14], 0)
        table.add("mov:srr", (D[4],), D[15])
        table.add("jz.a:brr", (), A[15])
        table.add("calli:rr", (), A[15])
        table.leave()
    return table.chunk(TRAP_VECTORS, ".traptab")


def boot_chunks(board: Board) -> Iterator[Chunk]:
    """First what must start the code memory. A chip begins in its uncached view, so the jump is absolute."""
    home, header = board.layout.code[0], board.start_up.boot_header
    table = _Table(_checked([0, _BOOT_MARK | 0x70, 0, 0, 0, 0]) if header == home.name else b"")
    table.refer("24ABS", START)
    table.add("ja:b")
    for trap_class in range(_TRAP_CLASSES):
        table.go_to((_TRAP_CLASSES + trap_class) * VECTOR_BYTES, None if trap_class else HALTING_VECTORS)
        table.halt()
    yield table.chunk(_RESET, RESET_SECTION)
    if header not in (None, home.name):
        data = _checked([_BOOT_MARK | 0x7F, home.base | _UNCACHED]).ljust(_CONFIRMATION_AT, b"\0")
        data += struct.pack("<I", _CONFIRMED)
        for name in ("boot_header", "boot_header_copy"):
            linkage = Linkage(section=f".{header}.{name}", align=_COPY_AT)
            yield Chunk(f"__wcc_{name}", Content.CONSTANT, len(data), data, linkage)


def _checked(words: list[int]) -> bytes:
    """With the checksum and its complement, as the boot firmware wants them."""
    checksum = zlib.crc32(struct.pack(f">{len(words)}I", *words))
    return struct.pack(f"<{len(words) + 2}I", *words, checksum, checksum ^ 0xFFFF_FFFF)
