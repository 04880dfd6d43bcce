"""One customer, followed through a finite chain until its wait or its stay ends.

The state and the customer's place make a chain of their own, and the time is that to absorption.
The place counts, in order of arrival, the services that must end before its own begins, and under
`lifo` the newer customers. That covers rates that vary, blocking, and every discipline.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field, Quotient, quotient
from symq.kernel.syntax import substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import closed
from symq.theory.chain.graphs import reached
from symq.theory.chain.jumps import Jump, after
from symq.theory.chain.listing import Listing, State
from symq.theory.chain.process import Process
from symq.theory.laws.finite import ListedLaw
from symq.theory.laws.product import ProductLaw
from symq.theory.names import unnamed
from symq.theory.theorem import Unsupported, inference
from symq.theory.waiting.movements import Movements
from symq.theory.waiting.times import Time

_MOST_STATES, _MOST_SHOWN = 400, 8

Spot = tuple[State, int]  # a state, and the customer's place in it


@inference(uses="first-step equations, which have one solution if absorption is certain")
def first_step(_: Process) -> None: ...


@dataclass(eq=False)
class Tagged(Time):
    """For a node where customers come one at a time, and leave only by service."""

    moves: Movements
    is_wait: bool

    @cached_property
    def _listing(self) -> Listing:
        return Listing(self.sheet.process)

    def _number(self, term: Term, state: State) -> int:
        if not isinstance(value := closed(self._listing.at(term, state)), int):
            raise Unsupported("the number of servers, and the size of each jump, need a number")
        return value

    def _busy(self, state: State) -> int:
        n, c = self.moves.count, self.moves.servers
        return self._number(n if c is INFINITY else t.Min(n, c), state)

    def _is_positive(self, rate: Term) -> bool:
        if self.sheet.holds(t.Gt(rate, ZERO)):
            return True
        self.sheet.require(t.Eq(rate, ZERO), "a rate is positive, or else that it is 0")
        return False

    def _jumps(self, state: State) -> Iterator[tuple[Jump, Term, State]]:
        for jump in self.sheet.process.jumps:
            clock.tick()
            if self._is_positive(rate := self._listing.at(t.when(jump.guard, jump.rate), state)):
                new = (self._number(after(x, jump), state) for x in self._listing.symbols)
                yield jump, rate, tuple(new)

    def _joins(self, jump: Jump) -> bool:
        return any(x.jump == jump for x in self.moves.entries)

    def _spot(self, state: State, place: int) -> Spot | None:
        """None if the time has ended."""
        has_server = self.is_wait and self._is_served(state, place)
        has_begun = has_server and self._is_positive(self._listing.at(self.moves.node.rate, state))
        return None if has_begun else (state, place)

    @property
    def _is_stack(self) -> bool:
        return self.moves.node.discipline == "lifo"

    @property
    def _is_shared(self) -> bool:
        return self.moves.node.discipline in ("ps", "infinite")

    def _is_served(self, state: State, place: int) -> bool:
        return place < self._busy(state) if self._is_stack else place == 0

    def _after_service(self, state: State, place: int) -> dict[int | None, Fraction]:
        """The chance of each new place. Every customer in service is as likely to be the one."""
        busy = self._number(self.moves.count, state) if self._is_shared else self._busy(state)
        own = Fraction(self._is_served(state, place), busy)
        ahead = Fraction(min(place, busy), busy) if self._is_stack else Fraction(place > 0)
        return {None: own, place - 1: ahead, place: 1 - own - ahead}

    def _onward(self, state: State, place: int) -> Iterator[tuple[Spot | None, Term]]:
        for jump, rate, target in self._jumps(state):
            is_service = jump in self.moves.services
            places = self._after_service(state, place) if is_service else {place: Fraction(1)}
            above = self._is_stack and self._joins(jump)
            for new, share in (x for x in places.items() if x[1]):
                spot = None if new is None else self._spot(target, new + above)
                yield spot, t.mul(t.number(share), rate)

    @cached_property
    def _start(self) -> list[tuple[Spot | None, Term]]:
        """Where newcomers begin, each with a multiple of its chance."""
        law, found, node = self.sheet.law, [], self.moves.node
        self.sheet.say("tagged", node=node.name, discipline=node.discipline)
        if not isinstance(law, ProductLaw | ListedLaw) or law.radicals:
            raise Unsupported("the stationary distribution was not listed")
        for state in self._listing.states:
            weight = self._listing.at(law.weight, state)
            for jump, rate, target in self._jumps(state) if weight is not ZERO else ():
                if self._joins(jump):
                    line = self._number(self.moves.count, target) - self._busy(target)
                    place = 0 if self._is_stack or self._is_shared else line
                    found.append((self._spot(target, place), t.mul(weight, rate)))
        total = t.add(*(x for _, x in found))
        self.sheet.require(t.Ne(total, ZERO), "customers come at a positive rate")
        return found

    @cached_property
    def _rates(self) -> Mapping[Spot, list[tuple[Spot | None, Term]]]:
        rates: dict[Spot, list[tuple[Spot | None, Term]]] = {}
        waiting = [x for x, _ in self._start]
        while waiting:
            if (spot := waiting.pop()) is not None and spot not in rates:
                rates[spot] = list(self._onward(*spot))
                waiting += (x for x, _ in rates[spot])
            if len(rates) > _MOST_STATES:
                raise Unsupported("a customer passes through too many states to list")
        places = {x: k for k, x in enumerate([None, *rates])}
        back = [(places[y], places[x]) for x, row in rates.items() for y, _ in row]
        if len(reached([0], back)) < len(places):
            raise Unsupported("a customer may never be served")
        return dict(sorted(rates.items()))

    @cached_property
    def _field(self) -> Field:
        rows = (self._start, *self._rates.values())
        return Field([self.sheet.argument, *(x for row in rows for _, x in row)])

    def _solved(self, s: Quotient, right: Mapping[Spot, Quotient]) -> dict[Spot, Quotient]:
        """The one h with s h - Q h = `right`, which is 0 once the time has ended."""
        field, spots = self._field, {x: k for k, x in enumerate(self._rates)}
        equations = []
        for spot, row in self._rates.items():
            left = {spots[spot]: s + field.total(field.of(x) for _, x in row)}
            for k, rate in ((spots[x], rate) for x, rate in row if x is not None):
                left[k] = left.get(k, field.zero) - field.of(rate)
            equations.append((left, right[spot]))
        proposed = self.sheet.advice.linear(field, equations) if equations else {}
        found = {k: quotient(proposed[k].top, proposed[k].bottom) for k in spots.values()}
        if any(field.total(a * found[k] for k, a in x.items()) - y for x, y in equations):
            raise Unsupported("the solution of the first-step equations was not confirmed")
        first_step(self.sheet.process)
        return {x: found[k] for x, k in spots.items()}

    def _average(self, values: Mapping[Spot, Quotient]) -> Quotient:
        of, total = self._field.of, self._field.total
        top = total(of(x) * values[spot] for spot, x in self._start if spot is not None)
        return top / total(of(x) for _, x in self._start)

    def _moments(self, k: int) -> dict[Spot, Quotient]:
        if not k:
            return dict.fromkeys(self._rates, self._field.one)
        scale = self._field.of(t.number(k))
        return self._solved(
            self._field.zero, {x: scale * y for x, y in self._moments(k - 1).items()}
        )

    def _table(self, values: Mapping[Spot, Quotient]) -> list[tuple[State, int, Term, Term]]:
        """For a reader: each spot with the chance of starting there, and its value."""
        if len(values) > _MOST_SHOWN:
            return []
        nowhere, term = dict.fromkeys(values, self._field.zero), self._field.term
        shares = (self._average({**nowhere, x: self._field.one}) for x in values)
        return [
            (*spot, self.sheet.tidy(term(share)), self.sheet.tidy(term(value)))
            for (spot, value), share in zip(values.items(), shares, strict=True)
        ]

    def _moment(self, k: int) -> Term:
        if k > 1:
            self.moment(k - 1)
        values = self._moments(k)
        mean = self._field.term(self._average(values))
        return self.let_moment("tagged moment", k, mean, table=self._table(values))

    def transform(self, s: Term) -> Term:
        """(1 - the transform)/s solves the equations with 1 on the right."""
        field, letter = self._field, self.sheet.argument
        rest = self._average(self._solved(field.of(letter), self._moments(0)))
        value = field.term(field.one - field.of(letter) * rest)
        return self.let_transform("tagged transform", s, substitute(value, {letter: unnamed(s)}))

    def positive(self) -> Term:
        if not self.is_wait:
            return ONE
        return self.let_positive(
            "tagged positive", self._field.term(self._average(self._moments(0)))
        )
