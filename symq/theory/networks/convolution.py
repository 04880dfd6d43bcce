"""Normalising constants and means for nodes that closed chains visit, in exact arithmetic.

A node's weights add up to B(x) = sum of x^n / (phi(1) ... phi(n)). Give closed chain r a marker
z[r], so that x = rho + sum of D[r] z[r], with the open load rho and the closed loads D. Then the
constant G(N) is the coefficient of z^N in the product of the B's, and a mean count is a load
times the same with one B' for its B. Multiplying by one B is Buzen's recursion.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

from flint import fmpq

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field
from symq.kernel.terms import Term

# A coefficient for each population up to the full one, which comes last.
Series = list[Any]


class Factor(NamedTuple):
    """`servers` is None for no limit. Then B is taken without its constant factor exp(rho)."""

    servers: int | None
    rho: Term
    loads: tuple[Term, ...]


class Convolution:
    def __init__(self, factors: Sequence[Factor], populations: Sequence[int]) -> None:
        self.factors, self.populations = factors, populations
        self.field = Field(x for factor in factors for x in (factor.rho, *factor.loads))
        self.points = list(product(*(range(size + 1) for size in populations)))
        sides = [size + 1 for size in populations]
        self.strides = [math.prod(sides[r + 1 :]) for r in range(len(sides))]
        self.zero = self._number(t.ZERO)
        unit = [self._number(t.ONE), *[self.zero] * (len(self.points) - 1)]
        self.others = list(self._without_each(unit, factors))
        self.whole = self._times_b(self.others[0], factors[0])
        self.slopes = list(map(self._times_slope, self.others, factors))

    def constants(self) -> Iterator[tuple[tuple[int, ...], Term]]:
        return zip(self.points, map(self._term, self.whole), strict=True)

    @property
    def constant(self) -> Term:
        return self._term(self.whole[-1])

    def throughput(self, chain: int) -> Term:
        """G(N - e) / G(N), with one customer fewer in `chain`."""
        return self._share(self.whole, chain)

    def per_load(self, node: int, chain: int | None) -> Term:
        """The mean count of a class of this closed chain, or of an open one, over its load."""
        return self._share(self.slopes[node], chain)

    def power(self, node: int, count: int) -> Term:
        """With x^count in place of the B of `node`, over G(N)."""
        series = reduce(self._times_x, [self.factors[node]] * count, self.others[node])
        return self._share(series, None)

    def _share(self, series: Series, chain: int | None) -> Term:
        if chain is not None and not self.populations[chain]:
            return t.ZERO
        back = 0 if chain is None else self.strides[chain]
        return self._term(series[-1 - back] / self.whole[-1])

    # Plain numbers are far quicker than constant polynomials.

    def _number(self, term: Term | Fraction) -> Any:
        value = self.field.of(t.number(term) if isinstance(term, Fraction) else term)
        return value if self.field.atoms else value.top.leading_coefficient() if value else fmpq()

    def _term(self, value: Any) -> Term:
        if self.field.atoms:
            return self.field.term(value)
        return t.number(Fraction(int(value.p), int(value.q)))

    def _without_each(self, series: Series, factors: Sequence[Factor]) -> Iterator[Series]:
        """For each factor, `series` times all the others. Halving shares the work."""
        if len(factors) == 1:
            yield series
            return
        halves = factors[: len(factors) // 2], factors[len(factors) // 2 :]
        for kept, used in (halves, halves[::-1]):
            yield from self._without_each(reduce(self._times_b, used, series), kept)

    def _steps(self, factor: Factor) -> list[tuple[int, int, Any]]:
        loads = enumerate(map(self._number, factor.loads))
        return [(r, self.strides[r], load) for r, load in loads if load]

    def _closed_part(self, series: Series, place: int, steps: list[tuple[int, int, Any]]) -> Any:
        clock.tick()
        point = self.points[place]
        return sum((load * series[place - back] for r, back, load in steps if point[r]), self.zero)

    def _times_x(self, series: Series, factor: Factor) -> Series:
        rho, steps = self._number(factor.rho), self._steps(factor)
        return [rho * x + self._closed_part(series, k, steps) for k, x in enumerate(series)]

    def _times_polynomial(self, series: Series, factor: Factor, terms: list[Fraction]) -> Series:
        """By Horner's rule."""
        found = [self.zero] * len(series)
        for done, coefficient in enumerate(map(self._number, reversed(terms))):
            found = self._times_x(found, factor) if done else found
            found = [a + coefficient * b for a, b in zip(found, series, strict=True)]
        return found

    def _over_gap(self, series: Series, factor: Factor, servers: int) -> Series:
        """Divided by c - x."""
        gap, steps = self._number(t.sub(t.number(servers), factor.rho)), self._steps(factor)
        found: Series = []
        for place, x in enumerate(series):
            found.append((x + self._closed_part(found, place, steps)) / gap)
        return found

    def _times_b(self, series: Series, factor: Factor) -> Series:
        if factor.servers is not None:
            top = self._times_polynomial(series, factor, _numerator(factor.servers))
            return self._over_gap(top, factor, factor.servers)
        for r, back, load in self._steps(factor):
            terms = [self._number(t.ONE)]
            for k in range(1, self.populations[r] + 1):
                terms.append(terms[-1] * load / self._number(Fraction(k)))
            before, series = series, []
            for place, point in enumerate(self.points):
                clock.tick()
                parts = (terms[k] * before[place - k * back] for k in range(point[r] + 1))
                series.append(sum(parts, self.zero))
        return series

    def _times_slope(self, others: Series, factor: Factor) -> Series:
        """From (c - x) B = Q it follows that (c - x) B' = Q' + B."""
        if factor.servers is None:
            return self.whole
        slope = [k * x for k, x in enumerate(_numerator(factor.servers))][1:]
        parts = zip(self._times_polynomial(others, factor, slope), self.whole, strict=True)
        return self._over_gap([a + b for a, b in parts], factor, factor.servers)


def _numerator(servers: int) -> list[Fraction]:
    """The coefficients of the polynomial Q = (c - x) B(x)."""
    return [Fraction(servers - k, math.factorial(k)) for k in range(servers)]
