"""Each program in `programs` behaves as the comments at the ends of its lines say."""

import re
from pathlib import Path

import pytest

PROGRAMS = sorted((Path(__file__).parent / "programs").glob("*.c"))


@pytest.mark.parametrize("options", ["-O0", "-O3", "-O2 --wcet-aware"])
@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_program(wccpy, path, options):
    notes = [
        (number, *match.groups())
        for number, line in enumerate(path.read_text().splitlines(), 1)
        if (match := re.search(r"// (bound|warning|error|violated):? ?(.*)", line))
    ]
    kinds = {kind for _, kind, _ in notes}
    status = 1 if "error" in kinds else 4 if "violated" in kinds else 0
    messages = wccpy(path, *options.split(), "--wcet", "--run", "--report", "r.json", status=status).err
    report = wccpy.json("r.json")
    for number, kind, text in notes:
        if kind == "bound":
            assert [row["max"] for row in report["loops"] if row["line"] == number] == [int(text)]
        elif kind == "violated":
            assert number in [violation["line"] for violation in report["run"]["violations"]]
        else:
            assert re.search(rf"{path.name}:{number}:\d+: {kind}: .*{text}", messages)
    if status != 1:
        assert report["run"]["return_value"] == 0
    if status == 0:
        assert all(e["bcet"] is None or e["bcet"] <= e["observed"]["min"] for e in report["entries"])
        assert all(e["observed"]["max"] <= e["wcet"] for e in report["entries"])


@pytest.mark.parametrize("level", ["-O0", "-O2", "-O3"])
def test_facts_do_not_change_the_code(wccpy, level):
    (path,) = (each for each in PROGRAMS if each.stem == "found")
    wccpy(path, level, "-o", "plain.elf")
    wccpy(path, level, "--wcet", "-o", "analysed.elf")
    assert (wccpy.folder / "plain.elf").read_bytes() == (wccpy.folder / "analysed.elf").read_bytes()
