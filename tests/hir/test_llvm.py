import pytest
from llvmlite import binding

from tests.support.sources import read, run_on_host
from wcc.hir.llvm import emit_llvm, execute
from wcc.support.diagnostics import CompileError


def test_library_prints_allocates_and_exits(tmp_path):
    source = """#include <stdio.h>
    #include <stdlib.h>
    int main(void) { char *p = malloc(9); sprintf(p, "%.2f", 1.5);
    printf("%s %d", p, (int)sizeof p); exit(7); }"""
    assert run_on_host(read(tmp_path, source)[0]) == (7, b"1.50 4", None)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("*(int *)zero = 1;", "outside"),
        ("struct { char a[99]; } s, *p = (void *)-8; *p = s;", "outside"),
        ("return 1 / zero;", "division by zero"),
        ("((void (*)(void))zero)();", "no function"),
        ("main();", "stack overflow"),
        ("for (;;);", "step limit"),
        ("__builtin_trap();", "trap"),
    ],
)
def test_faults_stop_the_program_and_not_the_host(tmp_path, body, words):
    outcome = execute(read(tmp_path, f"int zero; int main(void) {{ {body} }}")[0], limit=1_000_000)
    assert outcome.return_value is None
    assert words in outcome.fault


def test_undefined_symbols_are_errors_only_when_running(tmp_path):
    program, _ = read(tmp_path, "int absent(void); int main(void) { return absent(); }")
    assert not binding.parse_assembly(emit_llvm(program)).get_function("main").is_declaration
    with pytest.raises(CompileError, match="'absent' is not defined"):
        execute(program)
