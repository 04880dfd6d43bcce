"""A model at concrete values of its parameters: its states, its jumps and their flows.

Everything here is exact evaluation of the model as it was written, so it can check what the
kernel's rewriting suggests.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import Range, Term
from symq.model import exact, origins
from symq.model.asymptotics import Divergent
from symq.model.evaluate import Value, Values, evaluate, holds
from symq.model.exact import Number, Undecided, Undefined
from symq.model.model import Model, Transition
from symq.model.space import membership
from symq.model.states import State

# How many values of an index with no end are taken, when only some jumps are wanted.
SOME = 4


class Jump(NamedTuple):
    """One event with a positive rate. Its target may be its source."""

    source: State
    target: State
    rate: Number


class BadRate(Undecided):
    """The rate of an event is negative, or None for undefined, so there is no chain to judge."""

    def __init__(self, transition: Transition, source: State, target: State, rate: Number) -> None:
        super().__init__(f"the rate of {transition.label} is negative or undefined")
        self.transition, self.source, self.target, self.rate = transition, source, target, rate


class NoProbability(Undefined):
    """The guess is undefined in `state`."""

    def __init__(self, state: State) -> None:
        super().__init__("the guess is undefined")
        self.state = state


class _Events(NamedTuple):
    """What one transition does at one state: some jumps, and any series of further ones."""

    origins: origins.Origins
    jumps: list[Jump]
    endless: list[tuple[Values, tuple[Range, ...]]]


class Instance:
    """Methods take a state of the space, and the events to count: by default all that leave it."""

    def __init__(
        self, model: Model, values: Values, transitions: Iterable[Transition] | None = None
    ) -> None:
        self.model = model
        self.values = {p.name: values[p.name] for p in model.parameters}
        self.symbols = [variable.symbol for variable in model.variables]
        chosen = model.transitions if transitions is None else transitions
        self.transitions = tuple(map(_without_loops, chosen))
        self._inside = t.all_of(*(inside := membership(model)))
        self._limits = {s: [x for x in inside if s in free(x)] for s in self.symbols}
        self._weights: dict[State, Number] = {}
        self._rates: dict[State, dict[State, Number]] = {}
        self._known: dict[tuple[Transition, State, bool], _Events] = {}

    def at(self, state: State) -> Values:
        return {**self.values, **dict(zip(self.symbols, state, strict=True))}

    def __contains__(self, state: State) -> bool:
        return _is_whole(state) and holds(self._inside, self.at(state))

    def pi(self, state: State) -> Number:
        """The guess."""
        if state not in self._weights:
            try:
                self._weights[state] = evaluate(self._guess, self.at(state))
            except Undefined as error:
                raise NoProbability(state) from error
        return self._weights[state]

    @property
    def _guess(self) -> Term:
        if self.model.guess is None:
            raise Undecided("there is no guess")
        return self.model.guess.term

    def jumps(self, state: State, *, into: bool = False) -> list[Jump]:
        """Every jump out of `state`, or into it. Undecided if there is no end to them."""
        found = [self._events(x, state, into) for x in self.transitions]
        if any(events.endless for events in found):
            raise Undecided("the jumps cannot be listed")
        return [jump for events in found for jump in events.jumps]

    def neighbours(self, state: State, *, into: bool = False) -> list[State]:
        """The states that `state` jumps to, or is reached from. If they are endless, a few."""
        jumps: list[Jump] = []
        for transition in self.transitions:
            events = self._events(transition, state, into)
            jumps += events.jumps
            for values, ranges in events.endless:
                some = ({**values, **more} for more in _first_few(ranges))
                jumps += self._fired(transition, events.origins, some, state, into)
        return list(dict.fromkeys(jump.source if into else jump.target for jump in jumps))

    def q(self, source: State, target: State) -> Number:
        """The sum of the rates of all events from one state to another."""
        if source not in self._rates:
            try:
                self._rates[source] = _totals((x.target, x.rate) for x in self.jumps(source))
            except BadRate:
                raise
            except Undecided:
                entering = self.jumps(target, into=True)
                return exact.total(x.rate for x in entering if x.source == source)
        return self._rates[source].get(target, 0)

    def rate_out(self, state: State, transitions: Iterable[Transition] | None = None) -> Number:
        parts = []
        for transition in self.transitions if transitions is None else transitions:
            events = self._events(transition, state, False)
            parts += [*(jump.rate for jump in events.jumps), *_series(events, transition.rate)]
        return exact.total(parts)

    def flow_out(self, state: State, transitions: Iterable[Transition] | None = None) -> Number:
        return exact.product((self.pi(state), self.rate_out(state, transitions)))

    def flow_in(self, state: State, transitions: Iterable[Transition] | None = None) -> Number:
        """Infinite if the flows from infinitely many states add up without bound."""
        parts: list[Number] = []
        for transition in self.transitions if transitions is None else transitions:
            events = self._events(transition, state, True)
            parts += map(self.flow, events.jumps)
            parts += _series(events, t.Mul(self._guess, transition.rate))
        return math.inf if math.inf in parts else exact.total(parts)

    def flow(self, jump: Jump) -> Number:
        return exact.product((self.pi(jump.source), jump.rate))

    def _events(self, transition: Transition, state: State, into: bool) -> _Events:
        if (key := (transition, state, into)) not in self._known:
            if into:
                starts = origins.entering(transition, self._inside, self.model.variables)
            else:
                starts = origins.leaving(transition, self._inside)
            choices = list(starts.choices(self.at(state)))
            single = (values for values, ranges in choices if not ranges)
            jumps = self._fired(transition, starts, single, state, into)
            self._known[key] = _Events(starts, jumps, [x for x in choices if x[1]])
        return self._known[key]

    def _fired(
        self,
        transition: Transition,
        starts: origins.Origins,
        choices: Iterable[Values],
        state: State,
        into: bool,
    ) -> list[Jump]:
        """The proposed events that do happen, each of them once."""
        found = {}
        for values in choices:
            try:
                values = {**values, **{s: evaluate(x, values) for s, x in starts.source.items()}}
            except Undefined:
                continue
            if jump := self._fire(transition, values, state if into else None):
                found[(jump.source, *(values[r.index] for r in transition.ranges))] = jump
        return list(found.values())

    def _fire(self, transition: Transition, values: Values, wanted: State | None) -> Jump | None:
        """The event with these indices, if it happens and leads where it is `wanted`."""
        try:
            new = {symbol: evaluate(term, values) for symbol, term in transition.updates}
        except Undefined:
            return None
        source = tuple(map(values.__getitem__, self.symbols))
        target = tuple(map(new.get, self.symbols, source))
        if wanted not in (None, target) or not _is_whole(tuple(new.values())):
            return None
        # One end is known to be a state, and the other differs from it only by the updates.
        other = {**values, **new} if wanted is None else values
        if not all(holds(x, other) for symbol in new for x in self._limits[symbol]):
            return None
        if not all(holds(t.within((r,)), values) for r in transition.ranges):
            return None
        rate = None
        with suppress(Undefined):
            rate = evaluate(transition.rate, values) if evaluate(transition.guard, values) else 0
        if rate is None or (sign := exact.sign(rate)) < 0:
            raise BadRate(transition, source, target, rate)
        return Jump(source, target, rate) if sign else None


def only_when(condition: Term, transition: Transition) -> Transition:
    """The events of `transition` that satisfy `condition`."""
    return replace(transition, guard=t.all_of(condition, transition.guard))


def _without_loops(transition: Transition) -> Transition:
    return only_when(t.any_of(*(t.Ne(*update) for update in transition.updates)), transition)


def _is_whole(value: Value) -> bool:
    return all(map(_is_whole, value)) if isinstance(value, tuple) else type(value) is int


def _totals(pairs: Iterable[tuple[State, Number]]) -> dict[State, Number]:
    totals: dict[State, Number] = {}
    for state, rate in pairs:
        totals[state] = exact.total((totals.get(state, 0), rate))
    return totals


def _series(events: _Events, term: Term) -> Iterator[Number]:
    """The sums of `term` over the events that could not be listed."""
    for values, ranges in events.endless:
        source, happens = events.origins.source, t.all_of(*events.origins.conditions)
        body = t.when(happens, substitute(term, source))
        try:
            yield evaluate(t.over(t.Sum, body, ranges), values)
        except Divergent as error:
            if not holds(t.over(t.ForAll, t.Ge(body, t.ZERO), ranges), values):
                raise Undecided("a series of both signs diverges") from error
            yield math.inf
        except Undefined as error:
            raise Undecided("a series of rates has no sum") from error


def _first_few(ranges: tuple[Range, ...]) -> Iterator[Values]:
    def few(r: Range) -> range:
        return range(r.lo.p, r.lo.p + SOME) if r.lo.is_Integer else range(-SOME, SOME + 1)

    for numbers in product(*map(few, ranges)):
        yield {r.index: k for r, k in zip(ranges, numbers, strict=True)}
