"""The notation in which the instruction families are written."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

from wcc.machine.isa import Field, Meaning, Opcode, Pipe
from wcc.machine.semantics import Machine, V

_HOME = "wcc.targets.tricore.instructions"

Fields = tuple[Field, ...]
Pair = tuple[V, V]
Function = Callable[..., Any]


class Table:
    """Collects the opcodes of one family, which all use one pipe unless they say otherwise."""

    def __init__(self, pipe: Pipe, timing: str) -> None:
        self.opcodes: dict[str, Opcode] = {}
        self._defaults: dict[str, Any] = {"pipe": pipe, "timing": timing, "home": _HOME}

    def add(
        self,
        name: str,
        bits: int,
        defs: Fields,
        args: Fields,
        meaning: Meaning,
        syntax: str | None = None,
        **traits: Any,
    ) -> Opcode:
        """A field that is among both `defs` and `args` ties the two."""
        if syntax is None:
            syntax = _plain_syntax(defs, args, traits.get("target") is not None)
        ties = tuple((index, args.index(field)) for index, field in enumerate(defs) if field in args)
        size = 4 if bits & 1 else 2
        mnemonic = name.partition(":")[0]
        op = Opcode(
            name, mnemonic, syntax, size, bits, defs, args, meaning, ties=ties, **self._defaults | traits
        )
        self.opcodes[name] = op
        return op

    def compute(
        self, name: str, bits: int, result: Field, args: Fields, function: Function, **traits: Any
    ) -> None:
        """An instruction with one result, from a function that takes values only."""
        self.add(name, bits, (result,), args, single(function, args), **traits)

    def outline(
        self, name: str, bits: int, result: Field, args: Fields, function: Function, **traits: Any
    ) -> None:
        self.add(name, bits, (result,), args, outlined(function, result, args), **traits)

    def short(
        self,
        of: str,
        name: str,
        bits: int,
        defs: Fields,
        args: Fields,
        syntax: str | None = None,
        target: Field | None = None,
        since: int = 0,
    ) -> None:
        """A 16-bit form of the opcodes named in `of`, and its mirror image if their operands commute."""
        longs = [self.opcodes[each] for each in of.split()]
        model = longs[0]
        traits = {trait: getattr(model, trait) for trait in _INHERITED} | {"since": max(since, model.since)}
        forms = [self.add(name, bits, defs, args, model.meaning, syntax, target=target, **traits)]
        if model.commutes:
            first, second = model.commutes
            swapped = list(args)
            swapped[first], swapped[second] = args[second], args[first]
            places = [*range(len(defs)), *(len(defs) + swapped.index(field) for field in args)]
            mirrored = forms[0].syntax.format(*(f"{{{n}}}" for n in (*places, len(places))))
            forms.append(
                self.add(
                    f"{name}.swapped",
                    bits,
                    defs,
                    tuple(swapped),
                    model.meaning,
                    mirrored,
                    target=target,
                    **traits,
                )
            )
        for long in longs:
            long.short_forms += tuple(forms)


_INHERITED = ("pipe", "timing", "flow", "role", "access", "reads", "writes", "commutes")


@cache
def _plain_syntax(defs: Fields, args: Fields, has_target: bool) -> str:
    """Each register once, then the target; implied constants are not written."""
    fields = defs + args
    shown = [n for n, field in enumerate(fields) if fields.index(field) == n and (field.bank or field.pieces)]
    return ", ".join([f"{{{n}}}" for n in shown + [len(fields)] * has_target])


def single(function: Function, fields: Sequence[Field]) -> Meaning:
    """The meaning of an instruction with one result, from a function that takes values only."""
    constants = [index for index, field in enumerate(fields) if not field.bank]
    if not constants:
        return lambda m, *args: (function(m, *args),)

    def meaning(m: Machine[V], *args: Any) -> tuple[Any]:
        values = list(args)
        for index in constants:
            values[index] = m.const(args[index])
        return (function(m, *values),)

    return meaning


def outlined(function: Function, result: Field, fields: Sequence[Field]) -> Meaning:
    """The same for a long computation, which takes and returns words: a pair is two."""
    count = len(next(iter(result.registers)).units)

    def meaning(m: Machine[V], *args: Any) -> tuple[Any]:
        words = m.opaque(function, count, *as_words(m, fields, args))
        return (words if count > 1 else words[0],)

    return meaning


def as_words(m: Machine[V], fields: Sequence[Field], args: Sequence[Any]) -> Iterator[V]:
    for field, arg in zip(fields, args, strict=True):
        if not field.bank:
            yield m.const(arg)
        elif len(next(iter(field.registers)).units) > 1:
            yield from arg
        else:
            yield arg


def identity(m: Machine[V], a: V) -> V:
    return a


def invert(m: Machine[V], a: V) -> V:
    return m.xor(a, m.const(-1))


def nothing(m: Machine[V], *args: object) -> tuple[()]:
    return ()
