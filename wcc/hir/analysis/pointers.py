"""Which variables and functions each value may point to, by Andersen's inclusion constraints.

It tells neither places in the code nor the members of a record apart. Integers carry pointers too, since
programs copy memory byte by byte.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from wcc.hir import nodes as hir
from wcc.hir.analysis.inclusion import Inclusions, members
from wcc.hir.program import Function, Named, Program, Variable
from wcc.hir.types import ArrayType, PointerType, RecordType, Type
from wcc.hir.walk import statements

OUTSIDE = 0
"""The object that stands for all memory and code beyond the program, and all that has escaped to them."""

Sources: TypeAlias = tuple[int, ...]
"""The sets whose union holds what a value may point to."""


class Routine(NamedTuple):
    """What a library function does with its pointer arguments, by position."""

    reads: tuple[int, ...] = ()
    writes: tuple[int, ...] = ()


_ROUTINES = {
    **dict.fromkeys(("memcpy", "memmove", "strcpy", "strncpy"), Routine((1,), (0,))),
    **dict.fromkeys(("strcat", "strncat"), Routine((0, 1), (0,))),
    **dict.fromkeys(("memcmp", "strcmp", "strncmp", "strstr"), Routine((0, 1))),
    **dict.fromkeys(("strlen", "strnlen", "strchr", "strrchr", "memchr"), Routine((0,))),
    "memset": Routine((), (0,)),
}
_CALL_BACK = ("exit", "putchar")
"""Library functions that may reach the program's own code without being given a pointer."""


class _Port(NamedTuple):
    """The sets of what is read and what is written through one pointer."""

    loaded: int
    stored: int


class Body:
    """What one function does by itself."""

    def __init__(self) -> None:
        self.reads: set[int] = set()
        self.writes: set[int] = set()
        self.callees: set[int] = set()
        """Each of the three holds sets of objects."""


def _holds_pointers(type: Type) -> bool:
    return isinstance(type, (PointerType, RecordType, ArrayType))


class Pointers:
    def __init__(self, program: Program, library: Container[str]) -> None:
        self._solver = solver = Inclusions()
        self._is_closed = program.closed
        self.objects: list[Named | None] = [None]
        self._numbers: dict[Named, int] = {}
        self._contents = [solver.new_set()]
        """By object: what a variable holds, or what a function returns."""
        self._addresses = [solver.new_set(1 << OUTSIDE)]
        self._unknown: Sources = (self._addresses[OUTSIDE],)
        self._ports: dict[int, _Port] = {}
        self._crowd, self._crowd_port = solver.new_set(), _Port(solver.new_set(), solver.new_set())
        solver.watch(self._crowd, partial(self._connect, self._crowd_port))
        self._callees: dict[hir.Call, Sources] = {}
        self.bodies: dict[Function, Body] = {}
        self.accesses: list[tuple[hir.Indirect, Sources]] = []
        solver.watch(self._contents[OUTSIDE], self._escape)
        for variable in program.variables:
            self._initialise(variable)
        for function in program.functions:
            if function.defined:
                self._read_body(function)
        for named in (*program.variables, *program.functions):
            if self._is_open(named, library):
                solver.add(self._contents[OUTSIDE], 1 << self.number(named))
        solver.solve()

    def mask(self, sources: Sources | set[int]) -> int:
        found = 0
        for source in sources:
            found |= self._solver.sets[source]
        return found

    def targets(self, sources: Sources | set[int]) -> list[Named | None]:
        return [self.objects[number] for number in members(self.mask(sources))]

    def call_targets(self) -> dict[hir.Call, tuple[Function, ...]]:
        """For each call that can reach nothing but functions that the program names."""
        found = {call: self.targets(sources) for call, sources in self._callees.items()}
        named = {call: tuple(each for each in found[call] if isinstance(each, Function)) for call in found}
        return {call: functions for call, functions in named.items() if functions and None not in found[call]}

    def routine(self, function: Function) -> Routine | None:
        """None unless it is a library function that keeps to its arguments and its own variables."""
        if function.defined or not self._is_closed or function.name in _CALL_BACK:
            return None
        type = function.type
        if (
            type.prototyped
            and not type.variadic
            and not any(map(_holds_pointers, (type.result, *type.params)))
        ):
            return Routine()
        return _ROUTINES.get(function.name)

    def number(self, named: Named) -> int:
        if type(named) is Variable:
            named = named.home
        number = self._numbers.get(named)
        if number is None:
            number = self._numbers[named] = len(self.objects)
            self.objects.append(named)
            self._contents.append(self._solver.new_set())
            # A name that the linker defines may stand for any place.
            self._addresses.append(
                self._solver.new_set(1 << number | (type(named) is Variable and not named.defined))
            )
        return number

    def _is_open(self, named: Named, library: Container[str]) -> bool:
        if isinstance(named, Function) and (named.entry or named.name == "main"):
            return True
        if named.external and (not self._is_closed or not named.defined or named.name in library):
            return True
        return named.used or (isinstance(named, Variable) and named.section is not None)

    def _initialise(self, variable: Variable) -> None:
        for pointer in variable.pointers:
            self._flow(self._address(pointer.target), self._held_by(variable))
        if variable.data and any(_has_absolute_pointer(variable, variable.type, 0)):
            self._flow(self._unknown, self._held_by(variable))

    def _address(self, named: Named) -> Sources:
        return (self._addresses[self.number(named)],)

    def _held_by(self, named: Named) -> int:
        return self._contents[self.number(named)]

    def _flow(self, sources: Sources, target: int) -> None:
        for source in sources:
            self._solver.include(source, target)

    def _escape(self, number: int) -> None:
        named, outside = self.objects[number], self._contents[OUTSIDE]
        if isinstance(named, Variable):
            self._flow(self._unknown, self._contents[number])
            self._flow((self._contents[number],), outside)
        elif isinstance(named, Function):
            for param in named.params:
                if _holds_pointers(param.type):
                    self._flow(self._unknown, self._held_by(param))
            if _holds_pointers(named.type.result):
                self._flow((self._contents[number],), outside)

    def _read_body(self, function: Function) -> None:
        self._body = self.bodies[function] = Body()
        for _, statement in statements(function.body):
            if type(statement) is hir.Evaluate:
                self._value(statement.expr)
            elif isinstance(statement, (hir.If, hir.Loop)) and statement.condition is not None:
                self._value(statement.condition)
            elif type(statement) is hir.Switch:
                self._value(statement.value)
            elif type(statement) is hir.Return and statement.value is not None:
                self._flow(self._value(statement.value), self._held_by(function))

    def _value(self, expr: hir.Expr) -> Sources:
        return _VALUES[type(expr)](self, expr)

    def _place(self, expr: hir.Expr) -> Variable | Sources:
        """The variable that an lvalue lies in, or where its address may point."""
        while type(expr) is hir.Member:
            expr = expr.record
        if type(expr) is hir.VarRef:
            return expr.variable
        if not isinstance(expr, hir.Indirect):
            temporary = Variable("", expr.type, expr.span)
            self._flow(self._value(expr), self._held_by(temporary))
            return temporary
        sources = self._value(expr.pointer)
        if type(expr) is hir.Index:
            self._value(expr.index)
        self.accesses.append((expr, sources := sources or self._unknown))
        return sources

    def _load(self, place: Variable | Sources) -> Sources:
        if isinstance(place, Variable):
            if place.static:
                self._body.reads.update(self._address(place))
            return (self._held_by(place),)
        self._body.reads.update(place)
        return tuple(self._port(source).loaded for source in place)

    def _port(self, source: int) -> _Port:
        if source not in self._ports:
            solver = self._solver
            pointer, port = solver.new_set(), _Port(solver.new_set(), solver.new_set())
            self._ports[source] = port
            solver.include(source, pointer)
            solver.watch(pointer, partial(self._connect, port))
            solver.limit(pointer, partial(self._join_crowd, pointer, port))
        return self._ports[source]

    def _connect(self, port: _Port, number: int) -> None:
        self._flow(self._unknown if number == OUTSIDE else (self._contents[number],), port.loaded)
        self._solver.include(port.stored, self._contents[number])

    def _join_crowd(self, pointer: int, port: _Port) -> None:
        """Pointers to very many objects share one port, which keeps the work linear."""
        self._solver.include(pointer, self._crowd)
        self._solver.include(self._crowd_port.loaded, port.loaded)
        self._solver.include(port.stored, self._crowd_port.stored)

    def _store(self, place: Variable | Sources, value: Sources) -> None:
        if isinstance(place, Variable):
            if place.static:
                self._body.writes.update(self._address(place))
            self._flow(value, self._held_by(place))
            return
        self._body.writes.update(place)
        for source in place if value else ():
            self._flow(value, self._port(source).stored)

    def _read(self, expr: hir.Expr) -> Sources:
        place = self._place(expr)
        value = self._load(place)
        if not expr.type.volatile or (isinstance(place, Variable) and not place.static):
            return value
        if _holds_pointers(expr.type):
            return value + self._unknown
        return () if place == self._unknown else value

    def _constant(self, expr: hir.IntConst | hir.FloatConst) -> Sources:
        return self._unknown if expr.value and type(expr.type) is PointerType else ()

    def _address_of(self, expr: hir.AddressOf) -> Sources:
        place = self._place(expr.operand)
        if not isinstance(place, Variable):
            return place
        # Lowering has its own name for the record that a call returns.
        return self._address(place) if place.name else self._address(place) + self._unknown

    def _cast(self, expr: hir.Cast) -> Sources:
        value = self._value(expr.operand)
        was_pointer, is_pointer = type(expr.operand.type) is PointerType, type(expr.type) is PointerType
        if was_pointer and not is_pointer:
            self._flow(value, self._contents[OUTSIDE])
        return value + self._unknown if is_pointer and not was_pointer else value

    def _combined(self, op: str, left: Sources, right: Sources, result: Type) -> Sources:
        if type(result) is PointerType or op in ("<<", ">>"):
            return left
        return () if op in "*/%" else left if not right else tuple({*left, *right})

    def _binary(self, expr: hir.Binary) -> Sources:
        left, right = self._value(expr.left), self._value(expr.right)
        return () if type(expr.right.type) is PointerType else self._combined(expr.op, left, right, expr.type)

    def _test(self, expr: hir.Compare | hir.Logical) -> Sources:
        self._value(expr.left)
        self._value(expr.right)
        return ()

    def _conditional(self, expr: hir.Conditional) -> Sources:
        self._value(expr.condition)
        return self._value(expr.then) + self._value(expr.otherwise)

    def _comma(self, expr: hir.Comma) -> Sources:
        self._value(expr.left)
        return self._value(expr.right)

    def _assign(self, expr: hir.Assign) -> Sources:
        self._store(self._place(expr.target), value := self._value(expr.value))
        return value

    def _update(self, expr: hir.Update) -> Sources:
        place = self._place(expr.target)
        old, added = self._load(place), self._combined(expr.op, (), self._value(expr.value), expr.type)
        self._store(place, added)
        return (
            old + added + (self._unknown if expr.target.type.volatile and _holds_pointers(expr.type) else ())
        )

    def _aggregate(self, expr: hir.Aggregate) -> Sources:
        return tuple({source for value in expr.values for source in self._value(value)})

    def _intrinsic(self, expr: hir.Intrinsic) -> Sources:
        for arg in expr.args:
            value = self._value(arg)
            if expr.name == "asm":
                self._flow(value, self._contents[OUTSIDE])
        return self._unknown if type(expr.type) is PointerType or expr.name == "asm_result" else ()

    def _call(self, expr: hir.Call) -> Sources:
        callee, args = self._value(expr.callee) or self._unknown, [self._value(arg) for arg in expr.args]
        routine = self.routine(expr.callee.function) if type(expr.callee) is hir.FunctionRef else None
        if routine is not None and len(args) > max((*routine.reads, *routine.writes), default=-1):
            copied = tuple(source for position in routine.reads for source in self._load(args[position]))
            for position in routine.writes:
                self._store(args[position] or self._unknown, copied)
        self._body.callees.update(callee)
        self._callees[expr] = callee
        if routine is not None:
            return args[0] if args and _holds_pointers(expr.type) else ()
        result = self._solver.new_set()
        for source in callee:
            self._solver.watch(source, partial(self._bind, expr, args, result))
        return (result,)

    def _bind(self, call: hir.Call, args: list[Sources], result: int, number: int) -> None:
        function, bound = self.objects[number], 0
        if isinstance(function, Variable):
            return
        if isinstance(function, Function) and function.defined:
            for param, arg in zip(function.params, args, strict=False):
                self._flow(arg, self._held_by(param))
            self._flow((self._contents[number],), result)
            bound = 0 if function.weak else len(function.params)
        for expr, arg in zip(call.args[bound:], args[bound:], strict=True):
            if _holds_pointers(expr.type):
                self._flow(arg, self._contents[OUTSIDE])
        if (function is None or not function.defined or function.weak) and _holds_pointers(call.type):
            self._flow(self._unknown, result)


def _has_absolute_pointer(variable: Variable, type: Type, offset: int) -> list[bool]:
    """One answer for each pointer in a static initialiser: whether it is a number other than 0."""
    if isinstance(type, PointerType):
        return [any((variable.data or b"")[offset : offset + type.size])]
    if isinstance(type, RecordType):
        fields = type.record.fields or ()
        return [found for f in fields for found in _has_absolute_pointer(variable, f.type, offset + f.offset)]
    if isinstance(type, ArrayType) and _has_absolute_pointer(variable, type.element, offset):
        starts = range(offset, offset + type.size, type.element.size or 1)
        return [any(any(_has_absolute_pointer(variable, type.element, start)) for start in starts)]
    return []


_VALUES: dict[type, Callable[[Pointers, Any], Sources]] = {
    **dict.fromkeys((hir.IntConst, hir.FloatConst), Pointers._constant),
    **dict.fromkeys((hir.VarRef, hir.Deref, hir.Index, hir.Member), Pointers._read),
    **dict.fromkeys((hir.Compare, hir.Logical), Pointers._test),
    hir.FunctionRef: lambda pointers, expr: pointers._address(expr.function),
    hir.Unary: lambda pointers, expr: pointers._value(expr.operand),
    hir.AddressOf: Pointers._address_of,
    hir.Cast: Pointers._cast,
    hir.Binary: Pointers._binary,
    hir.Conditional: Pointers._conditional,
    hir.Comma: Pointers._comma,
    hir.Assign: Pointers._assign,
    hir.Update: Pointers._update,
    hir.Aggregate: Pointers._aggregate,
    hir.Call: Pointers._call,
    hir.Intrinsic: Pointers._intrinsic,
}
