"""The same facts on a linked executable, with its debug information or without."""

import pytest

from tests.facts.entries import entry, excess, rests_on

SOURCE = """volatile int left, out, turns = 9; int mode;
struct { char id; short taps[2]; } motor = {1, {4, 12}};
void service(void) { for (int i = 0; i < turns; i++) out++; }
void drain(char *p, int n) { left = 2 * n;
    while (left-- > 0) out++;
}
void filter(int n) { while (n-- > 0) out++; }
void members(void) { for (int i = motor.taps[1]; i > 0; i--) out++; }
void modes(void) { if (mode) for (int i = 0; i < 99; i++) out++; }
void calls(void) { service(); out++; }
void few(void) { drain(0, 2); out++; }
void both(void) { few(); drain(0, 20); out++; }
int main(void) { members(); modes(); calls(); both(); filter(30); return 0; }
""".replace("void ", "__attribute__((noipa)) void ").replace("(__attribute__((noipa)) ", "(")
FEW = entry("loop", function="drain", caller="few", max=4)


@pytest.fixture
def analyse(wccpy):
    wccpy("-O1", "-g", wccpy.write("a.c", SOURCE), "-o", "a.elf")

    def run(name, facts, status=0):
        wccpy.write("facts.toml", f"format = 1\n{facts}")
        words = ("--wcet", "--run", "--entry", name, "--facts", "facts.toml", "--report", "r.json")
        messages = wccpy("a.elf", *words, status=status).err
        return wccpy.json("r.json")["entries"][0], messages

    return run


@pytest.mark.parametrize(
    ("name", "facts", "number", "ratio"),
    [
        ("members", entry("variable", name="motor.taps", min=0, max=12), 12, 1.2),
        ("filter", entry("argument", function="filter", name="n", min=0, max=30), 30, 1.2),
        ("filter", entry("register", at="filter", name="d4", min=0, max=30), 30, 1.2),
        ("calls", entry("function", name="service", cycles=120, stack=0), 120, 3),
        ("service", entry("loop", function="service", time=120), 120, 3),
        ("both", entry("loop", function="drain", max="n * 2"), 2, 1.2),
        ("both", FEW + entry("loop", function="drain", entry="both", max=40), 4, 1.2),
    ],
)
def test_a_true_fact_gives_a_close_bound_and_a_false_one_is_caught(analyse, name, facts, number, ratio):
    row, messages = analyse(name, facts)
    assert 1 <= excess(row) < ratio and rests_on(row)[0] == 2 and messages == ""
    row, messages = analyse(name, facts.replace(f" {number}", f" {number // 6 + 1}", 1), status=4)
    assert row["void"] and "facts.toml:2:1: error" in messages


def test_modes(analyse):
    facts = "".join(entry("variable", name="mode", mode=name, min=n, max=n) for n, name in enumerate("ab"))
    a, b = analyse("modes", facts)[0]["modes"]
    assert a["observed_max"] <= a["wcet"] < b["wcet"] / 5 and b["observed_max"] is None


CODE = """.text
.globl step
.type step,@function
step: movh.a %a2,hi:size; ld.w %d2,[%a2]lo:size
look: jeq %d2,0,2f; add %d2,-1; j 1f
1: jned %d2,0,1b
2: ret
.data
.globl size
.type size,@object
size: .word 7
.size size,4
"""


@pytest.mark.parametrize(
    "keys", [("variable", {"name": "size"}), ("register", {"at": "step+8", "name": "d2"})]
)
def test_an_object_without_debug_information(bound, wccpy, keys):
    text, code = "void step(void); int main(void) { step(); return 0; }", wccpy.write("step.s", CODE)
    assert excess(bound(text, entry(keys[0], **keys[1], min=0, max=7), code)[0]) < 1.3
    assert "was 7, outside 0 to 6" in bound(text, entry(keys[0], **keys[1], min=0, max=6), code, status=4)[1]


def test_the_candidates_for_a_call_in_a_binary(wccpy):
    text = "void stored(void) {} void built(void) {} void (*volatile hook)(void) = stored;\n"
    text += "int main(void) { hook(); hook = built; return 0; }"
    wccpy("-O1", wccpy.write("a.c", text), "-o", "a.elf")
    written = wccpy("a.elf", "--write-facts", "-", status=1).out
    assert '"built", ' in written and '"stored"]\n[[call]]\nat = "main+' in written and "checksum" in written
