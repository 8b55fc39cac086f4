"""What is wrong with a statement, and the limits that keep any input from running away."""

from __future__ import annotations

MOST_STATEMENTS = 2_000_000
MOST_CHARACTERS = 64 << 20
"""Of all the statements together, with macros and repetitions expanded."""
LONGEST_ARGUMENT = 1 << 16
MOST_NESTING = 200
MOST_BYTES = 64 << 20
"""Of all the sections that have contents."""
MOST_ALIGNED = 1 << 24
MOST_ERRORS = 100


class Fault(Exception):
    """Whoever catches it knows the statement's place."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint


class Fatal(Fault):
    """A fault after which the rest is not read."""
