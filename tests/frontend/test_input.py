"""Encodings, and the limits on size."""

import codecs

import pytest

from tests.support.running import run_c
from tests.support.sources import failures, read, run_on_host
from wcc.hir.printer import print_c

TEXT = '/* Größe */\n#define N \\\n  3\nint größe = N; // €\nint main(void) { return größe + L"ä"[0]; }\n'
ENCODED = {
    "utf-8 with a mark": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16 little": codecs.BOM_UTF16_LE + TEXT.encode("utf-16-le"),
    "utf-16 big": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "windows-1252": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "no final newline": TEXT.rstrip().encode(),
    "end-of-file byte": TEXT.encode() + b"\x1a",
}


@pytest.mark.parametrize("data", ENCODED.values(), ids=ENCODED)
def test_encodings_give_one_program(tmp_path, data):
    program, _ = read(tmp_path, {"with space.c": data})
    assert print_c(program) == print_c(read(tmp_path, TEXT)[0])
    assert run_on_host(program).return_value == 3 + 0xE4


@pytest.mark.parametrize(
    ("encoding", "kept"), [("utf-8", "utf-8"), ("cp1252", "cp1252"), ("utf-16", "utf-8")]
)
def test_strings_keep_their_bytes(tmp_path, encoding, kept):
    (variable,) = read(tmp_path, 'char text[] = "°C €";'.encode(encoding))[0].variables
    assert variable.data == "°C €\0".encode(kept)


def test_long_else_if_chain():
    chain = " else ".join(f"if (x == {3 * i}) y = {i};" for i in range(2000))
    assert (
        run_c(
            f"volatile int x = 5997; int main(void) {{ int y = -1; {chain} return y; }}", verify=False
        ).return_value
        == 1999
    )


def test_large_initializer():
    values = ",".join(str(i * 7) for i in range(100_000))
    source = (
        f"const int table[] = {{{values}}}; volatile int i = 99999; int main(void) {{ return table[i]; }}"
    )
    assert run_c(source).return_value == 699_993


def test_large_switch():
    cases = "".join(f"case {2 * i}: return {i};" for i in range(5000))
    assert (
        run_c(
            f"volatile int x = 9996; int main(void) {{ switch (x) {{ {cases} }} }}", verify=False
        ).return_value
        == 4998
    )


BEYOND_LIMITS = {
    "brackets": "int x = " + "(" * 2000 + "1" + ")" * 2000 + ";",
    "nesting": "int x = " + "!" * 11_000 + "1;",
    "declarator": "int " + "*" * 2000 + "p;",
    "includes": '#include "main.c"\n',
    "expansion": "#define A0 x x\n" + "".join(f"#define A{i + 1} A{i} A{i}\n" for i in range(40)) + "A40",
    "object": "char a[1 << 16][1 << 16];",
    "ranges": "char a[] = {[0 ... 1 << 30] = 1};",
    "data": "char a[1 << 30] = {1};",
    "file": " " * (17 << 20),
}


@pytest.mark.parametrize("source", BEYOND_LIMITS.values(), ids=BEYOND_LIMITS)
def test_limit_is_named(tmp_path, source):
    error = failures(tmp_path, source)[-1]
    assert "limit" in error.message
    assert error.span.line
