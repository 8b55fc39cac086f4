"""Reads the text of the flow-fact pragmas. Each function raises `Fault` if the text is malformed."""

from __future__ import annotations

import re
from typing import Literal

from wcc.flow.facts import Constraint, Point, PointKind, Terms
from wcc.frontend.cpp import conditions
from wcc.frontend.cpp.tokens import tokenize
from wcc.frontend.faults import Fault
from wcc.support.diagnostics import CompileError, Span

_NAME = r"[^\W\d][\w$-]*"
_NUMBER = r"[0-9]{1,20}"
_RESTRICTION_FORM = "write it like this: flowrestriction 1*inner <= 10*outer"


def parse_loop_bound(text: str, span: Span) -> tuple[int, int]:
    """The limits in `min N max N`. They may be constant expressions, and `min` may be left out."""
    match = re.fullmatch(r"(?:min\b(.+?))?\bmax\b(.+)", text)
    limits = [_limit(part) for part in match.groups("0")] if match else [-1]
    if min(limits) < 0:
        raise Fault(span, f"malformed loopbound '{text}'", "write it like this: loopbound min 0 max 10")
    return limits[0], limits[1]


def _limit(text: str) -> int:
    """The value of a constant expression, or -1 if it is none."""
    if re.fullmatch(_NUMBER, text.strip()):
        return int(text)
    try:
        tokens = [token for line in tokenize(text + "\n", "") for token in line]
        return conditions.evaluate(tokens) if tokens and not any(token.is_name for token in tokens) else -1
    except (Fault, CompileError):
        return -1


def parse_marker(text: str, span: Span) -> str:
    if not re.fullmatch(_NAME, text):
        raise Fault(span, f"malformed marker '{text}'", "a marker has one name: marker inner-loop")
    return text


def parse_restriction(text: str, span: Span, function: str = "") -> Constraint:
    """A restriction whose points are mere names, for `wcc.hir.restrictions.resolve` to look up.

    `function` is the name of the one that it stands in.
    """
    parts = re.split(r"(<=|>=|==?)", text)
    if len(parts) != 3:
        raise Fault(
            span, f"malformed flowrestriction '{text}': it needs one of <=, >= and =", _RESTRICTION_FORM
        )
    sides = (parts[2], parts[0]) if parts[1] == ">=" else (parts[0], parts[2])
    (left, left_constant), (right, right_constant) = (_side(side, span, function) for side in sides)
    relation: Literal["<=", "="] = "=" if parts[1][0] == "=" else "<="
    return Constraint(left, relation, right, "pragma", span, right_constant - left_constant, text)


def _side(text: str, span: Span, function: str) -> tuple[Terms, int]:
    terms, constant = [], 0
    for term in map(str.strip, text.split("+")):
        if re.fullmatch(_NUMBER, term):
            constant += int(term)
        elif match := re.fullmatch(rf"(?:({_NUMBER})\s*\*\s*)?({_NAME})", term):
            if coefficient := int(match[1] or 1):
                terms.append((coefficient, Point(PointKind.MARKER, match[2], span, function)))
        else:
            raise Fault(span, f"malformed flowrestriction: '{term}' is not NUMBER*NAME", _RESTRICTION_FORM)
    return tuple(terms), constant
