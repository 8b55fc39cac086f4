"""Joins translation units into one program, as a linker would."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import cast

from wcc.hir import restrictions
from wcc.hir.declared import Declared
from wcc.hir.nodes import FunctionRef, VarRef
from wcc.hir.program import Alias, Function, Program, Variable
from wcc.hir.typenames import declaration
from wcc.hir.types import ArrayType, FloatType, FunctionType, PointerType, RecordType, Type
from wcc.hir.walk import walk
from wcc.support.diagnostics import Diagnostics

_Symbol = Function | Variable


def merge(
    units: Sequence[Program], diagnostics: Diagnostics, reserved: Collection[str] = (), whole: bool = True
) -> Program:
    """One program made of the units' own functions and variables, so the units are used up.

    Even a single unit has to be merged. No static object gets a symbol that is in `reserved`.
    Unless the units are the `whole` program, a later link may override any weak alias.
    Raises `CompileError` if something is defined twice.
    """
    symbols = [symbol for unit in units for symbol in unit.symbols]
    externals: dict[str, _Symbol] = {}
    for symbol in symbols:
        if symbol.external:
            rival = externals.get(symbol.name)
            externals[symbol.name] = symbol if rival is None else _choose(rival, symbol, diagnostics)
    diagnostics.raise_errors()
    kept = [symbol for symbol in symbols if not symbol.external or externals[symbol.name] is symbol]
    chosen = {each: externals[each.name] for each in symbols if each.external}
    stand_ins = _resolve_aliases(kept, chosen, reserved if whole else externals)
    kept = [symbol for symbol in kept if symbol not in stand_ins]
    if len(kept) < len(symbols):
        _redirect(kept, stand_ins | {old: stand_ins.get(new, new) for old, new in chosen.items()})
    _name_statics(kept, {*externals, *reserved})

    program = Program()
    program.files = [file for unit in units for file in unit.files]
    program.dependencies = tuple(dict.fromkeys(file for unit in units for file in unit.dependencies))
    program.declared = Declared(unit.declared for unit in units)
    program.assembly = [each for unit in units for each in unit.assembly]
    program.functions = [symbol for symbol in kept if isinstance(symbol, Function)]
    program.variables = [symbol for symbol in kept if isinstance(symbol, Variable)]
    written = {(each.span, each.text): each for unit in units for each in unit.unresolved}
    program.restrictions = restrictions.resolve(program, written.values(), diagnostics)
    return program


def _strength(symbol: _Symbol) -> int:
    if not (symbol.defined or symbol.alias_of):
        return 0
    if symbol.weak:
        return 1
    return 2 if isinstance(symbol, Variable) and symbol.tentative else 3


def _choose(first: _Symbol, second: _Symbol, diagnostics: Diagnostics) -> _Symbol:
    """The one of two external symbols of one name that stands for both."""
    name = first.name
    if type(first) is not type(second):
        diagnostics.error(
            second.span, f"'{name}' is both a function and a variable", f"see also {first.span}"
        )
    elif _strength(first) == _strength(second) == 3:
        diagnostics.error(second.span, f"'{name}' is defined twice", f"it is also defined at {first.span}")
    elif not _agree(first.type, second.type):
        message = (
            f"'{name}' is '{declaration(second.type)}' here, but '{declaration(first.type)}' at {first.span}"
        )
        diagnostics.warning(second.span, message)
    winner = max(
        first, second, key=lambda symbol: (_strength(symbol), _strength(symbol) == 2 and symbol.type.size)
    )
    winner.align = max(first.align, second.align)
    winner.used = first.used or second.used
    if not _strength(winner):
        winner.weak = first.weak and second.weak
    if isinstance(first, Function) and isinstance(second, Function):
        first.entry = second.entry = first.entry or second.entry
        first.far = second.far = first.far or second.far
    return winner


def _agree(a: Type, b: Type) -> bool:
    """Whether two files' types for one symbol are laid out and passed alike."""
    if isinstance(a, FunctionType) and isinstance(b, FunctionType):
        same_params = len(a.params) == len(b.params) and all(map(_agree, a.params, b.params))
        return _agree(a.result, b.result) and (same_params or not a.prototyped or not b.prototyped)
    kinds = (ArrayType, FloatType, PointerType, RecordType)
    same_kind = all(isinstance(a, kind) == isinstance(b, kind) for kind in kinds)
    return same_kind and (a.size == b.size or not a.size or not b.size)


def _resolve_aliases(
    symbols: list[_Symbol], chosen: dict[_Symbol, _Symbol], known_outside: Collection[str]
) -> dict[_Symbol, _Symbol]:
    """What each alias stands for. A weak one that other code may define is left to the linker."""
    stand_ins = {}
    for alias in symbols:
        if alias.alias_of is not None:
            target = chosen.get(alias.alias_of, alias.alias_of)
            is_shared = alias.external and alias.name in known_outside
            target.aliases += (Alias(alias.name, alias.weak),) * alias.external
            target.used |= alias.used or is_shared
            if not (alias.weak and is_shared):
                stand_ins[alias] = target
            alias.alias_of, alias.weak = None, False
    return stand_ins


def _redirect(symbols: list[_Symbol], chosen: dict[_Symbol, _Symbol]) -> None:
    """Make every use of a symbol refer to the one that was chosen for it."""
    for symbol in symbols:
        if isinstance(symbol, Variable):
            symbol.pointers = tuple(
                pointer._replace(target=chosen.get(pointer.target, pointer.target))
                for pointer in symbol.pointers
            )
            continue
        for node in walk(symbol.body):
            if type(node) is VarRef and node.variable in chosen:
                node.variable = cast(Variable, chosen[node.variable])
            elif type(node) is FunctionRef and node.function in chosen:
                node.function = cast(Function, chosen[node.function])


def _name_statics(symbols: list[_Symbol], taken: set[str]) -> None:
    """A static keeps its name if that is free, and otherwise gets a number that no C name can have."""
    numbers: dict[str, int] = {}
    for symbol in symbols:
        if symbol.external:
            continue
        symbol.symbol = symbol.name
        if not symbol.name or symbol.name in taken:
            stem = symbol.name or "const"
            numbers[stem] = numbers.get(stem, 0) + 1
            symbol.symbol = f"{stem}.{numbers[stem]}"
        taken.add(symbol.symbol)
