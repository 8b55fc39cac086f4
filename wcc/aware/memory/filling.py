"""`-ffill-scratchpads`: the allocators of `--wcet-aware`, fed with static estimates in place of paths."""

from __future__ import annotations

from wcc.aware.memory.allocation import Costs, Item
from wcc.aware.memory.code import choose_blocks, code_room, misfit_margin, movable, with_blocks
from wcc.aware.memory.code_model import CodeModel
from wcc.aware.memory.data import DataModel
from wcc.aware.memory.estimate import Estimate
from wcc.compiler.table import FILL
from wcc.compiler.workbench import Workbench
from wcc.lir.placement import Placement, Preference
from wcc.machine.board import Memory
from wcc.plugin import PassContext
from wcc.support.diagnostics import NOWHERE, CompileError

_MOST_MISFITS = 8


def fill_scratchpads(bench: Workbench) -> None:
    setup = bench.setup
    options, layout = setup.options, setup.board.layout
    if setup.has_aware_pass:
        _warn(bench, "has no effect beside the passes of --wcet-aware")
    elif layout.code_scratchpad is None and layout.data_scratchpad is None:
        where = "without --code-section or --data-section" if setup.linking.is_scripted else "on this board"
        _warn(bench, f"has no effect {where}")
    else:
        # Data first, since its addresses change the code.
        if layout.data_scratchpad is not None and options.data_scratchpad != 0:
            _fill_data(bench, layout.data_scratchpad)
        if layout.code_scratchpad is not None and options.code_scratchpad != 0:
            _fill_code(bench, layout.code_scratchpad)


def _warn(bench: Workbench, message: str) -> None:
    bench.setup.diagnostics.warning(NOWHERE, f"-f{FILL} {message}")


def _estimate(bench: Workbench) -> Estimate:
    """Without an entry point, the functions that other code may call stand in."""
    image = bench.image()
    roots = [entry.symbol for entry in bench.entries if entry.defined]
    return Estimate(image, roots or [symbol for symbol, each in image.linkages.items() if each.external])


def _fill_data(bench: Workbench, scratchpad: Memory) -> None:
    estimate = _estimate(bench)
    model = DataModel(PassContext(bench, FILL), scratchpad, estimate.image, None)
    stalls: Costs[str] = Costs()
    for symbol, reads, writes in estimate.traffic():
        if symbol in model.chunks:
            stalls.add(symbol, -model.stalls_outside(symbol, reads, writes))
    if model.chunks and not _links(bench, model.placement(model.choose([_from_zero(stalls)]))):
        _warn(bench, f"moves no data to {scratchpad.name}, because the program would not link")


def _fill_code(bench: Workbench, scratchpad: Memory) -> None:
    estimate = _estimate(bench)
    image = estimate.image
    room = code_room(image, scratchpad, bench.setup.options.code_scratchpad)
    model = CodeModel(image, movable(image, estimate.functions), scratchpad)
    stalls = _from_zero(model.estimated(estimate))
    everything = {piece for pieces in model.pieces.values() for piece in pieces}
    usable = room - model.fixed_bytes
    for misfits in range(_MOST_MISFITS):
        # Sizes are estimates until the code is linked.
        usable -= misfit_margin(room, misfits)
        if usable <= 0 or not everything:
            return
        all_fit = model.size.value(everything) <= usable
        chosen = everything if all_fit else choose_blocks(model, [stalls], Costs(), usable)
        if _links(bench, with_blocks(bench.placement, model, chosen, Preference(scratchpad.name, room))):
            return
    _warn(bench, f"moves no code to {scratchpad.name}, because the program would not link")


def _from_zero(gains: Costs[Item]) -> Costs[Item]:
    """The stalls that remain, which are none if everything is inside."""
    gains.constant = -sum(gains.inside.values())
    return gains


def _links(bench: Workbench, placement: Placement) -> bool:
    """If not, the old placement stays."""
    old, bench.placement = bench.placement, placement
    try:
        bench.image()
    except CompileError:
        bench.placement = old
        return False
    return True
