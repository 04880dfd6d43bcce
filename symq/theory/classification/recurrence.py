"""Whether an irreducible chain is positive recurrent, null recurrent or transient."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import islice

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import is_defined, normal
from symq.kernel.syntax import substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model.space import membership
from symq.theory.chain import state_space
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.classification.classes import (
    NULL,
    POSITIVE,
    RECURRENT,
    TRANSIENT,
    Classes,
    require_irreducible,
)
from symq.theory.equilibrium.nonexistence import NoEquilibrium
from symq.theory.passage.birth_death import Forms, Line, is_finite_sum
from symq.theory.passage.region import Region
from symq.theory.recurrence.drift import Drift, falls, mean_change, rises
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise


@dataclass(frozen=True)
class Ray:
    """Whether the chain surely comes back along `line`, and whether in a finite mean time."""

    line: Line
    is_sure: bool
    is_quick: bool


@inference(uses="the series that classify a birth-death chain")
def by_series(process: Process, irreducible: Theorem[Holds], forms: Forms) -> Classes:
    facts, rays = require_irreducible(process, irreducible), []
    rates_are_nonnegative(process)
    [(n, lo, hi), *others] = state_space.box(process).values()
    origin = next(x for x in (lo, hi, ZERO) if not x.is_infinite)
    sides = {1: Range(n, t.plus(origin, 1), hi), -1: Range(n, lo, t.plus(origin, -1))}
    if others or not process.is_scalar(n) or any(x.ranges for x in process.jumps):
        raise Unsupported("it is no birth-death chain")
    for sign, end in ((1, hi), (-1, lo)):
        if end.is_infinite:
            line = Line(
                Region(process, process.parameters, (sides[sign],), t.Eq(n, origin)), sign, forms
            )
            if not line.is_birth_death or line.is_pure:
                raise Unsupported("it is no birth-death chain")
            speeds = line.total(line.speed, ONE, INFINITY)
            rays.append(
                Ray(line, line.is_sure, line.is_sure and is_finite_sum(speeds, process.parameters))
            )
    if not rays:
        raise Unsupported("it is no birth-death chain on an infinite line")
    kind = POSITIVE if all(x.is_quick for x in rays) else NULL
    return Classes(facts | (kind if all(x.is_sure for x in rays) else TRANSIENT), "series", rays)


@inference(uses="a product of numbers 1 - x is 0 just if the sum of the x is infinite")
def by_runs(process: Process, irreducible: Theorem[Holds]) -> Classes:
    """The chain climbs one step at a time, until it falls back to its lowest state."""
    facts = require_irreducible(process, irreducible)
    rates_are_nonnegative(process)
    [(n, lo, hi), *others] = state_space.box(process).values()
    is_line = not (others or process.model.constraints or lo.is_infinite) and hi is INFINITY
    up, back = t.plus(n, 1), lo
    steps = ((x, (t.Eq(after(n, x), y) for y in (up, n, back))) for x in process.jumps)
    if not (
        is_line
        and process.is_scalar(n)
        and all(holds(t.any_of(*y), process.during(x)) for x, y in steps)
    ):
        raise Unsupported("it is no chain of runs")
    rise, fall = (
        t.add(*(summed(x, x.rate, t.Eq(after(n, x), y)) for x in process.jumps)) for y in (up, back)
    )
    above = assuming([t.Gt(n, lo)], process.parameters)
    chance = normal(t.div(fall, t.add(rise, fall)), above)
    is_sure = not is_finite_sum(t.Sum(chance, n, t.plus(lo, 1), INFINITY), process.parameters)
    return Classes(facts | (RECURRENT if is_sure else TRANSIENT), "runs", (lo, chance))


@dataclass(frozen=True)
class Drifting:
    """From `beyond` on, the mean `change` of `level` has one sign, by the `margin`."""

    level: Term
    change: Term
    beyond: Term
    margin: Term
    falls: bool
    rises: bool


@inference(cites="the drift criteria of Foster and Tweedie")
def by_drift(process: Process, irreducible: Theorem[Holds], drift: Drift) -> Classes:
    facts, ranges = (
        require_irreducible(process, irreducible),
        tuple(state_space.box(process).values()),
    )
    rates_are_nonnegative(process)
    if not all(map(process.is_scalar, process.variables)):
        raise Unsupported("the state has no fixed number of components")
    is_strict = holds(t.Gt(drift.margin, ZERO), process.parameters)
    level, where = drift.level(ranges), (process, ranges, process.states, drift, is_strict)
    is_falling = falls(*where)
    is_rising = not (is_falling and is_strict) and rises(*where) and _is_unbounded(level, process)
    change = mean_change(process, level)
    if is_falling:
        # From below the threshold too, the mean jump must be finite.
        facts |= POSITIVE if is_strict and is_defined(change, process.states) else RECURRENT
    if is_rising:
        facts |= TRANSIENT if is_strict else {"ergodic": False}
    if not (is_falling or is_rising):
        raise Unsupported("the mean change of that level was not shown to have one sign")
    found = Drifting(level, change, drift.beyond, drift.margin, is_falling, is_rising)
    return Classes(facts, "drift", found)


def _is_unbounded(level: Term, process: Process) -> bool:
    """Along a ray of states, it rises by the same amount at each step."""
    k, inside = t.integer("#step"), t.all_of(*membership(process.model))
    context = assuming([t.Ge(k, ONE)], process.parameters)
    for state in islice(state_space.states(process), 4):
        for x, sign in ((x, sign) for x in state for sign in (ONE, t.MINUS_ONE)):
            points = [
                {**state, x: t.add(state[x], t.mul(sign, j))}
                for j in (k, t.plus(k, 1), ONE, t.number(2))
            ]
            a, b, c, d = (substitute(level, y) for y in points)
            is_steady = t.all_of(t.Eq(t.sub(b, a), t.sub(d, c)), t.Gt(d, c))
            if holds(t.all_of(substitute(inside, points[0]), is_steady), context):
                return True
    return False


@inference(
    uses="an irreducible chain is positive recurrent just if it has a stationary distribution"
)
def by_distribution(
    process: Process, irreducible: Theorem[Holds], theorem: Theorem[Holds] | Theorem[NoEquilibrium]
) -> Classes:
    """`theorem` is about the same chain with a guess."""
    facts, guessed = require_irreducible(process, irreducible), Process(theorem.model)
    if replace(theorem.model, guess=process.model.guess) != process.model:
        raise Unsupported("a theorem was offered that is about something else")
    if isinstance(theorem.statement, NoEquilibrium):
        premise(guessed, theorem, NoEquilibrium)
        return Classes(facts | {"ergodic": False}, "distribution", guessed.model.guess)
    if premise(guessed, theorem, Holds).claim != "stationary":
        raise Unsupported("no stationary distribution was found")
    return Classes(facts | POSITIVE, "distribution", guessed.model.guess)
