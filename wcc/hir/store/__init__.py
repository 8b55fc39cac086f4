"""A translation unit as bytes, for object files. It is plain data: loading checks it and runs nothing."""

from __future__ import annotations

import json
import zlib

from wcc.hir.program import Program
from wcc.hir.store.schema import Damaged
from wcc.support.diagnostics import CompileError, Span
from wcc.support.stack import deep

FORMAT = 1
_MAGIC = b"wccpy-hir "
_LARGEST_TEXT = 256 << 20


def dump(unit: Program) -> bytes:
    """`unit` is as the front end left it: what later analyses add is not stored."""
    from wcc.hir.store.writing import encode

    return pack(deep(lambda: encode(unit)))


def load(data: bytes, path: str) -> Program:
    """Raises `CompileError` at `path` if the bytes are not a valid unit."""
    from wcc.hir.store.reading import decode

    try:
        document = unpack(data, path)
        return deep(lambda: decode(document))
    except (Damaged, RecursionError) as fault:
        reason = fault if isinstance(fault, Damaged) else "it is nested too deeply"
        raise CompileError.at(
            Span(path, 0, 0), f"this object is damaged: {reason}", "compile it again"
        ) from None


def pack(document: object) -> bytes:
    text = json.dumps(document, separators=(",", ":"))
    return b"%s%d\n%s" % (_MAGIC, FORMAT, zlib.compress(text.encode(), 3))


def unpack(data: bytes, path: str) -> object:
    header, _, body = data.partition(b"\n")
    version = header.removeprefix(_MAGIC)
    if version == header or not version.isdigit() or len(version) > 9:
        raise Damaged("its header is missing")
    if int(version) != FORMAT:
        message = f"this object has format {int(version)}, and this version of wccpy reads format {FORMAT}"
        raise CompileError.at(Span(path, 0, 0), message, "compile it again")
    try:
        stream = zlib.decompressobj()
        text = stream.decompress(body, _LARGEST_TEXT)
        if not stream.eof:
            raise Damaged("it is cut short or too large")
        return json.loads(text)
    except (zlib.error, ValueError):
        raise Damaged("its content cannot be decoded") from None
