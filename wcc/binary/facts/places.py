"""Finds the addresses and files that the entries of a facts file name in foreign code."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from wcc.binary.debug.info import DebugInfo
from wcc.binary.program import Binary
from wcc.frontend.facts_format import CodeAddress, Place, named_file, parse_address
from wcc.machine.isa import Decoded, Flow
from wcc.support.diagnostics import Diagnostics, Span
from wcc.support.spelling import did_you_mean


class Places:
    def __init__(self, binary: Binary, debug: DebugInfo, diagnostics: Diagnostics) -> None:
        self._binary, self._debug, self._diagnostics = binary, debug, diagnostics

    def address(self, named: CodeAddress | str, entry: Span) -> int | None:
        """None after an error. To pass over a place that is not found could make a fact stronger."""
        binary, at = self._binary, parse_address(named) if isinstance(named, str) else named
        functions = binary.function_starts().values()
        if at is None or (at.symbol and at.symbol not in binary.image.symbols):
            name = at.symbol if at else str(named)
            self._diagnostics.error(entry, f"there is no symbol '{name}'", did_you_mean(name, functions))
            return None
        address = binary.image.symbols.get(at.symbol, 0) + at.offset
        if not binary.code.holds(address):
            self._diagnostics.error(entry, f"no instruction can start at {at} ({address:#010x})")
            return None
        return address

    def addresses(self, names: Sequence[str], entry: Span) -> list[int]:
        return [address for name in names if (address := self.address(name, entry)) is not None]

    def file(self, place: Place) -> str | None:
        """As spans spell it: empty for any, None if no code is in it."""
        return named_file(place, self._debug.files, self._diagnostics)

    def computed_transfers(self, place: Place) -> list[int]:
        """The addresses of the indirect calls at a place, or for want of those, of its indirect jumps."""
        if place.at is not None:
            address = self.address(place.at, place.span)
            stretches = [] if address is None else [range(address, address + 1)]
        elif place.line:
            file = self.file(place)
            rows = (row for row in self._debug.rows if row.span[:2] == (file, place.line))
            stretches = [range(row.start, row.end) for row in rows if place.column in (0, row.span.column)]
        else:
            stretches = [
                range(placed.address + label.offset, placed.address + label.offset + label.size)
                for placed in self._binary.linked.chunks.values()
                for label in placed.chunk.labels
                if label.symbol == place.function
            ]
        found = [pair for stretch in stretches for pair in self._instructions(stretch)]
        calls = [address for address, each in found if each.op.role is Flow.INDIRECT_CALL]
        jumps = [address for address, each in found if each.op.role is Flow.INDIRECT_JUMP]
        # Among several jumps, one may be a switch.
        return calls or (jumps if len(jumps) == 1 and not place.function else [])

    def _instructions(self, stretch: range) -> Iterator[tuple[int, Decoded]]:
        address = stretch.start
        while address in stretch and (found := self._binary.code.instruction(address)) is not None:
            yield address, found
            address += found.op.size
