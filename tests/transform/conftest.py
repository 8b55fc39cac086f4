from random import Random

import pytest

from tools.transformations.case import read_c
from tools.transformations.facts import false_facts, state_true_facts
from tools.transformations.interpreter import Interpreter
from wcc.hir import nodes as hir
from wcc.hir.verify import verify
from wcc.hir.walk import find


class Subject:
    """A program with a function `task`, and what that computed before any transformation."""

    def __init__(self, text, *inputs):
        self.program = read_c(text)
        self.task = self.function("task")
        self.task.entry = True
        self._inputs = [list(arguments) for arguments in inputs or [()]]
        self._expected = [outcome[:2] for outcome in self.outcomes()]

    def function(self, symbol):
        return next(each for each in self.program.functions if each.symbol == symbol)

    @property
    def loops(self):
        return find(self.task.body, hir.Loop)

    @property
    def calls(self):
        return find(self.task.body, hir.Call)

    def limits(self):
        """The least and most passes of each loop of `task`."""
        return [self.task.facts.bound_of(loop.points).passes[:2] for loop in self.loops]

    def outcomes(self):
        interpreter = Interpreter(self.program)
        return [interpreter.run(self.task, arguments) for arguments in self._inputs]

    def state_true_facts(self):
        state_true_facts(self.program, self.outcomes(), Random(1))

    def check(self):
        """The results are as they were, and every fact holds."""
        assert verify(self.program) == []
        outcomes = self.outcomes()
        assert [outcome[:2] for outcome in outcomes] == self._expected
        assert [fault for each in outcomes for fault in false_facts(self.program, self.task, each)] == []


@pytest.fixture
def subject():
    return Subject
