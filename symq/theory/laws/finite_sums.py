"""Exact averages over finitely many states: one by one, or by convolution."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial, reduce
from itertools import accumulate, product

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field, Quotient
from symq.kernel.syntax import free
from symq.kernel.terms import ZERO, Term
from symq.model.folding import closed
from symq.theory.chain.listing import MOST_STATES, Listing, State, evaluated, linear_constraints
from symq.theory.chain.process import Process, factors
from symq.theory.laws.convolution import Products, Ring
from symq.theory.theorem import Unsupported


def _average(field: Field, masses: Mapping[Term, Quotient], total: Quotient) -> Term:
    """Of a quantity that takes each value with the given mass."""
    known = field.total(field.of(x) * mass for x, mass in masses.items() if field.has(x))
    others = (t.mul(x, field.term(mass / total)) for x, mass in masses.items() if not field.has(x))
    return t.add(field.term(known / total), *others)


class Weights:
    """A weight for each state."""

    def __init__(self, listing: Listing, field: Field, weights: Mapping[State, Quotient]) -> None:
        self.listing, self.field = listing, field
        self.weights = {state: weight for state, weight in weights.items() if weight}
        self.total = field.total(self.weights.values())

    @staticmethod
    def of(process: Process, weight: Term) -> Weights:
        listing = Listing(process)
        terms = {state: listing.at(weight, state) for state in listing.states}
        field = Field(terms.values())
        return Weights(listing, field, {state: field.of(x) for state, x in terms.items()})

    def mean(self, term: Term) -> Term:
        masses: dict[Term, Quotient] = {}
        for state, weight in self.weights.items():
            clock.tick()
            value = self.listing.at(term, state)
            masses[value] = masses.get(value, self.field.zero) + weight
        return _average(self.field, masses, self.total)


class Convolution:
    """A product of one factor for each variable, where sum a_i n_i is N, or at most N."""

    def __init__(self, process: Process, weight: Term) -> None:
        model, cuts = process.model, linear_constraints(process)
        self.symbols = list(process.variables)
        condition = t.all_of(*(x.condition for x in model.constraints))
        rising = [cut for cut in cuts if min(cut.slopes) > 0]
        if not isinstance(condition, t.Compare) or not rising:
            raise Unsupported("the states are not those of one level")
        self.slopes, self.limit = rising[0]
        self.is_closed = isinstance(condition, t.Eq)
        own: dict[Symbol, list[Term]] = {x: [] for x in self.symbols}
        for factor in factors(weight):
            first, *others = [x for x in self.symbols if x in free(factor)] or self.symbols[:1]
            if others:
                raise Unsupported("the weight is not a product")
            own[first].append(factor)
        terms = [
            [evaluated(t.mul(*own[x.symbol]), {x.symbol: n}) for n in self._values(x.lo, x.hi, a)]
            for x, a in zip(model.variables, self.slopes, strict=True)
        ]
        self.ring = ring = Ring((x for row in terms for x in row), [self.limit])
        self.field, self.factors = ring.field, [list(map(ring.field.of, row)) for row in terms]
        series = (
            {ring.marker(0, a * n): ring.number(x) for n, x in enumerate(row)}
            for row, a in zip(terms, self.slopes, strict=True)
        )
        self.products = Products(ring, [partial(ring.times, polynomial=x) for x in series])
        self._marginals: dict[tuple[int, ...], Mapping[State, Quotient]] = {}

    def _values(self, lo: Term, hi: Term, slope: int) -> range:
        if closed(lo) != 0 or not isinstance(top := closed(hi), int | float):
            raise Unsupported("a variable does not start at 0")
        return range(int(min(top, self.limit // slope)) + 1)

    def product(self, first: int, stop: int) -> list[Quotient]:
        """The weight of each level, counting only the variables from `first` up to `stop`."""
        return list(map(self.ring.quotient, self.products.of(range(first, stop))))

    def _rest(self, places: tuple[int, ...]) -> list[Quotient]:
        """The weight of the other variables, for each amount that is left to them."""
        series = self.products.without(*places)
        return list(map(self.ring.quotient, series if self.is_closed else accumulate(series)))

    @cached_property
    def total(self) -> Quotient:
        return self._rest(())[self.limit]

    def mean(self, term: Term) -> Term:
        places = [place for place, x in enumerate(self.symbols) if x in free(term)]
        if (self.limit + 1) ** len(places) > 5 * MOST_STATES:
            raise Unsupported("it depends on too many queues at once")
        symbols, masses = [self.symbols[place] for place in places], dict[Term, Quotient]()
        for counts, mass in self._marginal(tuple(places)).items():
            if (value := evaluated(term, dict(zip(symbols, counts, strict=True)))) is not ZERO:
                masses[value] = masses.get(value, self.field.zero) + mass
        return _average(self.field, masses, self.total)

    def _marginal(self, places: tuple[int, ...]) -> Mapping[State, Quotient]:
        """The total weight of each choice of values for these variables."""
        if places not in self._marginals:
            rest, found = self._rest(places), {}
            for counts in product(*(range(len(self.factors[place])) for place in places)):
                clock.tick()
                pairs = list(zip(places, counts, strict=True))
                left = self.limit - sum(self.slopes[place] * n for place, n in pairs)
                if left >= 0 and rest[left]:
                    own = (self.factors[place][n] for place, n in pairs)
                    found[counts] = reduce(Quotient.__mul__, own, rest[left])
            self._marginals[places] = found
        return self._marginals[places]
