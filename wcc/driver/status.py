"""The command's exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    BAD_INPUT = 1
    USAGE = 2
    LATE = 3
    RUN_FAILED = 4
    INTERNAL = 70
    INTERRUPTED = 130
    BROKEN_PIPE = 141
