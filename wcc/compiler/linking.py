"""What the linker's options and scripts mean for the program that is about to be optimised."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from wcc.compiler.options import Options
from wcc.hir.passes.whole_program import remove_unused
from wcc.hir.program import Function, Named, Program, Variable
from wcc.link.assignments import named_symbols, overriding_symbols
from wcc.link.image import START
from wcc.link.input_sections import input_sections, ordinary_name
from wcc.link.module import InputSection
from wcc.link.plan import Plan, Trait
from wcc.link.request import Request
from wcc.lir.placement import Reach

if TYPE_CHECKING:
    from wcc.link.script.parser import Script
    from wcc.link.script.patterns import Patterns

WRAPPER, WRAPPED = "__wrap_", "__real_"


class Linking:
    """Made before any input is read. Give it every unit, and then the merged program."""

    def __init__(self, options: Options, inputs: Sequence[str] = (), script: Script | None = None) -> None:
        self._script_files = script.files if script else ()
        plan = script.plan if script else Plan()
        self.request = Request(
            plan,
            options.start_symbol or (script.entry if script else None),
            options.start_files,
            (*options.kept_symbols, *(script.externs if script else ())),
            not plan.sections if options.gc_sections is None else options.gc_sections,
            [name for path in inputs for name in (path, object_name(path))],
            options.memory_holes,
            options.code_section,
            options.data_section,
            options.analyses,
        )
        self.renamed = {name: WRAPPER + name for name in options.wrapped_symbols}
        """What `--wrap` makes of references to symbols that a file does not define."""
        self.renamed |= {WRAPPED + name: name for name in options.wrapped_symbols}
        self.sections: dict[Named, InputSection] = {}
        """Of the functions and variables as the source has them."""

    @property
    def is_scripted(self) -> bool:
        return bool(self.request.plan.sections)

    @property
    def roots(self) -> list[str]:
        """The symbols that are wanted although no input refers to them."""
        request = self.request
        start = request.start or (START if self.is_scripted or not request.start_files else None)
        return [*filter(None, [start]), *request.kept, *named_symbols(request.plan)]

    def add_unit(self, unit: Program, file: str, options: Options) -> None:
        """`options` are those that the unit was compiled with."""
        self.sections |= input_sections(
            unit, file, options.function_sections, options.data_sections, options.short_sizes
        )
        for each in unit.symbols if self.renamed else ():
            if each.external and not each.defined:
                each.name = each.symbol = self.renamed.get(each.name, each.name)

    def prepare(self, program: Program) -> None:
        """Tell the optimiser what only the linker knows of. The entry points must have been chosen."""
        request, roots = self.request, set(self.roots)
        program.dependencies = (*program.dependencies, *self._script_files)
        overridden = overriding_symbols(request.plan)
        for each in program.symbols:
            if each.external and each.name in overridden:
                _undefine(each)
            names = [each.name] * each.external + [alias.symbol for alias in each.aliases]
            each.used |= each.defined and any(name in roots or not request.collects for name in names)
        if self.is_scripted:
            from wcc.link.script.patterns import Patterns

            _bind_to_sections(program, self.sections, Patterns(request.plan))
            # Drop what is unused now, while that can still be known, rather than compile it.
            program.closed = True
            remove_unused(program)
        program.closed &= not (self.is_scripted or request.plan.steps or self._has_own_start(program))
        if program.closed:
            # No other code needs them in those sections, and the compiler's own choice is better.
            self.sections = {named: each._replace(reach=Reach.FAR) for named, each in self.sections.items()}

    @property
    def short_variables(self) -> set[Named]:
        """Those whose sections `-msmall=` and `-mabs=` have chosen."""
        return {named for named, each in self.sections.items() if each.reach is not Reach.FAR}

    def _has_own_start(self, program: Program) -> bool:
        start = self.request.start or START
        return any(each.defined and each.symbol == start for each in program.functions) and start != "main"


def object_name(source: str) -> str:
    """What a script's patterns call a file that is compiled and linked in one command."""
    return os.path.splitext(source)[0] + ".o"


def _undefine(symbol: Function | Variable) -> None:
    symbol.defined = symbol.weak = False
    if isinstance(symbol, Function):
        symbol.body = []
    else:
        symbol.data, symbol.pointers = None, ()


def _bind_to_sections(program: Program, sections: Mapping[Named, InputSection], patterns: Patterns) -> None:
    """What the script singles out, by its file or its name, is treated as if it had a section attribute."""
    for each in program.symbols:
        section = sections.get(each)
        if section is None or not each.defined:
            continue
        each.used |= patterns.keeps(section)
        output, plain = patterns.output_of(section), ordinary_name(each)
        anonymous = InputSection("", plain if section.name == plain else f"{plain}._")
        if each.section is None and output is not patterns.output_of(anonymous):
            each.section = section.name
        if each.section and isinstance(each, Variable) and output and Trait.LOADED in output.denied:
            each.data, each.pointers = None, ()
