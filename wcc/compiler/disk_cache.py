"""Keeps compiled run-time routines in the user's cache folder. Losing it costs only time."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from typing import TypeVar, cast

from wcc.compiler.pickling import dumps, loads
from wcc.support.files import write_whole

T = TypeVar("T")

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_KEPT_BUILDS = 8


def remembered(key: str, make: Callable[[], T]) -> T:
    """What `make` returned for this key under this very installation of wccpy."""
    path = os.path.join(_folder(), _digest(key))
    # A damaged file can make unpickling raise nearly anything.
    with suppress(Exception), open(path, "rb") as file:
        return cast(T, loads(zlib.decompress(file.read())))
    data = dumps(make())
    with suppress(OSError):
        if not os.path.isdir(os.path.dirname(path)):
            _make_folder(os.path.dirname(path))
        write_whole(path, zlib.compress(data, 1))
    # The first run goes through the stored form too, so that it cannot differ from later ones.
    return cast(T, loads(data))


def _folder() -> str:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.join(os.path.expanduser("~"), ".cache")
    return os.path.join(os.environ.get("WCCPY_CACHE") or os.path.join(home, "wccpy"), _installation())


def _make_folder(path: str) -> None:
    """Also removes what all but the latest few installations have left."""
    import shutil

    parent = os.path.dirname(path)
    os.makedirs(parent, 0o700, exist_ok=True)
    os.makedirs(path, 0o700, exist_ok=True)
    builds = [entry for entry in os.scandir(parent) if entry.name.startswith("build-")]
    for entry in sorted(builds, key=lambda each: each.stat().st_mtime)[:-_KEPT_BUILDS]:
        shutil.rmtree(entry.path, ignore_errors=True)


@cache
def _installation() -> str:
    """Changes whenever a file of the package does."""
    marks = []
    pending = [_PACKAGE]
    while pending:
        for entry in os.scandir(pending.pop()):
            if entry.is_dir():
                if entry.name != "__pycache__":
                    pending.append(entry.path)
            else:
                marks.append((entry.path, entry.stat().st_size, entry.stat().st_mtime_ns))
    return "build-" + _digest(repr(sorted(marks)))


def _digest(text: str) -> str:
    return blake2b(text.encode("utf-8", "surrogateescape"), digest_size=16).hexdigest()
