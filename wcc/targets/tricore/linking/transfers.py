"""Turns the ends of blocks into the jumps and calls that the blocks' order and memories require."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import Enum

from wcc.link.order import Weights, runs
from wcc.link.routine import opcode
from wcc.lir import edit
from wcc.lir import generic as g
from wcc.lir.ir import Address, Block, Edge, Function, Instr, Operand
from wcc.machine.board import Board, Memory
from wcc.machine.isa import Register
from wcc.machine.pipeline import Pipeline
from wcc.support.diagnostics import Span
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.linking.relocations import HIGH, LOW
from wcc.targets.tricore.registers import A

_OPPOSITES = (
    ("jeq", "jne"), ("jlt", "jge"), ("jlt.u", "jge.u"), ("jeq.a", "jne.a"), ("jz.a", "jnz.a"),
    ("jz.t", "jnz.t"),
)  # fmt: skip
INVERSE = {
    OPCODES[f"{one}:{form}"]: OPCODES[f"{other}:{form}"]
    for pair in _OPPOSITES
    for one, other in (pair, pair[::-1])
    for form in ("brr", "brc", "brn")
    if f"{one}:{form}" in OPCODES.common
}
_JUMP, _NOP = OPCODES["j:b"], OPCODES["nop:sr"]
_SCRATCH = (*A[2:8], *A[12:16])
_LAST_RESORT = A[9]
"""Never allocated."""


class Distance(Enum):
    """How the names of the opcodes end that jump or call so far."""

    NEAR = ":b"
    ABSOLUTE = "a:b"
    FAR = "i:rr"

    def opcode(self, mnemonic: str) -> str:
        return mnemonic + self.value


def distance(source: Memory, target: Memory | None, absolute: bool = True) -> Distance:
    """`absolute` says that the code in `target` is known or hoped to lie where absolute jumps reach."""
    if target is None:
        return Distance.FAR
    if source == target or (
        _JUMP.reaches(source.base, target.end) and _JUMP.reaches(source.end, target.base)
    ):
        return Distance.NEAR
    return Distance.ABSOLUTE if absolute and OPCODES["ja:b"].reaches(0, target.base) else Distance.FAR


def crossing(board: Board, source: Memory, target: Memory, is_call: bool) -> tuple[int, int]:
    """The cycles, and the bytes in `source`, that it takes to go on in another memory and not in the same."""
    set_up = (2, 6) if distance(source, target) is Distance.FAR else (0, 0)
    return set_up if is_call else (set_up[0] + board.timing.jump, set_up[1] + _JUMP.size)


def make(name: str, defs: Iterable[Operand], args: Iterable[Operand], span: Span) -> Instr:
    return Instr(OPCODES[name], list(defs), list(args), span)


def label_mark(symbol: str, span: Span) -> Instr:
    """Stands where a symbol of `Function.labels` lies, until blocks have their order."""
    return make(_NOP.name, [], [Address(symbol)], span)


def load_address(register: Register, symbol: str, span: Span) -> list[Instr]:
    return [
        make("movh.a:rlc", [register], [Address(symbol, 0, HIGH)], span),
        make("lea:bol", [register], [register, Address(symbol, 0, LOW)], span),
    ]


def may_fall(edge: Edge) -> bool:
    """Whether the edge needs no jump if its target follows its source."""
    source = edge.source
    op = source.instrs[-1].op
    if source.memory != edge.target.memory or op is g.TABLE:
        return False
    return op is g.JUMP or op in INVERSE or edge is source.successors[1]


class Transfers:
    """Edits one function. Every block names its memory, and `weights` stay complete."""

    def __init__(self, function: Function, weights: Weights, board: Board, beyond: frozenset[str]) -> None:
        """`beyond` are the memories whose code lies out of the reach of absolute jumps."""
        self._function, self._weights, self._board, self._beyond = function, weights, board, beyond
        self.labels: dict[str, Block] = {}
        self.rows: set[Block] = set()
        """The entries of jump tables, which must stay four bytes apart."""
        self.origins = {block: block.number for block in function.blocks}

    def connect(self, order: list[Block]) -> list[Block]:
        """The blocks of one memory, with those that their jumps need in between and after them."""
        rank = {block: index for index, block in enumerate(order)}
        placed: list[Block] = []
        aside: list[Block] = []
        for block, following in zip(order, [*order[1:], None], strict=True):
            placed.append(block)
            last = block.instrs[-1]
            if last.op is g.TABLE:
                placed += self._table(block, aside)
            elif last.op is g.TRAP:
                block.instrs[-1:] = [
                    make("mov.a:src", [A[2]], [0], last.span),
                    make("ji:rr", [], [A[2]], last.span),
                ]
            elif last.op is g.JUMP and block.successors[0].target is following and _keeps_code(block):
                block.instrs.pop()
            elif last.op is g.JUMP:
                self._jump(block)
            elif block.successors:
                self._choose_direction(block, following, rank)
                taken, untaken = block.successors
                if taken.target.memory != block.memory:
                    aside.append(self.trampoline(taken))
                if untaken.target is not following:
                    placed.append(self.trampoline(untaken))
        return placed + aside

    def finish_calls(self, order: list[Block], distances: Mapping[tuple[str, str], Distance]) -> list[Block]:
        """Let each call end its block. `distances` is by the caller's memory and the callee."""
        placed = []
        for block in order:
            tails = []
            for position in range(len(block.instrs) - 1, -1, -1):
                instr = block.instrs[position]
                if instr.call is None:
                    continue
                if position + 1 < len(block.instrs):
                    tails.append(self._split_at(block, position + 1))
                if opcode(instr).target is not None and instr.call.targets:
                    callee = instr.call.targets[0]
                    block.instrs[-1:] = _call(instr, callee, distances[block.memory or "", callee])
            placed += [block, *reversed(tails)]
        return placed

    def start_blocks_at_labels(self, order: list[Block]) -> list[Block]:
        placed = []
        for block in order:
            tails = []
            for position, instr in reversed(list(enumerate(block.instrs))):
                if instr.op is _NOP and instr.args and isinstance(label := instr.args[0], Address):
                    tails += [self._split_at(block, position)] if position else []
                    start = self.labels[label.symbol] = tails[-1] if position else block
                    # No block may be empty.
                    start.instrs[:1] = [make(_NOP.name, [], [], instr.span)] * (len(start.instrs) == 1)
            placed += [block, *reversed(tails)]
        return placed

    def _split_at(self, block: Block, position: int) -> Block:
        count = runs(block, self._weights)
        tail = edit.split_block(self._function, block, position)
        self._weights[block.successors[0]], self.origins[tail] = count, self.origins[block]
        return tail

    def trampoline(self, edge: Edge) -> Block:
        """A new block on the edge that jumps any distance."""
        middle = self._split(edge)
        self._jump(middle)
        return middle

    def lengthen(self, block: Block) -> list[Block]:
        """Replace a conditional jump that does not reach. Returns the blocks that must follow this one."""
        taken, untaken = block.successors
        if block.instrs[-1].op not in INVERSE:
            return [self.trampoline(untaken), self.trampoline(taken)]
        _invert(block)
        return [self.trampoline(taken)]

    def _split(self, edge: Edge) -> Block:
        middle = edit.split_edge(self._function, edge)
        self._weights[middle.successors[0]] = self._weights[edge]
        self.origins[middle] = self.origins[edge.source]
        return middle

    def _distance(self, edge: Edge) -> Distance:
        source, target = (self._board.memory(block.memory or "") for block in (edge.source, edge.target))
        return distance(source, target, target.name not in self._beyond)

    def _jump(self, block: Block) -> None:
        (edge,) = block.successors
        span = block.instrs.pop().span
        reach = self._distance(edge)
        scratch = [_dead_register(edge.target)] if reach is Distance.FAR else []
        if scratch:
            block.instrs += load_address(scratch[0], self._label(edge.target), span)
        block.instrs.append(make(reach.opcode("j"), [], scratch, span))

    def _label(self, block: Block) -> str:
        name = block_label(self._function, block)
        self.labels[name] = block
        return name

    def _table(self, block: Block, aside: list[Block]) -> list[Block]:
        rows = [self._split(edge) for edge in block.successors]
        for row in rows:
            if self._distance(row.successors[0]) is Distance.FAR:
                aside.append(self.trampoline(row.successors[0]))
            self._jump(row)
        self.rows.update(rows)
        table = block.instrs.pop()
        scratch, span = table.defs[0], table.span
        assert isinstance(scratch, Register)
        block.instrs += load_address(scratch, self._label(rows[0]), span)
        block.instrs.append(make("addsc.a:rr", [scratch], [scratch, table.args[0], 2], span))
        block.instrs.append(make("ji:rr", [], [scratch], span))
        return rows

    def _choose_direction(self, block: Block, following: Block | None, rank: Mapping[Block, int]) -> None:
        pipeline, weights, op = Pipeline(self._board), self._weights, opcode(block.instrs[-1])

        def cycles(taken: Edge, untaken: Edge) -> float:
            if taken.target is following:
                return float("inf")
            # Ranks stand in for the addresses, which are not known yet.
            predicted = pipeline.prediction(op, rank[block], rank.get(taken.target, len(rank)))
            jumps = weights[untaken] + weights[taken] * (taken.target not in rank)
            branch = pipeline.likely_branch_cycles(predicted, weights[taken], weights[untaken])
            return branch + jumps * pipeline.jump_cycles(_JUMP)

        first, second = block.successors
        if second.target is following or block.instrs[-1].op not in INVERSE:
            return
        if cycles(second, first) < cycles(first, second):
            _invert(block)


def block_label(function: Function, block: Block) -> str:
    return f".L{function.symbol}.{block.number}"


def _keeps_code(block: Block) -> bool:
    """Whether the block can do without its jump: only the entry may be empty."""
    return len(block.instrs) > 1 or not block.predecessors


def _invert(block: Block) -> None:
    block.instrs[-1].op = INVERSE[opcode(block.instrs[-1])]
    edit.swap_successors(block)


def _call(instr: Instr, callee: str, reach: Distance) -> list[Instr]:
    family = opcode(instr).mnemonic.removesuffix("a")
    instr.op = OPCODES[reach.opcode(family)]
    if reach is not Distance.FAR:
        return [instr]
    # No argument is passed in a2, and no value survives a call in it.
    instr.args.insert(len(opcode(instr).args) - 1, A[2])
    return [*load_address(A[2], callee, instr.span), instr]


def _dead_register(start: Block) -> Register:
    return next((register for register in _SCRATCH if not _is_live(register, start)), _LAST_RESORT)


def _is_live(register: Register, start: Block) -> bool:
    (unit,) = register.units

    def among(operands: list[Operand]) -> bool:
        return any(type(operand) is Register and unit in operand.units for operand in operands)

    pending, seen = [start], {start}
    while pending:
        block = pending.pop()
        for instr in block.instrs:
            if among(instr.args):
                return True
            if among(instr.defs):
                break
        else:
            fresh = [edge.target for edge in block.successors if edge.target not in seen]
            seen.update(fresh)
            pending += fresh
    return False
