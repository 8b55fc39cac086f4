"""Compiles and runs C text in tests."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

import wcc

SUMMED = str(Path(__file__).with_name("summed.toml"))
QEMU = "qemu-system-tricore"
needs_qemu = pytest.mark.skipif(not shutil.which(QEMU), reason=f"{QEMU} is not installed")


def compile_c(text, **options):
    """`text` is one file, or a dict from file names to their text. Passes are verified unless told not to."""
    files = text if isinstance(text, dict) else {"test.c": text}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_text(content, encoding="utf-8")
        paths = [Path(folder, name) for name in files if name.endswith(".c")]
        return wcc.compile(paths, **{"verify": True, **options})


def run_c(text, limit=50_000_000, **options):
    """The run of a program that must not trap or contradict a fact."""
    run = compile_c(text, **options).run(limit)
    assert not run.violations, "\n".join(map(str, run.violations))
    return run


def run_qemu(elf, cpu="tc1797", timeout=60):
    """QEMU's exit status, which is the low byte of `main`'s value."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.elf")
        path.write_bytes(elf)
        command = [QEMU, "-M", "tricore_testboard", "-cpu", cpu, "-display", "none", "-kernel", path]
        return subprocess.run(command, timeout=timeout, check=False, stdin=subprocess.DEVNULL).returncode
