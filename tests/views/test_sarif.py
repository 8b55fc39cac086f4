import json

import pytest

LOOP = "volatile int n = 9;\nint main(void) {\n  %s\n  while (n) n--;\n}\n"
BOUNDED = LOOP % '_Pragma("loopbound max 2")'
WARNS = "int main(void) {\n  return 1 / 0;\n}\n"


def findings(wccpy, text, flags, status):
    wccpy.write("my src/a.c", text)
    wccpy(*flags.split(), "--sarif", "a.sarif", "my src/a.c", status=status)
    (run,) = wccpy.json("a.sarif")["runs"]
    assert run["invocations"][0]["exitCode"] == status
    assert {rule["id"] for rule in run["tool"]["driver"]["rules"]} == {
        each["ruleId"] for each in run["results"]
    }
    return run["results"]


@pytest.mark.parametrize(
    ("text", "flags", "status", "expected"),
    [
        (LOOP % "", "--wcet", 1, [("missing-bound", "error", 4)]),
        (BOUNDED, "--deadline 1", 3, [("deadline", "error", 2)]),
        (BOUNDED, "--wcet --run", 4, [("violation", "error", 3), ("violation", "error", 2)]),
        (BOUNDED, "--wcet", 0, []),
        (WARNS, "-c", 0, [("div-by-zero", "warning", 2)]),
        (WARNS, "-Werror", 1, [("div-by-zero", "error", 2)]),
        (WARNS, "-Wno-div-by-zero", 0, []),
        ("int main(void) { return x; }\n", "", 1, [("error", "error", 1)]),
    ],
)
def test_each_message_has_its_rule_level_and_line(wccpy, text, flags, status, expected):
    located = [each for each in findings(wccpy, text, flags, status) if each["locations"]]
    places = [each["locations"][0]["physicalLocation"] for each in located]
    assert all(place["artifactLocation"]["uri"] == "my%20src/a.c" for place in places)
    lines = [place["region"]["startLine"] for place in places]
    assert [
        (each["ruleId"], each["level"], line) for each, line in zip(located, lines, strict=True)
    ] == expected


def test_the_advice_is_part_of_the_message(wccpy):
    (found,) = findings(wccpy, LOOP % "", "--wcet", 1)
    assert "loopbound" in found["message"]["text"].partition("\n")[2]


def test_the_log_can_be_printed_and_never_replaces_an_input(wccpy):
    wccpy.write("a.c", BOUNDED)
    assert json.loads(wccpy("--wcet", "--sarif", "-", "a.c").out)["version"] == "2.1.0"
    assert "is also an input" in wccpy("--sarif", "a.c", "a.c", status=2).err
    assert (wccpy.folder / "a.c").read_text() == BOUNDED
