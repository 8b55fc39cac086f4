"""The native routines that do not come from the instruction table: time, caches, ports and probes.

A translated program is a chain of records. A record is the address of a handler and then its operands,
one 64-bit cell each. A handler takes (state, record) and jumps to the next record's handler, or stops the
run by returning its own record.
"""

from __future__ import annotations

from wcc.sim.native import Routine, Word, compiled
from wcc.sim.state import EMPTY_LINE, MAX_CONSOLE_BYTES, PERIPHERAL, REFUSED, TARGET_SLOTS, Cell, Region, Stop


def go(state: Word, record: Word) -> None:
    state.routine.become(record[0], state, record)


def go_past(state: Word, record: Word, operands: int) -> None:
    go(state, record + 8 * (1 + operands))


def stop(state: Word, why: Stop, result: Word | int, detail: Word | int = 0) -> None:
    state[Cell.STOP] = int(why)
    state[Cell.DETAIL] = detail
    state.routine.leave(result)


def charge(state: Word, cycles: Word) -> None:
    state[Cell.CYCLES] += cycles


def target_slot(site: int, target: int) -> int:
    """Where `go_indirectly` looks for a target."""
    return (target >> 1) + site * 1021 & TARGET_SLOTS - 1


def go_indirectly(state: Word, record: Word, site: Word, target: Word) -> None:
    slot = state[Cell.TARGETS] + ((target >> 1) + site * 1021 & TARGET_SLOTS - 1) * 16
    with state.routine.when(slot[0].differs(site << 32 | target | 1)):
        stop(state, Stop.UNKNOWN_TARGET, record, target)
    go(state, slot[1])


@compiled(2)
def resume(r: Routine, state: Word, record: Word) -> None:
    go(state, record)


@compiled(2)
def goto(r: Routine, state: Word, record: Word) -> None:
    """Operand: the next record."""
    go(state, record[1])


@compiled(2)
def to_host(r: Routine, state: Word, record: Word) -> None:
    stop(state, Stop.HOST, record)


@compiled(2)
def start_run(r: Routine, state: Word, record: Word) -> None:
    """Operands: instructions, cycles, the first line, its stall unless it is buffered, the last line."""
    executed = state[Cell.INSTRUCTIONS]
    with r.when(executed > state[Cell.BUDGET]):
        stop(state, Stop.BUDGET, record)
    state[Cell.INSTRUCTIONS] = executed + record[1]
    charge(state, record[2] + state[Cell.FETCHED_LINE].differs(record[3]) * record[4])
    state[Cell.FETCHED_LINE] = record[5]
    go_past(state, record, 5)


@compiled(5)
def _touch_slowly(r: Routine, state: Word, entries: Word, ways: Word, entry: Word, penalty: Word) -> None:
    """Move a line to the front of its set, and charge a miss.

    LRU makes a second, cold cache needless: a timed call that had started with an empty cache would miss
    where this one misses, and also where the line has not been used since that call began.
    """
    state[Cell.SCRATCH] = entry
    with r.counting(ways) as way:
        place = entries + way * 8
        old = place[0]
        place[0] = state[Cell.SCRATCH]
        state[Cell.SCRATCH] = old
        with r.when(((old ^ entry) & EMPTY_LINE).equals(0)):
            calls = state[Cell.TIMED_CALLS]
            with r.counting(calls) as outwards:
                call = state[Cell.TIMED_STACK] + (calls - outwards - 1) * 16
                with r.when(old >= call[0]):
                    r.leave()
                call[1] += penalty
            r.leave()
    charge(state, penalty)


def touch(state: Word, entries: Word, ways: Word, line: Word, penalty: Word) -> None:
    entry = line | state[Cell.EPOCH]
    with state.routine.when(entries[0].differs(entry)):
        state.routine.call(_touch_slowly(), state, entries, ways, entry, penalty)


@compiled(3)
def forget(r: Routine, entries: Word, ways: Word, line: Word) -> None:
    """Remove a line from a set, closing the gap."""
    with r.counting(ways) as way, r.when(((entries + way * 8)[0] & EMPTY_LINE).equals(line)):
        with r.counting(ways - way - 1) as later:
            place = entries + (way + later) * 8
            place[0] = place[1]
        (entries + ways * 8)[-1] = EMPTY_LINE
        r.leave()


@compiled(2)
def fetch(r: Routine, state: Word, record: Word) -> None:
    """Operands: the I-cache's set, its ways, the line, the stall of a miss."""
    touch(state, record[1], record[2], record[3], record[4])
    go_past(state, record, 4)


def _ask_peripherals(state: Word, request: Word) -> Word:
    return state.routine.compute(f"call i64 {state[Cell.PERIPHERALS].pointer()}(i64 {request})")


@compiled(3)
def load_elsewhere(r: Routine, state: Word, region: Word, address: Word) -> None:
    """A load that no memory serves. Returns 1 if the run must stop."""
    with r.when(region[Region.SLOW_READ] & REFUSED):
        stop(state, Stop.BAD_LOAD, 1, address)
    r.leave(_ask_peripherals(state, address))


@compiled(4)
def load_slowly(r: Routine, state: Word, region: Word, address: Word, misalignment: Word) -> None:
    """Returns 1 if the run must stop."""
    with r.when(misalignment * (region[Region.SLOW_READ].differs(REFUSED))):
        stop(state, Stop.MISALIGNED, 1, address)
    with r.when(region[Region.SLOW_READ] & (REFUSED | PERIPHERAL)):
        r.leave(r.call(load_elsewhere(), state, region, address))
    line, ways = address >> state[Cell.DCACHE_LINE_BITS], state[Cell.DCACHE_WAYS]
    entries = state[Cell.DCACHE] + (line & state[Cell.DCACHE_SET_MASK]) * ways * 8
    touch(state, entries, ways, line, region[Region.MISS_STALL])


@compiled(5)
def store_slowly(r: Routine, state: Word, region: Word, address: Word, value: Word, size: Word) -> None:
    """A store that memory does not take. Returns 1 if the run must stop."""
    with r.when(address.equals(state[Cell.EXIT_PORT])):
        stop(state, Stop.EXIT, 1, value)
    with r.when(address.equals(state[Cell.CONSOLE_PORT])):
        written = state[Cell.CONSOLE_BYTES]
        with r.when(written >= MAX_CONSOLE_BYTES):
            stop(state, Stop.CONSOLE_FULL, 1)
        (state[Cell.CONSOLE] + written).store(1, value)
        state[Cell.CONSOLE_BYTES] = written + 1
        r.leave()
    with r.when(region[Region.SLOW_WRITE] & REFUSED):
        stop(state, Stop.BAD_STORE, 1, address)
    with r.when(region[Region.SLOW_WRITE] * (address & (size > 1)).equals(0)):
        state[Cell.DETAIL] = value
        r.leave(_ask_peripherals(state, size << 32 | address))
    stop(state, Stop.MISALIGNED, 1, address)


@compiled(2)
def add_to_counter(r: Routine, state: Word, record: Word) -> None:
    """Operands: the counter's address, the amount."""
    record[1][0] += record[2]
    go_past(state, record, 2)


@compiled(2)
def add_to_gauge(r: Routine, state: Word, record: Word) -> None:
    """Operands: the gauge's offset in the frame, the amount."""
    (state[Cell.FRAME] + record[1])[0] += record[2]
    go_past(state, record, 2)


@compiled(2)
def open_gauge(r: Routine, state: Word, record: Word) -> None:
    """Operands: the gauge's offset in the frame, the address of its extremes outside and inside timed calls.

    In a frame a gauge is (value, where its extremes go). The last interval at this depth is over when the
    next one opens, so returns need no probe.
    """
    gauge = state[Cell.FRAME] + record[1]
    extremes = gauge[1]
    with r.when(extremes):
        value = gauge[0]
        extremes[0] = (value < extremes[0]).choose(value, extremes[0])
        extremes[1] = (value > extremes[1]).choose(value, extremes[1])
    gauge[0] = 0
    gauge[1] = record[2] + state[Cell.ENTRY_CALLS].choose(16, 0)
    go_past(state, record, 2)


@compiled(2)
def set_context(r: Routine, state: Word, record: Word) -> None:
    """Operands: unused, the context."""
    state[Cell.FRAME][0] = record[2]
    go_past(state, record, 2)


@compiled(2)
def descend(r: Routine, state: Word, record: Word) -> None:
    """Operands: the distance to the frame whose context is looked up, the table's address."""
    frame = state[Cell.FRAME]
    frame[0] = (record[2] + (frame - record[1])[0] * 8)[0]
    go_past(state, record, 2)


@compiled(2)
def look_up(r: Routine, state: Word, record: Word) -> None:
    """Operands: the gauge's offset in the frame, the table's address."""
    frame = state[Cell.FRAME]
    (frame + record[1])[0] += (record[2] + frame[0] * 8)[0]
    go_past(state, record, 2)
