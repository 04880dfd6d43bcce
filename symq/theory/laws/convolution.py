"""Sums of a product form over the states of a level, in which no state is listed.

Give each limit N[r] a marker z[r], and each queue the power series whose coefficients are its
weights. The total weight of the level N is the coefficient of z^N in the product of the series.
Multiplying by one of them at a time is Buzen's recursion.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from flint import fmpq, fmpq_poly

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field, Quotient, quotient
from symq.kernel.terms import Term

# A quotient of polynomials. Where there are no symbols it is a rational, which is far quicker.
Number: TypeAlias = Any
Level: TypeAlias = tuple[int, ...]
# A coefficient for each level up to the full one, which comes last.
Series: TypeAlias = list[Number]
Polynomial: TypeAlias = Mapping[Level, Number]
# What multiplies a series by that of one queue.
Factor: TypeAlias = Callable[[Series], Series]

_FEW_TERMS = 4


class Ring:
    """Power series that are cut off beyond `limits`, with coefficients made from `terms`."""

    def __init__(self, terms: Iterable[Term], limits: Sequence[int]) -> None:
        self.field, self.limits = Field(terms), limits
        self.levels = list(product(*(range(size + 1) for size in limits)))
        self.strides = [math.prod(x + 1 for x in limits[r + 1 :]) for r in range(len(limits))]
        self.zero, self.one = self.number(t.ZERO), self.number(t.ONE)
        self.unit = [self.one, *[self.zero] * (len(self.levels) - 1)]

    def number(self, term: Term) -> Number:
        value = self.field.of(term)
        return value if self.field.atoms else value.top.leading_coefficient() if value else fmpq()

    def quotient(self, value: Number) -> Quotient:
        return value if self.field.atoms else quotient(self.field.ring.constant(value))

    def term(self, value: Number) -> Term:
        if self.field.atoms:
            return self.field.term(value)
        return t.number(Fraction(int(value.p), int(value.q)))

    def marker(self, r: int, power: int = 1) -> Level:
        """The exponents of z[r]^power."""
        return tuple(power * (r == s) for s in range(len(self.limits)))

    def times(self, series: Series, polynomial: Polynomial) -> Series:
        if len(self.limits) == 1 and len(polynomial) > _FEW_TERMS and not self.field.atoms:
            clock.tick()
            other = fmpq_poly([polynomial.get(level, self.zero) for level in self.levels])
            whole = fmpq_poly(series).mul_low(other, len(series))
            return [whole[n] for n in range(len(series))]
        found = [self.zero] * len(series)
        for level, coefficient in (x for x in polynomial.items() if x[1]):
            shift = sum(k * stride for k, stride in zip(level, self.strides, strict=True))
            for place in (x for x in self._with_room(level) if series[x]):
                found[place + shift] += coefficient * series[place]
        return found

    def _with_room(self, level: Level) -> list[int]:
        """The places of the levels that stay within the limits when `level` is added."""
        places = [0]
        for k, limit, stride in zip(level, self.limits, self.strides, strict=True):
            places = [x + j * stride for x in places for j in range(limit - k + 1)]
        clock.tick(1 + len(places) // 16)
        return places

    def over(self, series: Series, constant: Number, slopes: Sequence[Number]) -> Series:
        """Divided by constant - sum of slopes[r] z[r]."""
        steps, found = [(r, self.strides[r], x) for r, x in enumerate(slopes) if x], list[Number]()
        for level, value in zip(self.levels, series, strict=True):
            clock.tick()
            earlier = (slope * found[-back] for r, back, slope in steps if level[r])
            found.append(sum(earlier, value) / constant)
        return found


class Products:
    """Products of some of the `factors`. Those that begin alike share their work."""

    def __init__(self, ring: Ring, factors: Sequence[Factor]) -> None:
        self.factors, self._known = factors, {tuple[int, ...](): ring.unit}

    def of(self, places: Iterable[int]) -> Series:
        done = tuple[int, ...]()
        for place in places:
            before, done = done, (*done, place)
            if done not in self._known:
                self._known[done] = self.factors[place](self._known[before])
        return self._known[done]

    def without(self, *places: int) -> Series:
        return self.of(_others(range(len(self.factors)), places))


def _others(span: range, left_out: Collection[int]) -> list[int]:
    """A half with nothing left out comes first, so m factors need about m log m products."""
    if len(span) < 2 or not any(x in span for x in left_out):
        return [x for x in span if x not in left_out]
    halves = span[: len(span) // 2], span[len(span) // 2 :]
    first, second = sorted(halves, key=lambda half: any(x in half for x in left_out))
    return _others(first, left_out) + _others(second, left_out)
