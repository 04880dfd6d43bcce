"""Levels whose mean change may have one sign, far from the origin."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck, normal, value
from symq.kernel.poly import Poly
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.search.passage import fitting
from symq.theory.chain.state_space import is_bounded
from symq.theory.passage.region import Region
from symq.theory.recurrence.drift import Drift, mean_change

_DEPTH, _MOST_VARIABLES = 30, 3
_NEAR, _FAR = t.number(5), t.number(200)


def levels(region: Region) -> Iterator[Drift]:
    """Each has for its `margin` the mean change far out, which may be of either sign."""
    count = sum(not is_bounded(x) for x in region.ranges)
    if not 0 < count <= _MOST_VARIABLES or len(fitting.phases(region)) > 4 * fitting.MOST_PHASES:
        return
    if count > 1:
        yield from _balanced(region, (ONE, *map(fitting.unknown, range(count - 1))), 2)
    for weights in sorted(product((ONE, ZERO), repeat=count), key=lambda x: x.count(ZERO))[:-1]:
        yield from _balanced(region, weights, 0)
    if count == 1:
        yield from _linear(region)


def _balanced(region: Region, weights: tuple[Term, ...], depth: int) -> Iterator[Drift]:
    """With offsets for the phases that make the change the same in all, also at the `depth`."""
    phases = fitting.phases(region)[1:]
    change, *offsets = (fitting.unknown(-k - 1) for k in range(len(phases) + 1))
    drift = Drift(weights, t.add(*map(t.when, phases, offsets)))
    left = t.sub(mean_change(region.process, drift.level(region.ranges)), change)
    unknowns = [change, *(x for x in weights if x.is_Symbol), *offsets]
    endless = [x.index for x in region.ranges if not is_bounded(x)]
    with suppress(Stuck):
        points = (
            x
            for x in fitting.places(region, depth or (_DEPTH if len(endless) == 1 else 2))
            if (any if depth else all)(x[0][y] == y for y in endless)
        )
        rows = [row for point in points for row in fitting.conditions(left, *point)]
        if rows and (found := fitting.solved(rows, unknowns)) is not None:
            offset = t.add(*(t.when(x, found[y]) for x, y in zip(phases, offsets, strict=True)))
            drift = Drift(tuple(substitute(x, found) for x in weights), offset, ONE, found[change])
            size = t.add(*(t.Abs(found[x]) for x in offsets), *drift.weights)
            yield from (replace(drift, beyond=t.mul(x, size)) for x in (ONE, _NEAR, _FAR))


def _linear(region: Region) -> Iterator[Drift]:
    """For a change a - b V with b > 0, or for one that is negative in the end."""
    drift = Drift((ONE,))
    level = drift.level(region.ranges)
    [n] = free(level) & region.process.variables.keys()
    with suppress(Split, Stuck, StopIteration):
        point, context = next(fitting.places(region, _DEPTH))
        change = substitute(mean_change(region.process, level), point)
        powers = value(change, context).expanded().by_power(n)
        a, b = (powers.get(k, Poly()).term() for k in (0, 1))
        if level == n and b is not ZERO and not region.process.mentions_state(t.Vector(a, b)):
            half = t.div(b, t.number(2))
            beyond = t.plus(t.div(t.Abs(a), t.neg(half)), 1)
            yield replace(drift, beyond=beyond, margin=normal(half, context))
    for margin in (t.MINUS_ONE, ZERO):
        yield replace(drift, beyond=_FAR, margin=margin)


def falling(region: Region) -> Iterator[Drift]:
    for drift in levels(region):
        if ZERO not in drift.weights:
            yield replace(drift, margin=t.neg(drift.margin))
