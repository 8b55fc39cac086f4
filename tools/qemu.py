"""Runs an executable for a test board under QEMU."""

from __future__ import annotations

import subprocess
import tempfile

QEMU = ("qemu-system-tricore", "-M", "tricore_testboard", "-display", "none")


def qemu_status(elf: bytes, seconds: float, cpu: str = "tc1797") -> int:
    """The low byte of what `main` returns. Raises `subprocess.TimeoutExpired` if it does not in time."""
    with tempfile.NamedTemporaryFile(suffix=".elf") as file:
        file.write(elf)
        file.flush()
        return subprocess.run(
            [*QEMU, "-cpu", cpu, "-kernel", file.name], capture_output=True, timeout=seconds
        ).returncode
