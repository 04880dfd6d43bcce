"""Parameter values at which a guess is no distribution.

If it were one, its terms could be added in any order. So it is enough that one order of adding
gives the wrong total, or that the terms along one ray have no finite sum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.convergence import convergence
from symq.kernel.normal import Stuck
from symq.kernel.syntax import free, fresh, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model import exact
from symq.model.asymptotics import Divergent
from symq.model.evaluate import Array, Value, assignments, evaluate, holds, span
from symq.model.exact import Number, Undecided, Undefined
from symq.model.model import Variable
from symq.model.point import Point, as_term
from symq.model.space import membership
from symq.model.states import positions
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.counterexamples.refutation import confirmed, has_state
from symq.theory.statements import Counterexample, Fails
from symq.theory.sums.iterated import iterated
from symq.theory.sums.totals import closed
from symq.theory.theorem import inference

UNDEFINED = "the guess is undefined"
NEGATIVE = "the guess is negative"
DIVERGES = "the guess has no finite total"
NOT_ONE = "the guess does not add up to 1"
VANISHES = "the guess adds up to 0"

_MOST_STATES = 3_000
_MOST_SHOWN = 8


@inference(uses="the tests of d'Alembert and Gauss")
def by_total(process: Process, found: Counterexample) -> Fails:
    def test(_: Process, point: Point) -> Counterexample | None:
        return Inspector(process).test(point) if has_state(point) else None

    return confirmed(process, "normalised", found.point, test)


def converges_at(series: t.Sum, point: Point) -> bool | None:
    """Whether the outermost series converges there, if that can be shown."""
    inner = (x for x in subterms(series.body) if isinstance(x, t.Sum))
    if not any(x.lo.is_infinite or x.hi.is_infinite for x in inner):
        try:
            with suppress(Undecided):
                evaluate(series, point.values)
                return True
        except Undefined as error:
            return False if isinstance(error, Divergent) else None
    known = {x: point.values.get(x) for x in free(series)}
    if not all(map(exact.is_rational, known.values())):
        return None
    return convergence(substitute(series, {x: as_term(y) for x, y in known.items()}), Context())


class Inspector:
    def __init__(self, process: Process) -> None:
        self.process, self.inside = process, t.all_of(*membership(process.model))
        self.is_exact = bool(process.model.guess and process.model.guess.exact)
        self.ways = list(islice(iterated(process, process.guess, process.parameters), 3))
        self.tried: set[object] = set()
        self.closed: list[Term] | None = None

    def test(self, point: Point) -> Counterexample | None:
        found = self._fault(point.extended({}))
        return found and replace(found, point=point)

    def _fault(self, point: Point) -> Counterexample | None:
        sides = ("guess", "least allowed")
        try:
            weight = evaluate(self.process.guess, point.values)
        except Undefined:
            return Counterexample(UNDEFINED, point.parameters, point.state, sides=sides)
        if (sign := exact.sign(weight)) < 0:
            return Counterexample(
                NEGATIVE, point.parameters, point.state, as_term(weight), ZERO, sides
            )
        if (key := (sign, *point.parameters.items())) in self.tried or (
            sign and not self.is_exact and state_space.is_finite(self.process)
        ):
            return None
        self.tried.add(key)
        if sign and (found := self.divergence(point)):
            return found
        total = None if sign and not self.is_exact else self.total(point)
        if total is None or (exact.compare(total, 1) == 0 if self.is_exact else exact.sign(total)):
            return None
        failure = NOT_ONE if self.is_exact else VANISHES
        short = (x.term for x in self.ways if len(x.factors) <= _MOST_SHOWN)
        working = next((x for x in short if x.args), None)
        return self.example(failure, point, as_term(total), working)

    def example(
        self, failure: str, point: Point, total: Term, shown: Term | None
    ) -> Counterexample:
        sides = ("total", "total needed" if self.is_exact else "a total must be finite and above")
        sums = (total, ONE if self.is_exact else ZERO)
        return Counterexample(failure, point.parameters, None, *sums, sides, workings=(shown, None))

    def divergence(self, point: Point) -> Counterexample | None:
        """These series converge if the total does, since the guess is positive at `point`."""
        for way in self.ways:
            for series in (x for factor in way.factors for x in t.operands(t.Add, factor)):
                is_whole = isinstance(series, t.Sum) and not way.conditions
                if is_whole and converges_at(series, point) is False:
                    return self.example(DIVERGES, point, INFINITY, series)
        for series in self.rays(point):
            if converges_at(series, point) is False:
                return replace(self.example(DIVERGES, point, INFINITY, series), state=point.state)
        return None

    def rays(self, point: Point) -> Iterator[t.Sum]:
        """The guess, summed along each line that begins at the state of `point`."""
        process, k = self.process, fresh(t.integer("k"), self.process.names)
        state, term = t.Vector(*process.variables), t.when(self.inside, process.guess)
        for (x, variable), step in product(process.variables.items(), (k, t.neg(k))):
            if not variable.sequence and not state_space.is_bounded(state_space.box(process)[x]):
                for place in positions(variable, point.values):
                    steps = t.Vector(t.Step(step, t.Vector(*map(t.number, place))))
                    moved = {x: t.Shift(x, steps) if place else t.add(x, step)}
                    name = t.Ref(Symbol("pi"), t.Vector(), substitute(state, moved))
                    yield t.Sum(t.Named(name, substitute(term, moved)), k, ZERO, INFINITY)

    def total(self, point: Point) -> Number | None:
        with suppress(Undecided, Undefined):
            return exact.total(self.weights(point))
        for term in self.forms():
            with suppress(Undecided, Undefined):
                return evaluate(term, point.values)
        return None

    def forms(self) -> Iterator[Term]:
        """The total as sums to evaluate, and failing that as the kernel adds them up."""
        yield from (way.term for way in self.ways)
        if self.closed is None:
            self.closed = []
            for way in self.ways:
                with suppress(Stuck):
                    self.closed.append(closed(way, self.process.parameters).term)
        yield from self.closed

    def weights(self, point: Point) -> Iterator[Number]:
        """The guess in each state, if there are few."""
        variables = self.process.variables
        choices = [self.values(x, point) for x in variables.values()]
        for state in _few(choices):
            values = {**point.values, **dict(zip(variables, state, strict=True))}
            if holds(self.inside, values):
                yield evaluate(self.process.guess, values)

    def values(self, variable: Variable, point: Point) -> list[Value]:
        if variable.sequence:
            raise Undecided("sequences are added up by length")
        _, lo, hi = state_space.box(self.process)[variable.symbol]
        spans = [span(lo, hi, x) for x in assignments(variable.ranges, point.values)]
        places = positions(variable, point.values)
        return [Array(x, places) if variable.ranges else x[0] for x in _few(spans)]


def _few(choices: list[list[Value]] | list[range]) -> Iterator[tuple[Value, ...]]:
    if math.prod(map(len, choices)) > _MOST_STATES:
        raise Undecided("there are too many states to list")
    return product(*choices)
