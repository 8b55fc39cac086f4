"""Weighs what is proven of a loop against what the user has stated."""

from __future__ import annotations

from collections.abc import Mapping

from wcc.flow.facts import Instance, LoopBound, Passes
from wcc.hir.infer.record import NEVER, Seen
from wcc.hir.infer.survey import Survey
from wcc.hir.nodes import Conditional, If, Logical, Loop, Node, Switch
from wcc.hir.program import Function
from wcc.support.diagnostics import Diagnostics


def weigh(
    loop: Loop,
    stated: LoopBound | None,
    seen: Seen,
    instances: Mapping[Instance, Seen],
    survey: Survey,
    diagnostics: Diagnostics,
) -> LoopBound:
    proven = seen.passes
    own = {key: each.passes for key, each in instances.items() if each.passes and each.passes != proven}
    if stated is None or stated.declared is None or stated.pragma is None:
        return LoopBound(loop.points, proven, "inferred", None, None, proven, own)
    declared, place = stated.declared, stated.pragma
    bound = LoopBound(loop.points, proven, "inferred", place, declared, proven, own)
    if declared.min > declared.max_begun:
        diagnostics.error(
            place, f"loopbound contradicts itself: min {declared.min} is above max {declared.max}"
        )
    if seen == NEVER:
        return bound
    if seen.max_begun < declared.min:
        message = f"loopbound min {declared.min} is too high: at most {_passes(seen.max_begun)} can begin"
        diagnostics.warning(place, message)
    least = max(seen.min, declared.min if declared.min <= seen.fewest else 0)
    # A limit of 0 may mean that the loop is not reached.
    too_low = seen.surely > declared.max or seen.min > declared.max_begun
    if too_low and (declared.max or _is_unconditional(loop, survey, set())):
        most = proven.max if proven else max(seen.surely, seen.min)
        message = f"loopbound max {declared.max} is too low: the loop can make {_passes(most)}"
        diagnostics.warning(place, message, f"max {most} is used instead")
        if proven is None:
            return bound._replace(passes=Passes(least, most, most + 1), origin="pragma")
    elif proven is None or proven.max > declared.max:
        begun = min(declared.max_begun, seen.max_begun)
        return bound._replace(passes=Passes(min(least, begun), declared.max, begun), origin="pragma")
    return bound._replace(passes=proven._replace(min=least))


def _is_unconditional(node: Node, survey: Survey, visited: set[Function]) -> bool:
    """Whether no branch and no earlier jump seems to stand between it and a function that nothing calls."""
    function = survey.function_of(node)
    guarded = any(isinstance(above, (If, Switch, Logical, Conditional)) for above in survey.ancestors(node))
    if (
        guarded
        or function in visited
        or any(jump.span < node.span for jump in survey.outlines[function].jumps)
    ):
        return False
    visited.add(function)
    calls = survey.callers[function]
    return function.entry or not calls or any(_is_unconditional(call, survey, visited) for call in calls)


def _passes(count: int) -> str:
    return "1 pass" if count == 1 else f"{count} passes"
