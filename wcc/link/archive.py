"""Static libraries in the `ar` format, with GNU or BSD names."""

from __future__ import annotations

from collections.abc import Iterator

MAGIC, THIN_MAGIC = b"!<arch>\n", b"!<thin>\n"
_HEADER_BYTES = 60
_BSD_NAME = b"#1/"
_DAMAGED = "this archive is truncated or damaged"


def archive_members(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Names and contents, without the index. Raises `ValueError` with a sentence for the user."""
    if data.startswith(THIN_MAGIC):
        raise ValueError("thin archives are not supported: make it without ar's T option")
    position, long_names = len(MAGIC), b""
    while position < len(data):
        header = data[position : position + _HEADER_BYTES]
        name, size = header[:16].rstrip(), _number(header[48:58])
        position += _HEADER_BYTES
        content = data[position : position + size]
        position += size + size % 2
        if header[58:] != b"`\n" or len(content) < size:
            raise ValueError(_DAMAGED)
        if name == b"//":
            long_names = content
            continue
        if name.startswith(_BSD_NAME):
            length = _number(name[len(_BSD_NAME) :])
            name, content = content[:length].rstrip(b"\0"), content[length:]
        elif name.startswith(b"/") and name[1:].isdigit():
            name = long_names[_number(name[1:]) :].partition(b"\n")[0]
        if name not in (b"/", b"/SYM64/") and not name.startswith(b"__.SYMDEF"):
            yield name.removesuffix(b"/").decode("utf-8", "replace"), content


def _number(field: bytes) -> int:
    if not field.strip().isdigit():
        raise ValueError(_DAMAGED)
    return int(field)
