import pytest

from tests.support.running import compile_c
from tests.support.sources import read, run_on_host
from wcc.hir.printer import print_c, print_tree

FACTS = """
volatile int rows = 8, data[8];
static int row(int n)
{
    int sum = 0;
    _Pragma("loopbound min 0 max 8")
    for (int j = 0; j < n; j++) {
        _Pragma("marker cell") sum += data[j];
        if (sum > 99)
            continue;
        sum++;
    }
    return sum;
}
int _Pragma("entrypoint") triangle(void)
{
    int sum = 0, n = rows;
    _Pragma("loopbound min 8 max 8")
    for (int i = 0; i < n; i++)
        sum += row(rows - i);
    for (int i = 0; i < 40; i++)
        for (int j = 0; j < i; j++)
            sum += data[j & 7];
    _Pragma("flowrestriction 1*cell <= 36*triangle")
    return sum;
}
int main(void) { return triangle(); }
"""


@pytest.mark.parametrize("level", ["0", "3"])
def test_printed_facts_are_true_and_as_strong(level):
    first = compile_c(FACTS, level=level, wcet=True)
    second = compile_c(print_c(first.program), level="0", wcet=True)
    run = second.run()
    assert (run.return_value, run.violations, run.warnings, second.warnings) == (36, (), (), [])
    assert second.entries[0].wcet < 1.5 * run.observed["triangle"].max


def test_records_and_statics_of_several_files(tmp_path):
    shared = "struct node { struct node *next; int value; }; extern struct node last;"
    files = {
        "a.c": shared + "struct own { char c; }; static struct own x = {1}; struct node first = {&last, 20};"
        "int sum(struct node); int main(void) { return x.c + sum(first); }",
        "b.c": shared + "struct own { int i; }; static struct own x = {300}; struct node last = {0, 4000};"
        "int sum(struct node n) { return x.i + n.value + n.next->value; }",
    }
    text = print_c(read(tmp_path, files)[0])
    assert text.count("struct node {") == 1
    assert run_on_host(read(tmp_path, text)[0]).return_value == 4321


def test_source_shape_is_kept(tmp_path):
    body = ["for (i = 0; i < 4; i++) {", "    p[i] += (c & 3) * -(i - 1);", "}"]
    source = f"void f(short *p, char c) {{ int i; {' '.join(body)} }}"
    assert "".join(f"    {line}\n" for line in body) in print_c(read(tmp_path, source)[0])


def test_tree_shows_every_conversion(tmp_path):
    lines = print_tree(read(tmp_path, "float f(char c) { return c + 1; }")[0]).splitlines()
    assert lines[1:] == [
        "  parameter c: char",
        "  Return (line 1)",
        "    Cast: float",
        "      Binary +: int",
        "        Cast: int",
        "          VarRef c: char",
        "        IntConst 1: int",
    ]
