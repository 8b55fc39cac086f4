"""What the linker and the WCET analysis assume about the library's sources."""

import re
import tomllib


def test_index_lists_the_symbols_of_every_file(library):
    index = tomllib.loads((library.sources / "index.toml").read_text())
    listed = {file: sorted(symbols) for file, symbols in index.items()}
    assert listed == {file: sorted(library.symbols(file)) for file in library.objects}


def test_every_declared_function_is_defined(library):
    defined = {symbol for file in library.objects for symbol in library.symbols(file)}
    text = "".join(path.read_text() for path in library.headers.iterdir())
    declarations = "".join(line for line in text.splitlines() if line.endswith(");") and line[0] not in "# ")
    declared = set(re.findall(r"(\w+)\(", declarations))
    assert "printf" in declared
    assert declared <= defined


def test_every_arithmetic_and_math_loop_has_a_bound(library):
    loops = 0
    for path in [*library.sources.glob("arithmetic/*.[ch]"), *library.sources.glob("math/*.[ch]")]:
        lines = [line.strip() for line in path.read_text().splitlines() if not line.startswith("#")]
        for number, line in enumerate(lines):
            if re.match(r"(for|while|do|goto)\b", line):
                assert lines[number - 1].startswith('_Pragma("loopbound'), f"{path.name}: {line}"
                loops += 1
    assert loops
