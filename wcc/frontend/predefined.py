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
    "__FLT_RADIX__": "2",
    "__DECIMAL_DIG__": "17",
}
_SIZED_INTEGERS = (
    ("INT", types.INT, (types.SCHAR, types.SHORT, types.LONG, types.LLONG)),
    ("UINT", types.UINT, (types.UCHAR, types.USHORT, types.ULONG, types.ULLONG)),
)
_FLOAT_LIMITS = "MANT_DIG DIG DECIMAL_DIG MIN_EXP MAX_EXP MIN_10_EXP MAX_10_EXP EPSILON MIN MAX DENORM_MIN"
_FLOAT_VALUES = {
    4: "24 6 9 (-125) 128 (-37) 38 1.19209290e-7 1.17549435e-38 3.40282347e+38 1.40129846e-45",
    8: "53 15 17 (-1021) 1024 (-307) 308 2.2204460492503131e-16 2.2250738585072014e-308 "
    "1.7976931348623157e+308 4.9406564584124654e-324",
}
_SUFFIXES = {types.LONG.rank: "L", types.LLONG.rank: "LL"}


def predefined_macros(options: SourceOptions, dialect: Dialect) -> dict[str, str]:
    macros = _FIXED | _time_macros() | _type_macros(dialect) | _float_macros(dialect) | dialect.macros
    if options.assembly:
        macros["__ASSEMBLER__"] = "1"
    elif options.is_c90:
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
    basic = {"INT": types.INT, "LONG": types.LONG, "LONG_LONG": types.LLONG}
    library = {"SIZE": dialect.size, "PTRDIFF": dialect.ptrdiff, "WCHAR": dialect.wchar, "WINT": types.UINT}
    named = {
        **library,
        "INTPTR": dialect.ptrdiff,
        "UINTPTR": dialect.size,
        "INTMAX": types.LLONG,
        "UINTMAX": types.ULLONG,
        "CHAR16": types.USHORT,
        "CHAR32": types.ULONG,
        "SIG_ATOMIC": types.INT,
    }
    for stem, word, exact in _SIZED_INTEGERS:
        for type in exact:
            bits = 8 * type.size
            named[f"{stem}{bits}"] = named[f"{stem}_LEAST{bits}"] = type
            named[f"{stem}_FAST{bits}"] = type if type.size > word.size else word
    limited = {**basic, **named, "SCHAR": types.SCHAR, "SHRT": types.SHORT}
    sized = {
        **basic,
        **{f"{name}_T": type for name, type in library.items()},
        "SHORT": types.SHORT,
        "FLOAT": types.FLOAT,
        "DOUBLE": dialect.double,
        "LONG_DOUBLE": types.LONG_DOUBLE,
    }
    return {
        **{f"__{name}_TYPE__": type.name for name, type in named.items()},
        **{f"__{name}_MAX__": _maximum(type) for name, type in limited.items()},
        **{f"__SIZEOF_{name}__": str(type.size) for name, type in sized.items()},
        "__SIZEOF_POINTER__": str(types.POINTER_BYTES),
        "__BIGGEST_ALIGNMENT__": str(dialect.largest_align),
        **({} if dialect.char.signed else {"__CHAR_UNSIGNED__": "1"}),
    }


def _float_macros(dialect: Dialect) -> dict[str, str]:
    macros = {}
    for stem, type, suffix in (
        ("FLT", types.FLOAT, "F"),
        ("DBL", dialect.double, ""),
        ("LDBL", types.LONG_DOUBLE, "L"),
    ):
        for name, value in zip(_FLOAT_LIMITS.split(), _FLOAT_VALUES[type.size].split(), strict=True):
            if stem == "DBL" and "." in value and dialect.plain_real is not type:
                value = f"((double){value}L)"
            macros[f"__{stem}_{name}__"] = value + suffix * ("." in value)
    return macros


def _maximum(type: IntType) -> str:
    is_unsigned = not type.signed and type.rank >= types.INT.rank
    return f"{type.max:#x}{'U' * is_unsigned}{_SUFFIXES.get(type.rank, '')}"
