"""Executes the initialisation functions abstractly, and finds what they leave for good."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from wcc.flow.settled import Settled
from wcc.hir import nodes as hir
from wcc.hir.analysis.callgraph import direct_callee
from wcc.hir.infer.assumptions import Assumptions
from wcc.hir.infer.machine import Effort, Machine
from wcc.hir.infer.members import NamedMember, forget_member, members_of, settle
from wcc.hir.infer.memory import Contents, State
from wcc.hir.infer.slicing import Opacity, Slice
from wcc.hir.infer.survey import BLOCK_ROUTINES, Survey, Variables, is_constant
from wcc.hir.infer.values import OFFSET, WINDOW_BITS, Value, limits
from wcc.hir.pointers.layout import Extent
from wcc.hir.pointers.phases import Phases
from wcc.hir.pointers.usage import Members
from wcc.hir.program import Function, Program, Variable
from wcc.hir.types import FloatType, element_type, holds_volatile
from wcc.support.diagnostics import CompileError

_BUDGET = 2_000_000
_LONGEST_BLOCK = 1 << 14
"""Bytes that `memset` or `memcpy` are followed for."""


class _Extents:
    """Some members, by variable."""

    def __init__(self, *sets: Members) -> None:
        self.of: dict[Variable, set[Extent]] = {}
        for members in sets:
            for variable, member in members:
                self.of.setdefault(variable, set()).add(member.extent)

    def meet(self, variable: Variable, member: NamedMember) -> bool:
        return any(map(member.extent.overlaps, self.of.get(variable, ())))


class _Survey(Survey):
    """Knows what each call of the library may write, or one `memset` would undo all that came before."""

    def __init__(self, program: Program, phases: Phases) -> None:
        self._phases = phases
        super().__init__(program, Assumptions())

    def outside_writes(self, call: hir.Call) -> Variables:
        return self._phases.unseen_writes.get(call, self.anywhere)

    def block_routine(self, call: hir.Call) -> str | None:
        callee = direct_callee(call)
        if callee is None or not self.program.leaves_to_library(callee) or len(call.args) != 3:
            return None
        return callee.name if callee.name in BLOCK_ROUTINES else None

    def copied_by(self, call: hir.Call) -> Variables:
        return self._phases.library_reads.get(call, frozenset())


class _Machine(Machine):
    keeps_shared_stores = True
    unsteady: Callable[[Variable], bool]
    """Whether something else may write a variable at the same time."""

    def call_outside(self, call: hir.Call, args: list[Value], state: State) -> None:
        routine, space = self.survey.block_routine(call), self.space
        if routine is None:
            super().call_outside(call, args, state)
            return
        target, source, size = args
        least, most = limits(size, OFFSET)
        block = None
        if isinstance(source, int) and 0 < least == most <= _LONGEST_BLOCK:
            origin = space.things.get(source >> WINDOW_BITS)
            if routine == "memset":
                block = Contents(bytes([source & 0xFF]) * most)
            elif isinstance(origin, Variable) and not self.unsteady(origin):
                block = space.load_record(state, source, most)
        if least < 0 or most:
            most = OFFSET.high if least < 0 else most
            space.store_record(state, target, most, block, self.survey.outside_writes(call))


def settled_by(
    program: Program, phases: Phases, contract_floats: bool
) -> dict[Function, tuple[Settled, ...]]:
    """For each entry point, the members that it may read and whose values are known.

    Raises `CompileError` if an initialisation function cannot return.
    """
    reads = {entry: _Extents(phases.read_by(entry)) for entry in phases.entries}
    wanted = [
        each
        for each in program.variables
        if any(each in read.of for read in reads.values()) and not is_constant(each)
    ]
    values = _Initialisation(program, phases, contract_floats).run(wanted)
    return {
        entry: tuple(settled for variable, member, settled in values if read.meet(variable, member))
        for entry, read in reads.items()
    }


class _Initialisation:
    def __init__(self, program: Program, phases: Phases, contract_floats: bool) -> None:
        self._program, self._phases = program, phases
        self._effort = Effort(_BUDGET, contracts=contract_floats)
        self._own = {init: phases.written_by(init) for init in phases.inits}
        self._repeated = [init for init in phases.inits if not phases.runs_once(init)]
        # What a function that may run again shares with another depends on which of them came last.
        contested = [
            self._own[init] & self._own[other]
            for init in self._repeated
            for other in phases.inits
            if other is not init
        ]
        self._later = _Extents(phases.written_by_others, phases.written_by_entries, *contested)

    def run(self, wanted: Sequence[Variable]) -> list[tuple[Variable, NamedMember, Settled]]:
        steady = [(variable, member) for variable in wanted for member in self._steady(variable, self._later)]
        ever = _Extents(*self._own.values())
        # Tables of floats are signals and coefficients. Computing them would only use up the budget.
        computed = {
            variable
            for variable, member in steady
            if ever.meet(variable, member) and not (member.extent.axes and type(member.type) is FloatType)
        }
        machine = self._machine(computed)
        space, state = machine.space, self._execute(machine)
        found = []
        for variable, member in steady:
            is_written = ever.meet(variable, member)
            contents = state.objects.get(space.number(variable)) if is_written else space.initial(variable)
            if contents is not None and (settled := settle(variable, member, contents, space)):
                found.append((variable, member, settled))
        return found

    @staticmethod
    def _steady(variable: Variable, written: _Extents) -> list[NamedMember]:
        if not variable.defined or variable.calibration == "patched":
            return []
        members = list(members_of(variable))
        volatile = [each.extent for each in members if each.volatile]
        return [
            each
            for each in members
            if not (written.meet(variable, each) or any(map(each.extent.overlaps, volatile)))
        ]

    def _machine(self, computed: Iterable[Variable]) -> _Machine:
        survey = _Survey(self._program, self._phases)
        functions = survey.reachable(self._phases.inits)
        plain = frozenset(each for each in self._program.variables if not element_type(each.type).volatile)
        opacity = Opacity(survey, functions, True, plain)
        opacity.admit(plain)
        slice = Slice(survey, dict.fromkeys(functions), opacity)
        slice.extend_to(frozenset(computed))
        machine = _Machine(slice, self._effort, {}, None)
        machine.unsteady = lambda variable: variable in self._later.of or holds_volatile(variable.type)
        return machine

    def _execute(self, machine: _Machine) -> State:
        state = machine.state_at_reset()
        self._forget(machine, state, _Extents(self._phases.written_by_others))
        for position, init in enumerate(self._phases.inits):
            if init in self._repeated:
                again = [self._own[each] for each in self._phases.inits[position:]]
                self._forget(machine, state, _Extents(self._phases.written_by_entries, *again))
            machine.enter(init, state)
            if state.dead:
                message = f"'{init.name}' never returns, so it leaves no state for the entry points"
                raise CompileError.at(init.span, message, "give --init the functions that it calls first")
        return state

    def _forget(self, machine: Machine, state: State, written: _Extents) -> None:
        """Those members, and the volatile ones."""
        for number in list(state.objects):
            variable = machine.space.things[number]
            if isinstance(variable, Variable) and (variable in written.of or holds_volatile(variable.type)):
                for member in members_of(variable):
                    if member.volatile or written.meet(variable, member):
                        forget_member(state.writable(number), member)
