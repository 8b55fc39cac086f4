"""The program of probes for a board, and the results that it leaves."""

from __future__ import annotations

import re
import struct
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress

from wcc.machine.board import Board
from wcc.probing.core_probes import NEAR_DATA, core_series, core_slopes
from wcc.probing.measurements import Figures, Times
from wcc.probing.memory_probes import SAMPLE_BYTES, MemoryProbes
from wcc.support.diagnostics import NOWHERE, CompileError, Span
from wcc.targets.tricore.probe_kernels import distant_code, scratchpad_code, stubs

_MAGIC = 0x424F5250
_NEAR_BYTES = 128

_MAIN = """
struct probe { const char *kernel, *address; int step; short turns, cold; };

unsigned probe_warm(const char *kernel, const char *address, int step, int turns);
unsigned probe_cold(const char *kernel, const char *address, int step, int turns);

static const struct probe probes[COUNT] = {
%s
};

/* A mark, which is set when all is done, the number of this set of probes, their count, and their cycles. */
volatile unsigned probe_results[3 + COUNT];

/* Define PROBE_PUT(c) to send a character to a port of yours, or as nothing to print nothing. */
#ifndef PROBE_PUT
int putchar(int);
#define PROBE_PUT(c) putchar(c)
#endif

int main(void)
{
    for (int i = 0; i < COUNT; i++) {
        const struct probe *p = &probes[i];
        probe_results[3 + i] = (p->cold ? probe_cold : probe_warm)(p->kernel, p->address, p->step, p->turns);
    }
    probe_results[2] = COUNT;
    probe_results[1] = NUMBER;
    probe_results[0] = MARK;
    for (int i = 0; i < 3 + COUNT; i++) {
        PROBE_PUT('0');
        PROBE_PUT('x');
        for (int shift = 28; shift >= 0; shift -= 4)
            PROBE_PUT("0123456789abcdef"[probe_results[i] >> shift & 15]);
        PROBE_PUT(i %% 8 == 7 || i == 2 + COUNT ? '\\n' : ' ');
    }
    return 0;
}
"""


class ProbeProgram:
    def __init__(self, variant: Callable[[Figures], Board]) -> None:
        """`variant` gives the board with some figures replaced. May raise `CompileError`."""
        self.board = board = variant({})
        if board.layout.code_scratchpad is None or not board.layout.code_scratchpad.write:
            message = f"board '{board.name}' has no code scratchpad for the probes to run from"
            raise CompileError.at(NOWHERE, message, "name one as 'layout.code_scratchpad'")
        self._memories = MemoryProbes(board, _followers(board, variant))
        slopes = [*core_slopes(board), *self._memories.slopes()]
        self.slopes = list({each.key: each for each in slopes}.values())
        self.series = [*core_series(), *self._memories.series()]
        wanted = [each for slope in self.slopes for each in (slope.longer, slope.shorter)]
        wanted += [each for series in self.series for each in series.measurements]
        self._measurements = sorted(dict.fromkeys(wanted), key=lambda each: not each.cold)
        self._number = zlib.crc32(repr((self._measurements, board.cpu, board.core.name)).encode())

    def text(self) -> str:
        board, memories = self.board, self._memories
        code = scratchpad_code(board, "block", memories.block_bytes)
        blocks = [_assembly(memories.near_code.name, code), _assembly(memories.home.name, distant_code())]
        sizes = {memories.home.name: memories.block_bytes}
        for name, label in memories.code_samples.items():
            blocks.append(_assembly(name, stubs(label, sizes.get(name, SAMPLE_BYTES))))
        data = [_array(NEAR_DATA, memories.near_data.name, _NEAR_BYTES, _NEAR_BYTES)]
        for name, label in memories.data_samples.items():
            size = _NEAR_BYTES if name == memories.near_code.name else SAMPLE_BYTES
            data.append(_array(f"probe_{label}", name, size, 256))
        rows = "\n".join(
            f"    {{probe_{kernel}, (const char *)({address}), {step}, {turns}, {cold:d}}},"
            for kernel, address, step, turns, cold in self._measurements
        )
        labels = sorted(set(re.findall(r"probe_\w+", rows)) - set(re.findall(r"probe_\w+", " ".join(data))))
        return "\n".join(
            [
                f"/* Written by wccpy --write-probes, for core {board.cpu} of a {board.device}. */",
                f"#define MARK {_MAGIC:#x}\n#define NUMBER {self._number:#x}u",
                f"#define COUNT {len(self._measurements)}\n",
                *blocks,
                *data,
                *(f"extern const char {label}[];" for label in labels),
                _MAIN % rows,
            ]
        )

    def times(self, results: bytes, path: str = "") -> Times:
        """From what the program printed, or a dump of its array. Raises `CompileError` for anything else."""
        words, place = _words(results), Span(path, 0, 0)
        if _MAGIC not in words:
            hint = (
                "give what the probes printed, or a dump of the array 'probe_results' after they have ended"
            )
            raise CompileError.at(place, "this file holds no results of timing probes", hint)
        start = len(words) - words[::-1].index(_MAGIC)
        count = len(self._measurements)
        if words[start : start + 2] != [self._number, count]:
            hint = "give the same --board, --core and -mcpu= as with --write-probes"
            raise CompileError.at(place, "these are the results of other probes", hint)
        counted = words[start + 2 : start + 2 + count]
        if len(counted) < count:
            raise CompileError.at(place, f"the results end after {len(counted)} of {count} probes")
        if not all(0 < each < 1 << 31 for each in counted):
            hint = "on an AURIX, the cycle counter only counts while the debug system is enabled"
            raise CompileError.at(place, "some probes took no time, or far too much", hint)
        return {each: each.cycles(cycles) for each, cycles in zip(self._measurements, counted, strict=True)}


def _followers(board: Board, variant: Callable[[Figures], Board]) -> set[str]:
    """The views whose times change with those of the memory that they show."""
    views = [each for each in board.memories if each.view_of]
    changed = variant({("memory", each.view_of or "", "read"): each.read % 2 + 1 for each in views})
    return {each.name for each in views if changed.memory(each.name).read != each.read}


def _assembly(memory: str, lines: Iterable[str]) -> str:
    statements = [f'.pushsection .{memory}.probes, \\"ax\\", @progbits', *lines, ".popsection"]
    return "__asm__(\n" + "".join(f'    "{each}\\n"\n' for each in statements) + ");"


def _array(name: str, memory: str, size: int, align: int) -> str:
    return f'char {name}[{size}] __attribute__((section(".{memory}.samples"), aligned({align})));'


def _words(results: bytes) -> list[int]:
    """A debugger's listing has an address and a colon before the numbers of each line."""
    mark = results.rfind(struct.pack("<I", _MAGIC))
    if mark >= 0 and b"\0\0" in results[mark : mark + 12]:
        return [
            word
            for (word,) in struct.iter_unpack("<I", results[mark : len(results) - (len(results) - mark) % 4])
        ]
    words = []
    for line in results.replace(b"\0", b"").decode("latin-1").splitlines():
        for token in re.findall(
            r"\b(?:0[xX][0-9a-fA-F]{1,8}|[0-9]{1,10})\b", line.rpartition(":")[2], re.ASCII
        ):
            with suppress(ValueError):
                words.append(int(token, 0))
    return words
