"""Reads the `register`, `timer`, `interrupts` and `startup` tables of a board file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from wcc.machine.board import Board, Memory
from wcc.machine.board_table import BoardTable
from wcc.machine.isa import WORD_MASK
from wcc.machine.peripherals import (
    Follower,
    Launch,
    PeripheralRegister,
    Peripherals,
    RequestNodes,
    Setting,
    StartUp,
    Timer,
)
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

    def start_up(self, table: BoardTable, board: Board) -> StartUp:
        """The settings follow the board's wait states and caches."""
        caches = {"instruction_cache": board.icache, "data_cache": board.dcache}
        table.only((*StartUp._fields, "wait_states", *caches))
        settings = []
        if "wait_states" in table.values and board.layout.code[0].wait_states:
            setting = self._setting(table.table("wait_states"))
            settings.append(
                setting._replace(value=setting.value + board.layout.code[0].wait_states & setting.mask)
            )
        for key in ("settings", *(key for key, cache in caches.items() if cache)):
            settings += map(self._setting, table.tables(key))
        memories = {memory.name: memory.name for memory in board.memories}
        header = table.values.get("boot_header")
        watchdogs = [self._optional_address(table, key) for key in StartUp._fields[:2]]
        return StartUp(
            watchdogs[0],
            watchdogs[1],
            tuple(each for each in settings if self._is_register(each.address)),
            header and table.choose("boot_header", header, memories, "memory"),
            self._launch(table.table("launch")) if "launch" in table.values else None,
        )

    def _optional_address(self, table: BoardTable, key: str) -> int:
        address = self._address(table, key) if key in table.values else 0
        return address if self._is_register(address) else 0

    def _is_register(self, address: int) -> bool:
        return any(memory.holds(address) for memory in self._space)

    def _setting(self, table: BoardTable) -> Setting:
        table.only(Setting._fields)
        mask = table.integer("mask", 0, WORD_MASK, WORD_MASK)
        return Setting(self._address(table, "address"), mask, table.integer("value", 0, WORD_MASK))

    def _launch(self, table: BoardTable) -> Launch:
        table.only(Launch._fields)
        watchdog, counter = (self._address(table, key) for key in Launch._fields[:2])
        return Launch(watchdog, counter, self._setting(table.table("release")))

    def _address(self, table: BoardTable, key: str, default: int | None = None) -> int:
        address = table.integer(key, 0, WORD_MASK, default)
        if address % 4:
            table.fail(key, "must be a multiple of 4")
        # What a file inherits for addresses where it has put memory of its own just has no effect.
        if not self._is_register(address) and not table.is_inherited(key):
            table.fail(key, "lies outside peripheral space", "declare a memory with peripheral = true")
        return address

    def _request_nodes(self, table: BoardTable) -> RequestNodes:
        table.only(("nodes", *RequestNodes._fields[1:]))
        ranges = []
        for each in table.tables("nodes"):
            each.only(("address", "count"))
            start = self._address(each, "address")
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
        return Timer(self._address(table, "address"), divider, self._requests(table))

    def _registers(self, name: str, table: BoardTable) -> Iterator[PeripheralRegister]:
        """`count` makes a row of them, `stride` bytes apart."""
        table.only((*PeripheralRegister._fields[1:], "count", "stride"))
        address = self._address(table, "address")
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
            self._address(table, "address", own),
            table.integer("mask", 1, WORD_MASK),
            table.get("inverted", bool, "true or false", False),
        )
