"""What the linker's options and scripts mean for the program that is about to be optimised."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from wcc.compiler.options import Options
from wcc.hir.passes.whole_program import needed_before, remove_unused
from wcc.hir.program import CONSTRUCTORS, INITIALISERS, Function, Named, Program, Variable
from wcc.hir.types import is_read_only
from wcc.link.assignments import assigned_symbols, named_symbols, overriding_symbols
from wcc.link.image import START
from wcc.link.input_sections import input_sections, ordinary_name
from wcc.link.module import Chunk, InputSection, Module
from wcc.link.plan import Plan, Trait
from wcc.link.request import Request, is_main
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
        self.files: dict[Program, str] = {}
        """The object that each unit with assembly stands for."""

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
        if unit.assembly:
            self.files[unit] = file
        for each in unit.symbols if self.renamed else ():
            if each.external and not each.defined:
                each.name = each.symbol = self.renamed.get(each.name, each.name)

    def prepare(self, program: Program, foreign: Sequence[Module]) -> None:
        """Tell the optimiser what only the linker knows of. The entry points must have been chosen."""
        request, roots = self.request, set(self.roots)
        program.dependencies = (*program.dependencies, *self._script_files)
        overridden = overriding_symbols(request.plan)
        for each in program.symbols:
            if each.external and each.name in overridden:
                _undefine(each)
            names = [each.name] * each.external + [alias.symbol for alias in each.aliases]
            keeps_all = not request.collects and (isinstance(each, Function) or not self.is_scripted)
            each.used |= each.defined and any(name in roots or keeps_all for name in names)
        chunks = [each for module in foreign for each in module.definitions if isinstance(each, Chunk)]
        has_own_start = self._note_start_up(program, chunks)
        if self.is_scripted:
            from wcc.link.script.patterns import Patterns

            _bind_to_sections(program, self.sections, Patterns(request.plan))
            # An unused table would keep all that it points to, and that would have to be compiled.
            program.closed = request.collects
            remove_unused(program)
        if self.is_scripted or request.plan.steps or has_own_start:
            # A debugger or a second image may change a global, so the code must not rest on its value.
            program.closed = False
            labels = (label.symbol for chunk in chunks for label in chunk.labels)
            numbers = (symbol for module in foreign for symbol in module.constants)
            program.foreign_symbols = frozenset((*labels, *numbers, *assigned_symbols(request.plan)))
        if program.closed:
            # No other code needs them in those sections, and the compiler's own choice is better.
            self.sections = {named: each._replace(reach=Reach.FAR) for named, each in self.sections.items()}

    @property
    def short_variables(self) -> set[Named]:
        """Those whose sections `-msmall=` and `-mabs=` have chosen."""
        return {named for named, each in self.sections.items() if each.reach is not Reach.FAR}

    def _note_start_up(self, program: Program, chunks: Sequence[Chunk]) -> bool:
        """Mark the variables that the user's start-up code may write. Returns whether there is such code."""
        start = self.request.start or START
        named = {start}
        constructs = any(
            (chunk.linkage.section or "").startswith((CONSTRUCTORS, INITIALISERS)) for chunk in chunks
        )
        if constructs or any(label.symbol == start for chunk in chunks for label in chunk.labels):
            named.update(relocation.symbol for chunk in chunks for relocation in chunk.relocations)
        elif not any(each.defined and each.symbol == start for each in program.functions):
            return False
        roots = [each for each in program.symbols if each.symbol in named]
        for each in needed_before(roots, lambda each: is_main(each.name)):
            if isinstance(each, Variable) and not is_read_only(each.type):
                each.unset = True
        return True


def object_name(source: str) -> str:
    """What a script's patterns call a file that is compiled and linked in one command."""
    return os.path.splitext(source)[0] + ".o"


def _undefine(symbol: Function | Variable) -> None:
    symbol.defined = symbol.weak = False
    if isinstance(symbol, Function):
        symbol.body = []
    else:
        symbol.data, symbol.pointers, symbol.from_linker = None, (), True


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
        if each.section and isinstance(each, Variable):
            is_loaded = not (output and Trait.LOADED in output.denied)
            each.unset |= not (is_loaded and is_read_only(each.type))
            if not is_loaded:
                each.data, each.pointers = None, ()
