"""The mean rate at which a level changes, far from the origin: the criteria of Foster and Tweedie.

A level is a sum of the distances of the unbounded variables from their ends, with positive
weights, plus a function of the bounded ones. So only finitely many states lie below any level.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Stuck, branches, is_defined
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.theory.chain.jumps import Jump, after, summed
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import is_bounded
from symq.theory.recurrence.growth import Growth

_DEEPEST = t.number(-100)


@dataclass(frozen=True)
class Drift:
    """A proposal: from the level `beyond` on, the level moves at the rate `margin` at least."""

    weights: tuple[Term, ...]
    offset: Term = ZERO
    beyond: Term = ONE
    margin: Term = ZERO
    # If it is 1 or -1, a variable with no end counts with this sign, and not by its distance.
    side: int = 0

    def level(self, ranges: Sequence[Range]) -> Term:
        heights = (
            t.mul(t.number(self.side), x.index)
            if self.side and x.lo.is_infinite and x.hi.is_infinite
            else distances(x)[0]
            for x in ranges
            if not is_bounded(x)
        )
        return t.add(*map(t.mul, self.weights, heights), self.offset)


def distances(limits: Range) -> list[Term]:
    """From each end that the variable has, or else from 0."""
    x, lo, hi = limits
    found = [t.sub(a, b) for a, b in ((x, lo), (hi, x)) if not (a.is_infinite or b.is_infinite)]
    return found or [t.Abs(x)]


def mean_change(process: Process, term: Term) -> Term:
    """The rate of change of `term`."""
    moved = (x for x in process.jumps if after(term, x) != term)
    return t.add(*(summed(x, t.mul(x.rate, t.sub(after(term, x), term))) for x in moved))


def outward(process: Process) -> list[Jump]:
    """The jumps that may make a variable larger in size."""
    return [
        x
        for x in process.jumps
        if not all(holds(t.Le(t.Abs(new), t.Abs(y)), process.during(x)) for y, new in x.updates)
    ]


def spread(
    process: Process, states: Context, level: Term, power: int, jumps: Sequence[Jump] | None = None
) -> float:
    """The degree to which the rates grow, with the sizes of the jumps up to that even `power`."""
    growth, found = Growth(process, states, {}), [0.0]
    for jump in process.jumps if jumps is None else jumps:
        size = t.Pow(t.sub(after(level, jump), level), t.number(power))
        found += (_degree(summed(jump, t.mul(jump.rate, x)), growth) for x in (ONE, size))
    return max(found)


def _degree(term: Term, growth: Growth) -> float:
    """A difference such as (n + 1) - n shows its degree only once it is worked out."""
    try:
        found = branches(term, growth.context)
    except Stuck:
        return math.inf
    cases = (Growth(growth.process, assuming(x.guard, growth.context), {}) for x in found)
    return max(y.degree(x.value.term()) for x, y in zip(found, cases, strict=True))


def _far(
    process: Process, ranges: Sequence[Range], states: Context, drift: Drift, sign: type[t.Compare]
) -> Context | None:
    """Beyond the threshold, if the proposal is a level whose weights have that `sign`."""
    endless = {x.index for x in ranges if not is_bounded(x)}
    constants = t.Vector(*drift.weights, drift.beyond, drift.margin)
    is_level = (
        len(drift.weights) == len(endless) > 0
        and not process.mentions_state(constants)
        and free(constants) | free(drift.offset) <= process.names - endless
        and is_defined(t.add(drift.offset, drift.beyond), states)
        and holds(t.all_of(*(sign(x, ZERO) for x in drift.weights)), states)
        and holds(t.Gt(t.add(*drift.weights), ZERO), states)
    )
    return assuming([t.Ge(drift.level(ranges), drift.beyond)], states) if is_level else None


def falls(
    process: Process, ranges: Sequence[Range], states: Context, drift: Drift, strictly: bool
) -> bool:
    """Whether the level falls by `margin` on average, in all but finitely many of `states`."""
    if drift.side or (far := _far(process, ranges, states, drift, t.Gt)) is None:
        return False
    change = t.add(mean_change(process, drift.level(ranges)), drift.margin)
    sign = (t.Gt if strictly else t.Ge)(drift.margin, ZERO)
    return holds(sign, states) and holds(t.Le(change, ZERO), far)


def powers_fall(
    process: Process, ranges: Sequence[Range], states: Context, drift: Drift, degree: int
) -> bool:
    """Whether a power of the level that outgrows that `degree` falls, or at least does not rise.

    Of the change in V^m, the leading term is m V^(m - 1) times that in V.
    """
    if not falls(process, ranges, states, drift, degree > 0):
        return False
    level, heights = drift.level(ranges), [distances(x)[0] for x in ranges if not is_bounded(x)]
    # A rare jump far beyond the end of a range would lower the mean to no purpose.
    for jump in process.jumps:
        lands = t.all_of(*(t.Ge(after(x, jump), _DEEPEST) for x in heights))
        if not holds(lands, assuming([t.within(jump.ranges), jump.guard], states)):
            return False
    far = assuming([t.Ge(level, drift.beyond)], states)
    if degree == 0 or (growth := spread(process, far, level, 2 * (degree // 2 + 1))) == 0:
        return True
    change = t.add(mean_change(process, level), t.mul(drift.margin, level))
    return growth <= 1 and holds(t.Le(change, ZERO), far)


def rises(
    process: Process, ranges: Sequence[Range], states: Context, drift: Drift, strictly: bool
) -> bool:
    """Whether the level rises by `margin` on average from `beyond` on, in steps of bounded spread.

    Weights may be 0. The bound on the spread makes a rate of rise a rise for each jump.
    """
    if (far := _far(process, ranges, states, drift, t.Ge)) is None:
        return False
    level, sign = drift.level(ranges), (t.Gt if strictly else t.Ge)(drift.margin, ZERO)
    is_rising = holds(sign, states) and holds(t.Ge(mean_change(process, level), drift.margin), far)
    return is_rising and spread(process, far, level, 4) == 0
