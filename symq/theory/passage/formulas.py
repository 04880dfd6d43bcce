"""The first-step equations of a chain whose states cannot be listed, solved by a formula.

Every state must lead to the stop. With finitely many, the solution is then unique. With
infinitely many it is not, and the answer is the least that is not negative: the limit of the
solutions for finite parts. A solution is that limit if it tends to 0 far out, or if it grows more
slowly than a function that does not rise on average. Both follow from the maximum principle.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Protocol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.convergence import convergence
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Stuck, decide, is_defined, surely
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model.folding import Folder
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.names import unnamed
from symq.theory.passage.birth_death import Forms, Line, line_of
from symq.theory.passage.problems import Problem, lower, residual, reward, shrinks
from symq.theory.passage.region import Region
from symq.theory.recurrence.drift import Drift, distances, mean_change, powers_fall, spread
from symq.theory.recurrence.growth import Growth
from symq.theory.start.cases import states_in
from symq.theory.start.initial import Point
from symq.theory.theorem import Unsupported


class Adviser(Forms, Protocol):
    def ranges(self, stop: Term, state: Point, context: Context) -> tuple[Range, ...]:
        """Limits that the variables keep to, from `state` until `stop` holds."""

    def formulas(
        self, problem: Problem, region: Region, left: Callable[[Term], Term]
    ) -> Iterator[Term]:
        """Functions of the state of which `left` may vanish."""

    def drifts(self, region: Region) -> Iterator[Drift]: ...


@dataclass(frozen=True, eq=False)
class Formula:
    """`value` is the solution in `region`: as that is finite, by a `drift`, or as it tends to 0.

    It is infinite if a lower moment is, or if the chain has no drift towards the stop.
    """

    problem: Problem
    region: Region
    value: Term
    lower: tuple[Formula | Series, ...]
    drift: Drift | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """The solution on a line, where the equations have the term `source` at the distance k."""

    problem: Problem
    line: Line
    source: Term
    lower: tuple[Formula | Series, ...]

    @property
    def region(self) -> Region:
        return self.line.region

    def written_out(self, state: Term) -> Term:
        """In a state of the region, with its sums."""
        line, terminal = self.line, self.problem.terminal
        k = line.distance(state)
        near = substitute(line.chance, {line.indices[0]: k})
        ends = [t.mul(line.written(line.at(terminal, ZERO), line.region.context), near)]
        if line.is_stopped:
            far = line.written(line.at(terminal, t.plus(line.length, 1)), line.region.context)
            ends.append(t.mul(far, t.sub(ONE, near)))
        gathered = ZERO if self.source is ZERO else line.gathered(self.source, k)
        return INFINITY if gathered is INFINITY else t.add(*ends, gathered)

    def at(self, state: Term, context: Context) -> Term:
        found = self.written_out(state)
        return found if found is INFINITY else self.line.written(found, context)

    @property
    def value(self) -> Term:
        return self.at(self.region.ranges[0].index, self.region.states)


@dataclass
class Formulas:
    process: Process
    context: Context
    _known: dict[tuple[Problem, Region], Formula | Series] = field(default_factory=dict)
    _regions: dict[Region, Region] = field(default_factory=dict)
    _lines: dict[Region, Line] = field(default_factory=dict)

    def region(self, stop: Term, state: Point, adviser: Adviser) -> Region:
        rates_are_nonnegative(self.process)
        new = Region(self.process, self.context, adviser.ranges(stop, state, self.context), stop)
        region = self._regions.setdefault(new, new)
        is_within = holds(substitute(t.any_of(region.inside, stop), state), self.context)
        if not (is_within and region.is_closed):
            raise Unsupported("no formula was found for the states before the target")
        if region.descent is None:
            raise Unsupported("it was not shown that every state leads to the target")
        return region

    def at(
        self, problem: Problem, state: Point, adviser: Adviser
    ) -> tuple[Term, Formula | Series | None]:
        is_over, terminal = (substitute(x, state) for x in (problem.stop, problem.terminal))
        if surely(is_over, self.context):
            return terminal, None
        found = self.of(problem, self.region(problem.stop, state, adviser), adviser)
        if isinstance(found, Series):
            [place], inside = state.values(), assuming([t.negate(is_over)], self.context)
            value = found.at(place, inside)
        else:
            value = Folder().term(unnamed(found.value), state)
        if not holds(t.negate(is_over), self.context):
            is_right = value is not INFINITY and equal(
                t.when(is_over, t.sub(value, terminal)), ZERO, self.context
            )
            if not is_right and decide(is_over, self.context):
                return terminal, None
        return value, found

    def of(self, problem: Problem, region: Region, adviser: Adviser) -> Formula | Series:
        if (problem, region) not in self._known:
            below = {x: self.of(x, region, adviser) for x in lower(problem) if not x.is_trivial}
            self._known[problem, region] = self._solved(problem, region, below, adviser)
        return self._known[problem, region]

    def _solved(
        self,
        problem: Problem,
        region: Region,
        below: Mapping[Problem, Formula | Series],
        adviser: Adviser,
    ) -> Formula | Series:
        _check_signs(problem, region)
        values, parts = {x: y.value for x, y in below.items()}, tuple(below.values())
        if INFINITY in values.values():
            if len(set(problem.factors)) > 1:
                raise Unsupported("one of its factors has an infinite mean")
            return Formula(problem, region, INFINITY, parts)

        def left(own: Term) -> Term:
            def value(x: Problem) -> Term:
                inner = own if x == problem else values.get(x, ONE)
                return inner if inner == x.terminal else t.If(x.stop, x.terminal, inner)

            return residual(problem, self.process, value)

        for formula in adviser.formulas(problem, region, left):
            with suppress(Unsupported, Stuck):
                is_proper = free(formula) <= self.process.names and is_defined(
                    formula, region.states
                )
                if is_proper and equal(left(formula), ZERO, region.states):
                    return _minimal(Formula(problem, region, formula, parts), adviser)
        if problem.discounts or problem.tally:
            raise Unsupported("no formula was found for the first-step equations")
        if problem.is_power_of_time and problem.end is None and _never_drifts_back(region):
            return Formula(problem, region, INFINITY, parts)
        line = self._line(region, adviser)
        source = line.at(left(ZERO), line.indices[0]) if problem.factors else ZERO
        return Series(problem, line, line.written(source, line.along(1)), parts)

    def _line(self, region: Region, adviser: Adviser) -> Line:
        if region not in self._lines:
            self._lines[region] = line_of(region, adviser)
        return self._lines[region]


def _check_signs(problem: Problem, region: Region) -> None:
    ends = states_in(region.process, region.context, problem.stop)
    if not holds(shrinks(problem), region.states):
        raise Unsupported("it was not shown that its weights are at most 1")
    signs = t.all_of(*(t.Ge(reward(x), ZERO) for x in problem.factors))
    if region.is_finite or (
        holds(signs, region.states) and holds(t.Ge(problem.terminal, ZERO), ends)
    ):
        return
    raise Unsupported("the states are infinitely many, and a reward may be negative")


def _never_drifts_back(region: Region) -> bool:
    """Then by optional stopping, with jumps of bounded spread, the mean time is infinite."""
    [limits, *others], process = region.ranges, region.process
    if others or region.is_finite or (limits.lo.is_infinite and limits.hi.is_infinite):
        return False
    [height] = distances(limits)
    return (
        region.inside == t.within(region.ranges)
        and holds(t.Ge(mean_change(process, height), ZERO), region.states)
        and spread(process, region.states, height, 2) == 0
    )


def _minimal(found: Formula, adviser: Adviser) -> Formula:
    region = found.region
    if region.is_finite or _tends_to_zero(found.value, region):
        return found
    degree = _degree(found.value, Growth(region.process, region.states, {}))
    for drift in adviser.drifts(region) if degree < math.inf else ():
        if powers_fall(region.process, region.ranges, region.states, drift, math.ceil(degree)):
            return replace(found, drift=drift)
    raise Unsupported("a solution was found, but was not shown to be the least")


def _degree(term: Term, growth: Growth) -> float:
    """The powers of a small root are bounded, which their normal form may hide."""
    match term:
        case t.Add() | t.Mul():
            degrees = [_degree(x, growth) for x in term.args]
            return max(degrees) if isinstance(term, t.Add) else sum(degrees)
        case t.Pow(base, power) if growth.process.mentions_state(power):
            is_small = t.all_of(t.between(t.MINUS_ONE, base, ONE), t.Ge(power, ZERO))
            return 0 if holds(is_small, growth.context) else growth.degree(term)
    return growth.degree(term)


def _tends_to_zero(value: Term, region: Region) -> bool:
    """The terms of a convergent series do."""
    [(n, lo, hi), *others] = region.varying
    value = substitute(value, {x: first for x, first, last in region.ranges if first == last})
    if others or (lo.is_infinite and hi.is_infinite):
        return False
    k = t.integer("#distance")
    far = substitute(value, {n: t.add(lo, k) if hi is INFINITY else t.sub(hi, k)})
    return convergence(t.Sum(far, k, ZERO, INFINITY), region.context) is True
