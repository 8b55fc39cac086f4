"""Reads the `register`, `timer` and `interrupts` tables of a board file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from wcc.machine.board import Memory
from wcc.machine.board_table import BoardTable
from wcc.machine.isa import WORD_MASK
from wcc.machine.peripherals import Follower, PeripheralRegister, Peripherals, RequestNodes, Timer
from wcc.machine.timing_file import MAX_CYCLES

_MAX_COUNT = 256


class PeripheralReader:
    def __init__(self, memories: Iterable[Memory]) -> None:
        self._space = [memory for memory in memories if memory.peripheral]
        self._nodes = RequestNodes()

    def read(self, top: BoardTable) -> Peripherals:
        if "interrupts" in top.values:
            self._nodes = self._request_nodes(top.table("interrupts"))
        registers, timers = top.table("register"), top.table("timer")
        return Peripherals(
            tuple(each for name in registers.values for each in self._registers(name, registers.table(name))),
            tuple(self._timer(timers.table(name)) for name in timers.values),
            self._nodes,
        )

    def address(self, table: BoardTable, key: str, default: int | None = None) -> int:
        address = table.integer(key, 0, WORD_MASK, default)
        if address % 4:
            table.fail(key, "must be a multiple of 4")
        # What a file inherits for addresses where it has put memory of its own just has no effect.
        if not any(memory.holds(address) for memory in self._space) and not table.is_inherited(key):
            table.fail(key, "lies outside peripheral space", "declare a memory with peripheral = true")
        return address

    def _request_nodes(self, table: BoardTable) -> RequestNodes:
        table.only(("nodes", *RequestNodes._fields[1:]))
        ranges = []
        for each in table.tables("nodes"):
            each.only(("address", "count"))
            start = self.address(each, "address")
            ranges.append(range(start, start + 4 * each.integer("count", 1, 1 << 16, 1)))
        return RequestNodes(
            tuple(ranges),
            table.power_of_two("enable", 1 << 8, 1 << 31),
            table.power_of_two("request", 1 << 8, 1 << 29),
            table.integer("service_mask", 0, WORD_MASK, 0),
            table.integer("service", 0, WORD_MASK, 0),
        )

    def _requests(self, table: BoardTable) -> tuple[int, ...]:
        nodes = table.words("requests")
        if not all(node % 4 == 0 and any(node in each for each in self._nodes.ranges) for node in nodes):
            table.fail("requests", "must be addresses among 'interrupts.nodes'")
        return nodes

    def _timer(self, table: BoardTable) -> Timer:
        table.only(Timer._fields)
        divider = table.integer("divider", 1, MAX_CYCLES, 1)
        return Timer(self.address(table, "address"), divider, self._requests(table))

    def _registers(self, name: str, table: BoardTable) -> Iterator[PeripheralRegister]:
        """`count` makes a row of them, `stride` bytes apart."""
        table.only((*PeripheralRegister._fields[1:], "count", "stride"))
        address = self.address(table, "address")
        follows = [self._follower(each, address) for each in table.tables("follows")]
        first = PeripheralRegister(
            name,
            address,
            table.integer("reset", 0, WORD_MASK, 0),
            table.words("reads"),
            table.integer("mask", 0, WORD_MASK, WORD_MASK),
            (),
            table.get("prints", bool, "true or false", False),
            self._requests(table),
        )
        count = table.integer("count", 1, _MAX_COUNT, 1)
        stride = table.size("stride", 4, 1 << 20, multiple=4) if "stride" in table.values else 4
        for index in range(count):
            offset = index * stride
            yield first._replace(
                name=f"{name}[{index}]" if count > 1 else name,
                address=address + offset,
                follows=tuple(each._replace(address=each.address + offset) for each in follows),
            )

    def _follower(self, table: BoardTable, own: int) -> Follower:
        table.only(Follower._fields)
        return Follower(
            table.integer("bit", 0, 31),
            self.address(table, "address", own),
            table.integer("mask", 1, WORD_MASK),
            table.get("inverted", bool, "true or false", False),
        )
