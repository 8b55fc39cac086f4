"""The rules of the built-in transformations.

Unless a rule shifts a loop's points, they stay in the code as tallies and its bound goes on holding.
"""

from __future__ import annotations

from wcc.flow.facts import Passes
from wcc.flow.rule import Bound, Rule, Shift
from wcc.flow.transitions import UNKNOWN, Scale


def _same(loop: Passes) -> Passes:
    return loop


def _ceiling(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def _whole_groups(loop: Passes, factor: int, leaves: int) -> Passes:
    complete = loop.max // factor
    return Passes(loop.min // factor, complete, _ceiling(loop.max_begun, factor) if leaves else complete)


def _at_most(loop: Passes, _: int) -> Passes:
    return loop._replace(min=0)


def _after(loop: Passes, count: int) -> Passes:
    return Passes(*(max(limit - count, 0) for limit in loop))


def _strips(loop: Passes, size: int) -> Passes:
    return Passes(*(_ceiling(limit, size) for limit in loop))


def _product(outer: Passes, inner: Passes) -> Passes:
    return Passes(outer.min * inner.min, outer.max * inner.max, outer.max * inner.max)


def _per_pass(inner: Passes | None) -> Scale:
    """A loop's entries, as a share of its passes."""
    from fractions import Fraction  # It is slow to import, and few compilations come here.

    if inner is None:
        return UNKNOWN
    return Scale(Fraction(1, inner.max) if inner.max else 0, Fraction(1, inner.min) if inner.min else None)


def _nest_shifts(entered: str, innermost: str) -> tuple[Shift, ...]:
    """For a perfect nest that is rebuilt. `between` holds the points that ran once per outer pass."""
    per_outer_pass = ("outer.begin", "outer.complete", "inner.enter", "between")
    return (
        Shift("outer.enter", entered),
        *(Shift(role, f"{innermost}.begin", _per_pass, ("inner",)) for role in per_outer_pass),
        Shift("inner.begin", f"{innermost}.begin"),
        Shift("inner.complete", f"{innermost}.complete"),
    )


INLINE = Rule("inline")
CLONE = Rule("clone")
COPY_LOOP = Rule(
    "copy-loop",
    bounds=(Bound("twin", ("loop",), _same),),
    shifts=tuple(Shift(f"loop.{part}", f"twin.{part}") for part in ("enter", "begin", "complete")),
)
UNROLL_FULLY = Rule("unroll-fully")
UNROLL = Rule("unroll", bounds=(Bound("unrolled", ("loop", "factor", "leaves"), _whole_groups),))
REMAINDER = Rule(
    "remainder", bounds=(Bound("rest", ("loop", "most"), _at_most, lambda most: Passes(0, most, most)),)
)
PEEL = Rule("peel", bounds=(Bound("rest", ("loop", "count"), _after),))
UNSWITCH = Rule("unswitch")
DUPLICATE_TAIL = Rule("duplicate-tail")
BLOCK = Rule(
    "block",
    bounds=(
        Bound("strips", ("loop", "size"), _strips),
        Bound("strip", ("loop", "size"), _at_most, lambda size: Passes(1, size, size)),
    ),
)
INTERCHANGE = Rule(
    "interchange",
    bounds=(Bound("new_outer", ("inner",), _same), Bound("new_inner", ("outer",), _same)),
    shifts=_nest_shifts("entered", "new_inner"),
    loses="between",
)
COLLAPSE = Rule(
    "collapse",
    bounds=(Bound("merged", ("outer", "inner"), _product),),
    shifts=_nest_shifts("merged.enter", "merged"),
    loses="between",
)
FUSE = Rule("fuse")
DISTRIBUTE = Rule("distribute", bounds=(Bound("second", ("loop",), _same),))
MERGE_WAYS = Rule("merge-ways", shifts=(Shift("uneven", "merged", Scale(0, 1)),), loses="uneven")
SKIP_LOOP = Rule("skip-loop", shifts=(Shift("inside", "skipped", UNKNOWN),), loses="inside", whole_loops=True)
