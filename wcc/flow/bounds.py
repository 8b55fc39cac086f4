"""Loop-bound transitions: bounds for new loops from those of old ones, and safe weakening."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence

from wcc.flow.facts import CallSite, Instance, LoopBound, LoopPoints, Passes, Point


def derive(
    loop: LoopPoints,
    sources: Sequence[LoopBound],
    formula: Callable[[list[Passes]], Passes],
    always: Passes | None,
) -> LoopBound:
    """The bound of `loop`, given a formula over the passes of `sources` and limits that hold by construction.

    The formula is applied apart to what is believed, what is proven, and what holds in each instance.
    """

    def computed(inputs: Iterable[Passes | None]) -> Passes | None:
        known = [passes for passes in inputs if passes is not None]
        return _meet(formula(known) if len(known) == len(sources) else None, always)

    passes = computed(source.passes for source in sources)
    proven = computed(source.proven for source in sources)
    instances = {
        instance: limits
        for instance in {instance: None for source in sources for instance in source.instances}
        if (limits := computed(source.instances.get(instance, source.proven) for source in sources))
    }
    believed = [source for source in sources if source.origin == "pragma"]
    needs_pragma = believed and passes is not None and (proven is None or passes.max < proven.max)
    return LoopBound(
        loop,
        passes,
        "pragma" if needs_pragma else "inferred",
        next((source.pragma for source in (*believed, *sources) if source.pragma), None),
        sources[0].declared if loop.is_source else None,
        proven,
        instances,
    )


def _meet(first: Passes | None, second: Passes | None) -> Passes | None:
    if first is None or second is None:
        return first or second
    begun = min(first.max_begun, second.max_begun)
    return Passes(min(max(first.min, second.min), begun), min(first.max, second.max), begun)


def moved(bound: LoopBound, loop: LoopPoints, sites: tuple[CallSite, ...]) -> LoopBound:
    """A callee's bound for its copy `loop`, which stands in the caller in place of the call at `sites`."""
    instances = {}
    for (entry, calls), passes in bound.instances.items():
        depth = len(calls) - len(sites)
        if depth >= 0 and calls[depth:] == sites:
            instances[Instance(entry, calls[:depth])] = passes
    return bound._replace(loop=loop, instances=instances)


def weakened(bounds: Iterable[LoopBound], lost: Collection[Point], whole_loops: bool) -> list[LoopBound]:
    """What stays true when some passings of the `lost` points are no longer counted.

    Uncounted passes void a lower limit. An uncounted entry voids the upper limit too, unless the entry's
    passes went with it, which `whole_loops` promises for a loop that loses both.
    """
    kept = []
    for bound in bounds:
        enter, begin, complete = (point in lost for point in bound.loop.all)
        if not enter or (whole_loops and complete):
            kept.append(_without_minimum(bound) if begin or complete else bound)
    return kept


def _without_minimum(bound: LoopBound) -> LoopBound:
    passes, declared, proven = (
        limits and limits._replace(min=0) for limits in (bound.passes, bound.declared, bound.proven)
    )
    instances = {instance: limits._replace(min=0) for instance, limits in bound.instances.items()}
    loop = bound.loop._replace(is_source=False)  # Its points no longer count all that the source loop does.
    return bound._replace(loop=loop, passes=passes, declared=declared, proven=proven, instances=instances)
