"""The sections that gcc would put a unit's functions and variables in, which is what scripts know them by."""

from __future__ import annotations

from collections.abc import Mapping

from wcc.hir.program import Function, Named, Program, Variable
from wcc.link.module import Chunk, Content, Definition, InputSection, chunk_of
from wcc.link.plan import Trait
from wcc.lir.placement import Reach
from wcc.machine.sections import is_retained

TEXT, RODATA, DATA, BSS, COMMON = ".text", ".rodata", ".data", ".bss", "COMMON"
_ZEROED = (BSS, ".sbss", ".zbss", ".bbss", COMMON)
_OF_REACH = {Reach.FAR: Trait.NONE, Reach.SMALL: Trait.SMALL, Reach.ABSOLUTE: Trait.ABSOLUTE}


def input_sections(
    unit: Program, file: str, function_sections: bool, data_sections: bool, short_sizes: Mapping[str, int]
) -> dict[Named, InputSection]:
    found: dict[Named, InputSection] = {}
    for each in unit.symbols:
        if each.defined:
            own = function_sections if isinstance(each, Function) else data_sections
            name, reach = ordinary_name(each), Reach.FAR
            if short_sizes and isinstance(each, Variable) and each.name and not each.section:
                name, reach = _shortened(name, each.type.size, short_sizes)
            name = each.section or (f"{name}.{each.name}" if own and each.name else name)
            found[each] = InputSection(file, name, reach=reach)
    return found


def _shortened(section: str, size: int, short_sizes: Mapping[str, int]) -> tuple[str, Reach]:
    kind = "const" if section == RODATA else "data"
    for flag, prefix, reach in (("abs", ".z", Reach.ABSOLUTE), ("small", ".s", Reach.SMALL)):
        if 0 < size <= short_sizes.get(f"{flag}-{kind}", short_sizes.get(flag, 0)):
            return prefix + section[1:], reach
    return section, Reach.FAR


def ordinary_name(symbol: Function | Variable) -> str:
    return TEXT if isinstance(symbol, Function) else ordinary_section(chunk_of(symbol))


def ordinary_section(definition: Definition) -> str:
    if not isinstance(definition, Chunk) or definition.content is Content.CODE:
        return TEXT
    return RODATA if definition.content is Content.CONSTANT else BSS if definition.data is None else DATA


def section_of(definition: Definition) -> str:
    return definition.linkage.section or definition.linkage.input.name or ordinary_section(definition)


def is_zeroed(section: str) -> bool:
    """Whether the name is one of those for variables that start as zeros."""
    return any(section == name or section.startswith(f"{name}.") for name in _ZEROED)


def traits_of(definition: Definition, section: str) -> Trait:
    traits = Trait.ALLOCATED | (Trait.WRITABLE if definition.linkage.input.writable else Trait.NONE)
    if not isinstance(definition, Chunk) or definition.content is Content.CODE:
        return traits | Trait.LOADED | Trait.CODE
    traits |= _OF_REACH[definition.reach]
    if definition.content is Content.CONSTANT:
        return traits | Trait.LOADED
    blank = definition.data is None and (not definition.named or is_zeroed(section) or is_retained(section))
    return traits | Trait.WRITABLE | (Trait.NONE if blank else Trait.LOADED)
