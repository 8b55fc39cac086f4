"""Reads one C file."""

from __future__ import annotations

import os
from functools import cache

from wcc.frontend.cpp.preprocessor import Environment, Preprocessed, macro_definitions, preprocess
from wcc.frontend.cpp.tokens import Token
from wcc.frontend.dialect import Dialect
from wcc.frontend.options import SourceOptions
from wcc.frontend.predefined import predefined_macros
from wcc.frontend.sema import attributes
from wcc.frontend.sema.unit import check_unit, declared_functions
from wcc.frontend.syntax.asides import Asides
from wcc.frontend.syntax.parser import Unit, parse
from wcc.hir.program import Function, Program
from wcc.support.diagnostics import CompileError, Diagnostic, Diagnostics, Span
from wcc.support.stack import deep

_FUNCTION_HEADERS = ("ctype.h", "math.h", "stdio.h", "stdlib.h", "string.h")


def read_unit(path: str, options: SourceOptions, dialect: Dialect, diagnostics: Diagnostics) -> Program:
    """The typed HIR of one file, for `wcc.hir.merge.merge`.

    Messages are added to `diagnostics`. If the file has errors, `CompileError` is raised with all of them.
    """
    with _Reading(path, diagnostics) as own:
        return deep(lambda: _translate(path, options, dialect, own))


def preprocess_text(
    path: str, options: SourceOptions, dialect: Dialect, diagnostics: Diagnostics, form: str = "marked"
) -> tuple[str, tuple[str, ...]]:
    """What `-E` prints, and the files that were read. Errors are handled as by `read_unit`.

    `form` may also be `bare`, for no line markers, or `macros`, for only their definitions.
    """
    from wcc.frontend.cpp.output import render

    with _Reading(path, diagnostics) as own:
        if form == "macros":
            return deep(lambda: macro_definitions(path, options, _environment(options, dialect), own))
        tokens, files = deep(lambda: _preprocess(path, options, dialect, own))
        return render(tokens, form == "marked"), files


def _environment(options: SourceOptions, dialect: Dialect) -> Environment:
    tests = {"__has_attribute": attributes.is_accepted, "__has_builtin": _is_builtin}
    return Environment(predefined_macros(options, dialect), dialect.system_dir, tests)


def _preprocess(
    path: str, options: SourceOptions, dialect: Dialect, diagnostics: Diagnostics
) -> Preprocessed:
    return preprocess(path, options, _environment(options, dialect), diagnostics)


def _translate(path: str, options: SourceOptions, dialect: Dialect, diagnostics: Diagnostics) -> Program:
    tokens, files = _preprocess(path, options, dialect, diagnostics)
    library = cache(lambda: _standard_functions(dialect))
    syntax = _parse(tokens, path, options, diagnostics)
    program = check_unit(syntax, options, dialect, diagnostics, lambda name: library().get(name))
    program.files, program.dependencies = [path], files
    return program


def _parse(tokens: list[Token], path: str, options: SourceOptions, diagnostics: Diagnostics) -> Unit:
    end = tokens[-1].span if tokens else Span(path, 1)
    return parse(Asides(tokens, end, options, diagnostics), diagnostics)


def _standard_functions(dialect: Dialect) -> dict[str, Function]:
    first, *others = (os.path.join(dialect.system_dir, header) for header in _FUNCTION_HEADERS)
    options, unseen = SourceOptions(forced_includes=tuple(others)), Diagnostics()
    tokens, _ = _preprocess(first, options, dialect, unseen)
    return declared_functions(_parse(tokens, first, options, unseen), options, dialect)


def _is_builtin(name: str) -> bool:
    from wcc.frontend.sema.builtins import is_builtin  # most files use none

    return is_builtin(name)


class _Reading:
    """Collects one file's messages, and on leaving hands them on in source order."""

    def __init__(self, path: str, diagnostics: Diagnostics) -> None:
        self._path = path
        self._shared = diagnostics
        self._own = Diagnostics()
        self._own.sources = diagnostics.sources

    def __enter__(self) -> Diagnostics:
        return self._own

    def __exit__(self, kind: object, failure: BaseException | None, traceback: object) -> None:
        messages = sorted(
            self._own.messages, key=lambda message: (message.span.file == self._path, message.span)
        )
        if isinstance(failure, CompileError):
            messages += failure.diagnostics
        elif isinstance(failure, RecursionError):
            messages.append(Diagnostic("error", Span(self._path, 1), "the code is nested too deeply"))
        elif failure is not None:
            return
        for message in messages:
            self._shared.add(message)
        if errors := [message for message in messages if message.severity == "error"]:
            raise CompileError(errors) from None
