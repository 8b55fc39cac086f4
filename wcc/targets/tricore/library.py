"""Where the run-time library's sources are, and which of them defines what."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cache

TARGET_FOLDER = os.path.dirname(__file__)
LIBRARY_FOLDER = os.path.join(TARGET_FOLDER, "runtime")


@cache
def library_index() -> Mapping[str, str]:
    """The file, within `LIBRARY_FOLDER`, that defines each external symbol."""
    import tomllib

    with open(os.path.join(LIBRARY_FOLDER, "index.toml"), "rb") as file:
        return {symbol: name for name, symbols in tomllib.load(file).items() for symbol in symbols}
