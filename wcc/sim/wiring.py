"""Turns what is to be done at ghost points into actions on the transfers of control of a linked image."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from wcc.flow.facts import CallLimit, CallSite, Instance, Point, limits_inside
from wcc.flow.stated import MachineFacts
from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.lir.ir import Block, CallInfo, Edge, Function
from wcc.machine.isa import Flow
from wcc.sim.probes import Action, Probes
from wcc.support.graph import reachable

_Limits: TypeAlias = frozenset[CallLimit]
_SUMS = ("count", "gauge")


class Wiring:
    """Checks state their actions here. `finish` then attaches them to `probes`."""

    def __init__(self, image: Image, entries: Iterable[str], stated: MachineFacts) -> None:
        self.stated = stated
        self.image = image
        self.probes = Probes()
        self.uncountable = _uncountable(image)
        """Points on edges that a run cannot tell apart."""
        self._entries = set(entries)
        self._at_point: dict[tuple[Function | None, Point], list[Action]] = {}
        self._at_start: dict[Function, list[Action]] = {}
        self._at_call: dict[tuple[Block, str | None], list[Action]] = {}
        self._contexts: dict[Instance | _Limits, int] = {}
        self._children: dict[CallSite, dict[int, int]] = {}
        self._roots = {entry: stated.limits_under(entry) for entry in sorted(self._entries)}
        self.limited = {
            limits: number for number, limits in enumerate(_limit_sets(image, self._roots), start=1)
        }
        """The context of all that runs where just these limits hold."""
        self._contexts.update(self.limited.items())

    def at_point(self, function: Function | None, point: Point, *actions: Action) -> None:
        """When `function`, or any function if that is None, passes the point."""
        self._at_point.setdefault((function, point), []).extend(actions)

    def at_start(self, function: Function, action: Action) -> None:
        self._at_start.setdefault(function, []).append(action)

    def at_call(self, block: Block, callee: str | None, action: Action) -> None:
        """When the call that ends `block` is about to be made or, given a `callee`, has reached that one."""
        self._at_call.setdefault((block, callee), []).append(action)

    def context(self, instance: Instance) -> int:
        """The number that the activations of an instance have. All others have 0."""
        if instance not in self._contexts:
            entry, calls = instance
            parent = self.context(Instance(entry, calls[:-1])) if calls else 0
            self._contexts[instance] = number = len(self._contexts) + 1
            if calls:
                self._children.setdefault(calls[-1], {})[parent] = number
        return self._contexts[instance]

    def finish(self) -> Probes:
        self.probes.contexts = len(self._contexts) + 1
        for function in self.image.functions.values():
            self.probes.on_arrival(self.image.addresses[function.blocks[0]], self._arrival(function))
            for block in function.blocks:
                if block.instrs:
                    self._wire(function, block)
        return self.probes

    def _wire(self, function: Function, block: Block) -> None:
        image, probes, last = self.image, self.probes, block.instrs[-1]
        op = opcode(last)
        source = image.end(block) - op.size
        if last.call is not None:
            self._wire_call(block, source, last.call)
        for edge in block.successors:
            actions = self._along(function, edge.points, edge.target)
            if op.role in (Flow.CALL, Flow.INDIRECT_CALL):
                probes.on_arrival(source + op.size, _frame_move(block, -1) + actions)
            elif op.flow is Flow.NONE or (
                op.flow in (Flow.BRANCH, Flow.LOOP) and edge is block.successors[-1]
            ):
                probes.on_fall_through(source, actions)
            else:
                probes.on_jump(source, image.addresses[edge.target], actions)

    def _wire_call(self, block: Block, source: int, call: CallInfo) -> None:
        descent = self._descent(call)
        for symbol in call.targets or ():
            extra = _frame_move(block, 1) + self._at_call.get((block, symbol), [])
            if (descent or extra) and symbol in self.image.symbols:
                callee = self.image.functions.get(symbol)
                arrival = self._arrival(callee, descent) if callee else []
                self.probes.on_jump(source, self.image.symbols[symbol], extra + arrival)

    def _descent(self, call: CallInfo) -> Action | None:
        """Gives the callee its context, following the calls that were inlined on the way to this one."""
        steps = [self._children.get(site, {}) for site in call.sites]
        table = steps[0] if steps else {}
        for step in steps[1:]:
            table = {caller: step[middle] for caller, middle in table.items() if middle in step}
        if own := limits_inside(frozenset(), call.sites):
            table = dict.fromkeys(range(self.probes.contexts), self.limited[own])
        inside = {number: limits_inside(limits, call.sites) for limits, number in self.limited.items()}
        table = table | {
            number: self.limited[each] for number, each in inside.items() if each in self.limited
        }
        return Action("descend", 0 if call.tail else 1, self.probes.new_table(table)) if table else None

    def _arrival(self, function: Function, descent: Action | None = None) -> list[Action]:
        actions = []
        if self._contexts:
            root = self._contexts.get(self._roots.get(function.symbol) or Instance(function.symbol), 0)
            is_entry = function.symbol in self._entries
            actions.append(descent if descent and not is_entry else Action("context", 0, root))
        return actions + self._at_start.get(function, []) + self._along(function, (), function.blocks[0])

    def _along(self, function: Function, points: Iterable[Point], target: Block) -> list[Action]:
        passed = [*points, *target.points]
        while not target.instrs and target.successors:
            edge = target.successors[0]
            target = edge.target
            passed += edge.points + target.points
        actions = [
            action
            for point in passed
            for scope in (function, None)
            for action in self._at_point.get((scope, point), ())
        ]
        return _merged(actions + self._at_call.get((target, None), []))


def _limit_sets(image: Image, roots: Mapping[str, _Limits]) -> list[_Limits]:
    """Those that may hold together somewhere."""

    def callees(caller: tuple[str, _Limits]) -> Iterator[tuple[str, _Limits]]:
        function = image.functions.get(caller[0])
        for block in function.blocks if function else ():
            call = block.instrs[-1].call if block.instrs else None
            if call is not None and (limits := limits_inside(caller[1], call.sites)):
                yield from ((target, limits) for target in call.targets or ("",))

    found = reachable(
        [*roots.items(), *((symbol, frozenset[CallLimit]()) for symbol in image.functions)], callees
    )
    return list({limits: None for _, limits in found if limits})


def _frame_move(block: Block, frames: int) -> list[Action]:
    """Other calls and returns move to their frames themselves."""
    call = block.instrs[-1].call
    return [Action("frame", 0, frames)] if call and call.light else []


def _merged(actions: list[Action]) -> list[Action]:
    """One action for all that is added to a counter, or to a gauge between two of its openings."""
    merged: list[Action] = []
    sums: dict[tuple[str, int], int] = {}
    for action in actions:
        kind, number, amount = action
        if kind == "open":
            sums.pop(("gauge", number), None)
        if kind in _SUMS and (index := sums.setdefault((kind, number), len(merged))) < len(merged):
            merged[index] = action._replace(amount=merged[index].amount + amount)
        else:
            merged.append(action)
    return merged


def points_in(function: Function) -> set[Point]:
    points: set[Point] = set()
    for block in function.blocks:
        points.update(block.points, *(edge.points for edge in block.successors))
    return points


def _uncountable(image: Image) -> set[Point]:
    points: set[Point] = set()
    for first, second in _parallel_table_edges(image):
        if first.points != second.points:
            points.update(first.points, second.points)
    return points


def _parallel_table_edges(image: Image) -> Iterator[tuple[Edge, Edge]]:
    for function in image.functions.values():
        for block in function.blocks:
            if len(block.successors) > 1 and opcode(block.instrs[-1]).flow is Flow.INDIRECT_JUMP:
                firsts: dict[Block, Edge] = {}
                yield from ((firsts.setdefault(edge.target, edge), edge) for edge in block.successors)
