import pytest


@pytest.fixture
def bound(wccpy):
    """Analyses and runs `step` under some facts. Returns its row of the report, and the messages."""

    def analyse(text, facts="", *flags, status=0):
        wccpy.write("facts.toml", f"format = 1\n{facts}\n")
        words = (
            "--wcet",
            "--run",
            "--verify",
            "--entry",
            "step",
            "--facts",
            "facts.toml",
            "--report",
            "r.json",
        )
        outcome = wccpy(wccpy.write("a.c", text), *words, *flags, status=status)
        return (wccpy.json("r.json")["entries"][0] if status != 1 else None), outcome.err

    return analyse
