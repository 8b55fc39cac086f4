"""Room to recurse over deep syntax trees."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_STACK_BYTES = 512 << 20
_RECURSION_LIMIT = 200_000
_THREAD_NAME = "wccpy-deep"


def deep(work: Callable[[], T]) -> T:
    """Run `work` on a thread whose stack holds the deepest nesting that the front end accepts."""
    if threading.current_thread().name == _THREAD_NAME:
        return work()
    results: list[T] = []
    failures: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except BaseException as failure:
            failures.append(failure)

    usual_limit = sys.getrecursionlimit()
    usual_size = threading.stack_size(_STACK_BYTES)
    sys.setrecursionlimit(max(usual_limit, _RECURSION_LIMIT))
    try:
        thread = threading.Thread(target=run, name=_THREAD_NAME, daemon=True)
        thread.start()
    finally:
        threading.stack_size(usual_size)
    thread.join()
    # The limit is shared by all threads, so only the last one to finish lowers it again.
    if not any(other.name == _THREAD_NAME for other in threading.enumerate()):
        sys.setrecursionlimit(usual_limit)
    if failures:
        raise failures[0]
    return results[0]
