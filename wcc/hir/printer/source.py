"""A whole program as one C file."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.hir.assembly import BARRIER
from wcc.hir.printer import literals
from wcc.hir.printer.assembly import at_file_scope
from wcc.hir.printer.facts import FactPrinter, pragma
from wcc.hir.printer.records import writable
from wcc.hir.printer.statements import INDENT, StatementPrinter
from wcc.hir.printer.symbols import Symbols, is_string_literal, prototype
from wcc.hir.program import Function, Named, Program, Variable
from wcc.support.stack import deep

_HEAD = """/* For a 32-bit target. Signed overflow wraps, and any pointer may alias any other. */
#pragma GCC optimize("wrapv", "no-strict-aliasing")"""
_INLINING = {"always": "always_inline", "never": "noinline"}


def print_c(program: Program) -> str:
    """GNU C that has the program's meaning, layout and flow facts."""
    return deep(lambda: _SourcePrinter(program).text())


def _attributes(symbol: Named, align: int, *others: str | None) -> str:
    section = symbol.section and f"section({literals.string(symbol.section.encode())})"
    named = ["weak" * symbol.weak, "used" * symbol.used, section, f"aligned({align})" * (align > 1), *others]
    return f"__attribute__(({', '.join(filter(None, named))})) " if any(named) else ""


def _asked_alignment(variable: Variable) -> int:
    return max(variable.align, variable.type.align if variable.type.align > 4 else 1)


class _SourcePrinter:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._symbols = Symbols(program)
        self._facts = FactPrinter(program, {each: self._symbols.names[each] for each in program.functions})

    def text(self) -> str:
        functions = [each for each in self._program.functions if each.name != BARRIER]
        variables = [each for each in self._program.variables if not is_string_literal(each)]
        pointed_to = {pointer.target for each in variables for pointer in each.pointers}
        prototypes = [f"{self._head(function)};" for function in functions]
        early = [
            f"{self._variable(each, False)};" for each in variables if each in pointed_to or not each.defined
        ]
        data = [
            f"{self._variable(each, True)}{self._symbols.initial_value(each)};"
            for each in variables
            if each.defined
        ]
        bodies = [self._definition(function) for function in functions if function.defined]
        parts = [
            [_HEAD],
            [at_file_scope(text) for each in self._program.assembly for text in each.texts],
            self._symbols.types.definitions(),
            prototypes,
            early,
            data,
            *bodies,
            [line for each in self._program.symbols for line in self._aliases(each)],
            self._facts.restrictions,
        ]
        return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"

    def _aliases(self, symbol: Function | Variable) -> Iterator[str]:
        name = self._symbols.names[symbol]
        for alias in symbol.aliases:
            attributes = f'{"weak, " * alias.weak}alias("{name}")'
            yield f"extern __typeof__({name}) {alias.symbol} __attribute__(({attributes}));"

    def _variable(self, variable: Variable, defines: bool) -> str:
        storage = "static " if not variable.external else "" if defines else "extern "
        type = self._symbols.declared[variable]
        align = (
            _asked_alignment(variable) if type is variable.type else max(variable.align, variable.type.align)
        )
        return (
            storage
            + _attributes(variable, align)
            + self._symbols.types.declare(type, self._symbols.names[variable])
        )

    def _head(self, function: Function) -> str:
        inlining = _INLINING.get(function.inlining) if function.defined else None
        # An external definition that says `inline` would not be one.
        is_inline = function.inlining in ("hint", "always") and not function.external
        inlining = None if inlining == "always_inline" and not is_inline else inlining
        attributes = _attributes(
            function,
            function.align,
            inlining,
            "noreturn" * function.noreturn,
            function.convention,
            "longcall" * function.far,
        )
        declaration = self._symbols.types.declare(prototype(function), self._symbols.names[function])
        return "static " * (not function.external) + "inline " * is_inline + attributes + declaration

    def _definition(self, function: Function) -> list[str]:
        printer, declare = StatementPrinter(function, self._symbols, self._facts), self._symbols.types.declare
        names = printer.expressions.locals
        params = [
            declare(writable(param.type), printer.expressions.local(param)) for param in function.params
        ]
        body = printer.lines(function.body)
        declarations = [
            f"{_attributes(local, _asked_alignment(local))}{declare(writable(local.type), name)};"
            for local, name in list(names.items())[len(params) :]
        ]
        listed = ", ".join(params + ["..."] * function.type.variadic) or "void"
        name = f"{pragma('entrypoint')} " * function.entry + self._symbols.names[function]
        head = "static " * (not function.external) + declare(function.type.result, f"{name}({listed})")
        lines = [*declarations, *[""] * bool(declarations and body), *body]
        return [head, "{", *(INDENT + line if line else "" for line in lines), "}"]
