"""The part of the run-time library that a program needs when it runs as LLVM IR."""

from __future__ import annotations

import os

from wcc.frontend.options import SourceOptions
from wcc.frontend.unit import read_unit
from wcc.hir.program import Program
from wcc.support.diagnostics import Diagnostics
from wcc.targets.tricore.dialect import dialect
from wcc.targets.tricore.library import LIBRARY_FOLDER, library_index


def library_units(program: Program, short_double: bool = False) -> list[Program]:
    """The units that define what `program` leaves undefined, for `wcc.hir.llvm`."""
    index = library_index()
    options = SourceOptions(short_double=short_double)
    units, read = [program], set()
    defined = {each.symbol for each in program.symbols if each.defined}
    for unit in units:
        for each in unit.symbols:
            name = index.get(each.symbol)
            if not each.defined and each.symbol not in defined and name is not None and name not in read:
                read.add(name)
                units.append(
                    read_unit(
                        os.path.join(LIBRARY_FOLDER, name), options, dialect("", options), Diagnostics()
                    )
                )
    return units[1:]
