"""Builds contexts by hand, for tests of the path analysis."""

from types import SimpleNamespace

from wcc.support.diagnostics import NOWHERE
from wcc.wcet.graph import OUTSIDE, Arc, Context, Cycle, Leave, Node, Program
from wcc.wcet.paths.search import Search


class Builder:
    """Each node is a block of its own, numbered from 0, and each arc costs what its target block does."""

    def __init__(self):
        self.start = Node(OUTSIDE, [])
        self.nodes, self.cycles, self.open = [self.start], [], []
        self.costs = {OUTSIDE: 0}
        self._positions = {}

    def arc(self, source, callee=None):
        self._positions[source] = self._positions.get(source, -1) + 1
        return Arc(source, self._positions[source], callee)

    def node(self, cost, arcs, block=None):
        node = Node(
            len(self.nodes) - 1 if block is None else block, arcs, self.open[-1] if self.open else None
        )
        self.nodes.append(node)
        self.costs[node.block] = cost
        return node

    def begin_cycle(self):
        cycle = Cycle(SimpleNamespace(exits=[]), self.open[-1] if self.open else None, 2)
        cycle.first = len(self.nodes)
        self.open.append(cycle)

    def end_cycle(self, backs, exits):
        """`exits` holds (arc, least, most)."""
        cycle = self.open.pop()
        cycle.backs = backs
        for arc, least, most in exits:
            arc.leaves += (Leave(cycle, least, most, least),)
            cycle.loop.exits.append(arc.edge)
        self.cycles.append(cycle)

    def finish(self, arcs, weights):
        context = Context(SimpleNamespace())
        context.adopt([*self.nodes, Node(OUTSIDE, arcs)], self.cycles)
        weights[context] = [self.costs[arc.target.block] for arc in context.arcs]
        return context


def search_for(context, weights, rules=()):
    program = Program(context)
    return Search(program, {**weights, program.root: [0]}, list(rules), NOWHERE)
