"""A finite chain, state by state: its closed classes, their laws, and where it ends up."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.field import Field, Polynomial, Quotient, quotient
from symq.kernel.syntax import free
from symq.kernel.terms import ZERO, Term
from symq.model.measures import Flow, Mean, Prob
from symq.model.model import Measure
from symq.model.states import describe
from symq.theory.chain.graphs import reached
from symq.theory.chain.listing import Listing, State
from symq.theory.chain.process import Process
from symq.theory.laws.finite_sums import Weights
from symq.theory.laws.identities import same
from symq.theory.laws.law import ClosedClass, Equilibria, Law, Transient, averaged
from symq.theory.laws.tables import lookup
from symq.theory.theorem import Unsupported, inference, remembered

Arrows: TypeAlias = list[tuple[int, int]]


class Chain:
    """The states 0, 1, ... of a listing, with their rates."""

    def __init__(self, process: Process) -> None:
        self.listing = listing = Listing(process)
        self.jumps = {state: listing.jumps(state) for state in listing.states}
        self.context = process.parameters
        terms = dict.fromkeys(rate for row in self.jumps.values() for rate in row.values())
        self.field = Field(terms)
        unsure = [x for x in terms if free(x) and not holds(t.Gt(x, ZERO), self.context)]
        idle = {x for x in unsure if equal(x, ZERO, self.context)}
        # The rates that may or may not be positive.
        self.doubtful = [x for x in unsure if x not in idle]
        places = {state: place for place, state in enumerate(listing.states)}
        self.terms = [
            {places[target]: rate for target, rate in row.items() if rate not in idle}
            for row in self.jumps.values()
        ]

    def arrows(self, without: Collection[Term] = ()) -> Arrows:
        rows = enumerate(self.terms)
        return [(i, j) for i, row in rows for j, rate in row.items() if rate not in without]

    @cached_property
    def sure(self) -> Arrows:
        """The jumps whose rates are positive."""
        return self.arrows(set(self.doubtful))

    @cached_property
    def rates(self) -> list[dict[int, Quotient]]:
        """For each state, its rate to each other state."""
        rows = enumerate(self.terms)
        return [{j: self.field.of(x) for j, x in row.items() if j != i} for i, row in rows]

    @cached_property
    def is_proper(self) -> bool:
        """Whether no rate is negative, and the probabilities of one step are not too many."""
        field, signed = self.field, [*self.doubtful, *filter(free, self.listing.summands)]
        if self.listing.model.discrete:
            rests = (field.one - field.total(map(field.of, x.values())) for x in self.terms)
            signed += [field.term(x) for x in rests if x]
        return all(holds(t.Ge(x, ZERO), self.context) for x in dict.fromkeys(signed))


@remembered
def listed_chain(process: Process) -> Chain:
    return Chain(process)


class ListedLaw(Law):
    """The law on one closed class. `tidy` proposes forms, and a long total gets a `name`."""

    def __init__(
        self,
        chain: Chain,
        weights: Mapping[int, Polynomial],
        tidy: Callable[[Term], Term],
        name: Callable[[Term], Term],
        is_alone: bool,
    ) -> None:
        self.process, self.field, self._tidy = chain.listing.process, chain.field, tidy
        self._is_queue, states = is_alone and len(weights) > 1, chain.listing.states
        self._counter = Weights(
            chain.listing, self.field, {states[i]: quotient(x) for i, x in weights.items()}
        )
        self.weights = {
            x: self.written(self.field.term(w)) for x, w in self._counter.weights.items()
        }
        self._total = self.field.term(self._counter.total)
        self.total = self.written(self._total)
        named = name(self.total)
        self._named = (
            named if isinstance(named, t.Named) and named.body == self.total else self.total
        )
        self.weight = lookup(
            self.process.model.variables, {x: self.weights.get(x, ZERO) for x in states}
        )

    def written(self, term: Term) -> Term:
        new = self._tidy(term) if term.args else term
        is_proper = free(new) <= self.process.names and not self.process.mentions_state(new)
        return new if is_proper and same(term, new, self.process.parameters) else term

    @property
    def quotients(self) -> Mapping[State, Quotient]:
        """The weights, in `field`."""
        return self._counter.weights

    @property
    def probabilities(self) -> tuple[Term, ...]:
        if self.field.atoms:
            return tuple(t.div(weight, self.total) for weight in self.weights.values())
        return tuple(
            self.field.term(x / self._counter.total) for x in self._counter.weights.values()
        )

    def mean(self, term: Term) -> Term:
        return self.written(self._counter.mean(term)).xreplace({x.body: x for x in self.names})

    def is_positive(self, measure: Mean | Prob | Flow) -> bool:
        term, context = averaged(measure, self.process), self.process.parameters
        values = {self._counter.listing.at(term, state) for state in self.weights}
        is_signed = all(holds(t.Ge(x, ZERO), context) for x in values)
        return is_signed and any(holds(t.Gt(x, ZERO), context) for x in values)

    @property
    def pi(self) -> Term:
        return (
            t.div(self.weight, self._named)
            if self.weight.args or free(self.total)
            else self.probabilities[0]
        )

    @property
    def nonzero(self) -> tuple[Term, ...]:
        return self._named, self.total

    @property
    def names(self) -> tuple[t.Named, ...]:
        return (self._named,) if self._named is not self.total else ()

    def usual(self) -> tuple[Sequence[Measure], Mapping[str, Sequence[Measure]]]:
        return super().usual() if self._is_queue else (self.process.model.measures, {})


@inference(uses="the matrix-tree theorem")
def closed_classes(
    process: Process,
    weights: Sequence[Mapping[int, Polynomial]],
    chances: Sequence[Mapping[int, Quotient]],
    tidy: Callable[[Term], Term],
    name: Callable[[Term], Term],
) -> Equilibria:
    """For each class: the `weights` of its states, and the `chances` of ending there."""
    chain = listed_chain(process)
    recurrent = {i for x in weights for i in x}
    others = [i for i in range(len(chain.rates)) if i not in recurrent]
    if not chain.is_proper:
        raise Unsupported("it was not shown that the rates are those of a Markov chain")
    if not (
        weights
        and len(recurrent) == sum(map(len, weights))
        and len(chances) == len(weights)
        and all(_is_law(chain, x) for x in weights)
        and _is_all(chain, recurrent)
        and all(
            list(y) == others and _is_absorption(chain, x, y)
            for x, y in zip(weights, chances, strict=True)
        )
    ):
        raise Unsupported("the solution of the balance equations was not confirmed")
    laws = tuple(ListedLaw(chain, x, tidy, name, len(weights) == 1) for x in weights)

    def described(i: int) -> Mapping[str, object]:
        return describe(process.model, chain.listing.states[i])

    classes = (
        ClosedClass(tuple(map(described, x)), law.probabilities, _period(chain, x))
        for x, law in zip(weights, laws, strict=True)
    )
    transient = (
        Transient(described(i), tuple(laws[0].written(chain.field.term(x[i])) for x in chances))
        for i in others
    )
    return Equilibria(laws, len(laws) == 1, tuple(classes), tuple(transient))


def _is_law(chain: Chain, weights: Mapping[int, Polynomial]) -> bool:
    """Whether these states are a closed class whose law is proportional to `weights`.

    By the matrix-tree theorem the balance equations have a solution in polynomials that are not
    all zero at any admissible point. It is a multiple of any solution without a common factor,
    so the total of `weights` never vanishes.
    """
    states, start = set(weights), [min(weights)]
    inside = [(i, j) for i, j in chain.sure if i in states]
    if any(j not in states for i in states for j in chain.rates[i]):
        return False
    if reached(start, inside) != states or reached(start, _reversed(inside)) != states:
        return False
    net = dict.fromkeys(states, chain.field.zero)
    shared = chain.field.zero.top
    for i, weight in weights.items():
        clock.tick()
        shared = shared if shared.is_one() else shared.gcd(weight)
        for j, rate in chain.rates[i].items():
            flow = quotient(weight) * rate
            net[i], net[j] = net[i] - flow, net[j] + flow
    return bool(shared.is_one()) and not any(net.values())


def _is_all(chain: Chain, recurrent: Collection[int]) -> bool:
    """Whether every state leads to a `recurrent` one, so that no other closed class exists."""
    return len(reached(recurrent, _reversed(chain.sure))) == len(chain.rates)


def _is_absorption(chain: Chain, closed: Collection[int], chances: Mapping[int, Quotient]) -> bool:
    """Whether `chances`, given for every transient state, are those of ending in `closed`."""
    field = chain.field

    def chance(state: int) -> Quotient:
        return chances.get(state, field.one if state in closed else field.zero)

    return not any(
        field.total(rate * (chance(j) - chance(i)) for j, rate in chain.rates[i].items())
        for i in chances
    )


def _reversed(arrows: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    return [(j, i) for i, j in arrows]


def _period(chain: Chain, members: Collection[int]) -> int | None:
    """None in continuous time, or if it depends on the parameters. What is left of a row stays."""
    if not chain.listing.model.discrete:
        return None
    field, context = chain.field, chain.context
    left = {i: field.term(field.one - field.total(chain.rates[i].values())) for i in members}
    sure = [(i, j) for i, j in chain.sure if i in members and i != j]
    sure += [(i, i) for i in members if holds(t.Gt(left[i], ZERO), context)]
    possible = [(i, j) for i in members for j in chain.rates[i]]
    possible += [(i, i) for i in members if not equal(left[i], ZERO, context)]
    return period if (period := _gcd_of_loops(sure)) == _gcd_of_loops(possible) else None


def _gcd_of_loops(arrows: Arrows) -> int:
    """The greatest common divisor of the lengths of the loops, in a connected graph."""
    import networkx

    depths = networkx.shortest_path_length(networkx.DiGraph(arrows), arrows[0][0])
    return math.gcd(*(depths[i] + 1 - depths[j] for i, j in arrows))
