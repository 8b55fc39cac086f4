"""Every view of a linked executable: on its source where that is found, and else on its disassembly."""

import json
import re

import pytest

import wcc
from tests.views.test_terminal import drive

SOURCE = """volatile int sink;
__attribute__((noinline)) static void put(int x) { sink = x; }
int main(void)
{
    for (int i = 0; i < 50; i++)
        put(i);
    return 0;
}
"""


@pytest.fixture
def built(wccpy):
    wccpy("-O1", "-g", wccpy.write("old/a.c", SOURCE), "-o", "a.elf")
    (wccpy.folder / "old").rename(wccpy.folder / "new")
    return wccpy


def gutter_sum(listing):
    return sum(
        int(cell.replace(",", ""))
        for cell in re.findall(r"^ *([\d,]+) +\d+\.\d% .*[*.] +\d+ ", listing, re.M)
    )


def test_the_listing_is_of_the_source_once_it_is_found(built):
    out = built(
        "--wcet", "--view", "--report", "r.json", "--source-map", f"{built.folder}/old=new", "a.elf"
    ).out
    assert "new/a.c: " in out and re.search(r"for \(int i.*« at most 50 passes, inferred", out)
    assert re.search(r"a.c:5 +loop in main", out) and "<disassembly>" not in out
    assert gutter_sum(out) == built.json("r.json")["entries"][0]["wcet"]


def test_without_the_source_it_is_of_the_disassembly(built):
    out = built("--wcet", "--view", "--report", "r.json", "a.elf").out
    assert re.search(r"// a.c:6.*\n.*8000\w+  call put", out) and re.search(r"main\+0x\w+ +loop in main", out)
    report = built.json("r.json")
    assert gutter_sum(out) == report["entries"][0]["wcet"] and report["checksum"] in out
    assert [(loop["max"], loop["at"][:7]) for loop in report["loops"]] == [(50, "main+0x")]
    assert any(
        line["file"].endswith("old/a.c") and line["line"] == 6 for line in report["entries"][0]["lines"]
    )


def test_the_page_links_its_parts_to_the_disassembly(built):
    built("--wcet", "--html", "a.html", "a.elf")
    text = (built.folder / "a.html").read_text()
    data = json.JSONDecoder().raw_decode(text, text.index('{"board"'))[0]
    ((name, lines),) = [(each["name"], each["lines"]) for each in data["files"]]
    file, line = data["entries"][0]["flame"]["place"]
    assert (name, file) == ("<disassembly>", 0) and "".join(part for _, part in lines[line - 1]).startswith(
        "main:"
    )


def test_the_terminal_application_follows_a_call_in_the_disassembly(built):
    *_, at_call, in_callee = drive(wcc.compile("a.elf", wcet=True), ["/", *"call", "enter"], ["enter"])
    assert at_call[0] == in_callee[0] == "<disassembly>"
    assert "put" in next(row for row in in_callee[2].splitlines() if row.startswith(">"))
