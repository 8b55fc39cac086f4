"""The macros that are defined before a file is read, as GCC names them."""

from __future__ import annotations

import os
import time

from wcc.frontend.dialect import Dialect
from wcc.frontend.options import STANDARDS, SourceOptions
from wcc.hir import types
from wcc.hir.types import IntType

_FIXED = {
    "__STDC__": "1",
    "__STDC_HOSTED__": "0",
    "__STDC_NO_ATOMICS__": "1",
    "__STDC_NO_COMPLEX__": "1",
    "__STDC_NO_THREADS__": "1",
    "__WCCPY__": "1",
    "__GNUC__": "9",
    "__GNUC_MINOR__": "4",
    "__GNUC_PATCHLEVEL__": "0",
    "__VERSION__": '"wccpy"',
    "__CHAR_BIT__": "8",
}
_SUFFIXES = {types.LONG.rank: "L", types.LLONG.rank: "LL"}


def predefined_macros(options: SourceOptions, dialect: Dialect) -> dict[str, str]:
    macros = _FIXED | _time_macros() | _type_macros(dialect) | dialect.macros
    if options.is_c90:
        macros["__GNUC_GNU_INLINE__"] = "1"
    else:
        macros |= {"__STDC_VERSION__": f"{STANDARDS[options.std]}L", "__GNUC_STDC_INLINE__": "1"}
    if options.is_strict:
        macros["__STRICT_ANSI__"] = "1"
    return macros


def _time_macros() -> dict[str, str]:
    epoch = os.environ.get("SOURCE_DATE_EPOCH", "")
    now = time.asctime(time.gmtime(int(epoch)) if epoch.isdecimal() and len(epoch) < 12 else time.localtime())
    return {"__DATE__": f'"{now[4:10]} {now[20:]}"', "__TIME__": f'"{now[11:19]}"'}


def _type_macros(dialect: Dialect) -> dict[str, str]:
    basic = {"SHORT": types.SHORT, "INT": types.INT, "LONG": types.LONG, "LONG_LONG": types.LLONG}
    library = {"SIZE": dialect.size, "PTRDIFF": dialect.ptrdiff, "WCHAR": dialect.wchar}
    named = {
        **library,
        "WINT": types.UINT,
        "INTPTR": dialect.ptrdiff,
        "UINTPTR": dialect.size,
        "INTMAX": types.LLONG,
        "UINTMAX": types.ULLONG,
        **{f"INT{8 * type.size}": type for type in (types.SCHAR, types.SHORT, types.LONG, types.LLONG)},
        **{f"UINT{8 * type.size}": type for type in (types.UCHAR, types.USHORT, types.ULONG, types.ULLONG)},
    }
    limited = {**basic, **library, "SCHAR": types.SCHAR, "SHRT": types.SHORT}
    sized = {
        **basic,
        **{f"{name}_T": type for name, type in library.items()},
        "FLOAT": types.FLOAT,
        "DOUBLE": dialect.double,
        "LONG_DOUBLE": types.LONG_DOUBLE,
    }
    return {
        **{f"__{name}_TYPE__": type.name for name, type in named.items()},
        **{f"__{name}_MAX__": _maximum(type) for name, type in limited.items() if name != "SHORT"},
        **{f"__SIZEOF_{name}__": str(type.size) for name, type in sized.items()},
        "__SIZEOF_POINTER__": str(types.POINTER_BYTES),
        "__BIGGEST_ALIGNMENT__": str(dialect.largest_align),
        **({} if dialect.char.signed else {"__CHAR_UNSIGNED__": "1"}),
    }


def _maximum(type: IntType) -> str:
    return f"{type.max:#x}{'' if type.signed else 'U'}{_SUFFIXES.get(type.rank, '')}"
