"""Counts the integer points of a loop nest by summing polynomials, innermost variable first."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import comb, floor

Polynomial = dict[tuple[int, ...], Fraction]
"""Coefficients by the exponent of each variable."""
Affine = tuple[int, ...]
"""A constant, then the coefficient of each outer variable."""


def count_points(extents: Sequence[tuple[Affine, int]]) -> int:
    """At least the number of vectors whose n-th part lies from 0 to below the n-th extent.

    An extent is an affine form over the earlier parts, divided by a positive number and rounded down.
    The count is exact unless an extent can be negative or does not divide evenly.
    """
    limits: list[list[Fraction]] = []
    for (constant, *coefficients), divisor in _clamped(extents):
        if all(coefficient % divisor == 0 for coefficient in coefficients):
            limit = [Fraction(each // divisor) for each in (constant, *coefficients)]
        elif len(limits) == len(extents) - 1:
            limit = [Fraction(each, divisor) for each in (constant, *coefficients)]
        else:
            limit = [Fraction(-(-each // divisor)) for each in (constant, *coefficients)]
        limit[0] -= min(_least(limit, limits), Fraction(0))
        limits.append(limit)
    total: Polynomial = {(0,) * len(limits): Fraction(1)}
    for limit in reversed(limits):
        total = _sum_last(total, limit)
    return floor(total.get((), 0))


def _clamped(extents: Sequence[tuple[Affine, int]]) -> list[tuple[Affine, int]]:
    """The same nest, without those values of the first variable for which a later extent is negative."""
    first, end = 0, extents[0][0][0] // extents[0][1]
    for (constant, slope, *others), _ in extents[1:]:
        if slope > 0 and not any(others):
            first = max(first, -(constant // slope))
        elif slope < 0 and not any(others):
            end = min(end, constant // -slope + 1)
    later = [((form[0] + form[1] * first, *form[1:]), divisor) for form, divisor in extents[1:]]
    return [((max(end - first, 0),), 1), *later]


def _least(form: list[Fraction], limits: list[list[Fraction]]) -> Fraction:
    form = form[:]
    while len(form) > 1:
        coefficient = form.pop()
        if coefficient < 0:
            highest = limits[len(form) - 1]
            form = [own + coefficient * other for own, other in zip(form, highest, strict=True)]
            form[0] -= coefficient
    return form[0]


def _sum_last(polynomial: Polynomial, limit: list[Fraction]) -> Polynomial:
    """The sum over the last variable, from 0 to below `limit`."""
    width = len(limit) - 1
    extent = {tuple(int(n == place) for n in range(1, width + 1)): each for place, each in enumerate(limit)}
    sums: list[Polynomial] = []
    power = extent
    # By telescoping, t^(p+1) is the sum over j <= p of C(p+1, j) times the sum of k^j below t.
    for degree in range(max((exponents[-1] for exponents in polynomial), default=0) + 1):
        own: Polynomial = {}
        _add(own, power, Fraction(1, degree + 1))
        for lower, earlier in enumerate(sums):
            _add(own, earlier, Fraction(-comb(degree + 1, lower), degree + 1))
        sums.append(own)
        power = _product(power, extent)
    total: Polynomial = {}
    for exponents, coefficient in polynomial.items():
        _add(total, _product({exponents[:-1]: coefficient}, sums[exponents[-1]]), Fraction(1))
    return total


def _add(total: Polynomial, part: Polynomial, factor: Fraction) -> None:
    for exponents, coefficient in part.items():
        total[exponents] = total.get(exponents, 0) + factor * coefficient


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    result: Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            if a and b:
                exponents = tuple(map(sum, zip(first, second, strict=True)))
                result[exponents] = result.get(exponents, 0) + a * b
    return result
