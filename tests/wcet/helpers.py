"""Analyses compiled C without the source-level inference, so that only the machine code and pragmas count."""

from tests.support.running import SUMMED, compile_c
from wcc.binary.program import Binary
from wcc.sim.checking import checked_run
from wcc.sim.verdict import Claim
from wcc.targets.tricore.library import LIBRARY_FOLDER
from wcc.wcet.analyser import analyse
from wcc.wcet.result import Settings

TASK = '_Pragma("entrypoint") task'


def build(text, level="2", board=SUMMED, **options):
    """`TASK` in the text stands for the entry point's name."""
    return compile_c(text.replace("TASK", TASK), level=level, verify=False, board=board, **options)


def bound(compiled, entry="task", **settings):
    settings = Settings(initial_data=entry == "main", library=LIBRARY_FOLDER, **settings)
    analysis = analyse(Binary(compiled.image), entry, compiled.program.restrictions, settings)
    assert sum(block.cycles for block in analysis.blocks.values()) == analysis.wcet == sum(analysis.causes)
    assert all(sum(block.instructions) == block.cycles for block in analysis.blocks.values())
    assert sum(function.own for function in analysis.functions.values()) == analysis.wcet
    assert analysis.call_tree.total == analysis.functions[entry].total == analysis.wcet
    return analysis


def observe(compiled, analysis):
    """The entry point's calls in a run, which must lie within the bounds."""
    claim = Claim(analysis.entry, analysis.wcet, analysis.bcet, analysis.restrictions, analysis.pragmas)
    checked = checked_run(compiled.image, compiled.elf, [claim])
    assert not checked.violations, "\n".join(map(str, checked.violations))
    return checked.observed[analysis.entry]


def measured(text, level="2", entry="task", board=SUMMED, **settings):
    compiled = build(text, level, board=board)
    analysis = bound(compiled, entry, **settings)
    return analysis, observe(compiled, analysis)


def board_file(folder, text, base=SUMMED):
    path = folder / "board.toml"
    path.write_text(f'format = 1\nbase = "{base}"\n{text}\n')
    return str(path)


def line_of(text, words):
    return next(number for number, line in enumerate(text.splitlines(), 1) if words in line)
