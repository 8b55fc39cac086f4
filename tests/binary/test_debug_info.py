"""Reading DWARF: against the host's addr2line, with moved sources, and damaged."""

import shutil
import subprocess
from pathlib import Path
from random import Random

import pytest

import wcc
from wcc.binary.debug.info import DebugInfo
from wcc.binary.debug.paths import Recorded, locate
from wcc.link.elf import read_elf
from wcc.support.diagnostics import Diagnostics

SOURCE = """\
#include "sub/helper.h"
typedef struct { int fixed; volatile int tuned; } Table;
const Table table = {1, 2};
const volatile int gain = 3;
const int plain[4] = {4, 5, 6, 7};
volatile int sink;
static int middle(int n) {
    int sum = 0;
    for (int i = 0; i < n; i++)
        sum += inner(sink) ? inner(i) : plain[sink];
    return sum;
}
int _start(void) {
    return middle(gain) + table.tuned;
}
"""
HELPER = (
    "extern volatile int sink;\nstatic inline int inner(int x) {\n    sink = x;\n    return sink > 3;\n}\n"
)


def host_build(folder, *flags):
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    (folder / "sub").mkdir()
    (folder / "sub" / "helper.h").write_text(HELPER)
    (folder / "a.c").write_text(SOURCE)
    command = ["gcc", "-m32", "-O2", "-nostdlib", "-static", "-fno-pic", *flags, "a.c", "-o", "a.elf"]
    subprocess.run(command, cwd=folder, check=True)
    return read_elf((folder / "a.elf").read_bytes())


@pytest.mark.parametrize("flags", ["-gdwarf-2", "-gdwarf-3", "-gdwarf-4", "-gdwarf-5", "-g -gz"])
def test_lines_and_inlined_calls_are_those_of_addr2line(tmp_path, flags):
    file, diagnostics = host_build(tmp_path, *flags.split()), Diagnostics()
    debug = DebugInfo(diagnostics)
    debug.add(str(tmp_path / "a.elf"), file.sections)
    addresses = [row.start for row in debug.rows]
    command = ["addr2line", "-a", "-i", "-f", "-e", tmp_path / "a.elf", *map(hex, addresses)]
    answers = subprocess.run(command, text=True, capture_output=True, check=True).stdout.split("0x0")[1:]
    depths = set()
    for address, answer in zip(addresses, answers, strict=True):
        lines = answer.splitlines()[1:]
        expected = [(name, place.split()[0]) for name, place in zip(lines[::2], lines[1::2], strict=True)]
        frames = debug.frames_at(address)[::-1]
        assert [
            (scope.name, f"{Path(span.file).resolve()}:{span.line}") for scope, span in frames
        ] == expected
        depths.add(len(frames))
    assert depths == {1, 2, 3}
    names = {symbol.value: symbol.name for symbol in file.symbols if symbol.size}
    assert {names[each] for each in debug.volatile_variables(names.__contains__)} == {"table", "gain", "sink"}
    assert not diagnostics.messages


WINDOWS = Recorded("C:\\Users\\\\me\\Project\\Debug\\", "", "../src/main.c")


@pytest.mark.parametrize(
    ("recorded", "binary", "maps"),
    [
        (WINDOWS, "here/Debug/x.elf", []),
        (WINDOWS, "x.elf", ["/other=there", "c:\\users\\me\\project=here"]),
        (Recorded("/build", "src", "main.c"), "here/out/x.elf", []),
        (Recorded("/build", "/ci/work/src", "main.c"), "x.elf", ["/ci/wor=there", "/ci/work/=here"]),
        (Recorded("", "", "src/main.c"), "x.elf", [".=here"]),
    ],
)
def test_moved_sources_are_found(wccpy, recorded, binary, maps):
    wccpy.write("here/src/main.c", "")
    wccpy.write("there/k/src/main.c", "")
    assert locate(recorded, binary, maps) == "here/src/main.c"


def test_a_source_that_is_not_found_keeps_its_recorded_path(wccpy):
    assert locate(WINDOWS, "x.elf", []) == "C:/Users/me/Project/src/main.c"


def test_damaged_debug_information_is_read_or_ignored(tmp_path):
    sections, random, warned = list(host_build(tmp_path, "-gdwarf-5").sections), Random(1), 0
    victims = [index for index, each in enumerate(sections) if each.name.startswith(".debug_")]
    for _ in range(150):
        index, damaged, diagnostics = random.choice(victims), sections[:], Diagnostics()
        data = bytearray(sections[index].data)
        for _ in range(random.choice((1, 3, 10))):
            data[random.randrange(len(data))] = random.choice((0, 0x80, 0xFF, random.randrange(256)))
        damaged[index] = sections[index]._replace(
            data=bytes(data[: random.choice((None, None, len(data) // 2))])
        )
        debug = DebugInfo(diagnostics)
        debug.add("a.elf", damaged)
        for row in debug.rows:
            assert all(
                type(span.line) is int and type(span.column) is int for _, span in debug.frames_at(row.start)
            )
        debug.volatile_variables(lambda _: True)
        assert {each.span.file for each in diagnostics.messages} <= {"a.elf"}
        warned += bool(diagnostics.messages)
    assert 20 < warned < 150


def test_damage_to_a_line_table_never_stops_an_analysis_with_a_fault(wccpy):
    loop = '_Pragma("loopbound min 0 max 5")\nwhile (n)\nn--;'
    data = wcc.compile(
        wccpy.write("a.c", f"volatile int n;\nint main(void) {{\n{loop}\nreturn 0; }}"), debug=True
    ).elf
    tables = [each.data for each in read_elf(data).sections if each.name in (".debug_line", ".debug_info")]
    random, outcomes = Random(2), set()
    for _ in range(30):
        table, damaged = random.choice(tables), bytearray(data)
        damaged[data.index(table) + random.randrange(len(table))] = random.randrange(256)
        Path("a.elf").write_bytes(damaged)
        try:
            outcomes.add(wcc.compile("a.elf", wcet=True).entries[0].wcet)
        except wcc.MissingBound:
            outcomes.add(None)
    assert None in outcomes and len(outcomes) == 2
