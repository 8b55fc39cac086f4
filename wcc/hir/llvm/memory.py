"""Gives every function and static variable of a program, and of the library units it uses, an address."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.hir.program import Function, Program, Variable
from wcc.hir.types import POINTER_BYTES

FIRST_ADDRESS = 0x1000
"""Lower addresses hold nothing, so that a null pointer faults."""
CONSOLE, EXIT = "__wcc_console", "__wcc_exit"
"""The library prints and ends the program by storing to these."""
_HEAP_START, _HEAP_END = "__heap_start", "__heap_end"
_HEAP_BYTES = 1 << 20
_STACK_BYTES = 1 << 20


def round_up(value: int, unit: int) -> int:
    return -(-value // unit) * unit


class Memory:
    def __init__(self, program: Program, library: Iterable[Program]) -> None:
        symbols: list[Function | Variable] = [each for unit in (program, *library) for each in unit.symbols]
        self._externals: dict[str, Function | Variable] = {}
        for symbol in sorted(symbols, key=lambda each: not each.defined):
            if symbol.external:
                self._externals.setdefault(symbol.symbol, symbol)
        chosen = [each for each in symbols if self._meaning(each) is each]
        self.functions = [each for each in chosen if isinstance(each, Function) and each.defined]
        """A function's address is its position here, counted from 1."""
        self._addresses: dict[Function | Variable, int] = {
            function: index for index, function in enumerate(self.functions, 1)
        }
        variables = [each for each in chosen if isinstance(each, Variable) and each.defined]
        filled = [each for each in variables if each.data is not None or each.pointers]
        filled_end = self._place(filled, FIRST_ADDRESS)
        end = self._place([each for each in variables if each not in self._addresses], filled_end)
        if _HEAP_START in self._externals and _HEAP_END in self._externals:
            self._addresses[self._externals[_HEAP_START]] = end
            self._addresses[self._externals[_HEAP_END]] = end = end + _HEAP_BYTES
        self.stack_limit = round_up(end, 8)
        self.size = self.stack_limit + _STACK_BYTES
        self.image = self._image(filled, filled_end)
        """The initial bytes from `FIRST_ADDRESS` on; all others are zero."""
        self.missing = [
            each
            for each in chosen
            if each not in self._addresses and not each.weak and each.symbol not in (CONSOLE, EXIT)
        ]

    def _meaning(self, symbol: Function | Variable) -> Function | Variable:
        return self._externals[symbol.symbol] if symbol.external else symbol

    def _place(self, variables: list[Variable], free: int) -> int:
        for variable in variables:
            self._addresses[variable] = round_up(free, max(variable.align, variable.type.align))
            free = self._addresses[variable] + variable.type.size
        return free

    def _image(self, variables: list[Variable], end: int) -> bytes:
        image = bytearray(end)
        for variable in variables:
            start, data = self._addresses[variable], variable.data or b""
            image[start : start + len(data)] = data
            for offset, target, addend in variable.pointers:
                value = (self.address(target) + addend) % (1 << 8 * POINTER_BYTES)
                image[start + offset : start + offset + POINTER_BYTES] = value.to_bytes(
                    POINTER_BYTES, "little"
                )
        return bytes(image[FIRST_ADDRESS:])

    def address(self, symbol: Function | Variable) -> int:
        """0 for what nothing defines."""
        return self._addresses.get(self._meaning(symbol), 0)

    def name(self, function: Function) -> str | None:
        address = self.address(function)
        plain = "".join(each if each.isascii() and each.isalnum() else "_" for each in function.symbol)
        return f"@f{address}.{plain}" if address else None
