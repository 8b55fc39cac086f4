"""Timing probes, the board files made from their results, and measured times of entry points."""

import struct

import pytest

from tools.probes import check, prober
from wcc.support.diagnostics import CompileError
from wcc.targets.tricore.boards import load_board

CHANGED = """format = 1
base = "tc275"
[cpu.1]
memory.flash.read = 21
memory.lmu.write = 17
cache.data = { size = "2K", ways = 4 }
timing.classes.multiply.latency = 5
"""


@pytest.mark.parametrize("seed", range(2))
def test_the_figures_of_a_random_board_are_recovered(seed):
    _, count, wrong = check(seed)
    assert count > 60 and wrong == {}


def test_from_probes_to_a_board_file(wccpy):
    chip = ("--board", "tc275", "--core", "1")
    wccpy(*chip, "--write-probes", "probes.c")
    wccpy(*chip, "probes.c", "-o", "probes.elf")
    printed = wccpy("--board", wccpy.write("real.toml", CHANGED), "--core", "1", "--run", "probes.elf").out
    shown = wccpy(*chip, "--read-probes", wccpy.write("log.txt", printed), "-o", "found.toml").out
    assert [line.split()[1:] for line in shown.splitlines() if "flash.read" in line] == [["14", "21", "+7"]]
    found, real = (load_board(name, core=1) for name in ("found.toml", "real.toml"))
    assert (found.timing, found.icache, found.dcache) == (real.timing, real.icache, real.dcache)
    assert [each._replace(wait_states=0) for each in found.memories] == [
        each._replace(wait_states=0) for each in real.memories
    ]
    assert found.memory("flash").wait_states == 8


def test_results_are_read_as_printed_dumped_or_listed_by_a_debugger():
    probing = prober("tc212", 0)
    printed = probing.results_on(probing.board)
    words = [int(word, 0) for word in printed.split()]
    dump = struct.pack(f"<{len(words)}I", *words)
    listing = "".join(
        f"0x{0x70000000 + 4 * n:x} <probe_results+{4 * n}>:\t{word}\r\n" for n, word in enumerate(words)
    )
    times = probing.program.times
    assert (
        times(printed) == times(dump) == times(listing.encode()) == times(printed.decode().encode("utf-16"))
    )
    stopped = dump[:12] + bytes(len(dump))
    for damaged, message in ((b"hello", "no results"), (printed[:200], "end after"), (stopped, "no time")):
        with pytest.raises(CompileError, match=message):
            times(damaged)
    with pytest.raises(CompileError, match="other probes"):
        prober("tc234", 0).program.times(prober("tc1797", 0).results_on(load_board("tc1797")))


def test_probes_never_replace_a_users_file(wccpy):
    wccpy("--write-probes", wccpy.write("main.c", "int x;"), status=2)
    assert (wccpy.folder / "main.c").read_text() == "int x;"


def test_a_measured_time_above_the_bound_voids_it(wccpy):
    source = wccpy.write("a.c", "int main(void) { return 0; }")
    assert "bound over measured" in wccpy(source, "--measured", "main=2").out
    times = wccpy.write("times.csv", "name,time\nmain,3\nmain, 1us\n")
    outcome = wccpy(source, "--measured", times, "--report", "r.json", status=4)
    assert "times.csv:3:1: error: 'main' was measured at 180 cycles" in outcome.err
    assert [(each["measured"], each["void"]) for each in wccpy.json("r.json")["entries"]] == [(180, True)]
    assert "not an entry point" in wccpy(source, "--measured", "mian=5", status=1).err
    assert "holds no times" in wccpy(source, "--measured", wccpy.write("none.csv", "name,time"), status=1).err
    assert "not a time" in wccpy(source, "--measured", "main=1,5us", status=1).err
    assert "not a time" in wccpy(source, "--measured", "main=soon", status=1).err
