"""Exponential servers that take customers in order of arrival.

A newcomer who finds j others waits for max(j - c + 1, 0) services to end. Until then all c servers
are busy, so each of these stages is exponential of rate c mu, whatever arrives later.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model import model as m
from symq.model.folding import closed, fold
from symq.model.measures import Mean, Prob
from symq.theory.chain.process import Process
from symq.theory.conclusion import conclude
from symq.theory.notation import chance
from symq.theory.theorem import Unsupported, inference
from symq.theory.waiting.exponentials import Mode, collected, decay, factorial, power
from symq.theory.waiting.servers import node_mark, times
from symq.theory.waiting.times import Cases, Exponential, Service, Sum, Time, Visit, rising
from symq.theory.waiting.worksheet import Worksheet

_MOST_STAGES, _MOST_SYMBOLIC = 60, 12

# A function of the number of others that a newcomer finds.
Function = Callable[[Term], Term]


@dataclass(frozen=True)
class Seen:
    """The mean of f over the newcomers is that of `weighted(f)` in equilibrium, over `rate`."""

    sheet: Worksheet
    weighted: Callable[[Function], Term]
    rate: Term
    # The most others that one can find.
    most: Term

    def mean(self, each: Function) -> Term:
        if not self.sheet.process.mentions_state(term := self.weighted(each)):
            return t.div(term, self.rate)
        measure = _measure(term)
        if not (extra := free(measure) & {self.sheet.argument} - self.sheet.process.names):
            return t.div(self.sheet.average(measure), self.rate)
        model = self.sheet.process.model
        more = tuple(m.Parameter(x, t.Gt(x, ZERO)) for x in extra)
        other = replace(
            model,
            parameters=(*model.parameters, *more),
            measures=(m.Measure("#transform", measure),),
            measure_guesses=(),
        )
        found = conclude(other, self.sheet.advice.solve(other))
        value = found.values[0] if found.unique and not found.roots and found.values else None
        if value is None or value.exact in (None, INFINITY):
            raise Unsupported("no formula was found for the transform of the wait")
        if not all(map(self.sheet.holds, (*found.conditions, *value.conditions))):
            raise Unsupported("the transform of the wait was found only under further conditions")
        return t.div(t.Named(measure, value.exact), self.rate)


def _measure(term: Term) -> Term:
    is_event = isinstance(term, t.If) and term.args[1:] == (ONE, ZERO)
    return Prob(term.condition) if is_event else Mean(term)


@inference(uses="customers find each state in proportion to the flow of arrivals from it")
def in_order(_: Process) -> None: ...


@dataclass(eq=False)
class Stages(Time):
    """For one who finds j others: max(j - `spare`, 0) exponential stages of `rate`."""

    seen: Seen
    spare: Term
    rate: Term

    def _stages(self, j: Term) -> Term:
        gap = fold(t.Add, (j, fold(t.Mul, (t.MINUS_ONE, self.spare))))
        return gap if self.spare in (ZERO, t.MINUS_ONE) else t.Max(gap, ZERO)

    def _more_than(self, k: int) -> Term:
        least = fold(t.Add, (self.spare, t.number(k + 1)))
        return ONE if least is ZERO else self.seen.mean(lambda j: t.when(t.Ge(j, least), ONE))

    def _moment(self, k: int) -> Term:
        mean = self.seen.mean(lambda j: rising(self._stages(j), k))
        return self.let_moment("stages moment", k, t.div(mean, power(self.rate, k)))

    def transform(self, s: Term) -> Term:
        stage = t.div(self.rate, t.add(self.rate, s))
        mean = self.seen.mean(lambda j: t.Pow(stage, self._stages(j)))
        return self.let_transform("stages transform", s, mean)

    def positive(self) -> Term:
        return self.let_positive("stages positive", self._more_than(0))

    @property
    def _most(self) -> int | None:
        """The number of stages, if they are few enough to list."""
        most = closed(t.sub(self.seen.most, self.spare)) if self.seen.most is not INFINITY else None
        chain = (x.rate for x in self.sheet.process.jumps)
        is_numeric = free(t.Vector(*chain)) <= self.sheet.process.variables.keys()
        limit = _MOST_STAGES if is_numeric else _MOST_SYMBOLIC
        return most if isinstance(most, int) and most <= limit else None

    def modes(self) -> Cases:
        if self._most is None:
            return super().modes()
        chances = [self._more_than(k) for k in range(self._most)]
        letter = self.sheet.letter("b" if self.spare is t.MINUS_ONE else "a")
        names = [
            self.sheet.let("more than", t.Ref(letter, t.Vector(t.number(k)), t.Vector()), x, k=k)
            for k, x in enumerate(chances)
        ]
        self.sheet.say("stages tail", rate=self.rate, letter=letter, time=self.symbol, x=self.x)
        modes = (
            Mode(t.div(t.mul(x, power(self.rate, k)), factorial(k)), k, self.rate)
            for k, x in enumerate(names)
        )
        return [(t.TRUE, collected(self.sheet, modes))]

    @property
    def is_long(self) -> bool:
        """Whether the stages are finitely many, but too many to list."""
        return self._most is None and self.seen.most is not INFINITY

    def unfinished(self, j: Term, rate: Term, x: Term) -> Term:
        """That a Poisson process of `rate` has fewer events by `x` than there are stages."""
        k = t.integer(self.sheet.letter("k").name)
        last = fold(t.Add, (j, fold(t.Mul, (t.MINUS_ONE, self.spare)), t.MINUS_ONE))
        term = t.div(t.Pow(fold(t.Mul, (rate, x)), k), t.Factorial(k))
        return t.mul(decay(rate, x), t.Sum(term, k, ZERO, last))

    def tail(self, x: Term) -> Term:
        if not self.is_long:
            return super().tail(x)
        mean = self.seen.mean(lambda j: self.unfinished(j, self.rate, x))
        return self.sheet.keep("long tail", chance(t.Gt(self.symbol, x)), mean, rate=self.rate)


@dataclass(eq=False)
class _Served(Sum):
    """The stages of the wait, and then a service at a lower rate."""

    wait: Stages
    rest: Service

    def tail(self, x: Term) -> Term:
        if not self.wait.is_long:
            return super().tail(x)
        wait, [service] = self.wait, self.rest.branches
        gap = self.sheet.tidy(t.sub(wait.rate, service.rate))
        self.sheet.require(t.Gt(gap, ZERO), "there are several servers")

        def late(j: Term) -> Term:
            scale = t.mul(t.Pow(t.div(wait.rate, gap), wait._stages(j)), decay(service.rate, x))
            serving = t.mul(scale, t.sub(ONE, wait.unfinished(j, gap, x)))
            return t.add(wait.unfinished(j, wait.rate, x), serving)

        mean = wait.seen.mean(late)
        return self.sheet.keep("long stay", chance(t.Gt(self.symbol, x)), mean)


def exponential_service(sheet: Worksheet, node: str, rate: Term) -> Service:
    symbol = sheet.letter("S", node_mark(sheet, node))
    return Service(sheet, symbol, [m.Service(node, "", rate)])


def _introduce(sheet: Worksheet, servers: Term, rate: Term) -> None:
    spare, speed = fold(t.Add, (servers, t.MINUS_ONE)), fold(t.Mul, (servers, rate))
    sheet.say("stages", servers=servers, spare=spare, rate=rate, speed=speed)


def by_stages(seen: Seen, node: str, kind: str, servers: Term, rate: Term) -> Visit:
    sheet, (wait, stay) = seen.sheet, times(node, kind)
    in_order(sheet.process)
    speed, service = fold(t.Mul, (servers, rate)), exponential_service(sheet, node, rate)
    _introduce(sheet, servers, rate)
    first = Stages(sheet, wait, seen, fold(t.Add, (servers, t.MINUS_ONE)), speed)
    if servers is ONE:
        return Visit(first, Stages(sheet, stay, seen, t.MINUS_ONE, rate), service)
    return Visit(first, _Served(sheet, stay, first, service), service)


@inference(uses="a geometric number of exponential times add up to an exponential time")
def geometric_sum(_: Process) -> None: ...


def by_ratio(
    sheet: Worksheet, node: str, servers: Term, rate: Term, inflow: Term, delayed: Term
) -> Visit:
    """Newcomers see the stationary law, which from `servers` on falls by inflow/(servers rate).

    So they must wait with the chance `delayed`.
    """
    in_order(sheet.process)
    geometric_sum(sheet.process)
    (wait, stay), speed = times(node, ""), fold(t.Mul, (servers, rate))
    _introduce(sheet, servers, rate)
    share = sheet.let("delayed", chance(t.Gt(wait, ZERO)), delayed)
    name, about = sheet.letter("theta", node_mark(sheet, node)), {"servers": servers}
    theta = sheet.let("ratio", name, t.sub(speed, inflow), ratio=t.div(inflow, speed), **about)
    first, service = Exponential(sheet, wait, theta, share), exponential_service(sheet, node, rate)
    whole = _Whole(sheet, stay, theta) if servers is ONE else Sum(sheet, stay, first, service)
    return Visit(first, whole, service)


class _Whole(Exponential):
    """The stay at one server, which is a geometric number of services too."""

    def _moment(self, k: int) -> Term:
        self.sheet.say("exponential stay", time=self.symbol, rate=self.rate)
        return super()._moment(k)

    def transform(self, s: Term) -> Term:
        self.sheet.say("exponential stay", time=self.symbol, rate=self.rate)
        return super().transform(s)

    def modes(self) -> Cases:
        self.sheet.say("exponential stay", time=self.symbol, rate=self.rate)
        return super().modes()
