"""`--search` on the command line: what it shows, saves and replays."""

import json

import pytest

from wcc.compiler import measuring
from wcc.search import searching

SOURCE = """volatile int sensor; int out; float gain; int *pointer;
void _Pragma("entrypoint") step(unsigned char command) {
    if (command == 23 && sensor == -5 && gain > 2.5f)
        for (int i = 0; i < 100; i++) out += i;
}
int main(void) { step(0); return 0; }"""


@pytest.fixture
def shell(wccpy, monkeypatch):
    monkeypatch.setattr(searching, "_LEAST_WORK", 10_000_000)
    wccpy.write("a.c", SOURCE)
    return wccpy


def test_the_witness_is_shown_saved_and_replayed(shell):
    found = shell("a.c", "--save-witness", "w.json", "--report", "r.json", "--html", "p.html")
    (entry,) = shell.json("r.json")["entries"]
    assert 0.95 * entry["wcet"] < entry["witness"] <= entry["wcet"] and not entry["void"]
    assert entry["witness_input"]["arguments"] == {"command": 23}
    shown = f"{entry['witness']:,} cycles after"
    assert shown in found.out and shown in (shell.folder / "p.html").read_text()
    assert f"{shown} 2 runs" in shell("a.c", "--replay", "w.json").out
    shell("a.c", "-O2", "--replay", "w.json", "--report", "r.json")
    (entry,) = shell.json("r.json")["entries"]
    assert entry["witness"] > 0.7 * entry["wcet"]


def test_a_witness_above_the_bound_voids_it(shell, monkeypatch):
    on_linked_code = measuring.on_linked_code
    monkeypatch.setattr(measuring, "on_linked_code", lambda *args: on_linked_code(*args)._replace(wcet=500))
    outcome = shell("a.c", "--search", "--report", "r.json", status=4)
    assert "VOID" in outcome.out and "more than its WCET of 500" in outcome.err
    assert shell.json("r.json")["entries"][0]["void"]


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ({"name": "stop"}, "not an entry point"),
        ({"call": 2}, "makes no call 2"),
        ({"call": -1}, "whole number from 0"),
        ({"argument": {}}, "unknown key"),
        ({"arguments": {"command": 256}}, "from 0 to 255"),
        ({"arguments": {"command": 1.5}}, "whole number"),
        ({"arguments": {"command": "23"}}, "whole number"),
        ({"variables": {"pointer": 4}}, "not an input"),
        ({"variables": {"gain+x:4": 4}}, "not an input"),
        ({"variables": {"gain": "much"}}, "must be a number"),
        ({"reads": {"sensor": []}}, "list of numbers"),
    ],
)
def test_a_bad_witness_file_is_an_error_and_nothing_is_written(shell, entry, complaint):
    shell.write("w.json", json.dumps({"format": 1, "entries": [{"name": "step", "call": 1} | entry]}))
    assert complaint in shell("a.c", "--replay", "w.json", status=1).err
    assert not (shell.folder / "a.elf").exists()


def test_a_file_that_is_not_json_is_an_error_with_its_line(shell):
    shell.write("w.json", '{"format": 1,\n"entries": [}')
    assert "w.json:2" in shell("a.c", "--replay", "w.json", status=1).err


def test_a_call_into_endless_firmware_is_replayed_from_the_same_moment(shell):
    shell.write(
        "b.c",
        """struct node { struct node *next; } nodes[4], *head; volatile int out;
        void step(void) {
            _Pragma("loopbound min 0 max 4") for (struct node *p = head; p; p = p->next) out = 1;
        }
        int main(void) {
            for (int i = 0; i < 100000; i++) out = i;
            for (int i = 0; i < 3; i++) nodes[i].next = nodes + i + 1;
            for (head = nodes;;) out = 0;
        }""",
    )
    shell("b.c", "--entry", "step", "--save-witness", "w.json", "--report", "r.json")
    shell("b.c", "--entry", "step", "--replay", "w.json", "--report", "again.json")
    (found,), (again,) = (shell.json(name)["entries"] for name in ("r.json", "again.json"))
    assert found["witness_input"]["cut"] and 0.8 * found["wcet"] < found["witness"] == again["witness"]
