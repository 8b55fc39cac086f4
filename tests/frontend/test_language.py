"""Self-checking programs, through every consumer of the front end's HIR. gcc confirms what they expect."""

import shutil
import subprocess
from pathlib import Path

import pytest

import wcc
from tests.support.sources import read, run_on_host
from tools.safety.host import GCC
from wcc.frontend.options import SourceOptions
from wcc.frontend.unit import read_unit
from wcc.hir import store
from wcc.hir.merge import merge
from wcc.hir.printer import print_c, print_tree
from wcc.support.diagnostics import Diagnostics
from wcc.targets.tricore.dialect import dialect

PROGRAMS = sorted(Path(__file__).with_name("programs").glob("*.c"))
each_program = pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")


def unit_of(path):
    return read_unit(str(path), SourceOptions(), dialect("tc1797", SourceOptions()), Diagnostics())


def status_under_gcc(path, folder):
    subprocess.run([*GCC, "-std=gnu11", path, "-o", folder / "program"], check=True)
    return subprocess.run([folder / "program"], check=False, timeout=20).returncode


@needs_gcc
@each_program
def test_gcc_agrees(path, tmp_path):
    assert status_under_gcc(path, tmp_path) == 0


@each_program
def test_on_the_host(path):
    assert run_on_host(merge([unit_of(path)], Diagnostics())) == (0, b"", None)


@pytest.mark.parametrize("level", ["0", "2"])
@each_program
def test_in_the_simulator(path, level):
    run = wcc.compile(path, level=level, verify=True).run()
    assert (run.return_value, run.violations) == (0, ())


@each_program
def test_storing_changes_nothing(path):
    stored = store.dump(unit_of(path))
    loaded = store.load(stored, "a.o")
    assert store.dump(loaded) == stored
    assert print_tree(loaded) == print_tree(unit_of(path))


@each_program
def test_printed_source_means_the_same(path, tmp_path):
    program, warnings = read(tmp_path, print_c(merge([unit_of(path)], Diagnostics())))
    assert run_on_host(program) == (0, b"", None)
    assert not warnings


@needs_gcc
@each_program
def test_gcc_compiles_the_optimised_source(path, tmp_path):
    (tmp_path / "printed.c").write_text(print_c(wcc.compile(path, level=3).program))
    assert status_under_gcc(tmp_path / "printed.c", tmp_path) == 0
