"""Makes the process's standard streams safe to use, whatever the caller has left of them."""

from __future__ import annotations

import codecs
import io
import os
import sys

_PLAIN = "wccpy-plain"
_LOOKALIKES = dict(zip("µ…«▁▂▃▄▅▆▇█", "u~<..::||##", strict=True))
"""For the characters that wccpy itself prints."""


def prepare_streams() -> None:
    codecs.register_error(_PLAIN, _lookalikes)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            # Writing to it fails as on the closed stream, but no file can now take over its number.
            setattr(sys, name, open(os.open(os.devnull, os.O_RDONLY), mode))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_PLAIN)


def drop_unprinted() -> None:
    """Python flushes the streams on exit, and would report once more that one of them is broken."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _lookalikes(fault: UnicodeError) -> tuple[str, int]:
    assert isinstance(fault, UnicodeEncodeError)
    return "".join(_LOOKALIKES.get(each, "?") for each in fault.object[fault.start : fault.end]), fault.end
