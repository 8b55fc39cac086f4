"""wccpy: a WCET-aware C compiler for Infineon TriCore. docs/library.md describes these names."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from wcc.support.version import VERSION as __version__

if TYPE_CHECKING:
    from wcc.annot.timing import Timing
    from wcc.api import compile
    from wcc.compiler.faults import InternalError, PluginError
    from wcc.compiler.options import Options, UsageError
    from wcc.compiler.result import Compilation, MissingBound, Run
    from wcc.support.diagnostics import CompileError, Diagnostic, Span

__all__ = [
    "Compilation",
    "CompileError",
    "Diagnostic",
    "InternalError",
    "MissingBound",
    "Options",
    "PluginError",
    "Run",
    "Span",
    "Timing",
    "UsageError",
    "__version__",
    "compile",
]

# Importing any part of the package runs this file, so it loads nothing until a name is asked for.
_HOMES = {
    "annot.timing": ("Timing",),
    "api": ("compile",),
    "compiler.faults": ("InternalError", "PluginError"),
    "compiler.options": ("Options", "UsageError"),
    "compiler.result": ("Compilation", "MissingBound", "Run"),
    "support.diagnostics": ("CompileError", "Diagnostic", "Span"),
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"wcc.{home}"), name)
        raise AttributeError(f"module 'wcc' has no attribute '{name}'")
