"""Spells constants."""

from __future__ import annotations

import math
import struct

from wcc.hir.types import INT, FloatType, IntType

_ESCAPES = {ord("\n"): "\\n", ord("\t"): "\\t", ord('"'): '\\"', ord("\\"): "\\\\", ord("?"): "\\?"}
_SUFFIXES = {4: "L", 5: "LL"}


def integer(value: int, type: IntType) -> str:
    """A constant of the promoted type."""
    suffix = "" if type.rank < INT.rank else "U" * (not type.signed) + _SUFFIXES.get(type.rank, "")
    if value == type.min < 0 and type.rank >= INT.rank:
        return f"({value + 1}{suffix} - 1)"
    return f"{value:#x}{suffix}" if not type.signed and value > 0xFFFF else f"{value}{suffix}"


def real(value: float, type: FloatType) -> str:
    suffix = "f" if type.size == 4 else ""
    if math.isfinite(value):
        text = repr(value)
        for digits in range(1, 10) if type.size == 4 else ():
            shorter = float(f"{value:.{digits}g}")
            if abs(shorter) <= 3.4028235e38 and struct.pack("f", shorter) == struct.pack("f", value):
                text = repr(shorter)
                break
        return text + suffix
    sign = "-" * (math.copysign(1, value) < 0)
    return f'{sign}__builtin_nan{suffix}("")' if math.isnan(value) else f"{sign}__builtin_inf{suffix}()"


def string(data: bytes) -> str:
    text = "".join(
        _ESCAPES.get(byte) or (chr(byte) if 32 <= byte < 127 else f"\\{byte:03o}") for byte in data
    )
    return f'"{text}"'
