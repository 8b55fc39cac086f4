"""The record of the transformations that facts have been through."""

from __future__ import annotations

from typing import NamedTuple

from wcc.support.diagnostics import Span


class Record(NamedTuple):
    rule: str
    span: Span
