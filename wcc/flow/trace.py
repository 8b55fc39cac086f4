"""Applies rules to facts, and keeps the trace from which that can be done again.

The split between declared rules and a trace of their uses follows Engblom, Ermedahl and Altenbernd,
"Facilitating worst-case execution times analysis for optimized code".
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from wcc.flow import bounds
from wcc.flow.facts import Constraint, Facts, LoopBound, LoopPoints, Passes, Point
from wcc.flow.rule import Binding, Bound, Callee, Record, Relation, Roles, Rule
from wcc.flow.transitions import EXACTLY, Scale, Transition, transform
from wcc.support.diagnostics import Span


def apply_rule(facts: Facts, rule: Rule, span: Span, /, **roles: Binding) -> Facts:
    """The facts after a transformation at `span` that `rule` describes, with a record in their trace."""
    transitions = _transitions(facts, rule, roles)
    loop_bounds, constraints = facts.bounds, facts.constraints
    if constraints and transitions:
        constraints = transform(constraints, transitions)
    constraints += tuple(_constraint(relation, roles, span) for relation in rule.relations)
    if rule.loses is not None:
        loop_bounds = tuple(bounds.weakened(loop_bounds, set(_points(roles, rule.loses)), rule.whole_loops))
    derived = (_derived(facts, bound, roles) for bound in rule.bounds)
    loop_bounds += tuple(bound for bound in derived if bound.passes or bound.instances or bound.pragma)
    for callee in roles.values():
        if isinstance(callee, Callee):
            loop_bounds += _imported_bounds(callee)
            constraints += transform(callee.facts.constraints, _renaming(callee, keep=False))
            transitions += _renaming(callee, keep=True)
    trace = (*facts.trace, Record(rule, span, roles, transitions))
    return facts._replace(bounds=loop_bounds, constraints=constraints, trace=trace)


def replay(source: Facts, trace: Iterable[Record]) -> Facts:
    """What a function's facts become through the recorded transformations."""
    for record in trace:
        source = apply_rule(source, record.rule, record.span, **record.roles)
    return source


def all_records(traces: Iterable[Iterable[Record]]) -> list[Record]:
    """Each record once, those of inlined and cloned functions included, after all that it builds on."""
    found: dict[int, Record] = {}

    def visit(trace: Iterable[Record]) -> None:
        for record in trace:
            if id(record) not in found:
                for callee in record.roles.values():
                    if isinstance(callee, Callee):
                        visit(callee.facts.trace)
                found[id(record)] = record

    for trace in traces:
        visit(trace)
    return list(found.values())


def _points(roles: Roles, name: str) -> list[Point]:
    role, _, part = name.partition(".")
    value = getattr(roles[role], part) if part else roles[role]
    if isinstance(value, Point):
        return [value]
    if not isinstance(value, list):
        raise TypeError(f"the role '{name}' must be a point or a list of points")
    return value


def _loop(roles: Roles, role: str) -> LoopPoints:
    if not isinstance(loop := roles[role], LoopPoints):
        raise TypeError(f"the role '{role}' must be a loop's points")
    return loop


def _known(facts: Facts, loop: LoopPoints) -> LoopBound:
    return facts.bound_of(loop) or LoopBound(loop, None, "inferred")


def _transitions(facts: Facts, rule: Rule, roles: Roles) -> tuple[Transition, ...]:
    targets: dict[Point, list[tuple[Scale, Point]]] = {}
    for shift in rule.shifts:
        # Only proven limits scale a term: a pragma's `min` may be false without voiding the WCET.
        values = (roles[role] for role in shift.uses)
        inputs = [_known(facts, value).proven if isinstance(value, LoopPoints) else value for value in values]
        scale = shift.scale if isinstance(shift.scale, Scale) else shift.scale(*inputs)
        (target,) = _points(roles, shift.target)
        for source in _points(roles, shift.source):
            targets.setdefault(source, [(EXACTLY, source)]).append((scale, target))
    return tuple(Transition(source, tuple(terms)) for source, terms in targets.items())


def _derived(facts: Facts, bound: Bound, roles: Roles) -> LoopBound:
    values = [roles[role] for role in bound.uses]
    sources = [_known(facts, value) for value in values if isinstance(value, LoopPoints)]
    numbers = [value for value in values if not isinstance(value, LoopPoints)]

    def formula(passes: list[Passes]) -> Passes:
        remaining: Iterator[Passes] = iter(passes)
        return bound.formula(*(next(remaining) if isinstance(v, LoopPoints) else v for v in values))

    return bounds.derive(_loop(roles, bound.role), sources, formula, bound.always and bound.always(*numbers))


def _constraint(relation: Relation, roles: Roles, span: Span) -> Constraint:
    if not isinstance(factor := roles[relation.factor], int):
        raise TypeError(f"the role '{relation.factor}' must be a number")
    left = tuple((1, point) for point in _points(roles, relation.left))
    right = tuple((factor, point) for point in _points(roles, relation.right) if factor)
    return Constraint(left, "<=", right, "inferred", span)


def _renaming(callee: Callee, keep: bool) -> tuple[Transition, ...]:
    """The copy's own constraints speak of the twins alone; restrictions count original and twin together."""
    return tuple(
        Transition(point, ((EXACTLY, point), (EXACTLY, twin)) if keep else ((EXACTLY, twin),))
        for point, twin in callee.twins.items()
    )


def _imported_bounds(callee: Callee) -> tuple[LoopBound, ...]:
    return tuple(
        bounds.moved(bound, renamed_loop(bound.loop, callee.twins), callee.sites)
        for bound in callee.facts.bounds
    )


def renamed_loop(loop: LoopPoints, twins: Mapping[Point, Point]) -> LoopPoints:
    return LoopPoints(twins[loop.enter], twins[loop.begin], twins[loop.complete], loop.span, loop.is_source)
