"""Small loops whose cycles and events were counted on a TC26x and a TC37x.

The measured figures are worked out from the logs of mk6614/Masters-AURIX (75d8f35) on GitHub. Their machine
code is not known, so each figure is a difference between two runs of one loop. The loops here have the logged
numbers of instructions.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import wcc
from tools.silicon.figures import Figure, Runner
from wcc.machine.board import Board

_ONE_CYCLE = 1.0
_OWN = "dspr"
_WORDS_OF_LINE = 8
_SMALL, _LARGE = 2048, 4096
"""Words: 8 K and 16 K."""

_READ = "addsc.a %a2, %a4, %d15, 2; ld.w %d0, [%a2]; st.w [%sp], %d0; nop"
_WRITE = "addsc.a %a2, %a4, %d15, 2; mov %d0, 1; st.w [%a2], %d0; nop; nop"
_SCALE = (
    "addsc.a %a2, %a4, %d15, 2; ld.w %d0, [%a2]; movh %d1, 0x3f80; mul.f %d0, %d0, %d1; "
    "addsc.a %a3, %a4, %d15, 2; st.w [%a3], %d0; nop; nop; nop"
)
_LOOPS = {"read": (_READ, 0), "write": (_WRITE, 0), "scale": (_SCALE, 0), "scale_across": (_SCALE, 14)}
"""Each with the offset of its start in a line of code."""
_FUNCTION = """
    .global {name}
    .balign 32
{name}:
    sub.a %sp, 8
    mov %d15, 0
    j 1f
    .balign 32
    .skip {offset}
1:  {body}
    add %d15, 1
    jlt %d15, %d4, 1b
    ret
"""
_MAIN = f"""
typedef void Loop(void *, int);
Loop {", ".join(_LOOPS)};
Loop *volatile loop, *const volatile all[] = {{{", ".join(_LOOPS)}}};
float own[{_LARGE}];
void *volatile array = own;
volatile int words, rounds;
int main(void) {{ for (int i = 0; i < rounds; i++) loop(array, words); return !all[0]; }}
"""


class _Chip:
    """One CPU. As in the logs, the other CPUs' data scratchpads are cacheable."""

    def __init__(self, name: str, cpu: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            main, loops = Path(folder, "main.c"), Path(folder, "loops.s")
            main.write_text(_MAIN)
            functions = (_FUNCTION.format(name=n, body=body, offset=at) for n, (body, at) in _LOOPS.items())
            loops.write_text(".text" + "".join(functions))
            self._built = wcc.compile([main, loops], board=name, core=cpu)
        board = self._built.board
        remote = [m._replace(cached=True) if "dspr" in m.name and not m.local else m for m in board.memories]
        self.cached = board._replace(memories=tuple(remote))
        self.uncached = board._replace(dcache=None)

    def cycles(self, loop: str, memory: str, board: Board, words: int) -> int:
        """Of one call after others, so that the caches hold what the loop itself leaves there."""
        runner = Runner(self._built, board)
        array = runner.symbols["own"] if memory == _OWN else board.memory(memory).base
        inputs = {"loop": runner.symbols[loop], "array": array, "words": words}
        return runner.cycles(inputs | {"rounds": 3}) - runner.cycles(inputs | {"rounds": 2})

    def per_word(self, loop: str, memory: str, board: Board) -> float:
        small, large = (self.cycles(loop, memory, board, words) for words in (_SMALL, _LARGE))
        return (large - small) / (_LARGE - _SMALL)

    def extra(self, loop: str, memory: str, board: Board) -> float:
        """For each word, over the CPU's own data scratchpad."""
        return self.per_word(loop, memory, board) - self.per_word(loop, _OWN, board)

    def per_line(self, loop: str, memory: str, words: int) -> float:
        """What the data cache adds for each line of an array."""
        remote, own = (self.cycles(loop, each, self.cached, words) for each in (memory, _OWN))
        return (remote - own) * _WORDS_OF_LINE / words


def counter_logs() -> Iterator[Figure]:
    efficient, performance, tc37x = _Chip("tc264", 0), _Chip("tc264", 1), _Chip("tc375", 0)
    yield from _figures(
        "TC26x 1.6P",
        ("a load from another core's DSPR", 5, performance.extra("read", "dspr0", performance.uncached)),
        ("a load from data flash", 52, performance.extra("read", "data_flash", performance.uncached)),
        ("a line of 8 K read through the cache", 0, performance.per_line("read", "dspr0", _SMALL)),
        ("a line of 16 K read: a clean miss", 5.7, performance.per_line("read", "dspr0", _LARGE)),
        ("a line of 8 K written through the cache", 0, performance.per_line("write", "dspr0", _SMALL)),
        ("a line of 16 K written: a dirty miss", 15.6, performance.per_line("write", "dspr0", _LARGE)),
        *_fetch_bound(performance, "dspr0", 28),
    )
    yield from _figures(
        "TC26x 1.6E",
        ("a load from data flash", 52, efficient.extra("read", "data_flash", efficient.uncached)),
        ("a line read through the read buffer", 5, efficient.per_line("read", "dspr1", _LARGE)),
        ("a word read and written through it", 5, efficient.extra("scale", "dspr1", efficient.cached)),
        *_fetch_bound(efficient, "dspr1", 28),
    )
    yield from _figures(
        "TC37x",
        ("a load from another core's DSPR", 7, tc37x.extra("read", "dspr1", tc37x.uncached)),
        ("a load from another core's DLMU", 7, tc37x.extra("read", "dlmu1", tc37x.uncached)),
        ("a load from its own DLMU", 0, tc37x.extra("read", "dlmu0", tc37x.uncached)),
        ("a load from data flash", 67, tc37x.extra("read", "data_flash", tc37x.uncached)),
        ("a line of 16 K read through the cache", 0, tc37x.per_line("read", "dspr1", _LARGE)),
        ("a line of 16 K written through it", 0, tc37x.per_line("write", "dspr1", _LARGE)),
        *_fetch_bound(tc37x, "dspr1", 34),
    )


def _fetch_bound(chip: _Chip, remote: str, turn: int) -> Iterator[tuple[str, float, float]]:
    board = chip.uncached._replace(icache=None)
    yield "a turn of an uncached loop in two lines", turn, chip.per_word("scale_across", _OWN, board)
    yield "a remote load in that loop", 0, chip.extra("scale_across", remote, board)


def _figures(chip: str, *rows: tuple[str, float, float]) -> Iterator[Figure]:
    return (Figure(f"{chip}: {name}", measured, simulated, _ONE_CYCLE) for name, measured, simulated in rows)
