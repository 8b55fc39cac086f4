"""Writes a function of the linker's own, instruction by instruction."""

from __future__ import annotations

from wcc.flow.facts import Facts
from wcc.lir import edit
from wcc.lir.ir import Address, Block, CallInfo, Form, Function, Operand, Signature
from wcc.machine.isa import Register
from wcc.support.diagnostics import NOWHERE
from wcc.targets.tricore.linking.relocations import HIGH, LOW
from wcc.targets.tricore.linking.transfers import load_address, make
from wcc.targets.tricore.registers import A


class Writer:
    def __init__(self, symbol: str) -> None:
        self.function = Function(symbol, Signature((), None), Facts(), NOWHERE)
        self.function.form = Form.PHYSICAL
        self.block = self.new_block()

    def new_block(self) -> Block:
        return edit.new_block(self.function, [0])

    def emit(self, name: str, result: Operand | None, *args: Operand) -> None:
        """A post-increment access also defines its base."""
        defs = [] if result is None else [result]
        defs += args[:1] if name.endswith(":post") else ()
        self.block.instrs.append(make(name, defs, args, NOWHERE))

    def load_address(self, register: Register, symbol: str) -> None:
        self.block.instrs += load_address(register, symbol, NOWHERE)

    def load_number(self, register: Register, number: int) -> None:
        high, low = number + 0x8000 >> 16 & 0xFFFF, (number + 0x8000 & 0xFFFF) - 0x8000
        upper, lower = ("movh.a:rlc", "lea:bol") if register.name[0] == "a" else ("movh:rlc", "addi:rlc")
        self.emit(upper, register, high)
        self.emit(lower, register, register, low)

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

    def halt(self) -> None:
        self.go_to(self.start())

    def call_address(self, address: Address) -> None:
        """Another compiler's static function is known only by its place in a section."""
        if not address.offset:
            self.call(address.symbol)
            return
        self.emit("movh.a:rlc", A[2], address._replace(part=HIGH))
        self.emit("lea:bol", A[2], A[2], address._replace(part=LOW))
        self.emit("calli:rr", None, A[2])
        self.block.instrs[-1].call = CallInfo(Signature((), None), None, direct=False)

    def call(self, symbol: str) -> None:
        self.emit("call:b", None)
        self.block.instrs[-1].call = CallInfo(Signature((), None), (symbol,))
