"""The machine code of the timing probes, in GNU syntax.

A kernel is entered with an address in a4, a step in a5 and d4, and a count in a2 and d5. d14 holds 1.0 and
d15 holds 1. Its label is `probe_` and its name.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from wcc.machine.board import Board

REPEATS = 8
"""Calls of a kernel in a warm measurement."""
ROW, CHAIN = 3, 2
"""The instructions that a long row, and a long chain, has more than a short one."""
NEST_DEPTHS = range(1, 6)
FETCH_WIDTHS = (4, 8, 16, 32)
LINES = (8, 16, 32, 64, 128)
"""The sizes that a probe can tell from the longest line."""
BRANCH_DISTANCES = tuple(8 << shift for shift in range(11))
BURST = 8

_CLASSES = {
    "integer": "add {d}, %d14, %d15",
    "saturating": "adds {d}, %d14, %d15",
    "bit_field": "extr.u {d}, %d14, 1, 5",
    "permute": "bmerge {d}, %d14, %d15",
    "multiply": "mul {d}, %d14, %d14",
    "multiply_fraction": "muls {d}, %d14, %d14",
    "multiply_add": "madd {d}, %d15, %d14, %d14",
    "divide_setup": "dvinit {e}, %d14, %d15",
    "divide_step": "dvstep {e}, %e14, %d15",
    "divide": "div {e}, %d14, %d15",
    "load": "ld.w {d}, [%a4]0",
    "load_address": "ld.a {a}, [%a4]0",
    "store": "st.w [%a4]{offset}, %d14",
    "read_modify_write": "ldmst [%a4]{offset}, %e14",
    "swap": "swap.w [%a4]{offset}, {d}",
    "address": "lea {a}, [%a4]4",
    "address_to_data": "mov.d {d}, %a4",
    "data_to_address": "mov.a {a}, %d14",
    "index_address": "addsc.a {a}, %a4, %d15, 0",
    "system": "mfcr {d}, $psw",
    "synchronise": "dsync",
    "cache": "cachea.w [%a4]0",
    "context": "svlcx; rslcx",
    "context_transfer": "stlcx [%a4]0",
    "float_compare": "cmp.f {d}, %d14, %d14",
    "float": "mul.f {d}, %d14, %d14",
    "float_multiply_add": "madd.f {d}, %d14, %d14, %d14",
    "float_divide": "div.f {d}, %d14, %d14",
}
_POINTERS = ("%a2", "%a3", "%a5", "%a6", "%a7", "%a15")
_PADDING = "; ".join(["nop"] * 8)
"""Outlasts a context save."""
_DONE = "j probe_done"
_STUB = 0x03DC
"""`ji %a3`, with which code in another memory returns to its kernel."""
_FIRST_WITH_COUNTER, _FIRST_WITH_DIVIDE = 0x131, 0x160
_TIMER_COUNT, TIMER_SCRATCH = 0x10, 0x30


def probed_classes(board: Board) -> dict[str, bool]:
    """The timing classes that have kernels, and whether each has a result to wait for."""
    return {
        name: any(field in template for field in ("{d}", "{e}", "{a}"))
        for name, template in _CLASSES.items()
        if name != "divide" or board.core.version >= _FIRST_WITH_DIVIDE
    }


def counted_timer(board: Board) -> tuple[int, int] | None:
    """For a core without a cycle counter: the timer's register to read, and the cycles to a tick."""
    timers = board.peripherals.timers
    if board.core.version >= _FIRST_WITH_COUNTER or not timers:
        return None
    return timers[0].address + _TIMER_COUNT, timers[0].divider


def scratchpad_code(board: Board, block: str, block_bytes: int) -> list[str]:
    """All kernels, and `probe_warm` and `probe_cold`, which take (kernel, address, step, count)."""
    parts = [*_harness(board, block, block_bytes), *_class_kernels(board), *_jumps(), *_loops(), *_walks()]
    return _lines([*parts, *_run_ahead("near_ahead", align=8)])


def stubs(label: str, size: int) -> list[str]:
    """A block that a walk through code can enter at any even address."""
    return [".balign 256", *_lines([f"@{label}"]), f".fill {size // 2}, 2, {_STUB:#06x}"]


def distant_code() -> list[str]:
    """What has to lie in flash: branches at known distances, and jumps across lines."""
    # For the TC1796, an assembler would put a longer nop before the indirect jump.
    branch = "jne %d4, 0, 1f; 1:; !nop; !ji %a3"
    parts = [f".balign 256; @branches; {branch}"]
    parts += [f".org probe_branches + {distance}; {branch}" for distance in BRANCH_DISTANCES]
    parts += [f".balign 256; @hop_{size}; !j 1f; .skip {size - 2}; 1:; !ji %a3" for size in (4, *LINES)]
    return _lines([*parts, *_run_ahead("far_ahead", align=256)])


def _lines(parts: Iterable[str]) -> list[str]:
    """Statements are separated by `;`. `@` marks a label, and `!` a 16-bit instruction."""
    lines = []
    for statement in (each.strip() for part in parts for each in part.split(";")):
        if statement.startswith("@"):
            lines += [f".global probe_{statement[1:]}", f"probe_{statement[1:]}:"]
        elif statement.startswith(".") or statement.endswith(":"):
            lines.append(statement)
        else:
            lines.append(f".code16; {statement[1:]}" if statement[0] == "!" else f".code32; {statement}")
    return lines


def _address(register: str, symbol: str) -> str:
    return f"movh.a {register}, hi:{symbol}; lea {register}, [{register}]lo:{symbol}"


def _harness(board: Board, block: str, block_bytes: int) -> Iterator[str]:
    """It has no conditional jump and no loop, so it leaves the predictors to the kernel."""
    timer = counted_timer(board)
    start = f"{_address('%a14', f'{timer[0]:#x}')}" if timer else "mov %d0, 2; mtcr 0xFC00, %d0"
    read = "isync; ld.w {}, [%a14]0" if timer else "isync; mfcr {}, 0xFC04"
    keep = f"mov.aa %a12, %a4; mov.aa %a13, %a5; mov %d8, %d4; mov %d9, %d5; {start}"
    keep += "; movh %d14, 0x3F80; mov %d15, 1"
    for name, before, calls in (
        ("warm", "call probe_once; " * 4, REPEATS),
        ("cold", "call probe_evict; ", 1),
    ):
        yield f".balign 4; @{name}; {keep}; {before}dsync; {read.format('%d10')}"
        yield f"{'call probe_once; ' * calls}{read.format('%d2')}; sub %d2, %d2, %d10"
        yield f"extr.u %d2, %d2, 0, 31; mul %d2, %d2, {timer[1] if timer else 1}; ret"
    yield "@once; mov.aa %a4, %a13; mov.a %a5, %d8; mov.a %a2, %d9; mov %d4, %d8; mov %d5, %d9; ji %a12"
    yield f"@done; {_PADDING}; ret"
    yield f"@evict; {_address('%a4', f'probe_{block}')}; mov %d0, 8; mov.a %a5, %d0"
    yield f"mov.u %d0, {block_bytes // 8 - 1}; mov.a %a2, %d0; j probe_load_walk"


def _row(name: str, items: list[str]) -> str:
    """The kernel `NAME_long` runs all of them, and `NAME_short` the second half."""
    half = len(items) // 2
    return "; ".join([".balign 4", f"@{name}_long", *items[:half], f"@{name}_short", *items[half:], _DONE])


def _class_kernels(board: Board) -> Iterator[str]:
    for name, has_result in probed_classes(board).items():
        template = _CLASSES[name]
        apart = [
            template.format(d=f"%d{n}", e=f"%e{2 * n}", a=_POINTERS[n], offset=4 * n) for n in range(2 * ROW)
        ]
        yield _row(f"{name}_row", apart)
        if has_result:
            user = "lea {a}, [%a15]0" if "{a}" in template else "add {d}, %d0, %d15"
            chain = [
                template.format(d="%d0", e="%e0", a="%a15", offset=4 * n)
                + f"; {user.format(d=f'%d{2 + n}', a=_POINTERS[n])}"
                for n in range(2 * CHAIN)
            ]
            yield _row(f"{name}_chain", chain)
    for name, offset in (("reload", 0), ("load_beside", 4)):
        yield f"@{name}; st.w [%a4]0, %d14; ld.w %d0, [%a4]{offset}; {_DONE}"


def _jumps() -> Iterator[str]:
    for name, item in (
        ("jump", "j 1f; 1:"),
        ("branch_not_taken", "jeq %d15, 0, 1f; 1:"),
        ("branch_taken", "!jnz %d15, 1f; 1:"),
        ("context_busy", "call probe_return"),
    ):
        yield _row(name, [item] * (2 * ROW))
    yield f"@return; ret; @late_call; {_PADDING}; ret"
    yield f"@spaced_call; {_PADDING}; call probe_late_call; {_DONE}"
    yield f"@no_call; {_PADDING}; {_PADDING}; {_DONE}"
    yield f"@branch; jne %d4, 0, 1f; 1:; {_DONE}"
    yield f"@surprise; mov %d4, 0; {'call probe_branch; ' * 3}mov %d4, %d5; call probe_branch; {_DONE}"
    yield f"@two_branches; and %d4, %d5, 1; {_address('%a3', '1f')}; ji %a4; 1:"
    yield f"and %d4, %d5, 2; add.a %a4, %a4, %a5; {_address('%a3', 'probe_done')}; ji %a4"
    for width in (2, *FETCH_WIDTHS):
        yield f".balign 4; @straddle_{width}; j 1f; .balign 32; .skip {width - 2}; 1:; {_DONE}"


def _loops() -> Iterator[str]:
    yield f".balign 4; @no_loop; nop; {_DONE}"
    for depth in NEST_DEPTHS:
        inner = [f"mov.a {_POINTERS[level]}, %d15; {level + 1}:" for level in range(1, depth)]
        ends = [f"loop {_POINTERS[level]}, {level + 1}b" for level in reversed(range(depth))]
        yield "; ".join([f"@nest_{depth}", "1:", *inner, "nop", *ends, _DONE])


def _walks() -> Iterator[str]:
    onwards = "add.a %a4, %a4, %a5; loop %a2, 1b"
    load, store = "ld.w %d0, [%a4]0", "st.w [%a4]0, %d14"
    yield f"@load_walk; 1:; {load}; {onwards}; {_DONE}"
    yield f"@store_walk; 1:; {store}; dsync; {onwards}; {_DONE}"
    yield f"@code_walk; {_address('%a3', '2f')}; 1:; ji %a4; 2:; {onwards}; {_DONE}"
    for name, access in (("clean", load), ("dirty", store)):
        yield f"@{name}_eviction; 1:; {access}; {onwards}; j probe_evict"
    burst = "; ".join(f"st.w [%a4]{16 * n}, %d14" for n in range(BURST))
    for name, end in (("burst", "nop"), ("drained_burst", "dsync")):
        yield f"@{name}; 1:; {burst}; loop %a2, 1b; {burst}; {end}"
        # Reading a timer would wait for the stores too, unless they are long done.
        yield f"lea %a2, 1000; 1:; nop; loop %a2, 1b; {_DONE}"
    yield "@near_stub; !ji %a3"


def _run_ahead(name: str, align: int) -> Iterator[str]:
    """Two ways into the next line, one with more to do while that is fetched."""
    for length, nops in (("long", 4), ("short", 1)):
        yield f".balign {align}; .skip {2 * align - 2 * nops}; @{name}_{length}; {'!nop; ' * nops}!ji %a3"
