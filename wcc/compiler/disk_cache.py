"""Keeps compiled run-time routines in the user's cache folder. Losing it costs only time."""

from __future__ import annotations

import os
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from typing import TypeVar, cast

from wcc.compiler.plain_data import decode, encode
from wcc.support.files import write_whole

T = TypeVar("T")

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_KEPT_INSTALLATIONS = 8
_DIGEST_BYTES = 16
_OUR_FOLDER, _OUR_FILE = r"wccpy-[0-9a-f]{32}", r"[0-9a-f]{32}\.lir(\.[0-9a-f]{8}\.tmp)?"
"""The cache may be a folder that the user keeps other things in. Nothing else is ever removed."""


def remembered(key: str, kind: type[T], make: Callable[[], T]) -> T:
    """What `make` returned for this key under this very installation of wccpy."""
    path = os.path.join(_folder(), _digest(key.encode("utf-8", "surrogateescape")).hex() + ".lir")
    if isinstance(found := _read(path), kind):
        return found
    data = encode(make())
    with suppress(OSError):
        _write(path, data)
    # The first run goes through the stored form too, so that it cannot differ from later ones.
    return cast(T, decode(data))


def _read(path: str) -> object:
    """None if the entry is missing or damaged."""
    if os.path.isfile(path):
        with suppress(OSError, ValueError, zlib.error), open(path, "rb") as file:
            seal, packed = file.read(_DIGEST_BYTES), file.read()
            if seal == _seal(path, packed):
                return decode(zlib.decompress(packed))
    return None


def _write(path: str, data: bytes) -> None:
    if not os.path.isdir(os.path.dirname(path)):
        _make_folder(os.path.dirname(path))
    if os.path.lexists(path):
        os.unlink(path)  # a link or a pipe must not be written through
    packed = zlib.compress(data, 1)
    write_whole(path, _seal(path, packed) + packed)


def _seal(path: str, packed: bytes) -> bytes:
    """It covers the entry's name, so that a sound entry in another's place is noticed too."""
    return _digest((_installation() + os.path.basename(path)).encode() + packed)


def _folder() -> str:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.join(os.path.expanduser("~"), ".cache")
    return os.path.join(os.environ.get("WCCPY_CACHE") or os.path.join(home, "wccpy"), _installation())


def _make_folder(path: str) -> None:
    """Also removes what all but the latest few installations have left."""
    parent = os.path.dirname(path)
    os.makedirs(parent, 0o700, exist_ok=True)
    os.makedirs(path, 0o700, exist_ok=True)
    folders = [each for each in _entries(parent, _OUR_FOLDER) if each.is_dir(follow_symlinks=False)]
    for folder in sorted(folders, key=lambda each: each.stat().st_mtime)[:-_KEPT_INSTALLATIONS]:
        with suppress(OSError):
            for entry in _entries(folder.path, _OUR_FILE):
                os.unlink(entry.path)
            os.rmdir(folder.path)


def _entries(folder: str, pattern: str) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        return [each for each in entries if re.fullmatch(pattern, each.name)]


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
    return "wccpy-" + _digest(ascii(sorted(marks)).encode()).hex()


def _digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=_DIGEST_BYTES).digest()
