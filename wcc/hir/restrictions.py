"""Looks up the markers and functions that flow restrictions name."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.flow.facts import Constraint, Point, PointKind, Terms
from wcc.hir.nodes import Tally
from wcc.hir.program import Function, Program
from wcc.hir.walk import statements
from wcc.support.diagnostics import Diagnostics
from wcc.support.spelling import closest

_Meaning = tuple[Function, Point | None]
"""A marker with the function that holds it, or a function itself."""


def called_point(function: Function) -> Point:
    """The point at the start of a function, which is put there on the first request."""
    first = function.body[0] if function.body else None
    if isinstance(first, Tally) and first.point.kind is PointKind.CALLED:
        return first.point
    point = Point(PointKind.CALLED, function.name, function.span, function.symbol)
    function.body.insert(0, Tally(point, function.span))
    return point


def resolve(
    program: Program, written: Iterable[Constraint], diagnostics: Diagnostics
) -> tuple[Constraint, ...]:
    """The restrictions with real points for their names. One with an unknown name is dropped with a warning.

    A name is sought in the restriction's own function, then in its file, then in the whole program.
    """
    meanings: dict[str, list[_Meaning]] = {}
    resolved = []
    for constraint in written:
        meanings = meanings or _meanings(program)
        found = {name: _nearest(name, meanings.get(name.name, [])) for name in constraint.points()}
        complaints = [_complaint(name, found[name], meanings) for name in found]
        for complaint in filter(None, complaints):
            diagnostics.warning(constraint.span, f"flowrestriction is ignored: {complaint}")
        if not any(complaints):
            resolved.append(
                constraint._replace(
                    left=_terms(constraint.left, found), right=_terms(constraint.right, found)
                )
            )
    return tuple(resolved)


def _meanings(program: Program) -> dict[str, list[_Meaning]]:
    meanings: dict[str, list[_Meaning]] = {}
    for function in program.functions:
        if function.defined:
            meanings.setdefault(function.name, []).append((function, None))
        for _, statement in statements(function.body):
            if type(statement) is Tally and statement.point.kind is PointKind.MARKER:
                statement.point.function = function.symbol
                meanings.setdefault(statement.point.name, []).append((function, statement.point))
    return meanings


def _nearest(name: Point, meanings: list[_Meaning]) -> list[_Meaning]:
    in_file = [meaning for meaning in meanings if meaning[0].span.file == name.span.file]
    in_function: list[_Meaning] = [
        (function, point) for function, point in in_file if point and function.name == name.function
    ]
    return in_function or in_file or meanings


def _complaint(name: Point, found: list[_Meaning], meanings: dict[str, list[_Meaning]]) -> str:
    if len({function for function, _ in found}) > 1:
        places = ", ".join(str((point or function).span) for function, point in found)
        return f"'{name.name}' is ambiguous ({places})"
    if found:
        return ""
    # A function that was renamed usually keeps its old name as a part of the new one.
    guesses = [known for known in meanings if name.name.lower() in known.lower()][:3]
    if not guesses and (guess := closest(name.name, meanings, 0.6)):
        guesses = [guess]
    suggestion = "; did you mean " + " or ".join(f"'{guess}'" for guess in guesses) + "?" if guesses else ""
    return f"'{name.name}' is no marker or defined function{suggestion}"


def _terms(terms: Terms, found: dict[Point, list[_Meaning]]) -> Terms:
    return tuple(
        (coefficient, point or called_point(function))
        for coefficient, name in terms
        for function, point in found[name]
    )
