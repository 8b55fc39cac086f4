"""Failures of passes, as opposed to faults in the program."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.support.diagnostics import NOWHERE, CompileError, Diagnostic, Span
from wcc.support.stack import lacks_memory

_SHOWN_FAULTS = 5


class InternalError(Exception):
    """A fault in wccpy itself."""

    def __init__(self, stage: str, function: str, problem: str) -> None:
        super().__init__(stage, function, problem)
        self.stage, self.function, self.problem = stage, function, problem

    def __str__(self) -> str:
        return f"in pass '{self.stage}'{_on(self.function)}: {self.problem}"


class PluginError(CompileError):
    """A plugin could not be loaded, raised an exception or broke the program."""


def raised(stage: str, function: str, plugin: str, failure: BaseException) -> Exception:
    """What to raise for an exception out of a pass. `plugin` is its source file, or empty if it is ours."""
    problem = f"{type(failure).__name__}: {failure}"
    if not plugin:
        return MemoryError(problem) if lacks_memory(failure) else InternalError(stage, function, problem)
    return plugin_failure(plugin, f"the plugin pass '{stage}' raised{_on(function)} {problem}", failure)


def broke(stage: str, function: str, plugin: str, faults: Sequence[str]) -> Exception:
    """What to raise when verification fails after a pass."""
    shown = list(faults[:_SHOWN_FAULTS])
    if not plugin:
        return InternalError(stage, function, "it broke the program: " + "; ".join(shown))
    message = f"the plugin pass '{stage}' broke the program{_on(function)}"
    return PluginError([Diagnostic("error", Span(plugin, 0, 0), message, "\n".join(shown))])


def plugin_failure(plugin: str, message: str, failure: BaseException) -> PluginError:
    """An error at the plugin's own line, with the traceback from its first frame on."""
    import traceback  # slow to import

    frames = traceback.extract_tb(failure.__traceback__)
    own = [index for index, frame in enumerate(frames) if frame.filename == plugin]
    span = Span(plugin, 0, 0) if plugin else NOWHERE
    trace = ""
    if isinstance(failure, SyntaxError) and failure.filename == plugin:
        span = Span(plugin, failure.lineno or 0, failure.offset or 1)
    elif own:
        span = Span(plugin, frames[own[-1]].lineno or 0, (frames[own[-1]].colno or 0) + 1)
        trace = "The plugin's traceback:\n" + "".join(traceback.format_list(frames[own[0] :])).rstrip()
    return PluginError([Diagnostic("error", span, message, trace)])


def _on(function: str) -> str:
    return f" in function '{function}'" if function else ""
