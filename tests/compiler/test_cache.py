"""The cache of run-time routines can cost time, and nothing else."""

import json
import os
import pickle
import zlib
from fractions import Fraction

import pytest

from tests.support.running import compile_c
from wcc.compiler import disk_cache, plain_data
from wcc.support.files import write_whole

SOURCE = "volatile long long n = 91; int main(void) { return n / (n - 78) + (int)(n * 0.06); }"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WCCPY_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


class Call:
    def __init__(self, *call):
        self.__reduce_ex__ = lambda protocol: (call[0], call[1:])


def test_entries_are_reused_and_damaged_ones_replaced(cache, tmp_path):
    first = compile_c(SOURCE, level=2)
    one, other, *_ = cache.glob("*/*")
    sound, written = one.read_bytes(), one.stat().st_mtime_ns
    assert compile_c(SOURCE, level=2).elf == first.elf and one.stat().st_mtime_ns == written
    victim = tmp_path / "victim"
    call = zlib.compress(pickle.dumps(Call(write_whole, str(victim), b"")))
    for damage in (b"", sound[:-9], other.read_bytes(), call, disk_cache._seal(str(one), call) + call):
        one.write_bytes(damage)
        assert compile_c(SOURCE, level=2).elf == first.elf and one.read_bytes() != damage
    one.unlink()
    one.symlink_to(victim)
    assert compile_c(SOURCE, level=2).elf == first.elf and not victim.exists()


def test_a_cache_that_cannot_be_written(cache):
    cache.write_text("a file where the folder should be")
    assert compile_c(SOURCE, level=2).run().return_value == 12


def test_pruning_removes_only_what_wccpy_wrote(cache):
    users = [cache / name / "notes" for name in ("build-debug", "wccpy-1", f"wccpy-{99:032x}")]
    ours = [cache / f"wccpy-{age:032x}" / f"{0:032x}.lir" for age in range(12)]
    for age, file in enumerate([*users, *ours]):
        file.parent.mkdir(parents=True)
        file.write_text("")
        os.utime(file.parent, (age, age))
    assert disk_cache.remembered("key", list, lambda: [1]) == [1]
    assert all(file.exists() for file in users)
    assert [file.parent.exists() for file in ours] == [False] * 5 + [True] * 7


def test_plain_data_keeps_values_and_identities():
    shared = [1, True, 1.0, "1", None, b"\0", Fraction(1, 3), frozenset({2}), {(1,): -0.0}]
    first, second = plain_data.decode(plain_data.encode((shared, shared)))
    assert first is second and repr(first) == repr(shared)
    with pytest.raises(TypeError):
        plain_data.encode(print)


@pytest.mark.parametrize(
    "rows",
    [
        ["wcc.support.files", "write_whole", ["class", 0, 1]],
        ["wcc.support.files", "suppress", ["class", 0, 1]],
        ["wcc.__main__", "OPCODES", ["target", 0, 1, 1]],
        ["x", 0, ["call", 0]],
    ],
)
def test_plain_data_names_only_classes_of_data(rows):
    with pytest.raises(ValueError):
        plain_data.decode(json.dumps([2, rows, []]).encode())
