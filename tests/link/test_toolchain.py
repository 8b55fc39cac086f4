"""Objects, archives, assembly text and DWARF, read back by pyelftools and Capstone, and in real builds."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest
from elftools.elf.elffile import ELFFile

import wcc
from tests.link.physical import BOARD, FAST
from wcc.lir.placement import Placement
from wcc.sim.simulator import simulate
from wcc.support.diagnostics import CompileError
from wcc.targets.tricore.boards import load_board
from wcc.targets.tricore.linking import elf_bytes, link
from wcc.targets.tricore.linking.object_reader import read_input, select_members

SOURCES = {
    "main.c": """#include "filter.h"
int gain = 3;
static int offset(int x) { return x + 1; }
int (*adjust)(int) = offset;
int callback(int x) { return x * gain; }
int main(void)
{
    return filter(4) + filter(1) + names[1][2];
}
""",
    "filter.c": """#include "filter.h"
const char *const names[] = { "low", "high" };
static int offset[3];
int filter(int kind)
{
    switch (kind) {
    case 0: return 9;
    case 1: return adjust(offset[2]);
    case 2: return gain;
    case 3: return offset[gain - 3]++;
    case 4: offset[2] = 10; return callback(5);
    case 5: return callback(gain) - 1;
    }
    return 0;
}
""",
    "unused.c": "int missing(void); int unused(void) { return missing(); }\n",
    "filter.h": "extern const char *const names[]; extern int gain, (*adjust)(int);\n"
    "int filter(int), callback(int);\n",
}
RESULT = 15 + 11 + ord("g")


def needs(*programs):
    missing = [name for name in programs if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing), reason=f"{missing} not installed")


class Project:
    """A folder of sources, in which the command `wccpy` is this checkout's."""

    def __init__(self, folder):
        self.folder = folder
        for name, text in SOURCES.items():
            (folder / name).write_text(text)
        script = folder / "bin" / "wccpy"
        script.parent.mkdir()
        script.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m wcc "$@"\n')
        script.chmod(0o755)
        root = Path(wcc.__file__).parents[1]
        self.environment = os.environ | {
            "PATH": f"{script.parent}:{os.environ['PATH']}",
            "PYTHONPATH": str(root),
        }

    def shell(self, command):
        done = subprocess.run(
            command,
            shell=True,
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def read(self, name):
        return (self.folder / name).read_bytes()

    def result(self, name):
        return simulate(self.read(name), BOARD).return_value


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("objects"))
    project.shell("wccpy -O2 -g -c main.c filter.c unused.c")
    return project


def without_payload(data):
    """As another compiler would have written it."""
    return data.replace(b".wccpy\0", b".other\0")


def link_machine_code(objects):
    modules = [read_input(data, f"{n}.o", BOARD).module for n, data in enumerate(objects)]
    return elf_bytes(link(modules, BOARD, FAST, Placement(), lambda symbol: None))


def test_an_object_is_a_real_relocatable(built):
    file = ELFFile(io.BytesIO(built.read("filter.o")))
    assert (file["e_type"], file["e_machine"], file["e_flags"]) == ("ET_REL", "EM_TRICORE", 0x800000)
    symbols = {symbol.name: symbol for symbol in file.get_section_by_name(".symtab").iter_symbols()}
    assert symbols["filter"]["st_info"] == {"bind": "STB_GLOBAL", "type": "STT_FUNC"}
    assert symbols["offset"]["st_info"] == {"bind": "STB_LOCAL", "type": "STT_OBJECT"}
    assert symbols["callback"]["st_shndx"] == "SHN_UNDEF"
    assert file.get_section_by_name(".wccpy").data().startswith(b"WCCP\1\0\0\0")


def test_the_machine_code_of_objects_links_and_runs(built):
    elf = link_machine_code(without_payload(built.read(name)) for name in ("main.o", "filter.o"))
    assert simulate(elf, BOARD).return_value == RESULT


def test_sources_and_foreign_code_call_each_other(built):
    (built.folder / "foreign.o").write_bytes(without_payload(built.read("filter.o")))
    built.shell("wccpy -O2 main.c foreign.o -o mixed.elf")
    assert built.result("mixed.elf") == RESULT


def test_separate_compilation_gives_the_same_executable(built):
    built.shell("wccpy -O2 -g main.o filter.o -o parts.elf && wccpy -O2 -g main.c filter.c -o whole.elf")
    assert built.read("parts.elf") == built.read("whole.elf")


@needs("ar")
def test_only_the_needed_members_of_an_archive_are_linked(built):
    built.shell(
        "cp filter.o a_filter_with_a_long_name.o && ar rc libf.a unused.o a_filter_with_a_long_name.o"
    )
    archive = read_input(built.read("libf.a"), "libf.a", BOARD)
    assert [each.path for each in select_members([archive], ["filter"], [])] == [
        "libf.a(a_filter_with_a_long_name.o)"
    ]
    built.shell("wccpy -L. -lf main.o -o archive.elf")
    assert built.result("archive.elf") == RESULT


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[:300], "truncated or damaged"),
        (lambda data: data[:18] + b"\3\0" + data[20:], "not for TriCore"),
        (lambda data: data.replace(b"WCCP\1", b"WCCP\7"), "has format 7"),
        (lambda data: data.replace(b'"level"', b'"LEVEL"'), "is damaged"),
        (without_payload, "for TriCore 1.3.1, which the tc1796 cannot run"),
        (lambda data: b"!<arch>\n" + data, "archive is truncated or damaged"),
    ],
)
def test_a_faulty_object_is_named(built, change, message):
    with pytest.raises(CompileError, match=rf"^bad\.o: error: .*{message}"):
        read_input(change(built.read("main.o")), "bad.o", load_board("tc1796"))


def test_damaged_machine_code_gives_only_errors(built):
    main, original = (without_payload(built.read(name)) for name in ("main.o", "filter.o"))
    file = ELFFile(io.BytesIO(original))
    tables = file.get_section_by_name(".symtab")["sh_offset"]
    random, refused = Random(1), 0
    for _ in range(400):
        data = bytearray(original)
        for _ in range(3):
            data[random.randrange(tables, len(data))] = random.choice((0, 1, 0xFF, random.randrange(256)))
        try:
            link_machine_code([main, bytes(data)])
        except CompileError:
            refused += 1
    assert 0 < refused < 400


def test_assembly_text_names_the_instructions_of_the_object(built):
    from capstone import CS_ARCH_TRICORE, CS_MODE_TRICORE_131, Cs

    text = built.shell("wccpy -O2 -S filter.c -o -")
    code = ELFFile(io.BytesIO(built.read("filter.o"))).get_section_by_name(".text").data()
    decoded = [each.mnemonic for each in Cs(CS_ARCH_TRICORE, CS_MODE_TRICORE_131).disasm(code, 0)]
    assert re.findall(r"^\t([a-z][\w.]*)", text, re.MULTILINE) == decoded
    assert "\t.global filter\n" in text
    assert re.search(r"movh\.a %a\d+, hi:offset", text)


def test_dwarf_gives_each_function_and_the_line_of_each_instruction(built):
    result = wcc.compile([built.folder / "main.c", built.folder / "filter.c"], level="0", debug=True)
    dwarf, image = ELFFile(io.BytesIO(result.elf)).get_dwarf_info(), result.image
    functions, lines = {}, set()
    for unit in dwarf.iter_CUs():
        for entry in (each for each in unit.iter_DIEs() if each.tag == "DW_TAG_subprogram"):
            values = [entry.attributes[f"DW_AT_{name}"].value for name in ("name", "low_pc", "decl_line")]
            functions[values[0].decode()] = tuple(values[1:])
        program = dwarf.line_program_for_CU(unit)
        for state in (
            each.state for each in program.get_entries() if each.state and not each.state.end_sequence
        ):
            file = program["file_entry"][state.file - 1].name.decode()
            assert image.span_at(state.address)[:2] == (file, state.line)
            lines.add((Path(file).name, state.line))
    assert functions["main"] == (image.symbols["main"], 6)
    assert functions.keys() == {"main", "offset", "callback", "filter"}
    assert {("filter.c", line) for line in range(6, 13)} <= lines


@needs("make")
def test_an_ordinary_makefile(tmp_path):
    project = Project(tmp_path)
    rules = "CFLAGS = -O2 -Wall -std=c99 -MD\ntask: main.o filter.o\n\t$(CC) $^ -lm -o $@\n-include *.d\n"
    (tmp_path / "Makefile").write_text(rules)
    project.shell("make CC=wccpy")
    assert project.result("task") == RESULT
    assert "-c" not in project.shell("make -n CC=wccpy")
    assert project.shell("make -n -W filter.h CC=wccpy").count("-c") == 2


@needs("cmake", "make", "ar")
def test_a_cmake_cross_build(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.21)\nproject(task C)\nadd_library(filter filter.c unused.c)\n"
        "add_executable(task main.c)\ntarget_link_libraries(task filter m)\n"
    )
    project.shell(
        'cmake --toolchain "$(wccpy -print-file-name=toolchain.cmake)" -B build -DCMAKE_C_FLAGS=-O2'
    )
    project.shell("cmake --build build")
    assert project.result("build/task.elf") == RESULT
