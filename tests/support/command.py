"""Runs the command in this process."""

import json
from pathlib import Path
from typing import NamedTuple

from wcc.driver.main import run_command

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Shell:
    """In a folder of its own."""

    def __init__(self, folder, capture):
        self.folder, self._capture = folder, capture

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return name

    def json(self, name):
        return json.loads((self.folder / name).read_text())

    def __call__(self, *words, status=0):
        outcome = Outcome(run_command([str(word) for word in words]), *self._capture.readouterr())
        assert outcome.status == status, outcome.err
        assert "Traceback (most recent" not in outcome.err
        return outcome
