"""Linker scripts: where things go, what is kept, and what is refused. The addresses are tricore-ld's."""

import io
from itertools import pairwise

import pytest
from elftools.elf.elffile import ELFFile

from tools import linking
from wcc.link import elf

MEMORY = """MEMORY {
    rom (rx!p) : org = 0x80000000, len = 64K
    ram (w!xp) : ORIGIN = 0xD0000000, LENGTH = 16K
    fast (wx) : org = 0xD4000000, len = 1K
}
"""
USUAL = """
    .text : { *(.text .text.*) *(.rodata .rodata.*) } > rom
    .data : { *(.data .data.*) } > ram AT> rom
    .bss (NOLOAD) : { *(.bss .bss.* COMMON) } > ram
"""
VALUES = "\n.v : { *(.values) } > ram"
ASSEMBLY = """
    .text
    .global _start
_start: .space 6
    .section .text.b, "ax"
    .balign 8
    .global b
b:  .space 8
    .section .text.a, "ax"
    .balign 2
    .global a
a:  .space 4
    .section .values, "aw"
    .balign 4
    .global value
value: .word 5
"""


class Linked:
    def __init__(self, wccpy, outcome):
        self.err, self.out = outcome.err, outcome.out
        self.file = ELFFile(io.BytesIO((wccpy.folder / "a.elf").read_bytes()))
        self.symbols = {
            x.name: x["st_value"] for x in self.file.get_section_by_name(".symtab").iter_symbols()
        }

    def section(self, name):
        """(address, size, load address)"""
        section = self.file.get_section_by_name(name)
        segment = next(each for each in self.file.iter_segments() if each["p_vaddr"] == section["sh_addr"])
        return section["sh_addr"], section["sh_size"], segment["p_paddr"]

    def data(self, name):
        return self.file.get_section_by_name(name).data()


@pytest.fixture
def link(wccpy):
    def run(sections, *words, head=MEMORY, source=None, status=0):
        wccpy.write("t.ld", f"{head}SECTIONS {{\n{sections}\n}}\n")
        inputs = [wccpy.write("main.c", source)] if source else ["-nostdlib", wccpy.write("one.s", ASSEMBLY)]
        outcome = wccpy("-T", "t.ld", *inputs, *words, status=status)
        return outcome if status else Linked(wccpy, outcome)

    return run


def test_patterns_take_sections_in_order_with_their_alignment(link):
    found = link(".text : { *(.text) mark = .; *(SORT(.text.*)) . = ALIGN(16); } > rom =0xAABB" + VALUES)
    assert [found.symbols[name] - 0x8000_0000 for name in ("_start", "mark", "a", "b")] == [0, 6, 6, 16]
    assert found.data(".text") == bytes(10) + b"\xaa\xbb" * 3 + bytes(8) + b"\xaa\xbb" * 4


def test_tables_may_name_sections_that_come_later(link):
    found = link(""".text : { *(.text*) . = ALIGN(4);
            LONG(LOADADDR(.v)) LONG(0 + ADDR(.v)); SHORT(SIZEOF(.v)) } > rom
        .v : ALIGN(8) { *(.values) . += 3; } > ram AT> rom""")
    assert found.section(".v") == (0xD000_0000, 7, 0x8000_0020)
    assert found.data(".text")[20:] == bytes.fromhex("20000080 000000d0 0700")


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2 * 3 - 010 + 2K", 2047),
        ("(0x10 | 1) << 4 & ~(0x100)", 0x10),
        ("-7 / 2 + 7 % 4 + (2 > 1) + !5", 1),
        ("DEFINED(missing) ? missing : MAX(3, MIN(9, 8))", 8),
        ("DEFINED(a) ? a - _start : 0", 16),
        ("ORIGIN(ram) + LENGTH(ram) - ALIGN(5, 8)", 0xD000_3FF8),
        ("later + ALIGNOF(.text)", 0x8000_001C),
    ],
)
def test_expressions(link, expression, value):
    found = link(f".text : {{ *(.text*) }} > rom\nx = {expression};\n.v : {{ later = .; *(.values) }} > rom")
    assert found.symbols["x"] == value


def test_hightec_names_cores_and_mirrors(link):
    head = MEMORY.replace(
        "fast (wx) : org = 0xD4000000, len = 1K", "plain (rx) : org = 0xA0000000, len = 64K"
    )
    head += """REGION_MIRROR("rom", "plain") REGION_ALIAS(default_ram , ram)
        REGION_MAP(CPU1, 0xD0000000, 16K, 0x60000000) CORE_ID = CPU1;\n"""
    found = link(
        """.boot : FLAGS(axl) { *(.text) } > plain
        .text : { *(.text.*) } > rom
        CORE_SEC(.data) : FLAGS(awl) { CORE_SYM(first) = .; *(.values) } > default_ram AT> rom""",
        head=head,
    )
    assert found.section(".text")[0] == 0x8000_0008
    assert found.section(".CPU1.data") == (found.symbols["first_CPU1_"], 4, 0x8000_0014)


def test_collecting_keeps_what_is_asked_for(link):
    sections = ".text : { *(.text) KEEP(*(.text.a)) *(.text.*) } > rom PROVIDE(spare = 1);" + VALUES
    assert not {"b", "value", "spare"} & link(sections, "-Wl,--gc-sections").symbols.keys()
    assert {"a", "b", "value"} <= link(
        sections, "-Wl,--gc-sections,--defsym=x=value", "-u", "b"
    ).symbols.keys()
    assert link(sections, "-e", "b").file["e_entry"] == 0x8000_0010
    assert link(sections, "-Wl,-e,0x80000004").file["e_entry"] == 0x8000_0004


def test_an_orphan_goes_to_a_region_of_its_kind_with_a_warning(link):
    found = link(".text : { *(.text*) } > rom", "-Werror")
    assert found.symbols["value"] == 0xD000_0000
    assert "no place for one.o(.values)" in found.err
    link(".text : { *(.text*) } > rom", "-Wl,--fatal-warnings", status=1)


def test_overlays_share_an_address_and_load_in_turn(link):
    found = link(""".text : { *(.text) } > rom
        OVERLAY : { .one { *(.text.a) } .two { *(.text.b) } } > fast AT> rom
        .v : { *(.values) } > fast  stored = LOADADDR(.two);""")
    assert [found.symbols[name] for name in ("a", "b", "value")] == [0xD400_0000, 0xD400_0000, 0xD400_0008]
    assert found.symbols["stored"] == 0x8000_000A


def test_what_does_not_fit_may_spill_into_the_next_pattern(link):
    sections = ".small : { *(.text*) } > fast .text : { *(.text*) } > rom .v : { *(.values) } > ram"
    found = link(sections, "-Wl,--mem-holes", head=MEMORY.replace("len = 1K", "len = 16"))
    assert [found.symbols[name] for name in ("_start", "b", "a")] == [0xD400_0000, 0xD400_0008, 0x8000_0000]


@pytest.mark.parametrize(
    ("sections", "line", "complaint"),
    [
        (".text : { *(.text*) . += 64K; } > rom", 7, "the region rom overflows by 20 bytes"),
        (".text 0x90000000 : { *(.text*) } > rom", 7, "lies outside the region rom"),
        (".text : { *(.text*) } > ron", 7, "there is no region 'ron'"),
        (".text : { *(.text*) } > rom\n.v 0x80000004 : { *(.values) }", 8, "overlaps the section .text"),
        (".text : { *(.text*)\n. = 2; } > rom", 8, "cannot move back"),
        (".text : { *(.text*) } > rom\nx = y;", 8, "undefined symbol 'y'"),
        (".text : { *(.text*) } > rom\nx = 1 / 0;", 8, "division by zero"),
        (".text : { *(.text*) . += SIZEOF(.text); } > rom", 7, "never settle"),
        ('.text : { *(.text*) } > rom\nASSERT(SIZEOF(.text) < 4, "too much code")', 8, "too much code"),
        (".text : { *(.text*) > rom", 8, "expected a section's name|the end of the file"),
        (".text { *(.text*) }", 7, "expected ':'"),
        ("x = 1 y = 2;", 7, "expected ';'"),
        ("INCLUDE t.ld", 7, "includes itself"),
        ("/DISCARD/ : { *(.text) } /* open", 7, "comment has no end"),
        ("/DISCARD/ : { *(.text) }", 7, "the script discards it"),
    ],
)
def test_a_fault_is_located_and_leaves_the_old_output(wccpy, link, sections, line, complaint):
    wccpy.write("a.elf", "old")
    first = link(sections, "-Wl,-Map=a.map", status=1).err.splitlines()[0]
    assert first.startswith(f"t.ld:{line}:")
    assert any(each in first for each in complaint.split("|"))
    assert (wccpy.folder / "a.elf").read_text() == "old"
    assert not (wccpy.folder / "a.map").exists()


def test_included_files_and_inputs_are_searched_for(wccpy, link):
    wccpy.write("ld/memory.x", MEMORY + "INPUT(other.o) GROUP(-lc -lgcc)")
    wccpy("-c", wccpy.write("other.c", "int other = 7;"), "-o", "ld/other.o")
    source = "extern int other; int main(void) { return other; }"
    found = link(USUAL, "-Lld", "--run", head="INCLUDE memory.x\n", source=source)
    assert "main returned 7" in found.out


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_our_start_up_code_follows_the_script(link, level):
    source = """
        #include <stdlib.h>
        extern char ram_size[], table_start[], table_end[];
        char odd[3] = "ab"; int zero; char kept __attribute__((section(".noinit")));
        static const short rows[] __attribute__((section(".table"))) = {1, 2, 3};
        __attribute__((section(".quick"))) int quick(int x) { return x + odd[1]; }
        int main(void) {
            int table = (table_end - table_start) + *(short *)table_start;
            return quick(zero) + (int)ram_size + table + !malloc(8);
        }"""
    sections = f"""{USUAL}
        .table : {{ table_start = .; KEEP(*(.table)) table_end = .; }} > rom
        .quick : {{ *(.quick) }} > fast AT> rom
        .heap (NOLOAD) : {{ *(.noinit) __HEAP = .; . += 256; __HEAP_END = .; }} > ram
        ram_size = LENGTH(ram) / 1K;"""
    found = link(sections, level, "--run", "-Wl,--gc-sections", source=source)
    assert f"main returned {ord('b') + 16 + 6 + 1} " in found.out
    assert found.symbols["quick"] == 0xD400_0000


def test_what_the_script_singles_out_is_not_inlined_away(wccpy, link):
    wccpy.write("flash.c", "int program(int x) { return x + 1; }")
    source = (
        "int program(int); static int named(void) { return 4; } int main(void) { return program(named()); }"
    )
    sections = f".quick : {{ *flash.o(.text*) *(.text.named) }} > fast AT> rom {USUAL}"
    found = link(
        sections, "-O2", "-ffunction-sections", "flash.c", "--run", "-Wl,--gc-sections", source=source
    )
    assert {found.symbols["program"] >> 24, found.symbols["named"] >> 24} == {0xD4}
    assert "main returned 5 " in found.out


def test_the_library_matches_as_archives(link):
    source = "volatile double x = 3; int main(void) { return x * x; }"
    found = link(
        f".quick : {{ *libgcc.a:double_mul*(.text*) }} > fast AT> rom {USUAL}", "--run", source=source
    )
    assert found.symbols["__muldf3"] >> 24 == 0xD4
    assert "main returned 9 " in found.out


def test_a_symbol_of_the_script_may_be_another_name_or_replace_a_definition(link):
    source = """int real = 1, replaced = 2; extern int alias; int handler(void);
        int fallback(void) { return 30; }
        int main(void) { real = 3; alias = 4; return real + replaced + handler(); }"""
    sections = f"{USUAL} alias = real; replaced = real; PROVIDE(handler = fallback);"
    assert "main returned 38 " in link(sections, "-O2", "--run", "-Wl,--gc-sections", source=source).out


def test_main_does_not_trust_what_start_up_code_may_have_changed(link):
    source = """int count = 2; volatile int sink;
        int main(void) { for (int i = 0; i < count; i++) sink = i; return 0; }
        void _start(void) { count = sink; main(); }"""
    assert "this loop has no known bound" in link(USUAL, "-nostdlib", "--wcet", source=source, status=1).err
    untouched = source.replace("count = sink;", "")
    assert "main: WCET" in link(USUAL, "-nostdlib", "--wcet", source=untouched).out


def test_a_memory_that_the_board_lacks_is_timed_as_the_slowest(link):
    source = "volatile int x; int main(void) { return x + x + x; }"
    slow = link(USUAL, "--wcet", "--run", head=MEMORY.replace("0xD0000000", "0x50000000"), source=source)
    fast = link(USUAL, "--wcet", "--run", source=source)
    assert "lacks ram at 0x50000000" in slow.err
    assert int(slow.out.split()[2]) > int(fast.out.split()[2])


def test_random_layouts_keep_every_member_inside_its_section(wccpy):
    for seed in range(8):
        wccpy(
            "-w",
            "-nostdlib",
            *(x for word in linking.write_random_case(seed, wccpy.folder) for x in ("-Xlinker", word)),
        )
        file = elf.read_elf((wccpy.folder / "a.elf").read_bytes())
        loads = sorted(
            (each.load, each.load + each.size)
            for each in file.sections
            if each.flags & elf.ALLOC and each.data
        )
        assert all(end <= start for (_, end), (start, _) in pairwise(loads))
        for symbol in (each for each in file.symbols if each.section != elf.ABSOLUTE):
            section = file.sections[symbol.section - 1]
            assert section.address <= symbol.value <= section.address + section.size
