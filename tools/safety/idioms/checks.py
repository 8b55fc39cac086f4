"""What a program of idioms must do besides keeping to its bounds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import wcc
from tools.qemu import run_in_qemu
from tools.safety.idioms import memory, registers
from tools.safety.idioms.program import PLAIN_DEFINES
from tools.safety.idioms.trace import Access, trace
from wcc.compiler.options import Options

_QEMU_SECONDS = 60
_DEVICE = "the device"


def outside_writes(built: wcc.Compilation) -> dict[int, bytes]:
    """What a calibration tool, a device and an earlier run have left where `main` starts."""
    words = {memory.CALIBRATION: 2, memory.MAILBOX: 1, memory.RETAINED: 1}
    symbols, word = built.image.symbols, memory.PATCHED.to_bytes(4, "little")
    return {symbols[name]: word * count for name, count in words.items() if name in symbols}


def firmware_faults(built: wcc.Compilation, sources: Sequence[str], options: Options) -> Iterator[str]:
    """Compares it with the same program at -O0, under Unicorn, and runs it under QEMU."""
    plain = options._replace(wcet=False, wcet_aware=False)
    reference = wcc.compile(sources, plain._replace(level=0))
    (result, accesses), (expected_result, expected) = (_traced(each, options) for each in (built, reference))
    if result or expected_result or None in (result, expected_result):
        yield f"under Unicorn, main returned {result}, and {expected_result} at -O0"
    for number, (access, wanted) in enumerate(zip_longest(accesses, expected)):
        if access != wanted:
            yield f"volatile access {number} differs: {access}, but {wanted} at -O0"
            break
    if wrong := next((each for each in expected if not _is_right(each, options)), None):
        yield f"a volatile access has the wrong width or value: {wrong}"
    if tuple(options.defines) != PLAIN_DEFINES:
        built = wcc.compile(sources, plain._replace(board="testboard", defines=PLAIN_DEFINES))
    if status := run_in_qemu(built.elf, built.board, _QEMU_SECONDS).status:
        yield f"under QEMU, main returned {status}"


def _traced(built: wcc.Compilation, options: Options) -> tuple[int | None, list[Access]]:
    device = int(options.defines[0].partition("=")[2], 0)
    watched = {_DEVICE: range(device, device + registers.WORD_OFFSET + 4)}
    if (shared := built.image.symbols.get(registers.SHARED)) is not None:
        watched[registers.SHARED] = range(shared, shared + registers.SIZE)
    return trace(built, watched)


def _is_right(access: Access, options: Options) -> bool:
    if access.offset == registers.WORD_OFFSET:
        return access.stored == memory.RETAINED_BYTE * 0x01010101
    is_free = access.offset in registers.BIT_FIELDS and not options.strict_volatile_bitfields
    return is_free or registers.WIDTHS.get(access.offset) == access.size
