"""The service request nodes, and the system timers that feed them."""

from __future__ import annotations

from collections.abc import Callable

from wcc.machine.isa import WORD_MASK
from wcc.machine.peripherals import RequestNodes, Timer

NEVER = (1 << 63) - 1


class Router:
    """Arbitrates among the nodes that ask this CPU for an interrupt."""

    def __init__(self, layout: RequestNodes) -> None:
        self._layout = layout
        self._words: dict[int, int] = {}
        self._asking: dict[int, int] = {}
        """Priorities by node."""

    @property
    def priority(self) -> int:
        """Of the most urgent request, or 0."""
        return max(self._asking.values(), default=0)

    def holds(self, address: int) -> bool:
        return any(address in each for each in self._layout.ranges)

    def read(self, node: int) -> int:
        return self._words.get(node, 0)

    def write(self, node: int, value: int) -> None:
        request = self._layout.request
        clear, set_ = request << 1, request << 2
        is_set = (
            bool(value & set_) if bool(value & clear) != bool(value & set_) else self.read(node) & request
        )
        self._put(node, value & ~(request | clear | set_) | (request if is_set else 0))

    def request(self, node: int) -> None:
        self._put(node, self.read(node) | self._layout.request)

    def acknowledge(self) -> None:
        node = max(self._asking, key=self._asking.__getitem__)
        self._put(node, self.read(node) & ~self._layout.request)

    def _put(self, node: int, word: int) -> None:
        layout = self._layout
        self._words[node] = word
        self._asking.pop(node, None)
        if word & layout.request and word & layout.enable and word & layout.service_mask == layout.service:
            self._asking[node] = word & 0xFF


_COUNTS = {0x10: 0, 0x14: 4, 0x18: 8, 0x1C: 12, 0x20: 16, 0x24: 20, 0x50: 0}
"""The windows on the counter, with the bit at which each starts. Reading one captures the upper word."""
_UPPER, _CAPTURED = 0x28, (0x2C, 0x54)
_COMPARE, _COMPARED_BITS, _CONTROL, _FLAG_CHANGES = 0x30, 0x38, 0x3C, 0x40
_ENABLED, _MATCHED, _SECOND_OUTPUT = 1, 2, 4
"""In the control register, for channel 0. Channel 1's lie four bits higher."""


class SystemTimer:
    """Infineon's STM. It counts from reset, and works matches out only when it is asked."""

    def __init__(self, timer: Timer, request: Callable[[int], None]) -> None:
        self._timer = timer
        self._request = request
        self._words = dict.fromkeys((_COMPARE, _COMPARE + 4, _COMPARED_BITS, _CONTROL), 0)
        self._captured = 0
        self._ticks = 0
        """Up to which matches have been looked for."""
        self.addresses = [
            timer.address + at for at in (*_COUNTS, _UPPER, *_CAPTURED, *self._words, _FLAG_CHANGES)
        ]
        self.alarm = NEVER
        """The cycle of its next request."""

    def read(self, address: int, now: int) -> int:
        offset, ticks = address - self._timer.address, now // self._timer.divider
        if offset in _COUNTS:
            self._captured = ticks >> 32
            return ticks >> _COUNTS[offset] & WORD_MASK
        if offset in _CAPTURED:
            return self._captured
        self.advance(now)
        return ticks >> 32 if offset == _UPPER else self._words.get(offset, 0)

    def write(self, address: int, value: int, now: int) -> None:
        self.advance(now)
        offset, words = address - self._timer.address, self._words
        if offset == _FLAG_CHANGES:
            for channel in (0, 1):
                if value >> 2 * channel & 2:
                    self._match(channel)
                elif value >> 2 * channel & 1:
                    words[_CONTROL] &= ~(_MATCHED << 4 * channel)
        elif offset == _CONTROL:
            flags = _MATCHED | _MATCHED << 4
            words[offset] = value & ~flags | words[offset] & flags
        elif offset in words:
            words[offset] = value
        self.advance(now)

    def advance(self, now: int) -> None:
        ticks = max(self._ticks, now // self._timer.divider)
        for channel in (0, 1):
            if self._next_match(channel) <= ticks:
                self._match(channel)
        self._ticks = ticks
        enabled = (channel for channel in (0, 1) if self._words[_CONTROL] >> 4 * channel & _ENABLED)
        self.alarm = min((self._next_match(each) * self._timer.divider for each in enabled), default=NEVER)
        self.alarm = min(self.alarm, NEVER)

    def _next_match(self, channel: int) -> int:
        bits = self._words[_COMPARED_BITS] >> 16 * channel
        width, lowest = (bits & 31) + 1, bits >> 8 & 31
        wanted = self._words[_COMPARE + 4 * channel] % (1 << width) << lowest
        return self._ticks + 1 + (wanted - self._ticks - 1) % (1 << width + lowest)

    def _match(self, channel: int) -> None:
        self._words[_CONTROL] |= _MATCHED << 4 * channel
        control = self._words[_CONTROL] >> 4 * channel
        output = bool(control & _SECOND_OUTPUT)
        if control & _ENABLED and output < len(self._timer.requests):
            self._request(self._timer.requests[output])
