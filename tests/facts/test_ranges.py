"""Stated ranges of variables, and modes."""

import pytest

from tests.facts.entries import entry, excess, rests_on

DATA = """int count = 12; volatile int level = 12, out; signed char bias = -12;
int table[3][2] = {{1, 2}, {3, 12}};
struct motor { char id; struct { short taps; }; int spare; unsigned bits : 4; }
    motors[2] = {{1, {3}, 99}, {2, {12}}};
__attribute__((noipa)) void filter(struct motor *m) { for (int i = 0; i < m->taps; i++) out++; }
"""


def program(body):
    return f"{DATA}void step(void) {{ {body} }}\nint main(void) {{ step(); return 0; }}\n"


@pytest.mark.parametrize(
    ("body", "name", "low", "high", "level"),
    [
        ("for (int i = 0; i < count; i++) out++;", "count", 0, 12, "-O0"),
        ("for (int i = 0; i < count; i++) out++;", "count", 0, 12, "-O3"),
        ("for (int i = 0; i < level; i++) out++;", "level", 0, 12, "-O2"),
        ("for (int i = bias; i < 0; i++) out++;", "bias", -12, 5, "-O2"),
        ("filter(&motors[1]);", "motors[1].taps", 0, 12, "-O2"),
        ("filter(&motors[level & 1 ^ 1]);", "motors.taps", 0, 12, "-O2"),
        ("for (int i = table[1][level % 11 & 1]; i > 0; i--) out++;", "table", 0, 12, "-O1"),
        ("static int n = 12; for (int i = 0; i < n; i++) out++; n = level;", "n", 0, 12, "-O2"),
    ],
)
def test_a_range_bounds_a_loop_and_a_false_one_is_caught(bound, body, name, low, high, level):
    row, messages = bound(program(body), entry("variable", name=name, min=low, max=high), level)
    assert (messages, rests_on(row)) == ("", [2]) and 1 <= excess(row) < 1.4
    low, high, found = (low + 1, high, low) if low else (low, high - 1, high)
    row, messages = bound(program(body), entry("variable", name=name, min=low, max=high), level, status=4)
    assert row["void"] and f"'{name}' was {found}, outside {low} to {high}" in messages


def test_a_long_loop_under_a_volatile_limit(bound):
    row, _ = bound(
        program("for (int i = 0; i < level; i++) out++;"), entry("variable", name="level", min=0, max=5000)
    )
    assert max(block["count"] for block in row["lir_blocks"]) in (5000, 5001)


def test_a_range_only_speaks_of_reads_inside_entry_points(bound):
    text = program("if (count) for (int i = 0; i < 99; i++) out++; out = motors[0].spare;")
    text = text.replace("{ step();", "{ out = count; count = 0; step();")
    facts = entry("variable", name="count", min=0, max=0) + entry(
        "variable", name="motors.taps", min=0, max=1
    )
    assert excess(bound(text, facts)[0]) < 1.2


def test_a_device_register(bound):
    device = "*(volatile unsigned *)0xF0000A00"
    text = program(f"{device} = 9; for (int i = {device}; i > 0; i--) out++;")
    flags = ("-O2", "--board", "tc1797")
    assert rests_on(bound(text, entry("variable", address=0xF0000A00, min=0, max=9), *flags)[0]) == [2]
    assert "was 9" in bound(text, entry("variable", address=0xF0000A00, min=0, max=8), *flags, status=4)[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"name": "motors.tap"}, "there is no '.tap'"),
        ({"name": "motors[2].taps"}, "outside its array"),
        ({"name": "motors"}, "not an integer"),
        ({"name": "motors.bits"}, "bit-field"),
        ({"name": "bias", "max": 200}, "can only hold -128 to 127"),
        ({"name": "a..b"}, "malformed"),
        ({"name": "count", "min": 7}, "must be between"),
    ],
)
def test_a_faulty_range(bound, keys, message):
    assert message in bound(program(""), entry("variable", **{"min": 0, "max": 1, **keys}), status=1)[1]


def test_a_range_for_no_variable(bound):
    assert "no variable 'cont'" in bound(program(""), entry("variable", name="cont", min=0, max=1))[1]


MODES = """int mode, count; volatile int out;
void step(void) { if (mode == 1) for (int i = 0; i < count; i++) out++; out = 1; }
int main(void) { step(); step(); mode = 1; count = 40; step(); %s return 0; }
"""
RUN = entry("variable", name="mode", mode="run", min=0, max=0)
CALIBRATE = entry("variable", name="mode", mode="calibrate", min=1, max=1)
COUNT = entry("variable", name="count", mode="calibrate", min=0, max=40)


@pytest.mark.parametrize("flags", [["-O0"], ["-O2", "--wcet-aware", "--board", "tc1797"]])
def test_each_mode_has_its_bound(bound, flags):
    row, _ = bound(MODES % "", RUN + CALIBRATE + COUNT, *flags)
    run, calibrate = row["modes"]
    assert (run["name"], calibrate["name"], calibrate["wcet"]) == ("run", "calibrate", row["wcet"])
    assert run["observed_max"] <= run["wcet"] < calibrate["observed_max"] / 3 and len(rests_on(row)) == 3


def test_a_call_outside_all_modes_and_a_mode_without_a_bound(bound):
    assert "none of the modes" in bound(MODES % "mode = 2; step();", RUN + CALIBRATE + COUNT, status=4)[1]
    assert "in mode 'calibrate', this loop has no" in bound(MODES % "", RUN + CALIBRATE, status=1)[1]


def test_an_argument_may_tell_the_mode(bound):
    text = "volatile int out; void step(char *p, int n) { while (n-- > 0) out++; }\n"
    text += "int main(void) { step(0, 2); step(0, 50); return 0; }"
    facts = "".join(
        entry("argument", function="step", name="n", mode=mode, min=0, max=most)
        for mode, most in (("short", 2), ("long", 50))
    )
    for mode in bound(text, facts, "-O2")[0]["modes"]:
        assert 1 <= mode["wcet"] / mode["observed_max"] < 1.3
