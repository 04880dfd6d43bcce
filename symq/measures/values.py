"""Measures worked out from a law, and written both for a document and for the model's file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.syntax import free, kinds, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import exact
from symq.model.evaluate import evaluate
from symq.model.measures import Flow, Mean, Prob
from symq.model.model import Definition, Measure
from symq.search.candidate import Root
from symq.simplify import constants
from symq.simplify.scope import Scope
from symq.simplify.tidy import cased, comparison, opened, size, tidy
from symq.theory.chain.jumps import matches, summed
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import Process
from symq.theory.solution import Node, Value

MEASURES = {Mean, Prob, Flow}
# A measure that would be longer than this is shown in terms of the earlier ones.
_LONGEST = 30


@dataclass
class Writer:
    """Turns a term that is shown into one that has only the model's own names."""

    # With the model's own names, and with the new ones too.
    own: Scope
    scope: Scope
    roots: Sequence[Root] = ()
    new: Callable[[], Iterable[t.Named]] = tuple
    # Where each root with a formula has been given it.
    explicit: Scope | None = None

    @property
    def showing(self) -> Scope:
        return self.scope.hiding(*(x for x in self.new() if x not in self.scope.names))

    @property
    def definitions(self) -> tuple[Definition, ...]:
        radicals = (Definition(x.symbol, x.formula) for x in self.roots if x.formula is not None)
        return (*radicals, *(Definition(x.head, x.body) for x in self.new()))

    def condition(self, shown: Term, scope: Scope) -> Term:
        """With the new names written out. `scope` must not take it for granted."""
        plain = self.plain(shown, tidied=False)
        new = comparison(plain, scope)
        return new if scope.equal(t.when(new, ONE), t.when(plain, ONE)) else plain

    def plain(self, shown: Term, tidied: bool = True) -> Term:
        term = opened(shown, frozenset(x.head for x in self.new()))
        if term != shown and tidied and t.Sum not in kinds(term):
            term = min(term, cased(term, self.own), key=size)
        formulas = {x.symbol: x.formula for x in self.roots if x.formula is not None}
        if self.explicit is not None and free(term) & formulas.keys():
            term = substitute(term, formulas)
            term = self._rationalised(term, self.explicit) if tidied else term
        return constants.simplest(term)

    def _rationalised(self, term: Term, scope: Scope) -> Term:
        def work() -> Term | None:
            new = tidy(constants.rationalised(term), scope)
            return new if size(new) < size(term) and scope.equal(new, term) else None

        with suppress(ZeroDivisionError):
            return term if (new := briefly(45_000, work)) is None else new
        return term

    def value(self, name: str, asked: Term, shown: Term) -> Value:
        plain = self.plain(shown)
        near = {x.symbol: x.near for x in self.roots if x.near is not None}
        number = constants.decimal(substitute(plain, near))
        is_shorter = plain.is_Rational or (
            self.roots and size(plain) < size(shown) + 4 * (not free(plain))
        )
        return Value(name, asked, plain, number, plain if is_shorter else shown)


@dataclass
class Measurer:
    process: Process
    mean: Callable[[Term], Term]
    writer: Writer
    known: dict[Term, Term] = field(default_factory=dict)

    def values(self, measures: Iterable[Measure]) -> tuple[Value, ...]:
        return tuple(map(self._value, measures))

    def nodes(self, rows: Mapping[str, Iterable[Measure]]) -> tuple[Node, ...]:
        return tuple(Node(name, self.values(row)) for name, row in rows.items())

    def _value(self, measure: Measure) -> Value:
        """A measure that fails does not take the others with it."""
        try:
            with clock.allowance(500_000):
                shown = self._worked(measure.term)
                value = self.writer.value(measure.name, measure.term, shown)
        except (exact.Undefined, ZeroDivisionError):
            return Value(measure.name, measure.term, reason="it is undefined")
        except (*OBSTACLES, exact.Undecided) as obstacle:
            return Value(measure.name, measure.term, reason=reason(obstacle))
        if size(shown) > _LONGEST and not MEASURES & _outside_names(measure.term):
            return replace(value, shown=measure.term)
        return value

    def _worked(self, term: Term) -> Term:
        if term not in self.known:
            found = self._filled(term)
            if not free(found) and t.Sum not in kinds(found):
                exact.tidy(evaluate(found, {}))
            is_single = isinstance(term, Mean | Prob | Flow) and not isinstance(
                found, t.Add | t.Mul
            )
            self.known[term] = found if is_single else self._tidied(found)
        return self.known[term]

    def _tidied(self, term: Term) -> Term:
        """A quotient of measures is asked for only where it is defined."""
        scope = self.writer.showing
        if size(term) > _LONGEST and t.Sum in _outside_names(term):
            return term
        divisors = (
            x.base
            for x in t.operands(t.Mul, term)
            if isinstance(x, t.Pow) and x.exponent.is_negative
        )
        doubtful = (x for x in divisors if size(x) < _LONGEST and scope.opaque & set(subterms(x)))
        return cased(term, scope.given(*(t.Ne(x, ZERO) for x in doubtful)))

    def _filled(self, term: Term) -> Term:
        if not MEASURES & kinds(term):
            return term
        match term:
            case t.Named(_, body):
                return self._worked(body)
            case Mean() | Prob() | Flow():
                return self.mean(self._filled(averaged(term, self.process, self.writer.scope)))
        return type(term)(*map(self._filled, term.args))


def outermost_measures(term: Term) -> Iterator[Term]:
    if type(term) in MEASURES:
        yield term
    else:
        yield from (x for part in term.args for x in outermost_measures(part))


def averaged(measure: Term, process: Process, scope: Scope) -> Term:
    """What `measure` is the mean of. For a flow, that is the total rate of its events."""
    if not isinstance(measure, Flow):
        return t.when(measure.args[0], ONE) if isinstance(measure, Prob) else measure.args[0]
    states, rates = scope.within(process.states), []
    for jump in process.jumps:
        if (chosen := matches(jump, [measure.events])) is not t.FALSE:
            guard = jump.guard if jump.ranges else states.pruned(jump.guard)
            rates.append(summed(replace(jump, guard=guard), jump.rate, chosen))
    return t.add(*rates)


def _outside_names(term: Term) -> set[type]:
    parts = () if isinstance(term, t.Named) else term.args
    return {type(term)}.union(*map(_outside_names, parts))
