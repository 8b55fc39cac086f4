"""Makes volatile the variables whose addresses are handed to a device, such as the buffers of a DMA channel.

Drivers seldom declare them so. They count on a call into another file to order the accesses, and no such
barrier is left when the whole program is optimised at once.
"""

from __future__ import annotations

from wcc.hir import nodes as hir
from wcc.hir.analysis.survey import whole_object
from wcc.hir.pointers.constraints import Pointers
from wcc.hir.pointers.solution import Solution
from wcc.hir.program import Program, Variable
from wcc.hir.types import is_read_only, made_volatile
from wcc.hir.walk import walk


def make_buffers_volatile(program: Program, pointers: Pointers, solution: Solution) -> None:
    buffers = _buffers(pointers, solution)
    for function in program.functions if buffers else ():
        nodes = walk(function.body)
        unread = {node.operand for node in nodes if type(node) is hir.AddressOf}
        for node in nodes:
            if isinstance(node, hir.VarRef | hir.Indirect | hir.Member) and node not in unread:
                whole = whole_object(node)
                reached = whole.reaches if isinstance(whole, hir.Indirect) else None
                if not buffers.isdisjoint(
                    [whole.variable.home] if type(whole) is hir.VarRef else reached or ()
                ):
                    node.type = made_volatile(node.type)
    for variable in buffers:
        variable.type = made_volatile(variable.type)


def _buffers(pointers: Pointers, solution: Solution) -> set[Variable]:
    """A descriptor leads the device on to further buffers."""
    pending = [value for register, value in pointers.volatile_stores if solution.targets(register).outside]
    found: set[Variable] = set()
    while pending:
        new = solution.targets(pending.pop()).variables - found
        found |= new
        pending += map(pointers.memory.cells, new)
    return {variable for variable in found if not is_read_only(variable.type)}
