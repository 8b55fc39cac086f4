"""The probes of memories, caches and buffers: walks through code and data, warm and cold."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from wcc.machine.board import Board, Memory
from wcc.machine.board_table import MEMORY_GRAIN
from wcc.probing.core_probes import NEAR_DATA, NOTICEABLE, always
from wcc.probing.measurements import Figures, Measurement, Series, Slope, Times
from wcc.targets.tricore.probe_kernels import LINES, TIMER_SCRATCH, counted_timer

ACCESSES = 8
SAMPLE_BYTES = ACCESSES * MEMORY_GRAIN
"""Of each memory. A walk goes down through it, a line apart, so that nothing is cached or fetched ahead."""
_NEAR = {"load": NEAR_DATA, "store": NEAR_DATA, "code": "probe_near_stub"}
_SMALLEST_DATA_FLASH = 32 << 10
"""A smaller read-only memory holds the chip's configuration, and may refuse a load."""
_SET_SIZES = (*range(2, 10), 17)
_STREAM_BYTES = 512
_BURSTS = 16


class MemoryProbes:
    def __init__(self, board: Board, followers: Collection[str]) -> None:
        """`followers` are the views that take their times from the memory that they show."""
        assert board.layout.code_scratchpad is not None
        self.board, self._followers = board, followers
        self.near_code = board.layout.code_scratchpad
        self.near_data = board.layout.data_scratchpad or board.layout.contexts[0]
        self.home = board.layout.code[0]
        largest = max(8 << 10, *(cache.size if cache else 0 for cache in (board.icache, board.dcache)))
        self.block_bytes = min(
            1 << (4 * largest - 1).bit_length(), 1 << self.home.size.bit_length() - 2, 1 << 18
        )
        """Of the block in `home` that is walked through to size the caches, and to empty one."""
        self.code_samples: dict[str, str] = {self.home.name: "block"}
        self.data_samples: dict[str, str] = {}
        """The labels of what the program must have in each memory."""
        self._taken = SAMPLE_BYTES
        timer = counted_timer(board)
        self._cold_step = NOTICEABLE + (timer[1] if timer else 0)

    def slopes(self) -> Iterator[Slope]:
        for memory in self.board.memories:
            if memory.peripheral:
                yield from self._peripheral(memory)
            elif memory.name not in self._followers and self._stored_in(memory) != self.near_data:
                yield from self._times(memory)
        if self.home.cached:
            yield from self._stream()
        yield from self._store_buffer()

    def series(self) -> Iterator[Series]:
        if self.home.cached:
            yield self._cache("instruction", "code")
            yield self._cache("data", "load")
        yield self._line_buffer()
        if counted_timer(self.board) is None:
            yield self._run_ahead()  # too small an effect for a timer's ticks

    def _fresh(self, size: int) -> str:
        """A part of the block that no other cold measurement uses, and that follows none that is used."""
        self._taken += MEMORY_GRAIN + size
        return f"probe_block + {self._taken - size}"

    def _stored_in(self, memory: Memory) -> Memory:
        return self.board.memory(memory.view_of) if memory.view_of else memory

    def _uncached(self, memory: Memory) -> Memory:
        """A view of it that has its times and no cache, if there is one."""
        views = (each for each in self.board.memories if each.view_of == memory.name)
        return next((each for each in views if each.name in self._followers and not each.cached), memory)

    def _sample(self, view: Memory, kind: str) -> str:
        """Where a sample of the memory starts, as seen through `view`."""
        memory = self._stored_in(view)
        if not (memory.fetch or memory.write):
            return f"{view.base:#x}"
        samples = self.data_samples if memory.write and kind != "code" else self.code_samples
        label = samples.setdefault(
            memory.name, f"{'data' if samples is self.data_samples else 'code'}_{len(samples)}"
        )
        return f"probe_{label}" + f" + {view.base - memory.base:#x}" * (view != memory)

    def _walk(self, view: Memory, kind: str, kernel: str = "") -> Measurement:
        step = 0 if self._stored_in(view) == self.near_code else MEMORY_GRAIN
        top = f"{self._sample(view, kind)} + {step * (ACCESSES - 1)}"
        return Measurement(kernel or f"{kind}_walk", top, -step, ACCESSES - 1, cold=True)

    def _against_near(self, key: tuple[str, ...], walk: Measurement, kind: str, least: int = 1) -> Slope:
        return Slope(key, walk, walk._replace(address=_NEAR[kind], step=0), always(ACCESSES), least)

    def _times(self, memory: Memory) -> Iterator[Slope]:
        if not (memory.fetch or memory.write) and memory.size < _SMALLEST_DATA_FLASH:
            return
        key, plain, cache = ("memory", memory.name), self._uncached(memory), self.board.dcache
        yield self._against_near((*key, "read"), self._walk(plain, "load"), "load")
        if memory.fetch and self._stored_in(memory) != self.near_code:
            yield self._against_near((*key, "fetch"), self._walk(memory, "code"), "code")
        if memory == self.home and plain != memory:
            slope = Slope(
                ("timing", "line_fill"), self._walk(memory, "load"), self._walk(plain, "load"), always(0), 0
            )
            yield slope._replace(cycles_per_unit=lambda board: ACCESSES * bool(board.dcache))
        if not memory.write:
            return
        is_kept = memory.cached and cache is not None and cache.stores == "back"
        if not is_kept or plain != memory:
            yield self._against_near((*key, "write"), self._walk(plain, "store"), "store")
        if is_kept:
            evictions = (self._walk(memory, "store", f"{kind}_eviction") for kind in ("dirty", "clean"))
            figure = (*key, "write") if plain == memory else ("timing", "write_back")
            yield Slope(
                figure, next(evictions), next(evictions), always(ACCESSES), least=int(plain == memory)
            )

    def _peripheral(self, memory: Memory) -> Iterator[Slope]:
        for timer in self.board.peripherals.timers[:1]:
            if memory.holds(timer.address):
                for field, kind in (("read", "load"), ("write", "store")):
                    walk = Measurement(
                        f"{kind}_walk", f"{timer.address + TIMER_SCRATCH:#x}", 0, ACCESSES - 1, True
                    )
                    yield self._against_near(("memory", memory.name, field), walk, kind)

    def _stream(self) -> Iterator[Slope]:
        """Code that is run through upwards, so that the flash can fetch ahead."""
        name = self.home.name
        short, long = (
            Measurement("code_walk", self._fresh(size), 8, size // 8 - 1, cold=True)
            for size in (_STREAM_BYTES, 2 * _STREAM_BYTES)
        )

        def lines(board: Board) -> float:
            return _STREAM_BYTES / board.icache.line if board.icache and board.memory(name).cached else 0

        def saving(board: Board) -> float:
            memory = board.memory(name)
            return max(memory.fetch - memory.prefetch, 0) if memory.prefetch and lines(board) else 0

        yield Slope(("memory", name, "prefetch"), long, short, lines)
        yield Slope(
            ("timing", "prefetch_after"), short, short._replace(address=_NEAR["code"], step=0), saving
        )

    def _store_buffer(self) -> Iterator[Slope]:
        """What is still to do after a long burst fills the buffer."""
        slow = [each for each in self.board.memories if each.write and not (each.cached or each.peripheral)]
        name = max(slow, key=lambda each: each.write).name

        def cycles_per_entry(board: Board) -> float:
            """The first entry's store is partly over when its instruction is."""
            overlap = board.timing.classes["store"].repeat if board.timing.store_buffer <= 1 else 0
            return max(1, board.memory(name).write - overlap)

        if self._stored_in(self.board.memory(name)) != self.near_data:
            burst = Measurement("burst", self._sample(self.board.memory(name), "store"), 0, _BURSTS - 1)
            drained = burst._replace(kernel="drained_burst")
            yield Slope(("timing", "store_buffer"), drained, burst, cycles_per_entry, least=0)

    def _cache(self, name: str, kind: str) -> Series:
        """A walk round more lines of one set than it has ways misses every time."""

        def walk(step: int, count: int) -> Measurement:
            return Measurement(f"{kind}_walk", "probe_block", step, count - 1)

        steps = [1 << shift for shift in range(3, self.block_bytes.bit_length() - 1)]
        shapes = [
            (count, step) for count in _SET_SIZES for step in steps if step * (count - 1) < self.block_bytes
        ]
        near = walk(0, 2)._replace(address=_NEAR[kind])
        pairs = {
            size: Measurement(f"{kind}_walk", f"{self._fresh(MEMORY_GRAIN)} + {size}", -size, 1, True)
            for size in (0, *LINES)
        }

        def read(times: Times) -> Figures:
            if times[walk(0, 2)] - times[near] > NOTICEABLE:
                return {("cache", name, "size"): 0}
            missing = [
                (n, step) for n, step in shapes if times[walk(step, n)] - times[walk(0, n)] > NOTICEABLE
            ]
            if not missing:
                return {}
            ways, way_bytes = missing[0][0] - 1, missing[0][1]
            apart = (size for size in LINES if times[pairs[size]] - times[pairs[0]] > self._cold_step)
            line = min(next(apart, MEMORY_GRAIN), way_bytes)
            return {
                ("cache", name, key): n
                for key, n in (("size", ways * way_bytes), ("ways", ways), ("line", line))
            }

        walks = [*(walk(step, count) for count, step in shapes), *(walk(0, count) for count in _SET_SIZES)]
        return Series([*walks, near, *pairs.values()], read)

    def _line_buffer(self) -> Series:
        """A jump within uncached code takes longer once it leaves its line."""
        views = (each for each in self.board.memories if self._stored_in(each) == self.home)
        shift = next((each.base - self.home.base for each in views if each.fetch and not each.cached), 0)
        hops = {size: Measurement("code_walk", f"probe_hop_{size} + {shift:#x}") for size in (4, *LINES)}
        far, near = (Measurement("code_walk", each) for each in (f"probe_block + {shift:#x}", _NEAR["code"]))

        def read(times: Times) -> Figures:
            is_uncached = times[far] - times[near] > NOTICEABLE
            apart = [size for size in LINES if times[hops[size]] - times[hops[4]] > NOTICEABLE]
            return {("timing", "line_buffer"): apart[0]} if is_uncached and apart else {}

        return Series([*hops.values(), far, near], read)

    def _run_ahead(self) -> Series:
        """Work before the end of a line costs nothing if the next line is fetched meanwhile."""
        labels = ("far_ahead_long", "far_ahead_short", "near_ahead_long", "near_ahead_short")
        far_long, far_short, long, short = (
            Measurement("code_walk", f"probe_{each}", cold=True) for each in labels
        )

        def read(times: Times) -> Figures:
            hidden = (times[long] - times[short]) - (times[far_long] - times[far_short])
            return {("timing", "run_ahead"): hidden > 2 * self._cold_step}

        return Series([far_long, far_short, long, short], read)
