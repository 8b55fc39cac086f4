"""Joins translation units into one program, as a linker would."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import cast

from wcc.hir import restrictions
from wcc.hir.declared import Declared
from wcc.hir.nodes import FunctionRef, VarRef
from wcc.hir.program import Function, Program, Variable
from wcc.hir.typenames import declaration
from wcc.hir.types import ArrayType, FloatType, FunctionType, PointerType, RecordType, Type
from wcc.hir.walk import walk
from wcc.support.diagnostics import Diagnostics

_Symbol = Function | Variable


def merge(units: Sequence[Program], diagnostics: Diagnostics, reserved: Collection[str] = ()) -> Program:
    """One program made of the units' own functions and variables, so the units are used up.

    Even a single unit has to be merged. No static object gets a symbol that is in `reserved`.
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
    if len(kept) < len(symbols):
        _redirect(kept, externals)
    _name_statics(kept, {*externals, *reserved})

    program = Program()
    program.files = [file for unit in units for file in unit.files]
    program.dependencies = tuple(dict.fromkeys(file for unit in units for file in unit.dependencies))
    program.declared = Declared(unit.declared for unit in units)
    program.functions = [symbol for symbol in kept if isinstance(symbol, Function)]
    program.variables = [symbol for symbol in kept if isinstance(symbol, Variable)]
    written = {(each.span, each.text): each for unit in units for each in unit.unresolved}
    program.restrictions = restrictions.resolve(program, written.values(), diagnostics)
    return program


def _strength(symbol: _Symbol) -> int:
    if not symbol.defined:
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
    if not winner.defined:
        winner.weak = first.weak and second.weak
    if isinstance(first, Function) and isinstance(second, Function):
        first.entry = second.entry = first.entry or second.entry
    return winner


def _agree(a: Type, b: Type) -> bool:
    """Whether two files' types for one symbol are laid out and passed alike."""
    if isinstance(a, FunctionType) and isinstance(b, FunctionType):
        same_params = len(a.params) == len(b.params) and all(map(_agree, a.params, b.params))
        return _agree(a.result, b.result) and (same_params or not a.prototyped or not b.prototyped)
    kinds = (ArrayType, FloatType, PointerType, RecordType)
    same_kind = all(isinstance(a, kind) == isinstance(b, kind) for kind in kinds)
    return same_kind and (a.size == b.size or not a.size or not b.size)


def _redirect(symbols: list[_Symbol], externals: dict[str, _Symbol]) -> None:
    """Make every use of an external name refer to the symbol that was chosen for it."""
    for symbol in symbols:
        if isinstance(symbol, Variable):
            symbol.pointers = tuple(
                pointer._replace(target=externals[pointer.target.name])
                if pointer.target.external
                else pointer
                for pointer in symbol.pointers
            )
            continue
        for node in walk(symbol.body):
            if type(node) is VarRef and node.variable.external:
                node.variable = cast(Variable, externals[node.variable.name])
            elif type(node) is FunctionRef and node.function.external:
                node.function = cast(Function, externals[node.function.name])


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
