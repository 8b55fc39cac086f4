"""Which warnings the `-W` flags hide, and which they turn into errors."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.support.diagnostics import Diagnostic

_SPARED = ("linker", "nonportable-include-path", "unused-command-line-argument")
"""`-Werror` alone leaves these, since they come up in builds that gcc accepts."""
WARNING_NAMES = (
    *("attributes", "comment", "cpp", "discarded-qualifiers", "div-by-zero", "implicit-function-declaration"),
    *("implicit-int", "incompatible-pointer-types", "int-conversion", "return-type", "shift-count-negative"),
    *("shift-count-overflow", "init", "shared-data", "type-bound", *_SPARED),
)


class WarningPolicy:
    def __init__(self, quiet: bool = False, strict: bool = False, flags: Iterable[str] = ()) -> None:
        self._quiet, self._strict = quiet, strict
        self._hidden: set[str] = set()
        self._fails = dict.fromkeys(_SPARED, False)
        for flag in flags:
            wanted = not flag.startswith("-Wno-")
            kind, _, name = flag.removeprefix("-W" if wanted else "-Wno-").rpartition("=")
            if kind == "error":
                self._fails[name] = wanted
            if wanted:
                self._hidden.discard(name)
            elif name and not kind:
                self._hidden.add(name)

    def shows(self, message: Diagnostic) -> bool:
        return message.severity == "error" or not (self._quiet or message.name in self._hidden)

    def fails(self, message: Diagnostic) -> bool:
        return message.severity == "warning" and self._fails.get(message.name, self._strict)
