"""Checks the loop bounds that hold in some calls only, depend on parameters, or limit a time."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.flow.facts import CallLimit, LoopBound
from wcc.lir.ir import Function
from wcc.sim.findings import Findings
from wcc.sim.probes import Action, Reading
from wcc.sim.wiring import Wiring, points_in

_NO_LIMIT = 1 << 61


class LimitChecks:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._probes = wiring, wiring.probes
        self._gauges: list[tuple[CallLimit, int]] = []
        """Each holds by how much an entry into a loop went beyond the limit."""
        limits = sorted({limit for each in wiring.limited for limit in each}, key=lambda each: each.pragma)
        for function in wiring.image.functions.values() if limits else ():
            present = points_in(function)
            for bound in function.facts.bounds:
                if bound.loop.enter in present and wiring.uncountable.isdisjoint(bound.loop.all):
                    for limit in limits:
                        if limit.covers(bound, function.symbol):
                            self._watch(function, bound, limit)

    def _watch(self, function: Function, bound: LoopBound, limit: CallLimit) -> None:
        wiring, probes, loop = self._wiring, self._probes, bound.loop
        gauge = probes.new_gauge()
        allowed = 0 if limit.formula else limit.wait or min(limit.passes.max, _NO_LIMIT)
        contexts = {number: _NO_LIMIT - allowed for each, number in wiring.limited.items() if limit in each}
        start = [Action("gauge", gauge, -_NO_LIMIT), Action("look up", gauge, probes.new_table(contexts))]
        wiring.at_point(function, loop.enter, Action("open", gauge), *start)
        if limit.wait:
            counted, lap = probes.new_gauge(), probes.new_gauge()
            wiring.at_point(function, loop.enter, Action("clock", counted, lap))
            wiring.at_point(function, loop.begin, Action("lap", lap, counted))
            wiring.at_point(function, loop.complete, Action("add", gauge, lap))
        else:
            wiring.at_point(function, loop.complete, Action("gauge", gauge))
        if limit.formula:
            value = probes.new_gauge()
            probes.formulas.append(limit.formula)
            wiring.at_start(function, Action("formula", value, len(probes.formulas) - 1))
            wiring.at_point(function, loop.enter, Action("add", gauge, value))
        self._gauges.append((limit, gauge))

    def judge(self, gauges: Sequence[Reading], findings: Findings) -> None:
        for limit, gauge in self._gauges:
            if (excess := gauges[gauge].most or 0) > 0:
                findings.false_limit(limit.pragma, *_complaint(limit, excess))


def _complaint(limit: CallLimit, excess: int) -> tuple[str, str]:
    if limit.formula:
        return f"this entry declares max {limit.formula.text}, but a loop completed {excess} more", ""
    if limit.wait:
        return (
            f"this entry declares {limit.wait:,} cycles, but the loop went on for {limit.wait + excess:,}",
            "",
        )
    most = limit.passes.max + excess
    passes = "1 pass" if most == 1 else f"{most} passes"
    return (
        f"this entry declares max {limit.passes.max}, but a loop completed {passes}",
        f"max must be at least {most}",
    )
