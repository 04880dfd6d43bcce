"""Bounds on the mean at one time, for a chain whose rates are numbers.

Let a Poisson clock tick at least as fast as any state is left. At each tick the chain takes one
step of a matrix of probabilities. Every product is rounded down, and whatever leaves the states
that were listed is dropped. So each probability is too small, by a total that is known.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from flint import arb, arb_mat, ctx

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, plain
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model import exact
from symq.model.enclosure import point
from symq.model.evaluate import evaluate
from symq.model.folding import closed
from symq.model.measures import Query
from symq.model.remainders import ball
from symq.theory.chain.jumps import summed
from symq.theory.chain.listing import MOST_STATES
from symq.theory.chain.process import Process
from symq.theory.evolution.moment import Moment, moment
from symq.theory.quantity import Quantity
from symq.theory.recurrence.drift import outward
from symq.theory.start.initial import origins
from symq.theory.start.reach import Reach
from symq.theory.theorem import Unsupported, inference

_BITS, _MOST_PRODUCTS, _MOST_DENSE = 200, 12_000_000, 120
_ACCURACY = Fraction(1, 10**20)
Rows = Sequence[Sequence[tuple[int, Fraction]]]


@dataclass(frozen=True)
class Uniformised:
    """With so many `states`, and a clock of this `rate`. It is None if a matrix was raised."""

    moment: Moment
    states: int
    is_whole: bool
    rate: Term | None


@inference(uses="uniformisation, with rounding downwards")
def by_uniformisation(process: Process, measure: Query) -> Quantity:
    asked, context = moment(process, measure), process.parameters
    time, starts = closed(asked.time), origins(process, measure, context)
    if asked.time is INFINITY or not exact.is_rational(time):
        raise Unsupported("with a number for the time and for each rate, it is found within bounds")
    found = None
    for enough in (100, 400, 1_600, 6_400, MOST_STATES - 100):
        reach, law = asked.reach(process, starts, context, enough=enough)
        if reach.unexplored and reach.listing.is_finite and enough < 1_600:
            continue
        try:
            found = _enclosed(asked, reach, law, Fraction(time))
        except Unsupported:
            if found is None:
                raise
            break
        (lo, hi), _ = found
        if not reach.unexplored or hi - lo <= _ACCURACY * abs(lo):
            break
    assert found is not None
    bounds = t.number(found[0][0]), t.number(found[0][1])
    return Quantity(measure, bounds=bounds, method="uniformisation", evidence=found[1])


def _number(term: Term) -> Fraction:
    if not exact.is_rational(found := closed(term)):
        raise Unsupported("with a number for the time and for each rate, it is found within bounds")
    return Fraction(found)


def _ball(term: Term) -> arb:
    if free(term):
        raise Unsupported("with a number for the time and for each rate, it is found within bounds")
    return ball(x) if exact.is_rational(x := evaluate(term, {})) else exact.enclosure(exact.tidy(x))


def _enclosed(
    asked: Moment, reach: Reach, start: Mapping[int, Term], time: Fraction
) -> tuple[tuple[Fraction, Fraction], Uniformised]:
    rows = [[(x.target, _number(x.rate)) for x in row] for row in reach.events]
    law, is_discrete = {i: _number(x) for i, x in start.items()}, reach.process.model.discrete
    rate = (
        Fraction(1) if is_discrete else max(sum(x for _, x in row) for row in rows) or Fraction(1)
    )
    products = (rate * time + 20 * math.sqrt(rate * time) + 50) * (len(rows) + len(reach.arrows))
    is_dense = len(rows) <= _MOST_DENSE and products > len(rows) ** 3
    if products > _MOST_PRODUCTS and not is_dense:
        raise Unsupported("the states and the jumps by that time are too many")
    with ctx.workprec(_BITS + 60):
        if is_dense:
            masses = _by_matrix(rows, law, time, is_discrete)
        else:
            weights = [0] * int(time) + [1 << _BITS] if is_discrete else _poisson(rate * time)
            masses = _by_steps(rows, law, rate, list(weights))
        kept = [
            (x, y)
            for i, (x, y) in enumerate(zip(masses, asked.values(reach), strict=True))
            if i not in reach.unexplored
        ]
        mean = sum((x * _ball(y) for x, y in kept), arb(0))
        missing = (1 - sum((x for x, _ in kept), arb(0))).abs_upper()
        mean += arb(0, _rest(asked, reach, missing, time).abs_upper())
        bounds = point(mean.lower()), point(mean.upper())
    return bounds, Uniformised(
        asked, len(rows), not reach.unexplored, None if is_dense else t.number(rate)
    )


def _poisson(mean: Fraction) -> Iterator[int]:
    """The probabilities, scaled and rounded down, for as long as they matter."""
    weight = (-ball(mean)).exp() * 2**_BITS
    for k in count(1):
        yield int(weight.lower().floor().unique_fmpz()) if weight > 1 else 0
        if k > mean and weight < 1:
            return
        weight = weight * ball(mean) / k


def _by_steps(
    rows: Rows, law: Mapping[int, Fraction], rate: Fraction, weights: Sequence[int]
) -> list[arb]:
    def scaled(x: Fraction) -> int:
        return math.floor(x * (1 << _BITS))

    steps = [
        [(j, scaled(x / rate)) for j, x in (*row, (i, rate - sum(x for _, x in row)))]
        for i, row in enumerate(rows)
    ]
    now, total = [scaled(law.get(i, Fraction(0))) for i in range(len(rows))], [0] * len(rows)
    for weight in weights:
        clock.tick(len(rows) // 100)
        total = [x + weight * y for x, y in zip(total, now, strict=True)] if weight else total
        following = [0] * len(rows)
        for mass, row in zip(now, steps, strict=True):
            for j, x in row if mass else ():
                following[j] += mass * x
        now = [x >> _BITS for x in following]
    return [arb(x) / 4**_BITS for x in total]


def _by_matrix(
    rows: Rows, law: Mapping[int, Fraction], time: Fraction, is_discrete: bool
) -> list[arb]:
    matrix = arb_mat(len(rows), len(rows))
    for i, row in enumerate(rows):
        for j, x in (*row, (i, is_discrete - sum(x for _, x in row))):
            matrix[i, j] += ball(x)
    later = matrix ** int(time) if is_discrete else (matrix * ball(time)).exp()
    found = [sum((ball(p) * later[i, j] for i, p in law.items()), arb(0)) for j in range(len(rows))]
    if not all(x.is_finite() for x in found):
        raise Unsupported("the time is too long")
    return found


def _rest(asked: Moment, reach: Reach, missing: arb, time: Fraction) -> arb:
    """A bound on what the `missing` probability adds to the mean."""
    if not reach.unexplored or asked.stop is not t.FALSE:
        return missing * max(ball(1), *(_ball(x).abs_upper() for x in asked.values(reach)))
    process = reach.process
    if holds(t.between(t.MINUS_ONE, asked.term, ONE), process.states):
        return missing
    scale, degree = _majorant(asked.term, process)
    # The rises are at most Poisson in number, whose norm of order m is at most its mean plus m.
    rate = 2 * max(sum(_number(x.rate) for x in row) for row in reach.events)
    step = max(
        abs(a - b)
        for i, j in reach.arrows
        for a, b in zip(reach.states[i], reach.states[j], strict=True)
    )
    rising = outward(process)
    total = t.add(*(summed(x, x.rate) for x in rising))
    moves = ((t.Abs(t.sub(new, y)), x) for x in rising for y, new in x.updates)
    if not holds(t.Le(total, t.number(rate)), process.states) or not all(
        holds(t.Le(y, t.number(step)), process.during(x)) for y, x in moves
    ):
        raise Unsupported("neither the rates nor what is asked are bounded")
    farthest = max(1, *(abs(x) for state in reach.starts for x in state))
    ticks = time if process.model.discrete else rate * time + 2 * degree
    return missing.sqrt() * ball(scale * (farthest + step * ticks) ** degree)


def _majorant(term: Term, process: Process) -> tuple[Fraction, int]:
    """(c, d), where the size of `term` is at most c R^d if no variable is larger than R >= 1."""
    if not process.mentions_state(term):
        return abs(_number(term)), 0
    if (term := plain(term)).is_Symbol:
        return Fraction(1), 1
    if isinstance(term, t.Pow) and term.exponent.is_Integer and term.exponent > ZERO:
        return _majorant(t.Mul(*[term.base] * int(term.exponent)), process)
    if not isinstance(term, t.Add | t.Mul | t.Min | t.Max | t.Abs | t.If):
        raise Unsupported("what is asked was not shown to grow like a polynomial")
    parts = [_majorant(x, process) for x in term.args[isinstance(term, t.If) :]]
    if isinstance(term, t.Mul):
        return Fraction(math.prod(x for x, _ in parts)), sum(x for _, x in parts)
    return Fraction(sum(x for x, _ in parts)), max(x for _, x in parts)
