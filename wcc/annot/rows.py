"""What back-annotation says of each part of the program. Times are cycles on the worst-case path.

These rows are public: plugins and scripts read them.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from wcc.hir import nodes as hir
from wcc.hir.program import Function
from wcc.lir import ir as lir
from wcc.support.diagnostics import Span

Relation: TypeAlias = Literal["none", "1:1", "n:1", "1:m", "n:m"]
"""LIR blocks to HIR blocks. A block whose code is optimised away has none."""


@dataclass(eq=False, slots=True, kw_only=True)
class Costs:
    wcet: int = 0
    """Its own share of the bound, callees excluded."""
    total: int = 0
    """With its callees."""
    count: int = 0
    icache_misses: int = 0
    code_bytes: int = 0
    spill_bytes: int = 0
    criticality: float | None = None
    """The longest path through it as a fraction of the bound, if that was computed."""

    def add(self, part: Costs) -> None:
        """Take in a part of this code. Counts do not add up, so `count` stays."""
        self.wcet += part.wcet
        self.total += part.total
        self.icache_misses += part.icache_misses
        self.code_bytes += part.code_bytes
        self.spill_bytes += part.spill_bytes
        self.raise_criticality(part.criticality)

    def raise_criticality(self, criticality: float | None) -> None:
        if criticality is not None:
            self.criticality = max(criticality, self.criticality or 0.0)


@dataclass(eq=False, slots=True, kw_only=True)
class BlockTiming(Costs):
    """A basic block of the HIR."""

    id: str
    function: str
    span: Span
    on_wcep: bool = False
    feasible: bool = False
    forwards_to: BlockTiming | None = field(default=None, repr=False)
    """The block that holds its cycles, if all its code was merged into others'."""
    machine: list[MachineBlockTiming] = field(default_factory=list, repr=False)
    edges: list[EdgeTiming] = field(default_factory=list, repr=False)
    """To its successors. After a condition, the edge for true is first."""

    @property
    def relation(self) -> Relation:
        shares = any(len(block.hir) > 1 for block in self.machine)
        if len(self.machine) > 1:
            return "n:m" if shares else "n:1"
        return "1:m" if shares else "1:1" if self.machine else "none"


@dataclass(eq=False, slots=True, kw_only=True)
class EdgeTiming:
    target: BlockTiming
    count: int
    feasible: bool


@dataclass(eq=False, slots=True, kw_only=True)
class MachineBlockTiming(Costs):
    """A basic block of the placed LIR."""

    label: str
    function: str
    address: int
    feasible: bool = False
    hir: list[BlockTiming] = field(repr=False)
    """The first is credited with its cycles."""
    block: lir.Block = field(repr=False)
    instruction_cycles: list[int] = field(repr=False)


@dataclass(eq=False, slots=True, kw_only=True)
class FunctionTiming(Costs):
    """`count` is that of its calls."""

    name: str
    """Its symbol, which is unique in the program."""
    span: Span
    function: Function | None = field(repr=False)
    """None for a routine of the run-time library."""
    blocks: list[BlockTiming] = field(repr=False)
    machine: list[MachineBlockTiming] = field(repr=False)


@dataclass(eq=False, slots=True, kw_only=True)
class LoopTiming(Costs):
    """A loop of the HIR, inner loops included. `count` is that of its passes."""

    function: Function
    loop: hir.Loop = field(repr=False)
    span: Span
    entries: int = 0
    bound: int | None = None
    """The most passes that it completes for each entry, if the HIR's facts say."""
    depth: int = 1
    is_innermost: bool = True
    feasible: bool = False
    blocks: list[BlockTiming] = field(default_factory=list, repr=False)


@dataclass(eq=False, slots=True, kw_only=True)
class CallTiming:
    function: Function
    """The caller."""
    callee: Function | None
    """None for an indirect call."""
    call: hir.Call = field(repr=False)
    span: Span
    count: int = 0
    total: int = 0
    """The cycles spent in the callee and in all that it calls."""
    criticality: float | None = None


@dataclass(eq=False, slots=True, kw_only=True)
class LineTiming(Costs):
    """A source line, with every inlined, cloned and unrolled copy of it."""

    file: str
    line: int
    on_wcep: bool = False
    callees: list[str] = field(default_factory=list)
    """The symbols of the functions that it calls."""
    machine: list[MachineBlockTiming] = field(default_factory=list, repr=False)
