"""The expected figures are those of GCC 9.4 for TriCore."""

import pytest

from tests.support.sources import read, run_on_host
from wcc.frontend.options import SourceOptions

LAYOUTS = [
    ("", 0, 1, 0),
    ("char a;", 1, 1, 0),
    ("char a, b, c;", 4, 2, 16),
    ("char a[33];", 34, 2, 0),
    ("char a; struct { char x, y, z; } b; char c;", 8, 2, 48),
    ("char a; long long b;", 12, 4, 32),
    ("char a; double b; char c;", 16, 4, 96),
    ("int a : 1;", 1, 1, 0),
    ("int a : 9;", 2, 2, 0),
    ("int a : 17; char b;", 4, 4, 24),
    ("int a : 8;", 4, 4, 0),
    ("unsigned short a : 8;", 2, 2, 0),
    ("unsigned a : 4, b : 4, c : 8;", 4, 4, 8),
    ("unsigned a : 4, b : 8, c : 4;", 2, 2, 12),
    ("unsigned char a : 5, b : 5;", 2, 2, 5),
    ("char c; unsigned b : 16; char d;", 4, 2, 24),
    ("char c; unsigned a : 24;", 4, 4, 8),
    ("char c; unsigned a : 25;", 8, 4, 16),
    ("unsigned a : 30, b : 4;", 8, 4, 30),
    ("short c; unsigned b : 32; char d;", 8, 4, 48),
    ("int a : 1, : 0, b : 1;", 2, 2, 8),
]


@pytest.mark.parametrize(("members", "size", "align", "last_bit"), LAYOUTS)
def test_struct_layout(tmp_path, members, size, align, last_bit):
    (variable,) = read(tmp_path, f"struct {{ {members} }} s;")[0].variables
    starts = [8 * field.offset + field.bit_offset for field in variable.type.record.fields]
    assert (variable.type.size, variable.type.align, max(starts, default=0)) == (size, align, last_bit)


@pytest.mark.parametrize(
    ("flag", "expression", "usual", "flagged"),
    [
        ({"short_double": True}, "sizeof 1.0 * 10 + sizeof 1.0L", 88, 48),
        ({"short_double": True}, "0.1 == 0.1f", 0, 1),
        ({"short_enums": False}, "sizeof(enum { A = 255 }) * 10 + sizeof(enum { B = -129 })", 12, 44),
        ({"short_enums": False}, "sizeof(enum __attribute__((packed)) { A }) + sizeof A", 5, 5),
        ({"signed_bitfields": True}, "(struct { plain a : 2; }){3}.a", 3, -1),
        ({"signed_bitfields": True}, "(struct { marked a : 2; }){3}.a", -1, -1),
        ({"signed_bitfields": True}, "(struct { enum { N = -1 } a : 2; }){N}.a", -1, -1),
        ({"unsigned_char": True}, "'\\377' + \"\\377\"[0] + CHAR_MAX", 125, 765),
    ],
)
def test_flags(tmp_path, flag, expression, usual, flagged):
    source = f"""#include <limits.h>
    typedef int plain; typedef signed marked;
    int main(void) {{ return {expression}; }}"""
    programs = (read(tmp_path, source, options)[0] for options in (SourceOptions(), SourceOptions(**flag)))
    assert [run_on_host(program).return_value for program in programs] == [usual, flagged]


def test_attributes_reach_the_symbols(tmp_path):
    source = """
    __attribute__((section(".fast"), noinline)) int f(void) { return 0; }
    static inline __attribute__((always_inline, used)) void g(void) {}
    static inline void dropped(void) { void undefined(void); undefined(); }
    int __attribute__((weak)) w __attribute__((aligned(32))) = 1;
    """
    program, _ = read(tmp_path, source)
    (f, g), (w,) = program.functions, program.variables
    assert (f.section, f.inlining, g.inlining, g.used, w.weak, w.align) == (
        ".fast",
        "never",
        "always",
        True,
        True,
        32,
    )


def test_linkage_across_files(tmp_path):
    files = {
        "a.h": "inline int shared(void) { return 1; }",
        "a.c": '#include "a.h"\nstatic int own = 10; int common;'
        "__attribute__((weak)) int hook(void) { return 0; }"
        "int other(void); int main(void) { return own + common + hook() + other() + shared(); }",
        "b.c": '#include "a.h"\nextern int shared(void); static int own = 200; int common = 3000;'
        "int hook(void) { return 40000; } int other(void) { return own; }",
    }
    assert run_on_host(read(tmp_path, files)[0]).return_value == 43211
