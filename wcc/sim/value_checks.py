"""Checks the stated ranges of variables and registers, the modes, and the stated times of routines."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.flow.stated import ValueRange
from wcc.sim.findings import DERIVED_HINT, Findings
from wcc.sim.probes import Action, Extremes, Watch
from wcc.sim.result import Calls, Run
from wcc.sim.verdict import Claim, Observed
from wcc.sim.wiring import Wiring

_WORD = 4


class ValueChecks:
    def __init__(self, wiring: Wiring, claims: Sequence[Claim]) -> None:
        self._claims, self._image, self._stated = claims, wiring.image, wiring.stated
        self._watches: dict[ValueRange, Watch] = {}
        self._probes = probes = wiring.probes
        for addresses, size, values in self._stated.variables:
            probes.loads.append((addresses, self._watch(values, size)))
        starts = {self._image.symbols[symbol]: each for symbol, each in self._image.functions.items()}
        for address, unit, values in self._stated.registers:
            probes.registers.append(self._watch(values, _WORD))
            action = Action("register", len(probes.registers) - 1, unit)
            if address in starts:
                wiring.at_start(starts[address], action)
            else:
                probes.before.setdefault(address, []).append(action)
        probes.flags += (watch.breaches for values, watch in self._watches.items() if values.mode)
        # A call that saves no context has no frame whose end a stopwatch could see.
        calls = (
            instr.call for each in starts.values() for block in each.blocks for instr in block.instrs[-1:]
        )
        light = {
            self._image.symbols.get(name)
            for call in calls
            if call and call.light
            for name in call.targets or ()
        }
        probes.routines += (address for address in self._stated.times if address not in light)

    def _watch(self, values: ValueRange, size: int) -> Watch:
        if values not in self._watches:
            counters = self._probes.new_counter(), self._probes.new_counter()
            self._watches[values] = Watch(size, values.low, values.high, *counters)
        return self._watches[values]

    def judge(self, run: Run, findings: Findings) -> dict[tuple[str, str], Observed]:
        """Returns what was seen of each entry point in each mode."""
        observed = {}
        for claim in self._claims:
            if calls := run.calls.get(self._image.symbols[claim.entry]):
                for values, watch in self._watches.items():
                    if not values.mode and calls.counters[watch.breaches].high:
                        message = f"this entry is false: {self._breach(values, run)}"
                        findings.false_limit(values.span, message, entry=claim.entry)
                modes = self._judge_modes(claim, calls, run, findings)
                observed.update({(claim.entry, mode): seen for mode, seen in modes.items()})
        self._judge_routines(run, findings)
        return observed

    def _breach(self, values: ValueRange, run: Run) -> str:
        watch = self._watches[values]
        value, whole = run.counters[watch.culprit], 1 << 8 * watch.size
        if value >= whole // 2 and (values.low < 0 or (watch.size == _WORD and values.high < whole // 2)):
            value -= whole
        return f"'{values.name}' was {value}, outside {values.low} to {values.high}"

    def _judge_modes(self, claim: Claim, calls: Calls, run: Run, findings: Findings) -> dict[str, Observed]:
        observed: dict[str, Observed] = {}
        for flags, (count, cycles) in calls.by_flags.items() if claim.modes else ():
            broken = [values for values, watch in self._watches.items() if watch.breaches in flags]
            modes = [mode for mode in claim.modes if all(each.mode != mode for each in broken)]
            if not modes:
                ranges = ", ".join(f"'{each.name}' left its range for '{each.mode}'" for each in broken)
                message = f"a call of '{claim.entry}' ran in none of the modes: {ranges}"
                findings.false_limit(min(each.span for each in broken), message, entry=claim.entry)
            for mode in modes:
                before = observed.get(mode, Observed(0, *cycles))
                observed[mode] = Observed(
                    before.calls + count, *cycles.joined(Extremes(before.min, before.max))
                )
        for mode, seen in observed.items():
            if seen.max > claim.modes[mode]:
                took = f"a call of '{claim.entry}' in mode '{mode}' took {seen.max:,} cycles"
                message = f"{took}, more than its WCET of {claim.modes[mode]:,}"
                findings.violation(
                    self._image.functions[claim.entry].span, message, DERIVED_HINT, claim.entry
                )
        return observed

    def _judge_routines(self, run: Run, findings: Findings) -> None:
        for address, (cycles, stack, span) in self._stated.times.items():
            if address not in self._probes.routines:
                findings.warning(span, "the run cannot time this routine, since its calls save no context")
            elif calls := run.calls.get(address):
                if (longest := max(calls.cold.high, calls.actual.high)) > cycles:
                    findings.false_limit(
                        span, f"this entry states {cycles:,} cycles, but a call took {longest:,}"
                    )
                elif stack is not None and calls.stack_bytes > stack:
                    message = (
                        f"this entry states {stack:,} bytes of stack, but a call used {calls.stack_bytes:,}"
                    )
                    findings.false_limit(span, message)
