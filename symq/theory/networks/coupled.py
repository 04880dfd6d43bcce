"""Normalising constants and means for the nodes that closed chains visit.

A node's weights add up to B(x) = sum of x^n / (phi(1) ... phi(n)). Give closed chain r a marker
z[r], so that x = rho + sum of D[r] z[r], with the open load rho and the closed loads D. Then the
constant G(N) is the coefficient of z^N in the product of the B's, and a mean count is a load
times the same with one B' for its B.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import accumulate
from typing import NamedTuple

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.folding import fold
from symq.theory.laws.convolution import Level, Products, Ring, Series


class Loads(NamedTuple):
    """`speeds` are phi(1), phi(2), ..., of which the last goes on for ever.

    There are none if each customer has a server. Then B is taken without its factor exp(rho).
    """

    speeds: tuple[Term, ...]
    rho: Term
    closed: tuple[Term, ...]


class Coupled:
    def __init__(self, nodes: Sequence[Loads], populations: Sequence[int]) -> None:
        self.nodes = nodes
        terms = (x for node in nodes for x in (node.rho, *node.closed, *node.speeds))
        self.ring = Ring(terms, populations)
        self.products = Products(self.ring, [partial(self._times_b, node) for node in nodes])
        self.whole, self._slope = self.products.without(), cache(self._derived)

    def constants(self) -> Iterator[tuple[Level, Term]]:
        return zip(self.ring.levels, map(self.ring.term, self.whole), strict=True)

    @property
    def constant(self) -> Term:
        return self.ring.term(self.whole[-1])

    def throughput(self, chain: int) -> Term:
        """G(N - e) / G(N), with one customer fewer in `chain`."""
        return self._share(self.whole, chain)

    def per_load(self, node: int, chain: int | None, order: int = 1) -> Term:
        """A factorial moment of a class of this closed chain, or an open one, over load^order."""
        return self._share(self._slope(node, order), chain, order)

    def moment(self, node: int, order: int) -> Term:
        """A factorial moment of the whole number at `node`."""
        monomial = (*[t.ZERO] * order, t.ONE)
        return self._share(self._times(self.nodes[node], self._slope(node, order), monomial))

    def powers(self, node: int, chain: int | None = None) -> Iterator[Term]:
        """With 1, x, x^2, ... for the B of `node`, and one fewer in `chain`, over G(N)."""
        series = self.products.without(node)
        while True:
            yield self._share(series, chain)
            series = self._times(self.nodes[node], series, (t.ZERO, t.ONE))

    def _share(self, series: Series, chain: int | None = None, fewer: int = 1) -> Term:
        if chain is not None and self.ring.limits[chain] < fewer:
            return t.ZERO
        back = 0 if chain is None else fewer * self.ring.strides[chain]
        return self.ring.term(series[-1 - back] / self.whole[-1])

    def _times(self, node: Loads, series: Series, coefficients: Sequence[Term]) -> Series:
        """Multiplied by a polynomial in x, by Horner's rule."""
        ring, found = self.ring, [self.ring.zero] * len(series)
        x = {ring.marker(r): ring.number(load) for r, load in enumerate(node.closed)}
        x[ring.levels[0]] = ring.number(node.rho)
        for done, coefficient in enumerate(reversed(coefficients)):
            found = ring.times(found, x) if done else found
            if number := ring.number(coefficient):
                found = [a + number * b for a, b in zip(found, series, strict=True)]
        return found

    def _over_gap(self, node: Loads, series: Series) -> Series:
        """Divided by c - x."""
        gap = self.ring.number(t.sub(node.speeds[-1], node.rho))
        return self.ring.over(series, gap, list(map(self.ring.number, node.closed)))

    def _times_b(self, node: Loads, series: Series) -> Series:
        if node.speeds:
            return self._over_gap(node, self._times(node, series, _numerator(node.speeds)))
        ring = self.ring
        for r, load in (x for x in enumerate(map(ring.number, node.closed)) if x[1]):
            terms = [ring.one]
            for k in range(1, ring.limits[r] + 1):
                terms.append(terms[-1] * load / ring.number(t.number(k)))
            series = ring.times(series, {ring.marker(r, k): x for k, x in enumerate(terms)})
        return series

    def _derived(self, place: int, order: int) -> Series:
        """With that derivative for B. As (c - x) B = Q, (c - x) B^(k) is Q^(k) + k B^(k - 1)."""
        node = self.nodes[place]
        if not (node.speeds and order):
            return self.whole
        scale = self.ring.number(t.number(order))
        top = [scale * x for x in self._slope(place, order - 1)]
        terms = enumerate(_numerator(node.speeds))
        if slope := [t.mul(t.number(math.perm(k, order)), x) for k, x in terms if k >= order]:
            more = self._times(node, self.products.without(place), slope)
            top = [a + b for a, b in zip(top, more, strict=True)]
        return self._over_gap(node, top)


def _numerator(speeds: Sequence[Term]) -> list[Term]:
    """The coefficients of the polynomial Q = (c - x) B(x), where c is the last speed."""
    below = accumulate(speeds, lambda a, b: fold(t.Mul, (a, b)), initial=t.ONE)
    pairs = zip((t.ZERO, *speeds[:-1]), below, strict=False)
    return [t.div(t.sub(speeds[-1], speed), product) for speed, product in pairs]
