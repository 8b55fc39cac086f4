"""Builds the run-time library with the host's gcc, and runs the drivers against it and against glibc."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

import wcc.targets.tricore

TARGET = Path(wcc.targets.tricore.__file__).parent
HERE = Path(__file__).parent
HOST = ["gcc", "-m32", "-O1", "-std=gnu11", "-fno-builtin", "-fno-strict-aliasing", "-fno-pie", "-no-pie"]
IEEE = ["-msse2", "-mfpmath=sse"]
SOFT_FLOAT = ["-msoft-float", "-mno-sse", "-mno-fp-ret-in-387"]
FREESTANDING = [
    *["-nostdinc", f"-I{TARGET / 'include'}", "-mlong-double-64", "-fno-stack-protector"],
    *["-D__wcc_console=(*next_console_byte())", "-D__wcc_exit=(*exit_port())"],
]
LOOP_WITH_BOUND = re.compile(r'_Pragma\("loopbound min (\d+) max (\d+)"\)')
COUNTED_LOOP = re.compile(r"(CHECKED\(\d+, \d+\)\s+(?:#.*\s+(?:CHECKED.*\s+)?)*for \(.*\) \{)")
CHECKED = (
    "-DCHECKED(least,most)=for (int passes = 0, done = 0; !done; done = 1,"
    " passes < least || passes > most ? __builtin_trap() : (void)0)"
)


def run(command, directory=None):
    result = subprocess.run(command, cwd=directory, capture_output=True, encoding="latin-1", timeout=300)
    assert result.returncode == 0, f"{command[0]} ended with {result.returncode}\n{result.stderr}"
    return result.stdout


def with_checked_bounds(source):
    """Makes every loop with a `loopbound` pragma trap if it contradicts the pragma."""
    return COUNTED_LOOP.sub(r"\1 passes++;", LOOP_WITH_BOUND.sub(r"CHECKED(\1, \2)", source))


class HostLibrary:
    def __init__(self, directory):
        self.directory = directory
        self.sources = TARGET / "runtime"
        self.headers = TARGET / "include"
        for path in self.sources.rglob("*.[ch]"):
            copy = directory / path.relative_to(self.sources)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(with_checked_bounds(path.read_text()))
        files = sorted(directory.rglob("*.c"))
        for folder in dict.fromkeys(path.parent for path in files):
            names = [path.name for path in files if path.parent == folder]
            run([*HOST, *IEEE, *FREESTANDING, CHECKED, "-Wall", "-Werror", "-c", *names], folder)
        self.objects = {path.relative_to(directory).as_posix(): path.with_suffix(".o") for path in files}

    def symbols(self, file):
        """The external symbols that a source file defines."""
        return run(["nm", "--defined-only", "--extern-only", "-j", self.objects[file]]).split()

    def output(self, driver, *options, soft_float=False):
        """What a driver prints with our library alone. With `soft_float`, its operators call our helpers."""
        options = [*options, *(SOFT_FLOAT if soft_float else IEEE), *FREESTANDING, "-nostdlib", "-static"]
        return self._run(driver, [*options, HERE / "host_board.c", *self.objects.values()])

    def reference(self, driver, *options):
        """What a driver prints with the host's arithmetic and C library."""
        return self._run(driver, [*options, *IEEE, "-DREFERENCE", "-lm"])

    def _run(self, driver, options):
        program = self.directory / "program"
        run([*HOST, "-w", HERE / "drivers" / f"{driver}.c", *options, "-o", program])
        return run([program]).splitlines()


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    return HostLibrary(tmp_path_factory.mktemp("runtime"))
