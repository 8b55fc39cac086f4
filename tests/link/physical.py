"""Functions in `Form.PHYSICAL` from text, for tests that need exact control over the linker's input.

A line is `label:` or an opcode's name, its defs, its args and the labels of its edges, or a call's callee.
`hi:name` is a part of an address. `jump`, `table` and `trap` are the generic terminators.
"""

from wcc.flow.facts import Facts
from wcc.link.module import Compiled, Linkage, Module
from wcc.lir import edit, generic
from wcc.lir.ir import Address, CallInfo, Form, Function, Instr, Signature
from wcc.lir.placement import Placement
from wcc.machine.isa import Flow
from wcc.sim.simulator import simulate
from wcc.support.diagnostics import Span
from wcc.support.goal import Goal
from wcc.targets.tricore.boards import load_board
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.linking import LINK_SWITCHES, elf_bytes, link
from wcc.targets.tricore.registers import REGISTERS

BOARD = load_board("testboard")
FAST = Goal("2", frozenset(row.name for row in LINK_SWITCHES))
SMALL = Goal("s", FAST.passes - {"align-loops"})
_GENERIC = {"jump": (generic.JUMP, 0, 0), "table": (generic.TABLE, 1, 1), "trap": (generic.TRAP, 0, 0)}
_NO_ARGUMENTS = Signature((), None)


def _operand(word):
    if ":" in word:
        part, symbol = word.split(":")
        return Address(symbol, 0, part)
    return REGISTERS.get(word) or int(word, 0)


def function(symbol, text, frame_bytes=0, **linkage):
    made = Function(symbol, _NO_ARGUMENTS, Facts(), Span("test.c", 1))
    made.form, made.frame_bytes = Form.PHYSICAL, frame_bytes
    lines = [line.split() for line in text.replace(";", "\n").splitlines() if line.strip()]
    block = edit.new_block(made, [0])
    labels = {name[:-1]: edit.new_block(made, [0]) for name, *_ in lines if name.endswith(":")}
    for number, (name, *words) in enumerate(lines, 1):
        if name.endswith(":"):
            block = labels[name[:-1]]
            continue
        op, defs, args = _GENERIC.get(name) or (
            OPCODES[name],
            len(OPCODES[name].defs),
            len(OPCODES[name].args),
        )
        operands, targets = list(map(_operand, words[: defs + args])), words[defs + args :]
        instr = Instr(op, operands[:defs], operands[defs:], Span("test.c", number))
        block.instrs.append(instr)
        if name in ("call:b", "j:b"):
            instr.call = CallInfo(_NO_ARGUMENTS, (targets.pop(),), tail=op.flow is Flow.JUMP)
        elif name == "calli:rr":
            instr.call = CallInfo(_NO_ARGUMENTS, None, direct=False)
        for target in targets:
            edit.connect(block, labels[target])
    return Compiled(made, Linkage(**{"external": True} | linkage))


def link_all(*definitions, board=BOARD, goal=FAST, placement=None, **more):
    return link([Module(definitions)], board, goal, placement or Placement(), lambda symbol: None, **more)


def result_of(image):
    run = simulate(elf_bytes(image), image.board)
    assert run.trap is None
    return run.return_value
