"""Code scratchpad allocation: whole functions while the code still changes, and single blocks at the end."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from wcc.aware.memory.allocation import Budget, Costs, allocate, promises_gain
from wcc.aware.memory.code_model import CodeModel, Piece
from wcc.aware.memory.profile import Profile
from wcc.link.image import Image
from wcc.lir.placement import CodeSite, Placement, Preference
from wcc.machine.board import Memory
from wcc.plugin import PassContext, hir_pass

_GUESSES = (0.25, 0.08, 0.0)
"""For each round, how much the ways beside the worst-case path count."""
_MOST_MISFITS = 3


@hir_pass
def wcet_code_scratchpad(context: PassContext) -> None:
    """Move the code that the worst-case path waits for to the code scratchpad."""
    if (found := _scratchpad(context)) is not None:
        _move_functions(context, *found)


@hir_pass(name=wcet_code_scratchpad.name)
def wcet_code_scratchpad_blocks(context: PassContext) -> None:
    """Move the code that the worst-case path waits for to the code scratchpad."""
    if (found := _scratchpad(context)) is not None:
        _move_blocks(context, *found)


def _scratchpad(context: PassContext) -> tuple[Memory, int] | None:
    """With the bytes that may be used. None if there is nothing to gain."""
    scratchpad, limit = context.board.layout.code_scratchpad, context.options.code_scratchpad
    if scratchpad is None or limit == 0 or not context.timing.causes["fetch"]:
        return None
    return scratchpad, code_room(context.timing.image, scratchpad, limit)


def code_room(image: Image, scratchpad: Memory, limit: int | None) -> int:
    room = scratchpad.size
    if scratchpad.name in image.spare:
        parts = (part for routine in image.routines.values() for part in routine.parts)
        room = image.spare[scratchpad.name] + sum(
            part.size for part in parts if part.memory == scratchpad.name
        )
    return room if limit is None else min(limit, room)


def movable(image: Image, functions: Iterable[str]) -> list[str]:
    return [each for each in functions if each not in image.pinned and not image.linkages[each].section]


def _move_functions(context: PassContext, scratchpad: Memory, room: int) -> None:
    """The linker keeps the scratchpad filled, best functions first, while other passes change the code."""
    image, profile = context.timing.image, Profile(context.timing)
    stalls = {symbol: profile.fetch_cycles(symbol) for symbol in movable(image, profile.functions)}
    ranking = sorted(stalls, key=lambda symbol: -stalls[symbol] / max(1, image.routines[symbol].size))
    # One that is too large must not keep out the smaller ones behind it.
    fitting: list[str] = []
    others: list[str] = []
    left = room
    for symbol in ranking:
        fits = image.routines[symbol].size <= left
        left -= image.routines[symbol].size * fits
        (fitting if fits else others).append(symbol)
    placement = context.placement
    staying = {
        symbol: placement.code_site(symbol)._replace(memory=image.routines[symbol].parts[0].memory)
        for symbol in image.routines
        if symbol not in stalls
    }
    preference = Preference(scratchpad.name, room, (*fitting, *others))
    with context.attempt(f"move code to {scratchpad.name}") as attempt:
        for symbol in filter(stalls.__getitem__, fitting):
            attempt.itemise(
                f"move {symbol} to {scratchpad.name}", image.functions[symbol].span, stalls[symbol]
            )
        context.placement = placement.with_code(staying)._replace(preference=preference)


def _move_blocks(context: PassContext, scratchpad: Memory, room: int) -> None:
    timing = context.timing
    profile = Profile(timing)
    model = CodeModel(timing.image, movable(timing.image, profile.functions), scratchpad)
    paths = [model.path(profile)]
    usable, rounds, misfits = room - model.fixed_bytes, 0, 0
    while rounds <= context.options.effort and misfits <= _MOST_MISFITS and usable > 0:
        guess = model.guess(profile, _GUESSES[min(rounds, len(_GUESSES) - 1)])
        chosen = choose_blocks(model, paths, guess, usable)
        rounds += 1
        if not promises_gain(paths, chosen, context.timing.wcet):
            if not guess.inside:
                return
            rounds = max(rounds, min(len(_GUESSES) - 1, context.options.effort))
            continue
        known = len(paths)
        with context.attempt(f"share {scratchpad.name} out among loops and blocks"):
            context.placement = with_blocks(
                context.placement, model, chosen, Preference(scratchpad.name, room)
            )
            profile = Profile(context.timing)
            paths.append(model.path(profile))
        if len(paths) == known:
            # Sizes are estimates until the code is linked.
            misfits, rounds = misfits + 1, rounds - 1
            usable -= misfit_margin(room, misfits)


def misfit_margin(room: int, misfits: int) -> int:
    return (8 + room // 50) * misfits


def choose_blocks(
    model: CodeModel, paths: Sequence[Costs[Piece]], guess: Costs[Piece], room: int
) -> set[Piece]:
    leader = model.groups([*paths, guess], room)
    budget = Budget(model.size.grouped(leader), room)
    grouped = [path.grouped(leader) for path in paths]
    leaders = allocate(dict.fromkeys(leader.values()), grouped, [budget], guess.grouped(leader))
    return model.completed({piece for piece in leader if leader[piece] in leaders}, room)


def with_blocks(old: Placement, model: CodeModel, chosen: Collection[Piece], limit: Preference) -> Placement:
    sites: dict[str, CodeSite] = {}
    for symbol, pieces in model.pieces.items():
        inside = tuple((number, limit.memory) for _, number in pieces if (symbol, number) in chosen)
        whole = len(inside) == len(pieces)
        memory = limit.memory if whole else model.outside.name
        sites[symbol] = old.code_site(symbol)._replace(memory=memory, blocks=() if whole else inside)
    others = {each: old.code_site(each) for each in model.image.routines if each not in sites}
    sites |= {each: site._replace(memory=site.memory or model.outside.name) for each, site in others.items()}
    return old.with_code(sites)._replace(preference=limit)
