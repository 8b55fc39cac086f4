"""What an object file carries for the link step: the unit's HIR and the options that shape its code."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from wcc.compiler.options import LEVELS, Options
from wcc.hir import store
from wcc.hir.program import Program
from wcc.support.diagnostics import CompileError, Span

_FORMAT = 1
_ABI_FLAGS = {
    "short_double": "-fshort-double",
    "short_enums": "-fshort-enums",
    "signed_bitfields": "-fsigned-bitfields",
    "unsigned_char": "-funsigned-char",
}
_SWITCHES = (*_ABI_FLAGS, "contract_floats", "debug")
_RANKS = "01s23"


class Payload(NamedTuple):
    path: str
    options: Options
    hir: bytes

    def unit(self) -> Program:
        return store.load(self.hir, self.path)


def pack(unit: Program, options: Options) -> bytes:
    """One line of JSON, then the stored HIR."""
    header = {
        "format": _FORMAT,
        "level": str(options.level or 0),
        "cpu": options.cpu,
        "passes": dict(sorted(options.passes.items())),
        **{name: getattr(options, name) for name in _SWITCHES},
    }
    return json.dumps(header).encode() + b"\n" + store.dump(unit)


def unpack(data: bytes, path: str) -> Payload:
    line, _, hir = data.partition(b"\n")
    try:
        header = json.loads(line)
    except (ValueError, RecursionError):
        header = None
    if isinstance(header, dict) and isinstance(header.get("format"), int) and header["format"] > _FORMAT:
        raise CompileError.at(Span(path, 0, 0), "this object was written by a later version of wccpy")
    if not _is_sound(header):
        raise CompileError.at(Span(path, 0, 0), "this object is damaged: its options cannot be read")
    return Payload(
        path, Options(**{name: header[name] for name in ("level", "cpu", "passes", *_SWITCHES)}), hir
    )


def _is_sound(header: Any) -> bool:
    return (
        isinstance(header, dict)
        and header.get("format") == _FORMAT
        and header.get("level") in LEVELS
        and isinstance(header.get("cpu", 0), str | None)
        and isinstance(header.get("passes"), dict)
        and all(isinstance(header.get(name), bool) for name in _SWITCHES)
        and all(isinstance(wanted, bool) for wanted in header["passes"].values())
    )


def inherit(
    options: Options, payloads: Sequence[Payload], known_passes: set[str], has_sources: bool
) -> Options:
    """The link step's options, completed by those of its objects."""
    stored = [payload.options for payload in payloads]
    doubles = {each.short_double for each in (*stored, *([options] if has_sources else []))}
    if len(doubles) > 1:
        odd = next(payload for payload in payloads if payload.options.short_double != options.short_double)
        message = f"this object and other inputs disagree on {_ABI_FLAGS['short_double']}"
        raise CompileError.at(
            Span(odd.path, 0, 0), message, "compile every file with the same size of double"
        )
    if not has_sources:
        options = options._replace(**{name: getattr(stored[0], name) for name in _ABI_FLAGS})
    if options.level is None:
        options = options._replace(level=max((str(each.level) for each in stored), key=_RANKS.index))
    passes: dict[str, bool] = {}
    for each in stored:
        for name, wanted in each.passes.items():
            if name in known_passes:
                passes[name] = passes.get(name, True) and wanted
    return options._replace(
        cpu=options.cpu or min((each.cpu for each in stored if each.cpu), default=None),
        passes={**passes, **options.passes},
        debug=options.debug or any(each.debug for each in stored),
        contract_floats=options.contract_floats
        or (not has_sources and all(o.contract_floats for o in stored)),
    )
