"""A memory may have several views, such as a cached and an uncached one, whose addresses lie far apart."""

from __future__ import annotations

_LEAST_DISTANCE = 1 << 26
_SIGN = 1 << 31


def is_far(distance: int) -> bool:
    """Whether two addresses this far apart may be two views of one byte."""
    return abs(distance) >= _LEAST_DISTANCE


def is_view_distance(number: int) -> bool:
    """Whether a word looks like a distance between two views, in bytes, halfwords or words."""
    return 0 < abs(number) < 2 * _SIGN and abs(number) != _SIGN and not number % _LEAST_DISTANCE
