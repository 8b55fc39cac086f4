"""A helper for testing plugins."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from types import ModuleType
from typing import Any, NamedTuple

from wcc.api import Path, compile
from wcc.compiler.result import Compilation, Run
from wcc.plugin.declaring import Pass


class Comparison(NamedTuple):
    before: Compilation
    after: Compilation
    run_before: Run
    run_after: Run


def check_pass(plugin: str | ModuleType | Pass, files: Path | Iterable[Path], **settings: Any) -> Comparison:
    """Compile and run a program without a plugin and with it. `settings` are as for `wcc.compile`.

    Raises `AssertionError` if the result or the output changes, or if a run contradicts a fact or a bound.
    By default it compiles with `level=2`, `wcet=True` and `verify=True`.
    """
    paths = files if isinstance(files, str | PathLike) else list(files)
    settings = {"level": 2, "wcet": True, "verify": True, **settings}
    before = compile(paths, **{**settings, "params": {}})
    after = compile(paths, **{**settings, "plugins": [*settings.get("plugins", ()), plugin]})
    found = Comparison(before, after, before.run(), after.run())
    for when, run in (("without", found.run_before), ("with", found.run_after)):
        if run.violations:
            raise AssertionError(f"{when} the plugin: " + "; ".join(map(str, run.violations)))
    for what in ("return_value", "stdout"):
        old, new = getattr(found.run_before, what), getattr(found.run_after, what)
        if old != new:
            raise AssertionError(f"the plugin changes the program's {what} from {old!r} to {new!r}")
    return found
