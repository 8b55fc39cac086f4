"""Cache-aware positioning of the code that stays in flash."""

from __future__ import annotations

from collections import Counter

from wcc.aware.memory.profile import Profile, calls
from wcc.plugin import PassContext, hir_pass

_WORTHWHILE = 0.005
"""The share of the bound that must be at stake."""


@hir_pass
def wcet_positioning(context: PassContext) -> None:
    """Place and align functions so that the worst-case path fetches fewer lines."""
    if context.timing.causes["fetch"] < _WORTHWHILE * context.timing.wcet:
        return
    profile = Profile(context.timing)
    order = _neighbours(profile)
    cached = context.board.icache is not None and context.board.layout.code[0].cached
    if cached and len(order) > 1:
        with context.attempt("place functions beside those that they call"):
            context.placement = context.placement._replace(order=tuple(order))
    _align(context)


def _neighbours(profile: Profile) -> list[str]:
    """Pettis and Hansen's closest-is-best: neighbours share lines, and cannot evict each other."""
    stalled = [symbol for symbol in profile.functions if profile.fetch_cycles(symbol)]
    counts: Counter[tuple[str, str]] = Counter()
    for symbol in stalled:
        for block, callee in calls(profile.image, symbol):
            counts[symbol, callee] += profile.runs[block]
    chain_of = {symbol: [symbol] for symbol in stalled}
    for (caller, callee), _ in (+counts).most_common():
        first, second = chain_of[caller], chain_of.get(callee)
        if second is not None and first is not second:
            if 2 * first.index(caller) < len(first) - 1:
                first.reverse()
            if 2 * second.index(callee) >= len(second):
                second.reverse()
            first += second
            chain_of.update(dict.fromkeys(second, first))
    return list(dict.fromkeys(symbol for each in stalled for symbol in chain_of[each]))


def _align(context: PassContext) -> None:
    """Start each function at the place in a line from which its path crosses the fewest line boundaries."""
    profile, board = Profile(context.timing), context.board
    cache = board.icache if board.layout.code[0].cached else None
    line = cache.line if cache else board.timing.line_buffer
    sites = {}
    for symbol in profile.functions:
        if profile.fetch_cycles(symbol) < _WORTHWHILE * profile.wcet:
            continue
        part = profile.image.routines[symbol].parts[0]
        now = profile.image.symbols[symbol] % line
        fetches = {
            skew: _fetches(profile, symbol, skew, line, cache is not None)
            for skew in range(now % part.align, line, part.align)
        }
        best = min(fetches, key=lambda skew: (fetches[skew], skew != now))
        if len(set(fetches.values())) > 1 and part.memory == board.layout.code[0].name:
            sites[symbol] = context.placement.code_site(symbol)._replace(line=(line, best))
    if any(profile.image.symbols[symbol] % line != site.line[1] for symbol, site in sites.items()):
        with context.attempt("align functions to the lines that are fetched"):
            context.placement = context.placement.with_code(sites)


def _fetches(profile: Profile, symbol: str, skew: int, line: int, cached: bool) -> int:
    """With a cache, the lines that the path touches; without one, how often it goes from line to line."""
    image = profile.image
    shift = skew - image.symbols[symbol]
    blocks = [
        block for block in image.routines[symbol].parts[0].blocks if profile.runs[block] and block.instrs
    ]
    spans = {
        block: ((image.addresses[block] + shift) // line, (image.end(block) - 1 + shift) // line)
        for block in blocks
    }
    if cached:
        return len({number for first, last in spans.values() for number in range(first, last + 1)})
    total = 0
    for block, (first, last) in spans.items():
        total += profile.runs[block] * (last - first)
        if block.instrs[-1].call is None:
            total += sum(
                profile.taken[e] for e in block.successors if spans.get(e.target, (last,))[0] != last
            )
    return total
