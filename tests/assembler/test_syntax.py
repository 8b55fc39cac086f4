"""Directives, macros and expressions. Objects are read back by pyelftools."""

from io import BytesIO

import pytest
from elftools.elf.elffile import ELFFile

from tools.mutate import try_seed
from wcc import CompileError


def contents(data, name=".data"):
    return ELFFile(BytesIO(data)).get_section_by_name(name).data()


SHOW = '.macro show a, b=3, c:vararg\n.ascii "<\\a|\\b|\\c>"\n.endm\n'
DATA = [
    (".byte 1+2*3, 1|2+4, 1<<2+1, 6-2-1, -7/2, -7%2, 5!1, ~5", "07 07 05 03 fd ff ff fa"),
    (".byte 1==1, 1<>1, 1+1<3, 2&&1, 0||0, !0", "ff 00 ff 01 00 01"),
    (".byte 'a, 'b', '\\n', '#, 0b11, 010, 0X1F, 5UL", "61 62 0a 23 03 08 1f 05"),
    (".byte 1; .hword 2; .word -3; .quad 1 << 40", "01 0200 fdffffff 0000000000010000"),
    ('.ascii "a\\x41\\101#;" "b", "c" # no more\n.string "é"', "61 41 41 23 3b 62 63 c3a900"),
    (".byte 4 /* over\ntwo lines */ , 5 // and more", "04 05"),
    (".float 1.5, 0f2; .double -1.5", "0000c03f 00000040 000000000000f8bf"),
    (".uleb128 300, e - s; .sleb128 -300; s: .space 130, 1; e:", "ac02 8201 d47d" + "01" * 130),
    (
        ".fill 2, 3, 0x01020304; .align 3, 0xee; .p2align 4,,3; .byte 1; .balignw 4, 0x1234",
        "040302040302eeee 01 00 3412",
    ),
    (".byte 1; .org 3, 9; . = . + 1; .byte 2", "01 09 09 00 02"),
    (".space size; .byte size; size = 2", "00 00 02"),
    ("n = 1; .byte n; .set n, n + 1; .byte n; .equ m, n * 3; .byte m", "01 02 06"),
    ("1: .byte 2f - 1b; 2: .byte 2f - 2b, 1b - .; 2:", "01 02 fe"),
    (".subsection 2; .byte 3; .subsection 0; .byte 1; .data 1; .byte 2", "01 0203"),
    (".byte 1; .pushsection .bss; .zero 9; .popsection; .byte 2; .text; .previous; .byte 3", "01 02 03"),
    (".if 0; .if bad; .endif; .elseif 2 > 1; .byte 1; .else; junk; .endif", "01"),
    ("x:; .ifdef x; .byte 1; .endif; .ifndef y; .byte 2; .endif; .ifc a, a; .byte 3; .endif", "01 02 03"),
    (".rept 2; .irp n, 1, 2; .byte \\n; .endr; .endr; .irpc c, 78; .byte \\c; .endr", "01 02 01 02 07 08"),
    (".macro down n; .if \\n == 0; .exitm; .endif; .byte \\n; down (\\n-1); .endm; down 3", "03 02 01"),
    (".macro m n; l\\@: .byte \\n\\()0; .endm; m 1; M 2; .purgem m; .macro m; .endm", "0a 14"),
    (SHOW + "show 1", b"<1|3|>".hex()),
    (SHOW + "show 1 2 3, 4", b"<1|2|3,4>".hex()),
    (SHOW + 'show b=5, a="x y"', b"<x y|5|>".hex()),
    (SHOW + "show 1 + 2, [%a2] 4", b"<1+2|[%a2]4|>".hex()),
    ('.altmacro; .macro m a, b; .ascii "a\\b&b"; .endm; m %(1+2), <x!>>', b"3x>x>".hex()),
]


@pytest.mark.parametrize(("text", "expected"), DATA)
def test_data(assemble, text, expected):
    assert contents(assemble(f".data\n{text}")).rstrip(b"\0") == bytes.fromhex(expected).rstrip(b"\0")


def test_symbols_sections_and_relocations(assemble):
    text = """
        .weak maybe; .global shared, limit; .comm pool, 12; .lcomm own, 5; limit = 99
        .section .vectors, "ax", @progbits
    shared: .type shared, @function
        movh.a %a2, hi:local + 4; ld.w %d2, [%a2] lo:maybe; mov %d2, up:0x12348765; j shared
        .size shared, . - shared
        .section .sbss.small; local: .zero 8
        .data; .word elsewhere - ., local; .byte elsewhere
    """
    file = ELFFile(BytesIO(assemble(text)))
    table = file.get_section_by_name(".symtab")
    symbols = {
        each.name: (each["st_info"]["bind"], each["st_shndx"], each["st_size"])
        for each in table.iter_symbols()
    }
    assert symbols["maybe"] == ("STB_WEAK", "SHN_UNDEF", 0)
    assert symbols["shared"] == ("STB_GLOBAL", file.get_section_index(".vectors"), 16)
    assert symbols["limit"] == ("STB_GLOBAL", "SHN_ABS", 0)
    assert symbols["pool"] == ("STB_GLOBAL", "SHN_COMMON", 12)
    assert symbols["own"] == ("STB_LOCAL", file.get_section_index(".bss"), 5)
    small = file.get_section_by_name(".sbss.small")
    assert (small["sh_type"], small["sh_flags"]) == ("SHT_NOBITS", 0x400003)

    def relocations(name):
        return [
            (
                each["r_offset"],
                each["r_info_type"],
                table.get_symbol(each["r_info_sym"]).name,
                each["r_addend"],
            )
            for each in file.get_section_by_name(f".rela{name}").iter_relocations()
        ]

    assert relocations(".vectors") == [(0, 6, "", 4), (4, 8, "maybe", 0), (12, 3, "shared", 0)]
    assert relocations(".data") == [(0, 1, "elsewhere", 0), (4, 2, "", 0), (8, 20, "elsewhere", 0)]


def test_included_files(assemble, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/names.inc").write_bytes(b"\xef\xbb\xbf.equ TWO, 2\r\n")
    (tmp_path / "blob").write_bytes(b"abcdef")
    data = assemble('.include "names.inc"; .data; .incbin "blob", TWO, 3', include_dirs=["sub"])
    assert contents(data).rstrip(b"\0") == b"cde"


ERRORS = [
    ("movh.aa %a1, 2", "did you mean"),
    ("mov %d16, 2", "no register '%d16'"),
    ("add %d1, %a2, %d3", "add %d, %d, %d"),
    ("add %d1, %d2, 256", "from -256 to 255"),
    ("ld.w %d1, 0x12345678", "are clear"),
    ("ld.w %d1, [%a2", "expected an address"),
    ("div %e2, %d4, %d5", "came with TriCore 1.6"),
    ("ld.b %d1, [%a2]lo:x", "does not have this form"),
    (".code16; madd %d1, %d2, %d3, %d4", "no 16-bit form"),
    ("add %d1, %d2, late; late = 999", "from -256 to 255"),
    ("j 3f", "no label '3:' after"),
    ("j .Lnowhere", "not defined"),
    (".code16; j far; .space 999; far:", "out of reach"),
    ("here: nop; here:", "already defined"),
    (".word a + b", "cannot be added"),
    (".word a * 2", "needs constants"),
    (".byte 1 / 0", "division by zero"),
    (".byte (1", "missing ')'"),
    ("a = b; b = a", "in terms of itself"),
    (".if later; .endif", "not defined yet"),
    (".if 1", "without .endif"),
    (".endm", "without .macro"),
    (".macro m; nop", ".endm is missing"),
    (".macro m a:req; .endm; m", "needs the argument 'a'"),
    (".macro m; m; .endm; m", "nested over the limit"),
    (".macro m a; m \\a\\a\\a\\a; .endm; m x", "limit|too long"),
    (".rept 1 << 40; nop; .endr", "limit"),
    (".space 1 << 31", "too large"),
    (".org 8; .org 4", "backwards"),
    (".bss; .byte 1", "only zeros"),
    (".balign 3", "power of two"),
    ('.section .x, "q"', "flags"),
    (".sectoin .x", "did you mean '.section'"),
    ('.include "absent"', "cannot find"),
    ('.error "stop"', "stop"),
    (".byte " + "(" * 999, "nested too deeply"),
]


@pytest.mark.parametrize(("text", "complaint"), ERRORS, ids=[text[:30] for text, _ in ERRORS])
def test_errors_have_their_line(assemble, text, complaint):
    with pytest.raises(CompileError) as failure:
        assemble(f"nop\n\n{text}\n", cpu="tc1797")
    first = failure.value.diagnostics[0]
    assert first.span[:2] == ("t.s", 3)
    assert any(each in f"{first.message} {first.hint}" for each in complaint.split("|"))


def test_damaged_input_gets_located_errors():
    verdicts = [try_seed(seed, "assembly") for seed in range(25)]
    assert set(verdicts) == {"accepted", "refused"}
