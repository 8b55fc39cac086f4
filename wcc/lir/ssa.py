"""Brings values that are defined in several places into SSA form."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.lir import generic as g
from wcc.lir.edit import delete_unreachable
from wcc.lir.ir import Block, Function, Operand, Value
from wcc.lir.shape import shape_of
from wcc.support.graph import Dominators

UNDEFINED = 0
"""What a variable holds before it is written."""


def rename(function: Function, variables: Iterable[Value]) -> None:
    """Give each definition of the `variables` a value of its own, and add parameters where several meet.

    Copies to and from them disappear. It walks the whole function, so collect variables and call it once.
    """
    delete_unreachable(function)
    current: dict[Operand, Operand] = dict.fromkeys(variables, UNDEFINED)
    if current:
        dominators = shape_of(function).dominators
        _rewrite(function, dominators, current, _meetings(function, dominators, current))


def substitute(function: Function, replacements: dict[Operand, Operand]) -> None:
    """Replace every use of some values. A replacement may itself be replaced."""
    if not replacements:
        return
    for old, new in replacements.items():
        chain = [old]
        while new in replacements:
            chain.append(new)
            new = replacements[new]
        for link in chain:
            replacements[link] = new
    untouched, lookup = replacements.keys().isdisjoint, replacements.get
    for block in function.blocks:
        for instr in block.instrs:
            if not untouched(instr.args):
                instr.args = [lookup(arg, arg) for arg in instr.args]
        for edge in block.successors:
            edge.args = [lookup(arg, arg) for arg in edge.args]


def _meetings(
    function: Function, dominators: Dominators[Block], variables: dict[Operand, Operand]
) -> dict[Block, list[Value]]:
    """For each block, the variables that are live into it and may arrive with different definitions."""
    written: dict[Operand, dict[Block, None]] = {variable: {} for variable in variables}
    read: dict[Operand, list[Block]] = {}
    for block in function.blocks:
        for param in block.params:
            if param in written:
                written[param][block] = None
        for instr in block.instrs:
            for arg in instr.args:
                if arg in written and block not in written[arg]:
                    read.setdefault(arg, []).append(block)
            for result in instr.defs:
                if result in written:
                    written[result][block] = None
        for edge in block.successors:
            for arg in edge.args:
                if arg in written and block not in written[arg]:
                    read.setdefault(arg, []).append(block)
    frontiers = _frontiers(function, dominators)
    rank = {block: index for index, block in enumerate(shape_of(function).order)}
    meetings: dict[Block, list[Value]] = {}
    for variable, readers in read.items():
        assert type(variable) is Value
        writers = written[variable]
        if len(writers) == 1:
            (writer,) = writers
            if all(block is not writer and dominators.dominates(writer, block) for block in readers):
                continue
        joins: dict[Block, None] = {}
        pending = list(writers)
        while pending:
            for block in frontiers.get(pending.pop(), ()):
                if block not in joins:
                    joins[block] = None
                    pending.append(block)
        if joins:
            live = _live_into(readers, writers, rank, min(rank[block] for block in joins))
            for block in joins:
                if block in live:
                    meetings.setdefault(block, []).append(variable)
    return meetings


def _frontiers(function: Function, dominators: Dominators[Block]) -> dict[Block, list[Block]]:
    frontiers: dict[Block, list[Block]] = {}
    parent = dominators.parent
    for block in function.blocks:
        if len(block.predecessors) > 1:
            for edge in block.predecessors:
                runner = edge.source
                while runner is not parent[block]:
                    frontier = frontiers.setdefault(runner, [])
                    if frontier and frontier[-1] is block:
                        break
                    frontier.append(block)
                    runner = parent[runner]
    return frontiers


def _live_into(
    readers: list[Block], writers: dict[Block, None], rank: dict[Block, int], first: int
) -> set[Block]:
    """No way from a join to a reader leads through a block that ranks before the `first` join."""
    live = set(readers)
    pending = list(live)
    while pending:
        for edge in pending.pop().predecessors:
            source = edge.source
            if source not in live and source not in writers and rank[source] >= first:
                live.add(source)
                pending.append(source)
    return live


def _rewrite(
    function: Function,
    dominators: Dominators[Block],
    current: dict[Operand, Operand],
    meetings: dict[Block, list[Value]],
) -> None:
    variables = set(current)
    untouched, lookup = current.keys().isdisjoint, current.get
    undo: list[tuple[Operand, Operand]] = []
    path: list[tuple[Block, int]] = []

    def define(variable: Operand) -> Value:
        assert type(variable) is Value
        value = variable.copy(function.value_count)
        function.value_count += 1
        undo.append((variable, current[variable]))
        current[variable] = value
        return value

    for block in dominators.preorder:
        parent = dominators.parent.get(block)
        while path and path[-1][0] is not parent:
            depth = path.pop()[1]
            while len(undo) > depth:
                variable, value = undo.pop()
                current[variable] = value
        path.append((block, len(undo)))
        if block.params or block in meetings:
            params = (*block.params, *meetings.get(block, ()))
            block.params = [define(param) if param in variables else param for param in params]
        kept = []
        for instr in block.instrs:
            args = instr.args
            if instr.op is g.COPY and (instr.defs[0] in variables or args[0] in variables):
                result = instr.defs[0]
                if result in variables:
                    undo.append((result, current[result]))
                current[result] = lookup(args[0], args[0])
                continue
            if not untouched(args):
                instr.args = [lookup(arg, arg) for arg in args]
            for position, result in enumerate(instr.defs):
                if result in variables:
                    instr.defs[position] = value = define(result)
                    value.definition = instr
            kept.append(instr)
        block.instrs = kept
        for edge in block.successors:
            if edge.args or edge.target in meetings:
                edge.args = [lookup(arg, arg) for arg in (*edge.args, *meetings.get(edge.target, ()))]
