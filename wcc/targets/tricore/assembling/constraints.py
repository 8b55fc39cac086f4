"""What the constraints and clobbers of inline assembly mean on TriCore."""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

from wcc.frontend.dialect import AssemblyRules, OperandKind
from wcc.machine.isa import Flow, Opcode, Register
from wcc.machine.semantics import SYSTEM
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import ADDRESS, ADDRESS_PAIR, DATA, REGISTERS, SP, A, D

NAMED_REGISTERS = {name: each for name, each in REGISTERS.items() if each.bank != ADDRESS_PAIR} | {"sp": SP}

_LETTER = re.compile(r"K..|R..|W.|.")
_BANKS = {"d": DATA, "RnD": DATA, "a": ADDRESS, "p": ADDRESS, "RnA": ADDRESS, "RnS": ADDRESS}
_FIXED = {"D": D[15], "A": A[15], "RSP": SP}
_ANY_REGISTER = ("r", "g", "X")
_ANY_CONSTANT = ("i", "s", "g", "X")
_MEMORY = ("m", "o", "V", "Wa", "Wc", "Wl", "Wm", "Wz")
_RANGE = re.compile(r"K(?:([us])([1-9a-g])|([0-9]{2}))")
_MNEMONIC = re.compile(r"(?:^|[\n;])\s*(?:[\w.$%=]+\s*:\s*)*([^\s;]*)([^\n;]*)")
_LOCAL_TARGET = re.compile(r"\b[0-9]+[bf]\s*$")


class Constraint(NamedTuple):
    """What one operand's letters allow."""

    bank: str | None = None
    """Empty for either."""
    register: Register | None = None
    symbols: bool = False
    numbers: tuple[range, ...] = ()
    memory: bool = False


@cache
def constraint(letters: str) -> Constraint | None:
    found = Constraint()
    for letter in _LETTER.findall(letters):
        before = found
        if letter in _BANKS or letter in _ANY_REGISTER:
            bank = _BANKS.get(letter, "")
            found = found._replace(bank=bank if found.bank in (None, bank) else "")
        if letter in _FIXED:
            found = found._replace(register=_FIXED[letter])
        if letter in _ANY_CONSTANT:
            found = found._replace(symbols=True)
        if numbers := _numbers(letter):
            found = found._replace(numbers=(*found.numbers, numbers))
        if letter in _MEMORY:
            found = found._replace(memory=True)
        if found is before:
            return None
    return found if letters else None


def _numbers(letter: str) -> range | None:
    if letter in ("n", "i", "g", "X", "E", "F"):
        return range(-(1 << 63), 1 << 63)
    match = _RANGE.fullmatch(letter)
    if match is None or match[3]:
        return match and range(int(match[3]), int(match[3]) + 1)
    count = 1 << int(match[2], 17)
    return range(count) if match[1] == "u" else range(-count // 2, count // 2)


def _kind(letters: str) -> OperandKind | None:
    found = constraint(letters)
    if found is None:
        return None
    return (
        "register" if found.bank is not None or found.register else "memory" if found.memory else "constant"
    )


def _register(name: str) -> str | None:
    register = NAMED_REGISTERS.get(name.lstrip("%#").lower())
    return register.name if register else None


def _is_harmless(op: Opcode) -> bool:
    return op.access is None and (SYSTEM not in op.writes or op.mnemonic in ("debug", "rstv"))


@cache
def _harmless(common: bool) -> dict[str, Flow | None]:
    """For each mnemonic its role, or None if it may touch memory."""
    found: dict[str, Flow | None] = {}
    for op in OPCODES.common.values() if common else OPCODES.values():
        found[op.mnemonic] = op.role if _is_harmless(op) and found.get(op.mnemonic, True) else None
    return found


def _keeps_to_registers(template: str) -> bool:
    """Whatever is not plainly an instruction on registers, or a jump to a local label, may do anything."""
    for mnemonic, operands in _MNEMONIC.findall(re.sub(r"#.*", "", template.lower())):
        if mnemonic:
            role = _harmless(mnemonic in _harmless(True)).get(mnemonic)
            stays = role in (Flow.JUMP, Flow.BRANCH, Flow.LOOP) and _LOCAL_TARGET.search(operands)
            if role is not Flow.NONE and not stays:
                return False
    return True


RULES = AssemblyRules(_kind, _register, _keeps_to_registers)
