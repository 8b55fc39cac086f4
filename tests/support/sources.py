"""Reads C text with the front end alone, and runs its HIR on the host."""

import pytest

from wcc.compiler.reference import library_units
from wcc.frontend.options import SourceOptions
from wcc.frontend.unit import preprocess_text, read_unit
from wcc.hir.llvm import execute
from wcc.hir.merge import merge
from wcc.hir.verify import verify
from wcc.support.diagnostics import CompileError, Diagnostics
from wcc.support.stack import deep
from wcc.targets.tricore.dialect import dialect

DEFAULTS = SourceOptions()


def write(folder, text, name="main.c"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return str(folder / name)


def read(folder, text, options=DEFAULTS):
    """The verified program and its warnings. `text` is one file, or a dict from file names to their text."""
    files = text if isinstance(text, dict) else {"main.c": text}
    paths = [write(folder, content, name) for name, content in files.items()]
    diagnostics, language = Diagnostics(), dialect("tc1797", options)
    units = [read_unit(path, options, language, diagnostics) for path in paths if path.endswith(".c")]
    program = merge(units, diagnostics)
    assert deep(lambda: verify(program)) == []
    return program, diagnostics.messages


def failures(folder, text, options=DEFAULTS):
    with pytest.raises(CompileError) as caught:
        read(folder, text, options)
    return caught.value.diagnostics


def preprocessed(folder, text, options=DEFAULTS):
    return preprocess_text(write(folder, text), options, dialect("tc1797", options), Diagnostics())[0]


def run_on_host(program, short_double=False):
    return execute(program, library_units(program, short_double))
