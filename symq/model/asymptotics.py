"""Sequences as they are for large k: finite sums of terms c R(k) z^k k!^m, R being rational."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import sympy

from symq.model import exact
from symq.model.exact import Number, Undecided, Undefined


class Divergent(Undefined):
    """A series has no sum."""


class Growth(NamedTuple):
    """c z^k k!^m. The constant c is 1 unless it is irrational."""

    c: Number = 1
    z: Number = 1
    m: int = 0


# The rational function R that goes with each kind of growth. None of them is zero.
Germ: TypeAlias = dict[Growth, Any]


@cache
def variable() -> Any:
    """k, as a rational function."""
    return sympy.field("k", sympy.QQ)[1]


def constant(x: Number) -> Germ:
    one = variable().field.one
    if not exact.is_rational(x := exact.tidy(x)):
        return {Growth(c=x): one}
    return {Growth(): one * x.numerator / x.denominator} if x else {}


def total(germs: Iterable[Germ]) -> Germ:
    result: Germ = {}
    for germ in germs:
        for growth, r in germ.items():
            result[growth] = result.get(growth, 0) + r
    return {growth: r for growth, r in result.items() if r}


def product(germs: Iterable[Germ]) -> Germ:
    result = constant(1)
    for germ in germs:
        result = total(
            {Growth(exact.tidy(a.c * b.c), a.z * b.z, a.m + b.m): r * s}
            for a, r in result.items()
            for b, s in germ.items()
        )
    return result


def difference(a: Germ, b: Germ) -> Germ:
    return total((a, {growth: -r for growth, r in b.items()}))


def reciprocal(germ: Germ) -> Germ:
    if len(germ) != 1:
        raise Undecided("a quotient is not of a known form")
    [((c, z, m), r)] = germ.items()
    return {Growth(exact.power(c, -1), exact.power(z, -1), -m): 1 / r}


def line(germ: Germ) -> tuple[Number, Number]:
    """The slope and the intercept of a germ that is linear in k."""
    if not germ:
        return 0, 0
    r = germ.get(Growth())
    if len(germ) > 1 or r is None or r.denom.degree() > 0 or r.numer.degree() > 1:
        raise Undecided("an exponent or a limit is not linear")
    return exact.tidy(_at(r, 1) - _at(r, 0)), exact.tidy(_at(r, 0))


def geometric(base: Number, exponent: Germ) -> Germ:
    slope, intercept = line(exponent)
    if not base or not exact.is_rational(z := exact.power(base, slope)):
        raise Undecided("a power is not of a known form")
    return product(({Growth(z=z): variable().field.one}, constant(exact.power(base, intercept))))


def factorial(shift: int) -> Germ:
    """(k + shift)!, for k >= max(0, -shift)."""
    k, one = variable(), variable().field.one
    above = math.prod((k + i for i in range(1, shift + 1)), start=one)
    return {Growth(m=1): above / math.prod((k - i for i in range(-shift)), start=one)}


def settled(germ: Germ) -> int:
    """A k from which on no R has a zero or a pole, by Cauchy's bound."""
    bounds = [0]
    for r in germ.values():
        for polynomial in (r.numer, r.denom):
            lead, *rest = (abs(_fraction(c)) for c in polynomial.coeffs())
            bounds.append(2 + math.floor(max(rest) / lead) if rest else 1)
    return max(bounds)


def sign(germ: Germ) -> int:
    """The sign that the sequence has from `settled(germ)` on."""
    signs = {
        exact.sign(growth.c) * (1 if (r.numer.LC > 0) == (r.denom.LC > 0) else -1)
        for growth, r in germ.items()
    }
    if len(signs) > 1 or any(growth.z < 0 for growth in germ):
        raise Undecided("the sign of a sequence was not settled")
    return signs.pop() if signs else 0


def series(germ: Germ, start: int) -> Number:
    """The sum over k >= start, where start >= settled(germ)."""
    divergent = [growth for growth, r in germ.items() if _diverges(growth, r)]
    if len(divergent) > 1:
        raise Undecided("divergent parts of a series may cancel")
    if divergent and exact.sign(divergent[0].c):
        raise Divergent("a series diverges")
    return exact.total(growth.c * _series(growth, r, start) for growth, r in germ.items())


def _diverges(growth: Growth, r: Any) -> bool:
    degree = r.numer.degree() - r.denom.degree()
    if growth.m or abs(growth.z) != 1:
        return bool(growth.m > 0 if growth.m else abs(growth.z) > 1)
    return bool(degree >= (-1 if growth.z == 1 else 0))


def _series(growth: Growth, r: Any, start: int) -> Number:
    """By Newton's formula P(a + j) = sum of binomial(j, i) times the i-th difference of P at a."""
    z, poles = Fraction(growth.z), r.denom.degree()
    if growth.m == 0 and not poles and abs(z) < 1:
        steps = _differences(r, start)
        return z**start * sum(d * z**i / (1 - z) ** (i + 1) for i, d in enumerate(steps))
    for shift in range(8 if growth.m == -1 else 0):
        # R(k)/k! = P(k)/(k + shift)!
        p = r * factorial(shift)[Growth(m=1)]
        if not p.denom.degree():
            steps = _differences(p, -shift)
            whole = sum(d * z**i / math.factorial(i) for i, d in enumerate(steps))
            head = sum(_at(p, u - shift) * z**u / math.factorial(u) for u in range(start + shift))
            return (whole * exact.exp(z) - head) / z**shift
    raise Undecided("a series has no known closed form")


def _differences(polynomial: Any, start: int) -> list[Fraction]:
    row = [_at(polynomial, start + i) for i in range(polynomial.numer.degree() + 1)]
    steps = []
    while row:
        steps.append(row[0])
        row = [b - a for a, b in pairwise(row)]
    return steps


def _at(r: Any, k: int) -> Fraction:
    return _fraction(r.numer(k)) / _fraction(r.denom(k))


def _fraction(x: Any) -> Fraction:
    return Fraction(int(x.numerator), int(x.denominator))
