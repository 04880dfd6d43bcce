"""Normalising constants and means for the nodes that closed chains visit.

A node's weights add up to B(x) = sum of x^n / (phi(1) ... phi(n)). Give closed chain r a marker
z[r], so that x = rho + sum of D[r] z[r], with the open load rho and the closed loads D. Then the
constant G(N) is the coefficient of z^N in the product of the B's, and a mean count is a load
times the same with one B' for its B.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.theory.laws.convolution import Level, Products, Ring, Series


class Loads(NamedTuple):
    """`servers` is None for no limit. Then B is taken without its constant factor exp(rho)."""

    servers: int | None
    rho: Term
    closed: tuple[Term, ...]


class Coupled:
    def __init__(self, nodes: Sequence[Loads], populations: Sequence[int]) -> None:
        self.nodes = nodes
        self.ring = Ring((x for node in nodes for x in (node.rho, *node.closed)), populations)
        self.products = Products(self.ring, [partial(self._times_b, node) for node in nodes])
        self.whole, self._slope = self.products.without(), cache(self._with_slope)

    def constants(self) -> Iterator[tuple[Level, Term]]:
        return zip(self.ring.levels, map(self.ring.term, self.whole), strict=True)

    @property
    def constant(self) -> Term:
        return self.ring.term(self.whole[-1])

    def throughput(self, chain: int) -> Term:
        """G(N - e) / G(N), with one customer fewer in `chain`."""
        return self._share(self.whole, chain)

    def per_load(self, node: int, chain: int | None) -> Term:
        """The mean count of a class of this closed chain, or of an open one, over its load."""
        return self._share(self._slope(node), chain)

    def power(self, node: int, count: int) -> Term:
        """With x^count in place of the B of `node`, over G(N)."""
        monomial = [Fraction(0)] * count + [Fraction(1)]
        return self._share(self._times(self.nodes[node], self.products.without(node), monomial))

    def _share(self, series: Series, chain: int | None = None) -> Term:
        if chain is not None and not self.ring.limits[chain]:
            return t.ZERO
        back = 0 if chain is None else self.ring.strides[chain]
        return self.ring.term(series[-1 - back] / self.whole[-1])

    def _times(self, node: Loads, series: Series, coefficients: Sequence[Fraction]) -> Series:
        """Multiplied by a polynomial in x, by Horner's rule."""
        ring, found = self.ring, [self.ring.zero] * len(series)
        x = {ring.marker(r): ring.number(load) for r, load in enumerate(node.closed)}
        x[ring.levels[0]] = ring.number(node.rho)
        for done, coefficient in enumerate(reversed(coefficients)):
            found = ring.times(found, x) if done else found
            if number := ring.number(t.number(coefficient)):
                found = [a + number * b for a, b in zip(found, series, strict=True)]
        return found

    def _over_gap(self, node: Loads, series: Series, servers: int) -> Series:
        """Divided by c - x."""
        gap = self.ring.number(t.sub(t.number(servers), node.rho))
        return self.ring.over(series, gap, list(map(self.ring.number, node.closed)))

    def _times_b(self, node: Loads, series: Series) -> Series:
        if (c := node.servers) is not None:
            return self._over_gap(node, self._times(node, series, _numerator(c)), c)
        ring = self.ring
        for r, load in (x for x in enumerate(map(ring.number, node.closed)) if x[1]):
            terms = [ring.one]
            for k in range(1, ring.limits[r] + 1):
                terms.append(terms[-1] * load / ring.number(t.number(k)))
            series = ring.times(series, {ring.marker(r, k): x for k, x in enumerate(terms)})
        return series

    def _with_slope(self, place: int) -> Series:
        """From (c - x) B = Q it follows that (c - x) B' = Q' + B."""
        node = self.nodes[place]
        if node.servers is None:
            return self.whole
        top = self.whole
        if slope := [k * x for k, x in enumerate(_numerator(node.servers))][1:]:
            more = self._times(node, self.products.without(place), slope)
            top = [a + b for a, b in zip(top, more, strict=True)]
        return self._over_gap(node, top, node.servers)


def _numerator(servers: int) -> list[Fraction]:
    """The coefficients of the polynomial Q = (c - x) B(x)."""
    return [Fraction(servers - k, math.factorial(k)) for k in range(servers)]
