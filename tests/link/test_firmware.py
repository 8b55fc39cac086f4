"""The linker's options, its other outputs, the stand-ins for GNU's tools, and the example firmware."""

import io
import os
import re
import shutil
import subprocess
import sys

import pytest
from elftools.elf.elffile import ELFFile

from tests.support.command import EXAMPLES, ROOT
from wcc.driver.main import run_command
from wcc.link.flash_formats import Run, intel_hex, s_records

PROGRAM = "int value = 0x11223344; int main(void) { return *(volatile int *)&value & 15; }"


def loaded_bytes(path):
    segments = ELFFile(io.BytesIO(path.read_bytes())).iter_segments()
    return {each["p_paddr"] + n: byte for each in segments for n, byte in enumerate(each.data())}


def from_hex(text):
    found, upper = {}, 0
    for record in (bytes.fromhex(line[1:]) for line in text.split()):
        assert sum(record) % 256 == 0
        upper = int.from_bytes(record[4:6]) << 16 if record[3] == 4 else upper
        found |= dict(enumerate(record[4:-1], upper + int.from_bytes(record[1:3]))) if record[3] == 0 else {}
    return found


def from_s_records(text):
    records = [bytes.fromhex(line[2:]) for line in text.split() if line.startswith("S3")]
    assert all(sum(record) % 256 == 255 for record in records)
    return {n: byte for each in records for n, byte in enumerate(each[5:-1], int.from_bytes(each[1:5]))}


def test_records_are_written_as_objcopy_writes_them():
    runs = [Run(0x8000_FFFE, b"\1\2\3")]
    expected = ":0200000480007A :02FFFE000102FE :02000004800179 :0100000003FC :040000058000000077 :00000001FF"
    assert intel_hex(runs, 0x8000_0000, "").decode().split() == expected.split()
    expected = "S0090000612E73726563BA S3088000FFFE01020374 S705800000007A"
    assert s_records(runs, 0x8000_0000, "a.srec").decode().split() == expected.split()


def test_every_format_holds_the_loaded_bytes(wccpy):
    wccpy.write("a.c", PROGRAM)
    for words in (
        ["-o", "a.elf"],
        ["-o", "a.hex"],
        ["-Wl,--oformat=srec", "-o", "a.out"],
        ["-s", "-o", "bare.elf"],
    ):
        wccpy("a.c", *words)
    wccpy("-O", "binary", "--gap-fill", "0xFF", "a.elf", "a.bin")
    assert run_command(["a.elf", "-O", "ihex", "b.hex"], "tricore-elf-objcopy") == 0
    expected, folder = loaded_bytes(wccpy.folder / "a.elf"), wccpy.folder
    assert from_hex((folder / "a.hex").read_text()) == from_hex((folder / "b.hex").read_text()) == expected
    assert from_s_records((folder / "a.out").read_text()) == loaded_bytes(folder / "bare.elf") == expected
    addresses = range(min(expected), max(expected) + 1)
    assert (folder / "a.bin").read_bytes() == bytes(expected.get(each, 0xFF) for each in addresses)
    assert b"value" not in (folder / "bare.elf").read_bytes()


def test_objcopy_chooses_sections_and_spares_its_input(wccpy):
    wccpy(wccpy.write("a.c", PROGRAM))
    wccpy("-O", "binary", "-j", ".data", "a.elf", "a.bin")
    assert (wccpy.folder / "a.bin").read_bytes() == bytes.fromhex("44332211")
    assert "also the input" in wccpy("-O", "ihex", "a.elf", status=2).err
    assert "a.c: error: this is not" in wccpy("-O", "ihex", "a.c", "a.hex", status=1).err


def test_size_and_the_map_agree_on_what_is_used(wccpy, capsys):
    wccpy(wccpy.write("a.c", f"{PROGRAM} char big[1000] __attribute__((used));"), "-Wl,-Map,a.map,--cref")
    assert run_command(["a.elf"], "wccpy-size") == 0
    text, data, bss = map(int, capsys.readouterr().out.split()[6:9])
    assert (data, bss) == (4, 1000)
    written = (wccpy.folder / "a.map").read_text()
    assert int(re.search(r"^flash +\S+ +\d+ +(\d+)", written, re.M)[1]) in range(text + data, text + data + 8)
    assert re.search(r"^ big +0xd\w+ +1000  a.o$", written, re.M)
    assert re.search(r"^ value +main$", written, re.M)


def test_options_of_ld_without_a_script(wccpy):
    wccpy.write("f.c", "int f(void) { return 1; } int spare(void) { return 0; }")
    source = """extern char offset[]; int f(void), __real_f(void);
        int __wrap_f(void) { return __real_f() + 10; } int main(void) { return f() + (int)offset; }"""
    wccpy.write("list", "f.c --wrap=f")
    words = (
        wccpy.write("a.c", source),
        "-O2",
        "-Wl,@list",
        "-Xlinker",
        "--defsym",
        "-Xlinker",
        "offset=2*50",
    )
    outcome = wccpy(*words, "-uspare", "-lnosys", "-nostdlib", "-Wl,--relax,-z,now", "-Werror", "--run")
    assert "main returned 111 " in outcome.out
    assert all(
        f"'{flag}' has no effect" in outcome.err for flag in ("-nostartfiles", "-Wl,--relax", "-Wl,-z")
    )
    assert b"spare" in (wccpy.folder / "a.elf").read_bytes()


def test_own_start_up_code_without_a_script(wccpy):
    start = """.global _start
        _start: mov %d2, 9
        movh.a %a2, hi:__wcc_exit
        st.w [%a2]lo:__wcc_exit, %d2"""
    wccpy("-nostartfiles", wccpy.write("start.s", start))
    assert "returned 9" in wccpy("--run", "a.elf").out
    assert "reserved for the start-up code" in wccpy("start.s", status=1).err


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    folder = shutil.copytree(EXAMPLES / "firmware", tmp_path_factory.mktemp("example") / "firmware")
    for name in ("wccpy", "wccpy-objcopy", "wccpy-size"):
        (folder / name).write_text(f"#!{sys.executable}\nfrom wcc.driver.main import main\nmain()\n")
        (folder / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{folder}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}

    def run(*words):
        done = subprocess.run(
            ["make", "-s", *words], cwd=folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout, done.stderr

    run.folder = folder
    return run


def bound_and_calls(output):
    bound, longest, calls = re.search(
        r"tick: WCET (\d+).*?observed .*?(\d+) cycles in (\d+) calls", output, re.S
    ).groups()
    assert int(longest) <= int(bound)
    return int(bound), int(calls)


def test_the_example_builds_runs_and_is_bounded(make):
    assert make()[1] == ""
    flashed = from_hex((make.folder / "dimmer.hex").read_text())
    assert bytes(flashed[0x8000_0004 + n] for n in range(4)) == bytes.fromhex("700059b3")
    output, _ = make("timing", "TIMING=--watch 0xF003B304")
    assert bound_and_calls(output)[1] == 199
    assert {"0x00000001", "0x00010000"} == set(re.findall(r"0xf003b304 +(\w+)", output))


def test_the_example_moves_only_to_where_it_is_allowed(make):
    output, notes = make("timing", "TIMING=--wcet-aware")
    assert "--code-section=.ram_code" in notes
    assert re.search(r"^pspr +\S+ +\d+ +0 ", (make.folder / "dimmer.map").read_text(), re.M)
    moved, notes = make("timing", "TIMING=--wcet-aware --code-section=.ram_code --data-section=.data")
    assert bound_and_calls(moved)[0] < bound_and_calls(output)[0]
    written = (make.folder / "dimmer.map").read_text()
    assert re.search(r"^ tick +0x701", written, re.M)
    assert re.search(r"^ prepare +0x800", written, re.M)
    assert notes == ""


def test_filling_the_scratchpads_waits_for_the_link_and_keeps_to_the_script(make):
    _, notes = make("-B", "timing", "CC=wccpy -ffill-scratchpads")
    assert notes.count("has no effect without --code-section or --data-section") == 1
    _, notes = make("timing", "TIMING=--code-section=.ram_code --data-section=.data")
    written = (make.folder / "dimmer.map").read_text()
    assert re.search(r"^ tick +0x701", written, re.M)
    assert re.search(r"^ prepare +0x800", written, re.M)
    assert notes == ""


def test_a_section_that_start_up_code_does_not_copy_is_refused(wccpy):
    script = (EXAMPLES / "firmware/tc275.ld").read_text().replace("LOADADDR(.ram_code)", "0")
    sources = [EXAMPLES / "firmware" / name for name in ("start.S", "system.c", "dimmer.c")]
    words = ("-mcpu=tc27xx", "-nostdlib", "-T", wccpy.write("t.ld", script), "--wcet-aware", *sources)
    assert "copies .ram_code" in wccpy(*words, "--code-section=.ram_code", status=1).err
