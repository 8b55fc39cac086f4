"""GNU attributes: which are honoured, which are harmless, and which would change meaning."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.frontend.faults import Fault
from wcc.frontend.sema.constants import string_units
from wcc.frontend.sema.context import Context
from wcc.frontend.syntax.tree import Attribute, Literal, Node, TypeName
from wcc.support.spelling import did_you_mean

_HONOURED = """aligned always_inline entrypoint gnu_inline noinline noipa noreturn pack packed section used
weak"""
_HARMLESS = """access alloc_align alloc_size artificial assume_aligned cdecl cold common const deprecated
designated_init error externally_visible fallthrough flatten format format_arg hot leaf longcall malloc
may_alias no_icf no_instrument_function no_reorder no_sanitize no_stack_protector noclone nocommon nonnull
nonstring nothrow optimize pure retain returns_nonnull sentinel stdcall unavailable unused visibility
warn_unused_result warning"""
_REFUSED = """alias asection cleanup constructor destructor ifunc interrupt interrupt_handler mode ms_struct
naked noinit returns_twice scalar_storage_order transparent_union vector_size weakref"""
_ACCEPTED = frozenset((*_HONOURED.split(), *_HARMLESS.split()))
_LARGEST_ALIGNMENT = 1 << 16


class Attributes:
    __slots__ = ("align", "names", "packing", "section")

    def __init__(self) -> None:
        self.names: set[str] = set()
        self.align = 0
        """0 if none is asked for."""
        self.packing = 0
        self.section: str | None = None


def is_accepted(name: str) -> bool:
    return name.strip("_") in _ACCEPTED


def check_name(context: Context, attribute: Attribute) -> None:
    name = attribute.name
    if name in _ACCEPTED:
        return
    if name in _REFUSED.split():
        message = f"attribute '{name}' is not supported, and ignoring it would change the program's meaning"
        Fault(attribute.coord, message).report(context.diagnostics)
    else:
        hint = did_you_mean(name, sorted(_ACCEPTED))
        context.warn(attribute.coord, f"unknown attribute '{name}' is ignored", hint, "attributes")


def read(context: Context, attributes: Iterable[Attribute], alignments: Iterable[Node] = ()) -> Attributes:
    """What a declaration's attributes and `_Alignas` specifiers ask for."""
    found = Attributes()
    for attribute in attributes:
        check_name(context, attribute)
        name, arguments = attribute.name, attribute.arguments
        found.names.add(name)
        if name == "aligned":
            align = _alignment(context, arguments[0]) if arguments else context.dialect.largest_align
            found.align = max(found.align, align)
        elif name == "pack" and arguments:
            found.packing = context.expressions.integer(arguments[0], "a packing")
        elif name == "section":
            found.section = _section(attribute)
    for node in alignments:
        found.align = max(found.align, _alignment(context, node))
    return found


def _alignment(context: Context, node: Node) -> int:
    if isinstance(node, TypeName):
        return context.types.type_name(node).align
    align = context.expressions.integer(node, "an alignment")
    if align & (align - 1) or not 0 <= align <= _LARGEST_ALIGNMENT:
        raise Fault(node.coord, f"an alignment must be a power of two up to {_LARGEST_ALIGNMENT}")
    return align


def _section(attribute: Attribute) -> str:
    match attribute.arguments:
        case [Literal() as literal] if literal.tokens[0].type == "STRING":
            # HighTec's compiler lets flags follow the name.
            name = "".join(map(chr, string_units(literal, 1))).partition(",")[0]
            if name and name.isascii() and name.isprintable() and " " not in name and '"' not in name:
                return name
    raise Fault(attribute.coord, "attribute 'section' takes a name in quotes, without spaces")
