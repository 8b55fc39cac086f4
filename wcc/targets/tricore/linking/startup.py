"""The code that runs from reset: it sets the registers and memories up, calls `main`, and stops."""

from __future__ import annotations

from wcc.flow.facts import Facts
from wcc.link.image import START
from wcc.link.memory_map import STACK_TOP, START_TABLE
from wcc.link.module import WORD
from wcc.lir import edit
from wcc.lir.ir import Block, CallInfo, Form, Function, Operand, Signature
from wcc.support.diagnostics import NOWHERE
from wcc.targets.tricore.context import CONTEXT_BYTES, FCX, LCX, PCXI, PSW
from wcc.targets.tricore.linking.small_data import BASE_SYMBOLS
from wcc.targets.tricore.linking.transfers import load_address, make
from wcc.targets.tricore.registers import SP, A, D

EXIT_PORT, CONSOLE_PORT = "__wcc_exit", "__wcc_console"
_PSW = 0xBFF
"""As at reset, but without the call depth counter, which would trap at the 64th nested call."""
_TABLE, _TO, _FROM, _COUNT = A[2:6]


class _Writer:
    def __init__(self) -> None:
        self.function = Function(START, Signature((), None), Facts(), NOWHERE)
        self.function.form = Form.PHYSICAL
        self.block = self.new_block()

    def new_block(self) -> Block:
        return edit.new_block(self.function, [0])

    def emit(self, name: str, result: Operand | None, *args: Operand) -> None:
        """A post-increment access also defines its base."""
        defs = [] if result is None else [result]
        defs += args[:1] if name.endswith(":post") else ()
        self.block.instrs.append(make(name, defs, args, NOWHERE))

    def go_to(self, target: Block) -> None:
        edit.jump(self.block, target, NOWHERE)

    def start(self) -> Block:
        """Go on in a new block, which jumps may name."""
        block = self.new_block()
        self.go_to(block)
        self.block = block
        return block

    def branch(self, target: Block, name: str, result: Operand | None, *args: Operand) -> None:
        self.emit(name, result, *args)
        edit.connect(self.block, target)
        self.block = edit.connect(self.block, self.new_block()).target

    def repeat(self, header: Block) -> None:
        self.branch(header, "loop:brr", _COUNT, _COUNT)

    def call(self, symbol: str) -> None:
        self.emit("call:b", None)
        self.block.instrs[-1].call = CallInfo(Signature((), None), (symbol,))


def start_up(calls_main: bool, calls_exit: bool) -> Function:
    code = _Writer()
    code.emit("mov:rlc", D[0], _PSW)
    code.emit("mtcr:rlc", None, PSW, D[0])
    code.emit("isync:sys", None)
    for register, symbol in {SP: STACK_TOP, _TABLE: START_TABLE, **BASE_SYMBOLS}.items():
        code.block.instrs += load_address(register, symbol, NOWHERE)
    _chain_contexts(code)
    _prepare_sections(code)
    code.emit("isync:sys", None)
    code.emit("mov:rlc", D[4 if calls_main else 2], 0)
    if calls_main:
        # The table's final 0 serves as the empty argv.
        code.emit("mov.aa:rr", A[4], _TABLE)
        code.call("main")
    if calls_exit:
        code.emit("mov:rr", D[4], D[2])
        code.call("exit")
    code.block.instrs += load_address(_TO, EXIT_PORT, NOWHERE)
    code.emit("st.w:bo", None, _TO, 0, D[2])
    code.go_to(code.start())
    return code.function


def _chain_contexts(code: _Writer) -> None:
    link, count, zero = D[0], D[1], D[2]
    code.emit("ld.w:post", link, _TABLE, WORD)
    code.emit("ld.w:post", count, _TABLE, WORD)
    code.emit("add:rc", count, count, -2)
    code.emit("mov.a:rr", _TO, link)
    code.emit("sh:rc", zero, link, -28)
    code.emit("extr.u:rrpw", link, link, 6, 16)
    code.emit("insert:rrpw", link, link, zero, 16, 4)
    code.emit("mov.a:rr", _COUNT, count)
    code.emit("mtcr:rlc", None, FCX, link)
    header = code.start()
    code.emit("add:rc", link, link, 1)
    code.emit("st.w:post", None, _TO, CONTEXT_BYTES, link)
    code.repeat(header)
    code.emit("mov:rlc", zero, 0)
    code.emit("st.w:bo", None, _TO, 0, zero)
    code.emit("add:rc", link, link, -1)
    code.emit("mtcr:rlc", None, LCX, link)
    code.emit("mtcr:rlc", None, PCXI, zero)


def _prepare_sections(code: _Writer) -> None:
    word = D[0]
    section = code.start()
    clear, done = code.new_block(), code.new_block()
    code.emit("ld.w:bo", word, _TABLE, 0)
    code.branch(done, "jeq:brc", None, word, 0)
    code.emit("add:rc", word, word, -1)
    code.emit("ld.a:bo", _TO, _TABLE, WORD)
    code.emit("ld.a:bo", _FROM, _TABLE, 2 * WORD)
    code.emit("lea:bo", _TABLE, _TABLE, 3 * WORD)
    code.emit("mov.a:rr", _COUNT, word)
    code.emit("mov:rlc", word, 0)
    code.branch(clear, "jz.a:brr", None, _FROM)
    copy = code.block
    code.emit("ld.w:post", word, _FROM, WORD)
    for header in (copy, clear):
        code.block = header
        code.emit("st.w:post", None, _TO, WORD, word)
        code.repeat(header)
        code.go_to(section)
    code.block = done
