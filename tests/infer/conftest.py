import pytest

from tools.transformations.case import read_c
from wcc.hir.infer import infer_facts
from wcc.support.diagnostics import Diagnostics

PRELUDE = "volatile int input; volatile unsigned char port; int sink, data[64];"


class Inferred:
    """A program after inference. The prelude shares the first line, so lines count as written."""

    def __init__(self, text, entries=("task",), **options):
        self.program, diagnostics = read_c(PRELUDE + text), Diagnostics()
        self.functions = {function.name: function for function in self.program.functions}
        infer_facts(self.program, [self.functions[name] for name in entries], diagnostics, **options)
        self.warnings = [message.message for message in diagnostics.messages]
        self.bounds = [bound for function in self.program.functions for bound in function.facts.bounds]

    @property
    def passes(self):
        """The least and most passes of each loop, in source order."""
        return [bound.passes and bound.passes[:2] for bound in self.bounds]

    @property
    def constraints(self):
        local = [each for function in self.program.functions for each in function.facts.constraints]
        return [_spell(each) for each in (*local, *self.program.restrictions)]


def _spell(constraint):
    left, right = (
        " + ".join(f"{n}*{point.name}" if n != 1 else point.name for n, point in side)
        for side in (constraint.left, constraint.right)
    )
    return f"{left} <= {right or constraint.constant}"


@pytest.fixture
def infer():
    return Inferred
