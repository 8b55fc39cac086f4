"""Takes a function of some C text to generic LIR, without the HIR's passes."""

import tempfile
from pathlib import Path

from tests.support.sources import read
from wcc.codesel.lower import lower
from wcc.hir.analysis.aliases import analyse_aliases
from wcc.hir.cfg import Graph
from wcc.lir.passes.scalar_table import SCALAR_STAGES
from wcc.lir.shape import shape_of
from wcc.lir.stage import Context
from wcc.lir.verify import verify
from wcc.support.goal import Goal
from wcc.targets.tricore.boards import load_board


def analysed(text, closed=False):
    with tempfile.TemporaryDirectory() as folder:
        program = read(Path(folder), text)[0]
    program.closed = closed
    analyse_aliases(program)
    return program


def named(program, name):
    return next(function for function in program.functions if function.name == name)


def context(without=(), counts=None):
    passes = frozenset(stage.name for stage in SCALAR_STAGES) - {*without, "frame-locals"}
    return Context(Goal("2", passes), board=load_board(), counts=counts)


def lowered(text, name="f", without=()):
    graph = Graph(named(analysed(text), name))
    function = lower(graph, context(without))
    assert verify(function) == []
    return graph, function


def optimise(function, without=(), counts=None):
    for stage in SCALAR_STAGES:
        if stage.run and stage.name not in without:
            stage.run(function, context(without, counts))
            assert verify(function) == [], stage.name
    return function


def optimised(text, without=()):
    return optimise(lowered(text, without=without)[1], without)


def operations(function, in_loops=False):
    blocks = shape_of(function).forest.innermost if in_loops else function.blocks
    return [instr.op.name for block in blocks for instr in block.instrs]
