"""A chain that moves one step at a time along a line, and its Green function.

Count the distance k from the state in which it stops. Let gamma(k) be the product of the ratios
of the rate `toward` that state to the rate `away`, from 1 to k, and S(k) the sum of gamma below
k. The chance of ending there is h(k) = 1 - S(k)/S(far end). From k, the mean time spent at j is
S(min(j, k)) h(max(j, k)) m(j), where m(j) = 1/(toward(j) gamma(j - 1)). Taking the far end to
infinity gives the minimal solution.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.convergence import convergence
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Split, Stuck, branches, normal
from symq.kernel.syntax import free, fresh, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.space import membership
from symq.theory.chain.jumps import after, summed
from symq.theory.passage.region import Region
from symq.theory.theorem import Unsupported

_NO_LINE = "no formula was found for the first-step equations"


class Forms(Protocol):
    def form(self, term: Term, context: Context) -> Term:
        """A closed or a shorter form."""

    def product(self, ratio: Term, k: Symbol, last: Term, context: Context) -> Term:
        """w(k) for k from 0 to `last`, where w(0) = 1 and w(k) = ratio(k) w(k - 1)."""


def is_finite_sum(series: t.Sum, context: Context) -> bool:
    """For terms that are not negative. Raises Split where that depends on the parameters."""
    if (found := convergence(series, context)) is not None:
        return found
    try:
        branches(series, context)
    except Stuck as stuck:
        for literal in (x for x in stuck.conditions if not context.knows(x)):
            raise Split(literal) from None
    raise Unsupported("it was not shown whether a series converges")


@dataclass(frozen=True)
class Line:
    """The state at the distance k, from 1 to `length`, is `origin` + `sign` k."""

    region: Region
    sign: int
    forms: Forms

    @cached_property
    def origin(self) -> Term:
        [(_, lo, hi)] = self.region.ranges
        return normal(t.plus(lo if self.sign > 0 else hi, -self.sign), self.region.context)

    @cached_property
    def length(self) -> Term:
        [(_, lo, hi)] = self.region.ranges
        is_endless = lo.is_infinite or hi.is_infinite
        return (
            INFINITY if is_endless else self.written(t.plus(t.sub(hi, lo), 1), self.region.context)
        )

    @cached_property
    def indices(self) -> list[Symbol]:
        taken = self.region.process.names
        letters = [x for x in map(t.integer, "kjlmr") if fresh(x, taken) == x]
        return [*letters, *(fresh(t.integer(x), taken) for x in ("k'", "j'"))][:2]

    def at(self, term: Term, k: Term) -> Term:
        """A function of the state, at the distance k."""
        state = t.add(self.origin, k if self.sign > 0 else t.neg(k))
        return substitute(term, {self.region.ranges[0].index: state})

    def distance(self, state: Term) -> Term:
        gap = t.sub(state, self.origin)
        return normal(gap if self.sign > 0 else t.neg(gap), self.region.context)

    def along(self, first: int, spare: int = 0) -> Context:
        """k runs from `first` to `spare` beyond the length."""
        last = self.length if self.length is INFINITY else t.plus(self.length, spare)
        return assuming([t.between(t.number(first), self.indices[0], last)], self.region.context)

    def written(self, term: Term, context: Context) -> Term:
        new = self.forms.form(term, context)
        is_proper = free(new) <= free(term) | (self.region.process.names - self._state)
        return new if is_proper and (new == term or equal(term, new, context)) else term

    @property
    def _state(self) -> set[Symbol]:
        return set(self.region.process.variables)

    def _rate(self, step: int) -> Term:
        n, jumps = self.region.ranges[0].index, self.region.process.jumps
        rates = (summed(x, x.rate, t.Eq(after(n, x), t.plus(n, step))) for x in jumps)
        return self.at(t.add(*rates), self.indices[0])

    @cached_property
    def is_stopped(self) -> bool:
        """Whether the chain can leave at the far end too."""
        if self.length is INFINITY:
            return False
        last = substitute(self._rate(self.sign), {self.indices[0]: self.length})
        return not equal(last, ZERO, assuming([t.Ge(self.length, ONE)], self.region.context))

    @cached_property
    def toward(self) -> Term:
        return self.written(self._rate(-self.sign), self.along(1))

    @cached_property
    def away(self) -> Term:
        return self.written(self._rate(self.sign), self.along(1, self.is_stopped - 1))

    @cached_property
    def is_pure(self) -> bool:
        return equal(self._rate(self.sign), ZERO, self.along(1))

    @cached_property
    def is_birth_death(self) -> bool:
        region, [(n, lo, hi), *others] = self.region, self.region.ranges
        if others or (lo if self.sign > 0 else hi).is_infinite:
            return False
        steps = ((x, t.sub(after(n, x), n)) for x in region.process.jumps)
        every = t.all_of(*membership(region.process.model), region.inside)
        return (
            holds(self.at(every, self.indices[0]), self.along(1))
            and all(holds(t.between(t.MINUS_ONE, y, ONE), region.during(x)) for x, y in steps)
            and holds(t.Gt(self.toward, ZERO), self.along(1))
            and (self.is_pure or holds(t.Gt(self.away, ZERO), self.along(1, self.is_stopped - 1)))
        )

    @cached_property
    def gamma(self) -> Term:
        (k, j), spare, context = self.indices, self.is_stopped - 1, self.region.context
        ratio = t.div(self.toward, self.away)
        last = self.length if self.length is INFINITY else t.plus(self.length, spare)
        new = self.forms.form(self.forms.product(ratio, k, last, context), self.along(0, spare))
        before = substitute(new, {k: t.plus(k, -1)})
        is_right = (
            free(new) <= free(ratio) | free(last) | {k}
            and equal(substitute(new, {k: ZERO}), ONE, context)
            and equal(new, t.mul(before, ratio), self.along(1, spare))
        )
        return new if is_right else t.Prod(substitute(ratio, {k: j}), j, ONE, k)

    def total(self, term: Term, lo: Term, hi: Term) -> t.Sum:
        """The sum of a function of k."""
        k, j = self.indices
        return t.Sum(substitute(term, {k: j}), j, lo, hi)

    @cached_property
    def scale(self) -> Term:
        """S(k)."""
        below = self.total(self.gamma, ZERO, t.plus(self.indices[0], -1))
        return self.written(below, self.along(0, self.is_stopped))

    @cached_property
    def is_sure(self) -> bool:
        """Whether the chain is sure to end at the origin."""
        if self.is_pure or self.length is not INFINITY:
            return not self.is_stopped
        return not is_finite_sum(self.total(self.gamma, ZERO, INFINITY), self.region.context)

    @cached_property
    def chance(self) -> Term:
        """h(k)."""
        if self.is_sure:
            return ONE
        rest, whole = (self.total(self.gamma, x, self.length) for x in (self.indices[0], ZERO))
        return self.written(t.div(rest, whole), self.along(0, self.is_stopped))

    @cached_property
    def speed(self) -> Term:
        """m(k)."""
        before = substitute(self.gamma, {self.indices[0]: t.plus(self.indices[0], -1)})
        return self.written(t.div(ONE, t.mul(self.toward, before)), self.along(1))

    def gathered(self, source: Term, distance: Term) -> Term:
        """The mean integral of `source`, a function of k that is not negative, until the stop."""
        k = self.indices[0]
        if self.is_pure:
            each = t.div(source, self.toward)
            if self.sign > 0:
                return self.total(each, ONE, distance)
            # Written in the order in which the states are passed.
            ends = (normal(t.sub(self.origin, x), self.region.context) for x in (distance, ONE))
            return self.total(substitute(each, {k: t.sub(self.origin, k)}), *ends)
        weight = self.written(t.mul(self.chance, self.speed, source), self.along(1))
        whole = self.total(weight, ONE, self.length)
        if self.length is INFINITY and not is_finite_sum(whole, self.region.context):
            return INFINITY
        if distance is ONE:
            return whole
        rest = self.written(self.total(weight, k, self.length), self.along(1))
        if self.is_sure:
            step = t.mul(substitute(self.gamma, {k: t.plus(k, -1)}), rest)
            return t.Sum(self.written(step, self.along(1)), k, ONE, distance)
        near = self.total(t.mul(self.scale, self.speed, source), ONE, t.plus(k, -1))
        return substitute(t.add(t.mul(self.chance, near), t.mul(self.scale, rest)), {k: distance})


def line_of(region: Region, forms: Forms) -> Line:
    for line in (Line(region, sign, forms) for sign in (1, -1)):
        if line.is_birth_death:
            return line
    raise Unsupported(_NO_LINE)
