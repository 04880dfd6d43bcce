"""Random times that are never negative: their moments, transforms and tails."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import model as m
from symq.model.folding import fold
from symq.theory.names import unnamed
from symq.theory.notation import chance, expected
from symq.theory.theorem import Unsupported
from symq.theory.waiting import exponentials
from symq.theory.waiting.exponentials import Mode, at, decay, factorial, power
from symq.theory.waiting.worksheet import Worksheet

# A tail in each of the cases that its conditions tell apart.
Cases = Sequence[tuple[Term, Sequence[Mode]]]


@dataclass(eq=False)
class Time:
    """It is written `symbol`. What a subclass does not know raises Unsupported."""

    sheet: Worksheet
    symbol: Term

    def moment(self, k: int) -> Term:
        return self._moment(k) if k else ONE

    def _moment(self, k: int) -> Term:
        raise Unsupported("no formula is known for this moment")

    def transform(self, s: Term) -> Term:
        """The mean of exp(-s T), where s is positive."""
        raise Unsupported("no formula is known for the law of this time")

    def positive(self) -> Term:
        """The chance that it is not 0."""
        return ONE

    def atom(self, x: Term) -> Term:
        """The chance that it is exactly `x`, which is positive."""
        return ZERO

    def modes(self) -> Cases:
        return [(t.TRUE, exponentials.inverted(self.sheet, self._of_tail, self.s))]

    def tail(self, x: Term) -> Term:
        """The chance that it exceeds `x`, which is not negative."""
        head = chance(t.Gt(self.symbol, x))
        self.sheet.clock = x if x.is_Symbol else self.sheet.clock
        try:
            cases = self.cases
        except Unsupported:
            near = exponentials.enclosure(self.sheet, self._of_tail, self.s, x)
            self.sheet.say("enclosed", x=x)
            return t.Named(head, near)
        return self.sheet.keep("put", head, by_cases([(c, at(y, x)) for c, y in cases]))

    @cached_property
    def cases(self) -> Cases:
        found, x = self.modes(), self.x
        head = chance(t.Gt(self.symbol, x))
        self.sheet.keep("tail", head, by_cases([(c, at(y, x)) for c, y in found]))
        return found

    @property
    def s(self) -> Term:
        return self.sheet.argument

    @property
    def x(self) -> Term:
        return self.sheet.clock

    @cached_property
    def _of_tail(self) -> Term:
        return t.div(t.sub(ONE, unnamed(self.transform(self.s))), self.s)

    def let_moment(self, kind: str, k: int, working: Term, **about: Any) -> Term:
        head = expected(power(self.symbol, k))
        return self.sheet.let(kind, head, working, k=k, time=self.symbol, **about)

    def let_transform(self, kind: str, s: Term, working: Term, **about: Any) -> Term:
        head = expected(decay(s, self.symbol))
        facts = [t.Gt(unnamed(s), ZERO), *[t.Gt(self.s, ZERO)] * (self.s in free(s))]
        return self.sheet.let(kind, head, working, *facts, s=s, time=self.symbol, **about)

    def let_positive(self, kind: str, working: Term, **about: Any) -> Term:
        return self.sheet.let(kind, chance(t.Gt(self.symbol, ZERO)), working, **about)


def by_cases(cases: Sequence[tuple[Term, Term]]) -> Term:
    (test, value), *others = cases
    return t.If(test, value, by_cases(others)) if others else value


def rising(x: Term, k: int) -> Term:
    """x (x + 1) ... (x + k - 1): the k-th moment of x exponential stages of rate 1."""
    return fold(t.Mul, [fold(t.Add, (x, t.number(j))) for j in range(k)])


def binomial(n: int, k: int) -> Term:
    return t.number(math.comb(n, k))


class Visit(NamedTuple):
    """If `rest` is known, the stay is the wait and then that, which is independent of it."""

    wait: Time
    stay: Time
    rest: Time | None = None


class Instant(Time):
    """Always 0."""

    def _moment(self, k: int) -> Term:
        return ZERO

    def transform(self, s: Term) -> Term:
        return ONE

    def positive(self) -> Term:
        return ZERO

    def modes(self) -> Cases:
        return [(t.TRUE, [])]


@dataclass(eq=False)
class Exponential(Time):
    """With the chance `share` it is exponential of `rate`, and otherwise it is 0."""

    rate: Term
    share: Term = ONE

    def _moment(self, k: int) -> Term:
        working = t.div(t.mul(factorial(k), self.share), power(self.rate, k))
        return self.let_moment("exponential moment", k, working)

    def transform(self, s: Term) -> Term:
        part = t.div(t.mul(self.share, self.rate), t.add(self.rate, s))
        whole = part if self.share is ONE else t.add(ONE, t.neg(self.share), part)
        return self.let_transform("exponential transform", s, whole)

    def positive(self) -> Term:
        return self.share

    def modes(self) -> Cases:
        return [(t.TRUE, [Mode(self.sheet.tidy(self.share), 0, self.sheet.tidy(self.rate))])]


@dataclass(eq=False)
class Service(Time):
    """A mixture of `branches`, each of which has been shown to be a law with a positive mean."""

    branches: Sequence[m.Service]

    @property
    def rate(self) -> Term | None:
        """If it is exponential."""
        [first, *others] = self.branches
        return first.rate if first.stages is ONE and not others else None

    @property
    def length(self) -> Term | None:
        """If it is constant."""
        [first, *others] = self.branches
        return first.span[0] if len(first.span) == 1 and not others else None

    def _mixed(self, values: Sequence[Term]) -> Term:
        pairs = zip(self.branches, values, strict=True)
        return t.add(*(t.mul(x.probability, value) for x, value in pairs if value is not ZERO))

    def _moment(self, k: int) -> Term:
        working = self._mixed([_service_moment(x, k) for x in self.branches])
        return self.let_moment("service moment", k, working, branches=self.branches)

    def transform(self, s: Term) -> Term:
        return self.let_transform("service transform", s, self.formula(s), branches=self.branches)

    def formula(self, s: Term) -> Term:
        return self._mixed([self._transform(x, s) for x in self.branches])

    def _transform(self, law: m.Service, s: Term) -> Term:
        if law.rate is not None:
            return fold(t.Pow, (t.div(law.rate, t.add(law.rate, s)), law.stages))
        ends = [decay(s, x) for x in self.ends(law)]
        return ends[0] if len(ends) == 1 else t.div(t.sub(*ends), t.mul(_width(law), s))

    def ends(self, law: m.Service) -> tuple[Term, ...]:
        """The one value of a constant time, or the range of a uniform one."""
        if not law.span:
            raise Unsupported("it depends on the whole law of service, and only moments are given")
        if len(law.span) == 2:
            self.sheet.require(t.Lt(*law.span), "the range of a service time has two ends")
        return law.span

    def atom(self, x: Term) -> Term:
        ends = (() if law.rate is not None else self.ends(law) for law in self.branches)
        return self._mixed(
            [t.when(fold(t.Eq, (x, *y)), ONE) if len(y) == 1 else ZERO for y in ends]
        )

    def modes(self) -> Cases:
        if any(x.rate is None or not x.stages.is_Integer for x in self.branches):
            return super().modes()
        modes = (
            Mode(t.div(t.mul(x.probability, power(x.rate, k)), factorial(k)), k, x.rate)
            for x in self.branches
            for k in range(int(x.stages))
        )
        return [(t.TRUE, exponentials.collected(self.sheet, modes))]

    def tail(self, x: Term) -> Term:
        if any(law.rate is not None for law in self.branches):
            return super().tail(x)

        def own(law: m.Service) -> Term:
            last, is_constant = self.ends(law)[-1], len(law.span) == 1
            share = ONE if is_constant else t.Min(t.div(t.sub(last, x), _width(law)), ONE)
            return t.when(t.Lt(x, last), share)

        working = self._mixed([own(law) for law in self.branches])
        return self.sheet.let("service tail", chance(t.Gt(self.symbol, x)), working)


def _width(law: m.Service) -> Term:
    return fold(t.Add, (law.span[1], t.neg(law.span[0])))


def _service_moment(law: m.Service, k: int) -> Term:
    if law.rate is not None:
        return t.div(rising(law.stages, k), t.Pow(law.rate, t.number(k)) if k > 1 else law.rate)
    if len(law.span) == 2:
        a, b = law.span
        terms = (fold(t.Mul, (power(a, k - j), power(b, j))) for j in range(k + 1))
        return t.div(t.add(*terms), t.number(k + 1))
    if law.span or k == 1:
        return power(law.mean, k)
    if k == 2 and law.second is not None:
        return law.second
    hint = ", or write `with moments m1, m2`" * (k == 2)
    raise Unsupported(f"it depends on moment {k} of the service time: give its law{hint}")


@dataclass(eq=False)
class Sum(Time):
    """A `wait` that has no atom but at 0, and then an independent `rest`, which is positive."""

    wait: Time
    rest: Time

    def _moment(self, k: int) -> Term:
        terms = (
            t.mul(binomial(k, j), self.wait.moment(k - j), self.rest.moment(j))
            for j in range(k + 1)
        )
        return self.let_moment("sum moment", k, t.add(*terms), rest=self.rest.symbol)

    def transform(self, s: Term) -> Term:
        working = t.mul(self.wait.transform(s), self.rest.transform(s))
        return self.let_transform("sum transform", s, working, rest=self.rest.symbol)

    def atom(self, x: Term) -> Term:
        own = self.rest.atom(x)
        return own if own is ZERO else t.mul(t.sub(ONE, self.wait.positive()), own)

    def modes(self) -> Cases:
        if isinstance(self.rest, Service) and (rate := self.rest.rate) is not None:
            with suppress(Unsupported):
                return self._convolved(rate)
        return super().modes()

    def _convolved(self, rate: Term) -> Cases:
        [(_, modes)] = self.wait.cases
        rates = dict.fromkeys(x.rate for x in modes)
        near = [x for x in rates if not self.sheet.holds(t.Ne(x, rate))]
        if len(near) > 1:
            raise Unsupported("it was not shown that the roots of the transform are distinct")
        cases: list[tuple[Term, Term | None]] = [(t.TRUE, near[0] if near else None)]
        if near and not self.sheet.holds(t.Eq(near[0], rate)):
            apart = self.sheet.plainer(t.Ne(near[0], rate))
            cases = [(apart, None), (t.negate(apart), near[0])]
        self.sheet.say("convolution", rate=rate, wait=self.wait.symbol, x=self.x, stay=self.symbol)
        return [
            (c, exponentials.collected(self.sheet, exponentials.with_service(modes, rate, x), c))
            for c, x in cases
        ]

    def tail(self, x: Term) -> Term:
        if not isinstance(self.rest, Service) or (length := self.rest.length) is None:
            return super().tail(x)
        late, left = t.Ge(x, length), self.sheet.tidy(t.sub(x, length))
        if self.sheet.holds(t.negate(late)):
            working = ONE
        elif self.sheet.holds(late):
            working = self.wait.tail(left)
        else:
            working = t.If(late, self.wait.tail(t.Max(left, ZERO)), ONE)
        return self.sheet.keep("shifted", chance(t.Gt(self.symbol, x)), working, length=length)
