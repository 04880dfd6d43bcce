"""Normalising constants and means for the nodes that closed chains visit.

A node's weights add up to B(x) = sum of x^n / (phi(1) ... phi(n)). Give closed chain r a marker
z[r], so that x = rho + sum of D[r] z[r], with the open load rho and the closed loads D. Then the
constant G(N) is the coefficient of z^N in the product of the B's, and a mean count is a load
times the same with one B' for its B.
"""

from __future__ import annotations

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

    def powers(self, node: int, chain: int | None = None) -> Iterator[Term]:
        """With 1, x, x^2, ... for the B of `node`, and one fewer in `chain`, over G(N)."""
        series = self.products.without(node)
        while True:
            yield self._share(series, chain)
            series = self._times(self.nodes[node], series, (t.ZERO, t.ONE))

    def _share(self, series: Series, chain: int | None = None) -> Term:
        if chain is not None and not self.ring.limits[chain]:
            return t.ZERO
        back = 0 if chain is None else self.ring.strides[chain]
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

    def _with_slope(self, place: int) -> Series:
        """From (c - x) B = Q it follows that (c - x) B' = Q' + B."""
        node = self.nodes[place]
        if not node.speeds:
            return self.whole
        top = self.whole
        if slope := [t.mul(t.number(k), x) for k, x in enumerate(_numerator(node.speeds))][1:]:
            more = self._times(node, self.products.without(place), slope)
            top = [a + b for a, b in zip(top, more, strict=True)]
        return self._over_gap(node, top)


def _numerator(speeds: Sequence[Term]) -> list[Term]:
    """The coefficients of the polynomial Q = (c - x) B(x), where c is the last speed."""
    below = accumulate(speeds, lambda a, b: fold(t.Mul, (a, b)), initial=t.ONE)
    pairs = zip((t.ZERO, *speeds[:-1]), below, strict=False)
    return [t.div(t.sub(speeds[-1], speed), product) for speed, product in pairs]
