"""What the linker and the WCET analysis assume about the library."""

import re
import tomllib
from pathlib import Path

import pytest

from tests.support.running import compile_c
from wcc.frontend.options import SourceOptions
from wcc.frontend.unit import read_unit
from wcc.support.diagnostics import Diagnostics
from wcc.targets import tricore
from wcc.targets.tricore.dialect import dialect

SOURCES = Path(tricore.__file__).parent / "runtime"
INDEX = tomllib.loads((SOURCES / "index.toml").read_text())


def test_index_lists_the_symbols_of_every_file():
    options, diagnostics, defined = SourceOptions(), Diagnostics(), {}
    for path in SOURCES.rglob("*.c"):
        unit = read_unit(str(path), options, dialect("tc1797", options), diagnostics)
        symbols = [each.symbol for each in unit.functions + unit.variables if each.defined and each.external]
        defined[path.relative_to(SOURCES).as_posix()] = sorted(symbols)
    assert {file: sorted(symbols) for file, symbols in INDEX.items()} == defined
    assert diagnostics.messages == []


def test_every_declared_function_is_defined():
    text = "".join(
        path.read_text()
        for path in (SOURCES.parent / "include").rglob("*.h")
        if path.parent.name != "machine"
    )
    declarations = "".join(line for line in text.splitlines() if line.endswith(");") and line[0] not in "# ")
    declared = set(re.findall(r"(\w+)\(", declarations))
    assert "printf" in declared
    assert declared <= {symbol for symbols in INDEX.values() for symbol in symbols}


@pytest.mark.parametrize(
    "prefix", ["arithmetic/", "math/", "string/ctype", "stdlib/integers", "stdlib/rand", "time/"]
)
def test_routines_are_bounded_with_no_help(prefix):
    """A call without arguments leaves the registers that would hold them unknown."""
    symbols = [symbol for file, symbols in INDEX.items() if file.startswith(prefix) for symbol in symbols]
    text = "".join(f"void {symbol}(void);\n" for symbol in symbols)
    text += f"int main(void) {{ {''.join(f'{symbol}(); ' for symbol in symbols)} }}"
    built = compile_c(text, level=2, wcet=True, verify=False)
    assert set(symbols) <= set(built.image.functions) and built.entries[0].wcet > len(symbols)


@pytest.mark.parametrize(
    "call",
    [
        "memcpy(to, from, SIZE)",
        "memmove(to, from, SIZE)",
        "memset(to, 1, SIZE)",
        "memcmp(to, from, SIZE)",
        "memchr(from, 1, SIZE)",
        "strncpy(to, from, SIZE)",
        "strncmp(to, from, SIZE)",
        "strnlen(from, SIZE)",
    ],
)
def test_a_memory_routine_is_bounded_by_the_size_at_each_call(call):
    def bound(*sizes):
        calls = "".join(f"sink = (long){call.replace('SIZE', size)};" for size in sizes)
        text = f"""#include <string.h>
            char *volatile to, *volatile from; volatile long sink, size;
            void _Pragma("entrypoint") task(void) {{ {calls} }} int main(void) {{ return 0; }}"""
        return compile_c(text, level=2, wcet=True, verify=False).entries[0].wcet

    small, large = "size & 63", "size & 1023"
    assert 5 * bound(small) < bound(large) < bound(small, large) < 1.3 * bound(large)
