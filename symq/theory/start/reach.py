"""The states that a chain can reach from its start, one by one, until it stops."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal, holds
from symq.kernel.normal import decide, normal
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Transition
from symq.theory.chain.graphs import reached
from symq.theory.chain.listing import MOST_STATES, Listing, State
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported, remembered

# In discrete time, what the jumps leave of the probability of a step.
STAY = Transition("#stay", (), ONE)
_MOST_OF_INFINITE = 1_500


class Event(NamedTuple):
    jump: Transition
    target: int
    rate: Term


class Events(Listing):
    """A listing that keeps the jumps of different names apart."""

    def __init__(self, process: Process) -> None:
        super().__init__(process)
        self._events: dict[State, list[tuple[Transition, State, Term]]] = {}

    @cached_property
    def is_finite(self) -> bool:
        return all(None not in side for side in self.box)

    def events(self, state: State) -> list[tuple[Transition, State, Term]]:
        if state not in self._events:
            clock.tick()
            values = self.values(state)
            jumps = (x for source in (None, *values.items()) for x in self._leaving.get(source, ()))
            landed = ((x, self._target(x, values)) for x in jumps)
            rated = ((x, y, self._rate(x, state)) for x, y in landed if y in self)
            self._events[state] = [x for x in rated if x[2] is not ZERO]
        return self._events[state]


@remembered
def listing_of(process: Process) -> Events:
    return Events(process)


class Reach:
    """The states 0, 1, ..., of which the first are `starts`. Every rate but a STAY is positive.

    Nothing leaves a state in which `stop` holds. With `fresh`, a start is a state of its own, in
    which the chain does not stop. With a `depth` or a number of states that is `enough`, the
    states at the edge are `unexplored`. Those that are `lost` are taken to be absorbing.
    """

    def __init__(
        self,
        process: Process,
        starts: Sequence[State],
        stop: Term,
        context: Context,
        *,
        lost: Term = t.FALSE,
        fresh: bool = False,
        depth: float = math.inf,
        enough: float = math.inf,
    ) -> None:
        self.process, self.listing, self.context = process, listing_of(process), context
        self.stop, self.starts, self._limits = stop, list(starts), (fresh, depth, enough)
        if not (self.listing.is_finite or free(stop) <= process.variables.keys()):
            raise Unsupported("the target depends on a parameter")
        self.lost = lost
        idle = set[Term]()
        while True:  # Without the idle jumps, a limited search may go further and meet new rates.
            self._explore(idle)
            rates = dict.fromkeys(x.rate for row in self.events for x in row if free(x.rate))
            if not (more := {x for x in rates if not self._is_positive(x)}):
                break
            idle |= more
        for place in self.moving if process.model.discrete else ():
            self._add_stay(place)

    def _explore(self, idle: Collection[Term]) -> None:
        fresh, depth, enough = self._limits
        is_open = self.listing.is_finite or min(depth, enough) < math.inf
        self.states, self.events = list(self.starts), list[list[Event]]()
        self.places = {} if fresh else {x: i for i, x in enumerate(self.starts)}
        self.stopped, self.unexplored, depths = set[int](), set[int](), [0] * len(self.starts)

        def place(state: State, source: int) -> int:
            if state not in self.places:
                self.places[state] = len(self.states)
                self.states.append(state)
                depths.append(depths[source] + 1)
            return self.places[state]

        for i, state in enumerate(self.states):
            self.events.append([])
            if i > (MOST_STATES if is_open else _MOST_OF_INFINITE):
                raise Unsupported("the states that the chain can reach are too many to list")
            is_fresh = fresh and i < len(self.starts)
            if not is_fresh and self.is_true(self.stop, i):
                self.stopped.add(i)
            elif depths[i] >= depth or i >= enough:
                self.unexplored.add(i)
            else:
                if is_fresh and self.process.model.discrete:
                    place(state, i)
                is_lost = not is_fresh and self.lost is not t.FALSE and self.is_true(self.lost, i)
                for jump, target, rate in () if is_lost else self.listing.events(state):
                    is_idle = target == state and is_fresh and not self.process.model.discrete
                    if rate not in idle and not is_idle:
                        self.events[i].append(Event(jump, place(target, i), rate))

    def _is_positive(self, rate: Term) -> bool:
        if holds(t.Gt(rate, ZERO), self.context) or decide(t.Gt(rate, ZERO), self.context):
            return True
        if not equal(rate, ZERO, self.context):
            raise Unsupported("it was not shown that the rates are those of a Markov chain")
        return False

    def _add_stay(self, i: int) -> None:
        rates = [x.rate for x in self.events[i]]
        is_numeric = all(x.is_Rational for x in rates)
        rest = ONE - sum(rates) if is_numeric else normal(t.sub(ONE, t.add(*rates)), self.context)
        if not (rest >= 0 if is_numeric else holds(t.Ge(rest, ZERO), self.context)):
            raise Unsupported("the probabilities of one step may add up to more than 1")
        if rest is not ZERO:
            self.events[i].append(Event(STAY, self.places[self.states[i]], rest))

    @property
    def moving(self) -> Iterator[int]:
        ends = self.stopped | self.unexplored
        return (i for i in range(len(self.states)) if i not in ends)

    def at(self, term: Term, place: int) -> Term:
        return self.listing.at(term, self.states[place])

    def is_true(self, condition: Term, place: int) -> bool:
        found = self.at(condition, place)
        return found is t.TRUE or (found is not t.FALSE and decide(found, self.context))

    @cached_property
    def arrows(self) -> list[tuple[int, int]]:
        rows = enumerate(self.events)
        return [(i, x.target) for i, row in rows for x in row if x.jump is not STAY]

    def leading_to(self, ends: Iterable[int]) -> set[int]:
        return reached(set(ends), ((j, i) for i, j in self.arrows))
