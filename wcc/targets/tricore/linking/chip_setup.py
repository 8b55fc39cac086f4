"""The part of the start-up code that puts a chip into the state which its board file assumes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from wcc.link.image import START
from wcc.machine.board import Board
from wcc.machine.peripherals import Setting
from wcc.targets.tricore.context import CONTROL_REGISTERS
from wcc.targets.tricore.events import core_id
from wcc.targets.tricore.linking.writer import Writer
from wcc.targets.tricore.registers import A, D

_FIRST_WITH_CACHE_REGISTERS, _FIRST_AURIX = 0x160, 0x161
_INVALIDATE_CODE = 0x9204
_BYPASS = 2
_OPEN, _CLOSED = 2, 3
"""The low bits of a watchdog's control register: locked, and with ENDINIT clear or set."""
_STOPPED = 8
"""In the register after it."""
_WATCHDOG, _REGISTER = A[2], A[3]


def set_up_chip(code: Writer, board: Board, tables: Mapping[int, str]) -> None:
    """`tables` are the symbols to put in guarded control registers."""
    chip = board.start_up
    if chip.launch is not None:
        _hand_over(code, board)
    with _unguarded(code, board, chip.watchdog):
        for setting in chip.settings:
            _apply(code, setting)
        if chip.watchdog and board.core.version >= _FIRST_WITH_CACHE_REGISTERS:
            _write_control(code, _INVALIDATE_CODE, 1)
            _write_control(code, CONTROL_REGISTERS["pcon0"], 0 if board.icache else _BYPASS)
            _write_control(code, CONTROL_REGISTERS["dcon0"], 0 if board.dcache else _BYPASS)
        for register, symbol in tables.items():
            code.load_address(_REGISTER, symbol)
            code.emit("mov.d:rr", D[0], _REGISTER)
            code.emit("mtcr:rlc", None, register, D[0])
            code.emit("isync:sys", None)
    if chip.safety_watchdog:
        with _unguarded(code, board, chip.safety_watchdog):
            pass


def _hand_over(code: Writer, board: Board) -> None:
    """Only CPU 0 runs after a reset. It starts the board's CPU at the same code, and then idles."""
    launch, own = board.start_up.launch, code.new_block()
    assert launch is not None
    code.emit("mfcr:rlc", D[0], CONTROL_REGISTERS["core_id"])
    code.branch(own, "jeq:brc", None, D[0], core_id(board.cpu))
    with _unguarded(code, board, launch.watchdog):
        code.load_address(A[4], START)
        code.load_number(_REGISTER, launch.program_counter)
        code.emit("st.a:bo", None, _REGISTER, 0, A[4])
        _apply(code, launch.release)
    code.halt()
    code.block = own


@contextmanager
def _unguarded(code: Writer, board: Board, watchdog: int) -> Iterator[None]:
    """Clears the watchdog's ENDINIT bit for the body, and stops the watchdog."""
    if watchdog:
        _guard(code, board, watchdog, _OPEN)
        _apply(code, Setting(watchdog + 4, _STOPPED, _STOPPED))
    yield
    if watchdog:
        _guard(code, board, watchdog, _CLOSED)


def _guard(code: Writer, board: Board, watchdog: int, state: int) -> None:
    """The register takes a change only after its password, which is made from what it reads as."""
    word = D[0]
    code.load_number(_WATCHDOG, watchdog)
    code.emit("ld.w:bo", word, _WATCHDOG, 0)
    if board.core.version >= _FIRST_AURIX:
        code.emit("xor:rc", word, word, 0xFC)
        code.emit("andn:rc", word, word, 2)
        code.emit("or:rc", word, word, 1)
    else:
        code.emit("ld.w:bo", D[1], _WATCHDOG, 4)
        code.emit("and:rc", D[1], D[1], 0xC)
        code.emit("andn:rc", word, word, 0xE)
        code.emit("or:rc", word, word, 0xF0)
        code.emit("or:rr", word, word, D[1])
    code.emit("st.w:bo", None, _WATCHDOG, 0, word)
    code.emit("andn:rc", word, word, 3 if board.core.version >= _FIRST_AURIX else 0xF)
    code.emit("or:rc", word, word, state)
    code.emit("st.w:bo", None, _WATCHDOG, 0, word)
    # Reading it back waits until the store has arrived.
    code.emit("ld.w:bo", word, _WATCHDOG, 0)
    code.emit("isync:sys", None)


def _apply(code: Writer, setting: Setting) -> None:
    code.load_number(_REGISTER, setting.address)
    code.emit("ld.w:bo", D[0], _REGISTER, 0)
    for operation, bits in (("andn:rr", setting.mask), ("or:rr", setting.value)):
        code.load_number(D[1], bits)
        code.emit(operation, D[0], D[0], D[1])
    code.emit("st.w:bo", None, _REGISTER, 0, D[0])


def _write_control(code: Writer, register: int, value: int) -> None:
    code.emit("mov:rlc", D[0], value)
    code.emit("mtcr:rlc", None, register, D[0])
    code.emit("isync:sys", None)
