"""Turns LIR into bytes and back, for the pipe from a forked process. Never for files."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from io import BytesIO
from types import MappingProxyType
from typing import Any

from wcc.lir import generic
from wcc.lir.generic import Generic

_NOTHING: Mapping[int, object] = MappingProxyType({})


def dumps(item: object, shared: Mapping[int, object] = _NOTHING) -> bytes:
    """`shared` holds, by `id`, objects that both sides have and that must keep their identity."""
    stream = BytesIO()
    _Pickler(stream, shared).dump(item)
    return stream.getvalue()


def loads(data: bytes, shared: Mapping[int, object] = _NOTHING) -> Any:
    return _Unpickler(data, shared).load()


class _Pickler(pickle.Pickler):
    def __init__(self, stream: BytesIO, shared: Mapping[int, object]) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._shared = shared

    def reducer_override(self, item: Any) -> Any:
        if id(item) in self._shared:
            return _Shared, (id(item),)
        if type(item) is MappingProxyType:
            return _read_only, (dict(item),)
        if type(item) is Generic:
            return _generic, (item.name,)
        return NotImplemented


class _Shared:
    """Stands in the bytes for a look into the unpickler's table."""


def _read_only(items: dict[Any, Any]) -> Any:
    return MappingProxyType(items)


def _generic(name: str) -> Generic:
    return next(each for each in vars(generic).values() if type(each) is Generic and each.name == name)


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, shared: Mapping[int, object]) -> None:
        super().__init__(BytesIO(data))
        self._shared = shared

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _Shared.__name__):
            return self._shared.__getitem__
        return super().find_class(module, name)
