"""Writes the instructions for C's arithmetic."""

from __future__ import annotations

from wcc.hir.llvm.support import DIVIDED_BY_ZERO
from wcc.hir.types import BOOL, INT, FloatType, IntType, PointerType, RecordType, Type, VoidType

_PLAIN = {"+": "add", "-": "sub", "*": "mul", "&": "and", "|": "or", "^": "xor"}
_FLOAT = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_ORDERS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


def kind(type: Type) -> str:
    """The LLVM type of a value. A record's value is its address."""
    if isinstance(type, FloatType):
        return "float" if type.size == 4 else "double"
    return (
        "void"
        if isinstance(type, VoidType)
        else "i32"
        if isinstance(type, RecordType)
        else f"i{8 * type.size}"
    )


def is_signed(type: Type) -> bool:
    return isinstance(type, IntType) and type.signed


class Scalars:
    def __init__(self, declarations: dict[str, str]) -> None:
        self.lines: list[str] = []
        self._declarations = declarations

    def emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def intrinsic(self, name: str, result: str, *args: tuple[str, str]) -> str:
        self._declarations[name] = f"declare {result} @llvm.{name}({', '.join(type for type, _ in args)})"
        return self.emit(f"call {result} @llvm.{name}({', '.join(map(' '.join, args))})")

    def is_nonzero(self, value: str, type: Type) -> str:
        if isinstance(type, FloatType):
            return self.emit(f"fcmp une {kind(type)} {value}, 0.0")
        return self.emit(f"icmp ne {kind(type)} {value}, 0")

    def compare(self, op: str, a: str, b: str, type: Type) -> str:
        if isinstance(type, FloatType):
            return self.emit(f"fcmp {'u' if op == '!=' else 'o'}{_ORDERS[op]} {kind(type)} {a}, {b}")
        sign = "" if op in ("==", "!=") else "s" if is_signed(type) else "u"
        return self.emit(f"icmp {sign}{_ORDERS[op]} {kind(type)} {a}, {b}")

    def resize(self, value: str, old_bits: int, new_bits: int, signed: bool) -> str:
        if old_bits == new_bits:
            return value
        how = "trunc" if new_bits < old_bits else "sext" if signed else "zext"
        return self.emit(f"{how} i{old_bits} {value} to i{new_bits}")

    def convert(self, value: str, old: Type, new: Type) -> str:
        if isinstance(new, IntType) and new.rank == BOOL.rank:
            return self.resize(self.is_nonzero(value, old), 1, 8, False)
        if not isinstance(old, FloatType):
            if isinstance(new, FloatType):
                return self.emit(f"{'s' if is_signed(old) else 'u'}itofp {kind(old)} {value} to {kind(new)}")
            return self.resize(value, 8 * old.size, 8 * new.size, is_signed(old))
        if not isinstance(new, FloatType):
            name = f"fpto{'s' if is_signed(new) else 'u'}i.sat.{kind(new)}.f{8 * old.size}"
            return self.intrinsic(name, kind(new), (kind(old), value))
        how = "fpext" if new.size > old.size else "fptrunc"
        return value if old.size == new.size else self.emit(f"{how} {kind(old)} {value} to {kind(new)}")

    def binary(self, op: str, a: str, b: str, left: Type, right: Type) -> str:
        if isinstance(left, PointerType):
            if isinstance(right, PointerType):
                return self.emit(f"sdiv i32 {self.emit(f'sub i32 {a}, {b}')}, {left.target.size}")
            return self.binary(op, a, self.emit(f"mul i32 {b}, {left.target.size}"), INT, INT)
        if isinstance(left, FloatType) or op in _PLAIN:
            return self.emit(
                f"{(_FLOAT if isinstance(left, FloatType) else _PLAIN)[op]} {kind(left)} {a}, {b}"
            )
        return self._divide(op, a, b, left) if op in ("/", "%") else self._shift(op, a, b, left)

    def _divide(self, op: str, a: str, b: str, type: Type) -> str:
        """The host would trap on a divisor of zero, and on the one quotient that overflows."""
        word = kind(type)
        is_zero = self.emit(f"icmp eq {word} {b}, 0")
        self.lines.append(f"call void @stop(i1 {is_zero}, i32 {DIVIDED_BY_ZERO})")
        b = self.emit(f"select i1 {is_zero}, {word} 1, {word} {b}")
        if is_signed(type):
            negates = self.emit(f"icmp eq {word} {b}, -1")
            a = self.emit(f"select i1 {negates}, {word} {self.emit(f'sub {word} 0, {a}')}, {word} {a}")
            b = self.emit(f"select i1 {negates}, {word} 1, {word} {b}")
        return self.emit(f"{'s' if is_signed(type) else 'u'}{'div' if op == '/' else 'rem'} {word} {a}, {b}")

    def _shift(self, op: str, a: str, count: str, type: Type) -> str:
        """A count beyond the width shifts every bit out."""
        word, bits = kind(type), 8 * type.size
        how = "shl" if op == "<<" else "ashr" if is_signed(type) else "lshr"
        beyond = self.emit(f"ashr {word} {a}, {bits - 1}") if how == "ashr" else "0"
        shifted = self.emit(f"{how} {word} {a}, {self.resize(count, 32, bits, False)}")
        fits = self.emit(f"icmp ult i32 {count}, {bits}")
        return self.emit(f"select i1 {fits}, {word} {shifted}, {word} {beyond}")
