"""What becomes of facts when an edit of the control flow can no longer tell how often a point is passed."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.flow.facts import Facts, Point, PointKind
from wcc.flow.rules import MERGE_WAYS, SKIP_LOOP
from wcc.flow.trace import apply_rule
from wcc.support.diagnostics import Span


def merge_ways(facts: Facts, uneven: Iterable[Point], span: Span) -> tuple[Facts, list[Point]]:
    """Several ways become one, and the `uneven` points, which only some of them passed, are removed.

    List a point as often as one way may pass it. The caller puts the returned points on the merged way.
    """
    named = _nameable(uneven)
    if not named:
        return facts, []
    merged = Point(PointKind.MARKER, f"merged@{span.line}", span)
    return apply_rule(facts, MERGE_WAYS, span, uneven=named, merged=merged), [merged]


def skip_loop(facts: Facts, inside: Iterable[Point], span: Span) -> Facts:
    """A loop without effect is removed. The counts of the points `inside` it become unknown, not 0."""
    named = _nameable(dict.fromkeys(inside))
    if not named:
        return facts
    skipped = Point(PointKind.MARKER, f"skipped@{span.line}", span)
    return apply_rule(facts, SKIP_LOOP, span, inside=named, skipped=skipped)


def _nameable(points: Iterable[Point]) -> list[Point]:
    return [point for point in points if point.kind is not PointKind.BLOCK]
