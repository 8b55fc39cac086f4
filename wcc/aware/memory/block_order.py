"""Block order and branch direction for the worst-case path."""

from __future__ import annotations

from collections import Counter

from wcc.aware.memory.profile import Profile
from wcc.plugin import PassContext, hir_pass

_WORTHWHILE = 0.002
"""The share of the bound that a function's jumps must take."""


@hir_pass
def wcet_block_order(context: PassContext) -> None:
    """Order blocks and direct branches so that the worst-case path falls through and is predicted."""
    profile = Profile(context.timing)
    counts: dict[str, Counter[tuple[int, int]]] = {}
    pending = list(profile.functions)
    for _ in range(context.options.effort):
        pending = [symbol for symbol in pending if _avoidable(profile, symbol) >= _WORTHWHILE * profile.wcet]
        if not pending:
            return
        # If the last order has made another path the worst, both paths count.
        for symbol in pending:
            counts[symbol] = counts.get(symbol, Counter()) + profile.weights(symbol)
        profile = _try_weights(context, {symbol: counts[symbol] for symbol in pending}) or profile
        pending = [symbol for symbol in pending if profile.weights(symbol).keys() - counts[symbol].keys()]


def _avoidable(profile: Profile, symbol: str) -> int:
    """At most how many of the path's jumps another order could save. A loop needs one for each pass."""
    image, total = profile.image, 0
    for block in image.functions[symbol].blocks:
        if image.target(block) is None or block.instrs[-1].call:
            continue
        jumping, falling = profile.taken[block.successors[0]], profile.taken[block.successors[-1]]
        if len(block.successors) == 1 or image.addresses[block.successors[0].target] > image.addresses[block]:
            total += jumping
        else:
            total += max(0, falling - jumping)
    return total * image.board.timing.jump


def _try_weights(context: PassContext, counts: dict[str, Counter[tuple[int, int]]]) -> Profile | None:
    """Keeps the new order for each function that gains. Returns the path with all in the new order."""
    old, before = context.placement, Profile(context.timing)
    sites = {
        symbol: old.code_site(symbol)._replace(weights=tuple((*way, count) for way, count in ways.items()))
        for symbol, ways in counts.items()
    }
    after = None
    with context.attempt("order blocks for the worst-case path") as attempt:
        context.placement = old.with_code(sites)
        after = Profile(context.timing)
        gains = {symbol: _cycles_saved(before, after, symbol) for symbol in sites}
        winners = {symbol: site for symbol, site in sites.items() if gains[symbol] >= 0}
        if len(winners) < len(sites):
            context.placement = old.with_code(winners)
        for symbol in filter(gains.get, winners):
            span = before.image.functions[symbol].span
            attempt.itemise(f"order the blocks of {symbol} for the worst-case path", span, gains[symbol])
    return after


def _cycles_saved(before: Profile, after: Profile, symbol: str) -> float:
    """For as many calls as before: the path may have come to call the function more or less often."""
    old, new = (each.runs[each.image.functions[symbol].blocks[0]] for each in (before, after))
    return before.functions[symbol] - after.functions.get(symbol, 0) * old / new if new else 0.0
