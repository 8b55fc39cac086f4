"""Files as other systems save and name them, and text that does not mean what it seems to."""

import pytest

JAPANESE = 'int main(void)\n{\n    int n = 0;\n    // 可能\n    n = sizeof "表";\n    return n;\n}\n'


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("int a;\n// C:\\data\\\nint b;\n", 2),
        ("int a; // note \\ \t\nint b;\n", 1),
        ("#define F a; \\\n b; // note \\\n c;\n", 2),
        ("// one \\\n// two \\\nint b;\n", 1),
        ("// what??/\nint b;\n", 1),
        ("// #define F \\\n//    body\nint b;\n", None),
        ("// art /\\\n\nint b;\n", None),
        ('char *a = "http://x\\\ny";\n/* // \\\nz */\n', None),
        ("int a; /\\\n/ spliced opener\n", None),
        ("// last \\\n", None),
    ],
)
def test_a_comment_that_swallows_code_is_reported(wccpy, text, line):
    messages = wccpy("-std=c99", "-fsyntax-only", wccpy.write("a.c", text)).err
    assert messages.startswith(f"a.c:{line}:") and "swallows" in messages if line else messages == ""


@pytest.mark.parametrize(
    ("expression", "warns"),
    [
        ("c << 40", True),
        ("c >> 32", True),
        ("w << 64", True),
        ("w >>= 1LL << 32", True),
        ("1 << 32", True),
        ("c << (3 - 4)", True),
        ("c << 31", False),
        ("w << 63", False),
        ("sizeof(long) > 4 ? c << 40 : 0", False),
    ],
)
def test_a_shift_by_too_much_is_reported(wccpy, expression, warns):
    wccpy.write("a.c", f"long long f(char c, long long w) {{ return {expression}; }}")
    assert ("shift count" in wccpy("-fsyntax-only", "a.c").err) == warns


def test_input_and_execution_character_sets(wccpy):
    source = wccpy.folder / "a.c"
    source.write_bytes(b"#include <stddef.h>\n" + JAPANESE.encode("cp932"))
    assert "returned 4 " in wccpy("-finput-charset=CP932", "-Werror", "a.c", "--run").out
    assert "returned 3 " in wccpy("-finput-charset=SJIS", "-fexec-charset=cp932", "a.c", "--run").out
    assert "-finput-charset=" in wccpy("a.c").err
    assert "a.c:5:8: error: invalid UTF-8" in wccpy("-finput-charset=utf-8", "a.c", status=1).err
    assert (
        "has no character '表'"
        in wccpy("-finput-charset=cp932", "-fexec-charset=latin1", "a.c", status=1).err
    )
    for name in ("klingon", "rot13", "unicode_escape", "hex"):
        assert "no character set" in wccpy(f"-finput-charset={name}", "a.c", status=2).err
    source.write_bytes(JAPANESE.encode("utf-8-sig"))
    assert "returned 4 " in wccpy("-finput-charset=cp932", "a.c", "--run").out
    source.write_bytes('char *text = "表示";\n'.encode("cp932"))
    assert "second byte" in wccpy("-fsyntax-only", "a.c").err


def test_a_header_in_another_letter_case(wccpy):
    wccpy.write("Lib/Std/IfxPort.h", "#pragma once\nstruct Port { int x; };\n")
    wccpy.write(
        "a.c", '#include "std\\ifxport.H"\n#include <Std/IfxPort.h>\n#include <STDINT.H>\nstruct Port p;\n'
    )
    messages = wccpy("-c", "-ILib", "-Ilib", "-Werror", "-MD", "a.c").err
    assert (
        "a.c:1:10: warning" in messages and "as 'Lib/Std/IfxPort.h'" in messages and "a.c:2" not in messages
    )
    assert (wccpy.folder / "a.d").read_text().count("Lib/Std/IfxPort.h") == 1
    wccpy.write("other/std/IFXPORT.h", "")
    messages = wccpy("-c", "-ILib", "-Iother/", "a.c", status=1).err
    assert "cannot find" in messages and "'Lib/Std/IfxPort.h', 'other/std/IFXPORT.h'" in messages
