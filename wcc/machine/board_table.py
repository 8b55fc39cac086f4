"""The tables of a board file: their kinds of value, and how a file is laid over its base."""

from __future__ import annotations

from itertools import takewhile
from typing import Any, NoReturn

from wcc.support.tables import Table

ADDRESS_SPACE = 1 << 32
MEMORY_GRAIN = 256
"""Memories start and end on a multiple of this, the longest line, so no line lies in two of them."""
_SIZE_UNITS = {"K": 1 << 10, "M": 1 << 20}


class BoardTable(Table):
    def size(self, key: str, low: int, high: int, multiple: int) -> int:
        value = self.values.get(key)
        if isinstance(value, str):
            digits, unit = value[:-1].strip(), value[-1:]
            if not (digits.isdecimal() and len(digits) < 10 and unit in _SIZE_UNITS):
                self.fail(key, 'must be a number of bytes, or a size such as "16K" or "2M"')
            self.values[key] = int(digits) * _SIZE_UNITS[unit]
        size = self.integer(key, low, high)
        if size % multiple:
            self.fail(key, f"must be a multiple of {multiple}")
        return size

    def words(self, key: str) -> tuple[int, ...]:
        """A 32-bit number, or a list of them. It may be absent."""
        value = self.values.get(key, [])
        words = tuple(value) if isinstance(value, list) else (value,)
        if not all(type(word) is int and 0 <= word < ADDRESS_SPACE for word in words):
            self.fail(key, "must be a number from 0 to 0xFFFFFFFF, or a list of them")
        return words

    def is_inherited(self, key: str) -> bool:
        """Whether the file leaves `key` as its base has it."""
        own = self.source.parse()
        tables = [own, *_tables(own.get("cpu")).values()]
        for part in takewhile(lambda part: isinstance(part, str), (*self.keys, key)):
            tables = [each[str(part)] for each in tables if isinstance(each, dict) and part in each]
        return not tables

    def fail(self, key: str, complaint: str, hint: str = "") -> NoReturn:
        """A key that the file gives for one CPU is reported there."""
        for cpu, inner in _tables(self.source.parse().get("cpu")).items():
            for part in self.keys:
                inner = _tables(inner).get(str(part), {})
            if key in inner and inner[key] == self.values.get(key):
                Table(inner, self.source, ("cpu", cpu, *self.keys)).fail(key, complaint, hint)
        super().fail(key, complaint, hint)


def _tables(values: object) -> dict[str, dict[str, Any]]:
    pairs = values.items() if isinstance(values, dict) else ()
    return {key: value for key, value in pairs if isinstance(value, dict)}


def merged(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, and `false` removes an inherited key."""
    result = dict(base)
    if "read" in own or "fetch" in own:
        # They belong to the times that are being replaced.
        result.pop("wait_states", None)
    if "fetch" in own:
        result.pop("prefetch", None)
    for key, value in own.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            result[key] = merged(base[key], value)
        elif value is False and key in base:
            del result[key]
        else:
            result[key] = value
    return result
