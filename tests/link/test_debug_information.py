"""pyelftools reads the debug information, and finds the values that a run under Unicorn has."""

import io
import re

import pytest
import unicorn
from elftools.dwarf.callframe import FDE
from elftools.dwarf.dwarf_expr import DWARFExprParser
from elftools.elf.elffile import ELFFile
from unicorn import tricore_const

REGISTERS = [getattr(tricore_const, f"UC_TRICORE_REG_{bank}{n}") for bank in "DA" for n in range(16)]
PROGRAM = """\
typedef unsigned short Speed;
typedef enum { OFF = -1, ON = 200 } Mode;
typedef struct Map Map;
struct __attribute__((packed)) Odd { char tag; unsigned high : 30, low : 7; };
struct Map { const Speed axis[2][3]; Mode mode; unsigned a : 30; signed b : 4; union { Map *next; }; };
const volatile Map map __attribute__((section(".calib"))) = {{{1, 2, 3}, {4, 5, 6}}, ON, 77, -3};
struct Odd odd = {9, 123456789, 99};
Speed (*pick)(int, ...);
volatile int sink = 5;

__attribute__((noinline)) int stop(void) { return sink; }

__attribute__((noinline)) int inner(int n, long long wide, char c, int d, int stacked)
{
    static int calls = 40;
    char room[n];
    volatile char big[70000];
    big[n] = room[0] = c;
    calls += stop(); // n=3 wide=1099511627781 c=7 stacked=11 calls=40
    return n + (wide >> n) + c + d + stacked + big[n] + room[0];
}

int main(void)
{
    int i = 1, total = sink + map.a + odd.tag + !pick;
    for (int i = 8; i < 9; i++) {
        short twice = 2 * i;
        stop(); // -O0: i=8 twice=16
    }
    {
        int i = 4;
        stop(); // -O0: i=4
    }
    stop(); // -O0: i=1 total=92
    return inner(sink - 2, (1LL << 40) + sink, sink + 2, sink, sink + 6) + total;
}
"""


def value(entry, name, default=None):
    found = entry.attributes.get(f"DW_AT_{name}")
    return default if found is None else found.value.decode() if type(found.value) is bytes else found.value


def type_of(entry):
    return entry.get_DIE_from_attribute("DW_AT_type")


def size_of(entry):
    return value(entry, "byte_size") or size_of(type_of(entry))


def spelt(entry):
    if value(entry, "name"):
        return value(entry, "name")
    lengths = [
        str(value(each, "upper_bound") + 1) for each in entry.iter_children() if "subrange" in each.tag
    ]
    inner = [spelt(type_of(entry))] if "DW_AT_type" in entry.attributes else []
    return " ".join([entry.tag.split("_")[2], *lengths, *inner])


class Debugger:
    def __init__(self, data):
        self.elf = ELFFile(io.BytesIO(data))
        self.dwarf = self.elf.get_dwarf_info()
        self.unit = next(each for each in self.dwarf.iter_CUs() if value(each.get_top_DIE(), "name") == "a.c")
        self.named = {value(each, "name"): each for each in self.unit.iter_DIEs() if each.tag}
        self.core = unicorn.Uc(unicorn.UC_ARCH_TRICORE, unicorn.UC_MODE_LITTLE_ENDIAN)
        for base in (0x8000_0000, 0xA100_0000, 0xD000_0000, 0xF000_0000):
            self.core.mem_map(base, 8 << 20)
        for segment in self.elf.iter_segments("PT_LOAD"):
            self.core.mem_write(segment["p_paddr"], segment.data())

    def register(self, number):
        return self.core.reg_read(REGISTERS[number])

    def operations(self, expression):
        return DWARFExprParser(self.unit.structs).parse_expr(expression)

    def holds(self, scope, pc):
        if "DW_AT_ranges" not in scope.attributes:
            return value(scope, "low_pc", 0) <= pc < value(scope, "high_pc", 0)
        ranges = self.dwarf.range_lists().get_range_list_at_offset(value(scope, "ranges"), self.unit)
        return any(each.begin_offset <= pc < each.end_offset for each in ranges)

    def visible(self, scope, pc):
        found = {value(each, "name"): (each, scope) for each in scope.iter_children()}
        for each in scope.iter_children():
            if self.holds(each, pc):
                found |= self.visible(each, pc)
        return found

    def read(self, name, pc):
        variable, function = self.visible(self.unit.get_top_DIE(), pc)[name]
        while function.tag == "DW_TAG_lexical_block":
            function = function.get_parent()
        location, data = value(variable, "location"), b""
        if isinstance(location, int):
            entries = self.dwarf.location_lists().get_location_list_at_offset(location)
            (location,) = (each.loc_expr for each in entries if each.begin_offset <= pc < each.end_offset)
        for step in self.operations(location):
            if step.op_name.startswith("DW_OP_reg"):
                data += self.register(step.op - 0x50).to_bytes(4, "little")
            elif step.op_name == "DW_OP_addr":
                data += self.core.mem_read(step.args[0], 8)
            elif step.op_name == "DW_OP_fbreg":
                (base,) = self.operations(value(function, "frame_base"))
                data += self.core.mem_read(self.register(base.op - 0x70) + base.args[0] + step.args[0], 8)
        return int.from_bytes(data[: size_of(type_of(variable))], "little")

    def run(self, on_instruction):
        self.core.hook_add(unicorn.UC_HOOK_CODE, lambda core, pc, size, _: on_instruction(pc))
        self.core.hook_add(
            unicorn.UC_HOOK_MEM_WRITE, lambda core, *_: core.emu_stop(), None, 0xF000_0000, 0xF000_0003
        )
        self.core.emu_start(self.elf["e_entry"], 0, count=20_000)


def debugger(wccpy, *flags):
    """It links an object, so the information has also been stored and loaded."""
    wccpy("-g", "-c", *flags, wccpy.write("a.c", PROGRAM))
    wccpy("a.o")
    return Debugger((wccpy.folder / "a.elf").read_bytes())


def test_a_calibration_tool_finds_types_and_values(wccpy):
    tool = debugger(wccpy, "-O1")
    assert spelt(type_of(tool.named["map"])) == "const volatile Map"
    assert spelt(type_of(tool.named["axis"])) == "array 2 3 const Speed"
    assert spelt(type_of(tool.named["next"])) == "pointer Map"
    assert spelt(type_of(tool.named["pick"])) == "pointer subroutine Speed"
    assert [value(each, "const_value") for each in type_of(tool.named["Mode"]).iter_children()] == [-1, 200]
    tool.run(lambda pc: None)
    members = {"map": {"mode": 200, "a": 77, "b": 13}, "odd": {"high": 123456789, "low": 99}}
    for name, expected in members.items():
        (place,) = tool.operations(value(tool.named[name], "location"))
        assert (
            place.args[0] == tool.elf.get_section_by_name(".symtab").get_symbol_by_name(name)[0]["st_value"]
        )
        for member, number in ((tool.named[each], expected[each]) for each in expected):
            offset, size = value(member, "data_member_location"), size_of(member)
            width = value(member, "bit_size", 8 * size)
            word = int.from_bytes(tool.core.mem_read(place.args[0] + offset, size), "little")
            assert word >> 8 * size - value(member, "bit_offset", 0) - width & (1 << width) - 1 == number


@pytest.mark.parametrize("level", ["-O0", "-O1"])
def test_a_debugger_finds_variables_and_frames(wccpy, level):
    tool = debugger(wccpy, level, "-fno-constant-arguments")
    rows = [each.state for each in tool.dwarf.line_program_for_CU(tool.unit).get_entries() if each.state]
    frames = {each["initial_location"]: each for each in tool.dwarf.CFI_entries() if isinstance(each, FDE)}
    on_entry, path, seen = {}, [0], {}
    expected = {
        number: {name: int(each) for name, each in re.findall(r"(\w+)=(\d+)", comment)}
        for number, (_, _, comment) in enumerate((line.partition("//") for line in PROGRAM.splitlines()), 1)
        if comment and (level == "-O0" or "-O0" not in comment)
    }

    def on_instruction(pc):
        start = max((each for each in frames if each <= pc < each + frames[each]["address_range"]), default=0)
        if pc == start:
            on_entry[start] = tool.register(26), tool.register(27)
        if start:
            rule = [row["cfa"] for row in frames[start].get_decoded().table if row["pc"] <= pc][-1]
            assert (tool.register(rule.reg) + rule.offset, tool.register(27)) == on_entry[start]
        if path[-1] and tool.holds(tool.named["stop"], path[-1]) and not tool.holds(tool.named["stop"], pc):
            line = max((row for row in rows if row.address < pc), key=lambda row: row.address).line
            seen[line] = {name: tool.read(name, pc - 1) for name in expected.get(line, ())}
        path.append(pc)

    tool.run(on_instruction)
    assert {line: seen[line] for line in expected} == expected


@pytest.mark.parametrize("flags", [["-O2"], ["-O0", "-fno-frame-locals"]])
def test_the_code_is_the_same_without_it(wccpy, flags):
    def loaded(*more):
        wccpy(wccpy.write("a.c", PROGRAM), *flags, *more)
        elf = ELFFile(io.BytesIO((wccpy.folder / "a.elf").read_bytes()))
        return [segment.data() for segment in elf.iter_segments("PT_LOAD")]

    assert loaded("-g") == loaded()


def test_paths_can_be_mapped(wccpy):
    wccpy(
        "-g",
        "-c",
        wccpy.write("src/a.c", PROGRAM),
        "-fdebug-prefix-map=src=lib",
        f"-ffile-prefix-map={wccpy.folder}=.",
    )
    dwarf = ELFFile(io.BytesIO((wccpy.folder / "a.o").read_bytes())).get_dwarf_info(
        relocate_dwarf_sections=False
    )
    top = next(dwarf.iter_CUs()).get_top_DIE()
    assert (value(top, "name"), value(top, "comp_dir")) == ("lib/a.c", ".")
