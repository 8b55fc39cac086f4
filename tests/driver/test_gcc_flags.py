"""A flag of gcc does what it asks, or is named in a warning."""

import re

import pytest

from wcc.driver.arguments import parse
from wcc.driver.warning_flags import WARNING_NAMES

FRAMES = """int keep(volatile char *);
int fixed(void) { volatile char room[100]; return keep(room); }
int grows(int n) { volatile char room[n]; return keep(room); }
int keep(volatile char *room) { return *room = 0; }
int main(void) { return fixed() + grows(3); }
"""
FAULTY = {
    "attributes": "int x __attribute__((shiny));",
    "comment": "// C:\\data\\\nint x;",
    "cpp": "#warning old",
    "discarded-qualifiers": "const int x; int *p = &x;",
    "div-by-zero": "int f(int x) { return x / 0; }",
    "implicit-function-declaration": "int f(void) { return g(); }",
    "implicit-int": "static x;",
    "incompatible-pointer-types": "int x; float *p = &x;",
    "int-conversion": "int *p = 4;",
    "return-type": "int f(void) { return; }",
    "shift-count-negative": "int f(int x) { return x << -1; }",
    "shift-count-overflow": "int f(int x) { return x <<= 32; }",
}


@pytest.mark.parametrize(
    "flags",
    [
        "-fstack-protector-strong",
        "-fno-tree-vectorize",
        "-fschedule-insns2",
        "-falign-functions=8",
        "-fno-zero-initialized-in-bss",
        "-funwind-tables",
        "-Wa,-adhlns=a.lst",
        "--specs=nano.specs",
        "-Werror=vla",
        "--param max-inline-insns-single=9",
    ],
)
def test_a_flag_without_effect_is_named_and_fails_no_build(wccpy, flags):
    wccpy.write("a.c", "int x;")
    words = ("-c", "a.c", "-Werror", *flags.split())
    assert f"warning: '{flags.replace('=9', '')}' has no effect: " in wccpy(*words).err
    assert wccpy(*words, "-Wno-unused-command-line-argument").err == wccpy(*words, "-w").err == ""
    wccpy(*words, "-Werror=unused-command-line-argument", status=1)


def test_flags_that_are_met_anyway_are_silent_and_those_that_change_meaning_are_refused(wccpy):
    wccpy.write("a.c", "int x;")
    assert (
        wccpy("-c", "a.c", "-pipe", "-Wall", "-fwrapv", "-fno-common", "-g3", "-Wa,--gdwarf-2,-g").err == ""
    )
    assert "does not support '-fpack-struct=2'" in wccpy("-c", "a.c", "-fpack-struct=2", status=2).err
    assert "did you mean 'inline'" in wccpy("-c", "a.c", "-fno-inlin", status=2).err


def test_passes_beat_features_of_gcc(wccpy):
    plugin = wccpy.write("p.py", "from wcc.plugin import report\n@report\ndef loop_costs(result): pass\n")
    command = parse(["-fno-loop-costs", "-fno-schedule", "-fno-builtin-memcpy", "--plugin", plugin])
    assert command.options.passes == dict.fromkeys(("loop-costs", "schedule", "inline-library"), False)
    assert not command.idle_flags


@pytest.mark.parametrize("name", FAULTY)
def test_a_named_warning_can_be_hidden_or_made_an_error(wccpy, name):
    assert name in WARNING_NAMES
    words = ("-fsyntax-only", wccpy.write("a.c", FAULTY[name]))
    assert f"[-W{name}]" in wccpy(*words, f"-Werror={name}", status=1).err
    assert wccpy(*words, "-Werror", f"-Wno-{name}").err == ""
    assert "warning" in wccpy(*words, "-Werror", f"-Wno-error={name}").err


def test_errors_can_be_limited_and_coloured(wccpy):
    wccpy.write("a.c", "int a = x;\nint b = y;\nint c = z;\n")
    assert wccpy("-c", "a.c", "-fmax-errors=2", status=1).err.count("error:") == 2
    assert (
        wccpy("-c", "a.c", "-Wfatal-errors", "-fdiagnostics-color", status=1).err.count("\x1b[1;31merror:")
        == 1
    )


@pytest.mark.parametrize(
    ("words", "file"), [("-c -o out/b.o", "out/b.su"), ("-S", "a.su"), ("-o x.elf", "a.su")]
)
def test_stack_usage_lists_the_frames(wccpy, words, file):
    wccpy.write("out/other", "")
    wccpy("-fstack-usage", wccpy.write("src/a.c", FRAMES), *words.split())
    rows = dict(line.split("\t", 1) for line in (wccpy.folder / file).read_text().splitlines())
    assert rows["src/a.c:2:5:fixed"] == "104\tstatic" and rows["src/a.c:3:5:grows"].endswith("\tdynamic")


def test_stack_usage_of_a_link_step_agrees_with_the_analysis(wccpy):
    wccpy("-c", wccpy.write("a.c", FRAMES))
    wccpy("a.o", "-o", "x.elf", "-fstack-usage", "--wcet", "--entry", "fixed", "--report", "x.json")
    rows = [line.split("\t") for line in (wccpy.folder / "x.su").read_text().splitlines()]
    total = sum(int(size) for name, size, _ in rows if name.endswith((":fixed", ":keep")))
    assert total == wccpy.json("x.json")["entries"][0]["stack_bytes"]


def test_temporaries_are_kept_and_give_the_same_program(wccpy):
    wccpy.write("out/other", "")
    wccpy.write("src/a.c", "#define N 9\nint main(void) { return N; }\n")
    wccpy("-save-temps", "src/a.c")
    assert "main:" in (wccpy.folder / "a.s").read_text()
    assert all("returned 9" in wccpy(name, "--run").out for name in ("a.i", "a.o"))
    wccpy("-save-temps=obj", "-c", "src/a.c", "-o", "out/b.o")
    assert {each.name for each in (wccpy.folder / "out").iterdir()} == {"other", "b.i", "b.s", "b.o"}


def test_forms_of_preprocessed_text(wccpy):
    wccpy.write("src/a.c", "#define F(x, ...) x\n#define G(rest...) rest\nF(__FILE__)\n")
    assert wccpy("-E", "-P", "-ffile-prefix-map=src=/here", "src/a.c").out.strip() == '"/here/a.c"'
    macros = wccpy("-E", "-dM", "src/a.c").out.splitlines()
    assert {"#define F(x,...) x", "#define G(rest...) rest", "#define __tricore__ 1"} <= set(macros)


def test_the_order_of_header_folders(wccpy):
    for folder in ("quote", "plain", "system", "late"):
        for name in ("x.h", "stddef.h", f"{folder}.h"):
            wccpy.write(f"{folder}/{name}", f"{folder}_{name[:-2]}\n")
    wccpy.write("a.c", '#include "x.h"\n#include <x.h>\n#include <quote.h>\n#include <late.h>\n')
    words = ("-E", "-P", "-idirafter", "late", "-isystem", "system", "-Iplain", "-iquote", "quote")
    assert wccpy(*words, "a.c").out.split() == ["quote_x", "plain_x", "quote_quote", "late_late"]
    wccpy.write("b.c", "#include <stddef.h>\n")
    assert "size_t" in wccpy("-E", "-idirafter", "late", "b.c").out
    assert "late_stddef" in wccpy("-E", "-nostdinc", "-idirafter", "late", "b.c").out


def test_single_precision_constants(wccpy):
    test = "sizeof 0.1 == 4 && 0.1 == 0.1f && sizeof 0.1L == 8 && DBL_MAX > FLT_MAX && DBL_MAX / 2 < DBL_MAX"
    wccpy.write("a.c", f"#include <float.h>\n#include <math.h>\nint main(void) {{ return {test}; }}\n")
    assert "returned 1 " in wccpy("-fsingle-precision-constant", "a.c", "--run").out


SHORT = "int zeros, some = 2; const short fixed = 3; char large[9] = {4};"
SHORT_USER = """.text
.global sum
sum: ld.w %d2, [%a0]sm:some
    ld.w %d3, [%a0]sm:zeros
    add %d2, %d3
    ld.h %d3, fixed
    add %d2, %d3
    ret
"""


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_small_and_absolute_data_lie_where_other_code_expects_them(wccpy, level):
    flags = (level, "-msmall=8", "-mabs-const=2", wccpy.write("a.c", SHORT))
    sections = re.findall(r'\.section (\S+?),"(\w+)"', wccpy(*flags, "-S", "-o", "-").out)
    assert sorted(sections) == [(".data", "aw"), (".sbss", "aws"), (".sdata", "aws"), (".zrodata", "az")]
    wccpy(*flags, "-c")
    own = wccpy.write("main.c", "extern int some; int sum(void); int main(void) { some++; return sum(); }")
    assert (
        "main returned 6 " in wccpy("a.o", own, wccpy.write("sum.s", SHORT_USER), "--wcet-aware", "--run").out
    )
    wccpy.write("main.c", "extern int some; int main(void) { return ++some; }")
    assert "main returned 3 " in wccpy("a.o", own, "--run").out
