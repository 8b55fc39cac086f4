"""Transformations of calls and loops, and the passes that apply them."""

from wcc.hir.passes.editing import Refused

__all__ = ["Refused"]
