"""Runs an executable for one of the test boards under QEMU."""

from __future__ import annotations

import subprocess
import tempfile
import threading
from typing import IO, NamedTuple

from wcc.machine.board import Board

QEMU = ("qemu-system-tricore", "-M", "tricore_testboard", "-display", "none")
_CPUS = {0x130: "tc1796", 0x131: "tc1797", 0x160: "tc27x", 0x161: "tc27x", 0x162: "tc37x"}
"""By the core's version. QEMU has tc37x from its version 8.1."""


class Outcome(NamedTuple):
    status: int
    """The low byte of what `main` returns; negative if QEMU was stopped because time ran out."""
    stdout: bytes


def run_in_qemu(elf: bytes, board: Board, seconds: float) -> Outcome:
    """QEMU's board has no console, so a debugger's watchpoint collects what is stored to its port."""
    with tempfile.NamedTemporaryFile(suffix=".elf") as file:
        file.write(elf)
        file.flush()
        command = [*QEMU, "-cpu", _CPUS[board.core.version], "-kernel", file.name, "-S", "-gdb", "stdio"]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0
        ) as qemu:
            assert qemu.stdin is not None and qemu.stdout is not None
            timer = threading.Timer(seconds, qemu.kill)
            timer.start()
            pipes, port, printed = (qemu.stdin, qemu.stdout), f"{board.console_port:x},1", b""
            _ask(*pipes, f"Z2,{port}")
            while _ask(*pipes, "c").startswith("T"):
                printed += bytes.fromhex(_ask(*pipes, f"m{port}"))
            status = qemu.wait()
            timer.cancel()
    return Outcome(status, printed)


def _ask(requests: IO[bytes], replies: IO[bytes], request: str) -> str:
    """One exchange of GDB's remote protocol. The reply is empty once QEMU has ended."""
    requests.write(f"+${request}#{sum(request.encode()) % 256:02x}".encode())
    reply = b""
    while reply[-3:-2] != b"#" and (more := replies.read(256)):
        reply += more
    return reply.partition(b"$")[2].partition(b"#")[0].decode()
