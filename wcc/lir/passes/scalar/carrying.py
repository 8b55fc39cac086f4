"""Hands a word that the end of a pass has just read or written to the next pass, which would load it."""

from __future__ import annotations

from wcc.lir import generic as g
from wcc.lir.ir import Block, Edge, Function, Instr, Operand, Value
from wcc.lir.passes.scalar.aliasing import Cell, cell_of, may_overlap, may_share
from wcc.lir.passes.scalar.loops import with_preheaders
from wcc.lir.passes.scalar.match import plus_constant
from wcc.lir.shape import back_edges, entries, shape_of
from wcc.lir.stage import Context
from wcc.lir.words import signed

_WINDOW = 16


def carry_loads(function: Function, context: Context) -> None:
    for loop in with_preheaders(function).forest.loops if shape_of(function).forest.loops else ():
        header, (entry,), (back, *others) = loop.header, entries(loop), back_edges(loop)
        stored: list[Cell] = []
        for instr in () if others else header.instrs[:_WINDOW]:
            if instr.call is not None or (instr.access is not None and instr.access.volatile):
                break
            if instr.op is g.STORE:
                stored.append(cell_of(instr))
            elif instr.op is g.LOAD and not any(may_overlap(cell, cell_of(instr)) for cell in stored):
                _carry(function, header, instr, entry, back)


def _carry(function: Function, header: Block, load: Instr, entry: Edge, back: Edge) -> None:
    cell, value = cell_of(load), load.defs[0]
    if type(cell.base) is not Value or cell.base not in header.params or type(value) is not Value:
        return
    position = header.params.index(cell.base)
    following = _held_at_end(back.source, load, back.args[position])
    if following is None or following is value:
        return
    guards = entry.source.predecessors
    first = None
    if (
        len(guards) == 1
        and not entry.source.params
        and all(i.access is None and i.call is None for i in entry.source.instrs)
    ):
        first = _held_at_end(guards[0].source, load, entry.args[position])
    if first is None:
        first = value.copy(function.new_value().number)
        first.definition = Instr(g.LOAD, [first], [entry.args[position], cell.offset], load.span, load.access)
        entry.source.instrs.insert(-1, first.definition)
    header.instrs.remove(load)
    header.params.append(value)
    value.definition = None
    entry.args.append(first)
    back.args.append(following)


def _held_at_end(block: Block, load: Instr, base: Operand) -> Operand | None:
    """What `load` would give at the end of a block if it had this base."""
    access, wanted = load.access, _rooted(cell_of(load)._replace(base=base))
    assert access is not None
    for instr in block.instrs[:-_WINDOW:-1]:
        if instr.call is not None and may_share(instr.call.writes, wanted.objects):
            break
        if instr.access is None:
            continue
        cell = _rooted(cell_of(instr))
        is_same = cell[:3] == wanted[:3] and not instr.access.volatile
        if instr.op is g.LOAD:
            if is_same and instr.access.signed == access.signed:
                return instr.defs[0]
        elif may_overlap(cell, wanted):
            return instr.args[2] if is_same and cell.size == 4 else None
    return None


def _rooted(cell: Cell) -> Cell:
    base, offset = plus_constant(cell.base)
    return cell._replace(base=base, offset=signed(cell.offset + offset))
