"""Executables as input: wccpy's own without their hints, and files that are stripped, foreign or damaged."""

import struct
from random import Random

import pytest

import wcc
from tools.safety.campaign import STRIPPED, make_case, try_case
from wcc.link import elf

EXAMPLE = "examples/motor.c"


@pytest.fixture(scope="module")
def built():
    return wcc.compile(EXAMPLE, level=2, wcet=True)


def analyse(folder, data, entry="control_step", **options):
    (folder / "firmware.elf").write_bytes(data)
    return wcc.compile(folder / "firmware.elf", wcet=True, entries=[entry], **options)


def test_the_command_bounds_and_runs_an_executable(wccpy, built, tmp_path):
    (tmp_path / "firmware.elf").write_bytes(built.elf)
    path = str(tmp_path / "firmware.elf")
    out = wccpy("--wcet", "--run", "--entry", "control_step", "--report", "r.json", path).out
    (entry,) = wccpy.json("r.json")["entries"]
    assert "observed" in out and built.entries[0].wcet <= entry["wcet"] <= 1.1 * built.entries[0].wcet
    assert (tmp_path / "firmware.elf").read_bytes() == built.elf
    assert "only analysed" in wccpy("--wcet", path, "-o", "other.elf", status=2).err
    assert "not optimised" in wccpy("--wcet-aware", path, status=2).err


def test_a_stripped_file_needs_an_address(built, tmp_path):
    file = elf.read_elf(built.elf)
    stripped = elf.write_elf(file._replace(sections=[s for s in file.sections if s.flags], symbols=()))
    with pytest.raises(wcc.CompileError, match=r"firmware\.elf: error: this executable is stripped"):
        analyse(tmp_path, stripped)
    by_address = analyse(tmp_path, stripped, hex(built.image.symbols["control_step"]))
    assert by_address.entries[0].wcet == analyse(tmp_path, built.elf).entries[0].wcet


@pytest.mark.parametrize(
    ("damage", "entry", "expected"),
    [
        (lambda data: data[:200], "main", "truncated or damaged"),
        (lambda data: b"", "main", "not a 32-bit little-endian ELF file"),
        (lambda data: data[:18] + struct.pack("<H", 40) + data[20:], "main", "not for TriCore"),
        (lambda data: data[:16] + struct.pack("<H", 1) + data[18:], "main", "not a linked executable"),
        (lambda data: data, "control_stop", "no function 'control_stop'"),
        (lambda data: data, "0x1234", "not in the code"),
    ],
)
def test_a_bad_file_or_entry_point_is_named(built, tmp_path, damage, entry, expected):
    with pytest.raises(wcc.CompileError, match=rf"firmware\.elf: error: .*{expected}"):
        analyse(tmp_path, damage(built.elf), entry)


def test_code_in_an_overlay_is_not_taken_for_granted(built, tmp_path):
    file = elf.read_elf(built.elf)
    text = next(each for each in file.sections if each.name == ".text")
    sections = [*(each for each in file.sections if each.flags), text._replace(data=bytes(text.size))]
    with pytest.raises(wcc.CompileError, match="not in the code"):
        analyse(tmp_path, elf.write_elf(file._replace(sections=sections)))


def test_the_board_follows_from_the_core_and_the_addresses(tmp_path):
    for board in ("testboard", "testboard-tc27x", "tc275"):
        data = wcc.compile(EXAMPLE, level=1, board=board).elf
        chosen = analyse(tmp_path, data).board
        assert chosen.core.version == analyse(tmp_path, data, board=board).board.core.version
        assert all(chosen.memory_at(each.address) for each in elf.read_elf(data).sections if each.flags)


def test_a_damaged_file_gives_a_bound_or_an_error(built, tmp_path):
    outcomes = {damaged_outcome(built.elf, Random(seed), tmp_path) for seed in range(60)}
    assert outcomes == {"bound", "error"}


def damaged_outcome(data, random, folder):
    """Half of the changes fall on the code."""
    text = next(each.data for each in elf.read_elf(data).sections if each.flags & elf.EXECINSTR)
    start, changed = data.index(text), bytearray(data)
    places = range(start, start + len(text)) if random.random() < 0.5 else range(len(data))
    for _ in range(random.choice((1, 4, 30))):
        changed[random.choice(places)] = random.choice((0, 255, random.randrange(256)))
    try:
        analyse(folder, bytes(changed), random.choice(("main", "control_step")))
    except wcc.CompileError as failure:
        assert all(each.span.file for each in failure.diagnostics), str(failure)
        return "error"
    return "bound"


def test_generated_programs_lie_within_their_bounds_without_any_hint():
    levels = ("-O0", "-O1", "-O2", "-O3", "-Os")
    cases = {seed: make_case(seed, 4, levels, lines=120)._replace(builder=STRIPPED) for seed in range(40)}
    outcomes = {seed: try_case(case) for seed, case in cases.items()}
    assert {seed: outcome.fault for seed, outcome in outcomes.items() if outcome.fault} == {}
    assert sum(outcome.runs > 0 for outcome in outcomes.values()) >= len(cases) / 2
