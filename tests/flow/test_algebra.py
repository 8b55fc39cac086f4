"""The algebra of transitions, and rules apart from any code."""

from collections import Counter
from fractions import Fraction
from random import Random

from wcc.flow import rules
from wcc.flow.facts import Constraint, Facts, LoopBound, LoopPoints, Passes, Point, PointKind
from wcc.flow.restrictions import restrictions_for
from wcc.flow.rule import Bound, Relation, Rule
from wcc.flow.trace import apply_rule, replay
from wcc.flow.transitions import EXACTLY, UNKNOWN, Scale, Transition, transform
from wcc.flow.uncertain import merge_ways, skip_loop
from wcc.support.diagnostics import Span

HERE = Span("test.c", 1)
A, B, C, D = (Point(PointKind.MARKER, name, HERE) for name in "abcd")


def fact(left, relation, right):
    left, right = (tuple((n, point) for point, n in side.items()) for side in (left, right))
    return Constraint(left, relation, right, "pragma", HERE)


def proven(loop, least, most):
    return LoopBound(loop, Passes(least, most, most), "inferred", proven=Passes(least, most, most))


def holds(constraint, counts):
    left, right = (sum(n * counts[p] for n, p in side) for side in (constraint.left, constraint.right))
    return left == right if constraint.relation == "=" else left <= right


def test_transitions_apply_simultaneously():
    swap = [Transition(A, ((EXACTLY, B),)), Transition(B, ((EXACTLY, A),))]
    assert transform([fact({A: 1}, "<=", {B: 3})], swap) == (fact({B: 1}, "<=", {A: 3}),)


def test_an_equality_is_split_before_it_is_scaled_by_an_interval():
    share = Transition(A, ((Scale(Fraction(1, 8), Fraction(1, 2)), C),))
    expected = fact({C: 1}, "<=", {B: 8}), fact({B: 2}, "<=", {C: 1})
    assert transform([fact({A: 1}, "=", {B: 1})], [share]) == expected


def test_an_unknown_count_is_not_zero():
    unknown = [Transition(B, ((UNKNOWN, C),))]
    assert transform([fact({A: 1}, "<=", {B: 3})], unknown) == ()
    assert transform([fact({A: 1, B: 1}, "<=", {D: 3})], unknown) == (fact({A: 1}, "<=", {D: 3}),)


def test_deleted_code_counts_zero():
    assert transform([fact({A: 1}, "<=", {B: 3})], [Transition(B, ())]) == (fact({A: 1}, "<=", {}),)


def test_what_held_before_holds_after():
    random, points, checked = Random(0), (A, B, C, D), 0

    def around(factor):
        return Scale(max(factor - random.randint(0, 1), 0), factor + random.randint(0, 1))

    for _ in range(1000):
        after = Counter({point: random.randint(0, 9) for point in points})
        before, transitions = Counter(), []
        for point in points:
            factors = {target: random.randint(0, 3) for target in random.sample(points, random.randint(0, 2))}
            before[point] = sum(factor * after[target] for target, factor in factors.items())
            transitions.append(Transition(point, tuple((around(n), target) for target, n in factors.items())))
        sides = [{point: random.randint(1, 3) for point in random.sample(points, 2)} for _ in range(2)]
        constraint = fact(sides[0], random.choice(["<=", "="]), sides[1])
        if holds(constraint, before):
            results = transform([constraint], transitions)
            checked += len(results)
            assert all(holds(result, after) for result in results)
    assert checked > 150


def test_a_derived_bound_rests_on_the_pragma_only_if_it_needs_it():
    loop, unrolled, rest = (LoopPoints.new(HERE) for _ in range(3))
    stated = Facts((LoopBound(loop, Passes(0, 10, 10), "pragma", HERE),))
    roles = {"loop": loop, "factor": 4, "most": 3, "unrolled": unrolled, "rest": rest}
    facts = apply_rule(stated, rules.UNROLL_WITH_REMAINDER, HERE, **roles)
    assert facts.bound_of(unrolled)[1:3] == (Passes(0, 2, 3), "pragma")
    assert facts.bound_of(rest)[1:3] == (Passes(0, 3, 3), "inferred")


def test_a_plugins_own_rule_is_applied_and_replayed():
    halve = Rule(
        "halve",
        bounds=(Bound("half", ("loop",), lambda loop: Passes(0, loop.max // 2, loop.max // 2)),),
        relations=(Relation("loop.begin", "two", "half.begin"),),
    )
    loop, half = LoopPoints.new(HERE), LoopPoints.new(HERE, is_source=False)
    source = Facts((proven(loop, 10, 10),))
    facts = apply_rule(source, halve, HERE, loop=loop, half=half, two=2)
    assert facts.bound_of(half).passes.max == 5
    assert facts.constraints[0][:3] == (((1, loop.begin),), "<=", ((2, half.begin),))
    assert replay(source, facts.trace) == facts


def test_merged_ways_weaken_what_named_them():
    facts, (merged,) = merge_ways(Facts((), (fact({B: 1}, "<=", {A: 2}),)), [A], HERE)
    assert facts.constraints == (fact({B: 1}, "<=", {A: 2, merged: 2}),)


def test_a_skipped_loop_loses_its_minimum_and_bounds_nothing_else():
    loop = LoopPoints.new(HERE)
    source = Facts((proven(loop, 4, 4),), (fact({A: 1}, "<=", {loop.begin: 1}),))
    facts = skip_loop(source, [loop.begin, loop.complete], HERE)
    assert facts.constraints == ()
    assert facts.bound_of(loop).passes == Passes(0, 4, 4)


def test_a_count_outside_the_entry_point_is_unknown():
    boot, work = Point(PointKind.MARKER, "boot", HERE, "main"), Point(PointKind.CALLED, "work", HERE, "work")
    restriction = fact({work: 1}, "<=", {boot: 1})
    assert restrictions_for("task", [restriction], {"task", "work"}, []) == ()
    assert restrictions_for("main", [restriction], {"main", "work"}, []) == (restriction,)
