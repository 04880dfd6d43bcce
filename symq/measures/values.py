"""The measures of a law, each written both for a document and for the model's file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import islice

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, is_discrete, kinds, plain, substitute, subterms
from symq.kernel.terms import ZERO, Term
from symq.model import exact
from symq.model.measures import MEASURES
from symq.model.model import Measure
from symq.model.space import membership
from symq.search.paths import determined
from symq.simplify import constants
from symq.simplify.cases import cased, decided
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked, comparison, tidy
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import Process
from symq.theory.conclusion import Sheet, Worked
from symq.theory.guessed_measures import DIFFERENCE
from symq.theory.laws.law import (
    PI,
    Equilibria,
    Evaluation,
    Law,
    evaluate,
    restate,
    restate_domain,
    with_radicals,
)
from symq.theory.laws.product import infinite_mean
from symq.theory.names import unnamed
from symq.theory.theorem import Theorem

# A measure that would be longer than this is shown in terms of the earlier ones.
_LONGEST, _MOST_CASES = 30, 8
# For one measure, and for taking the roots out of its denominator.
_STEPS, _FOR_ROOTS = 600_000, 45_000


@dataclass
class Measurer:
    """For the law at `place` in what was `solved`. `scope` has its new names, and `own` has not."""

    process: Process
    solved: Theorem[Equilibria]
    scope: Scope
    own: Scope
    place: int = 0
    # A longer formula with a sum in it is left as it is.
    longest_sum: float = _LONGEST
    known: dict[Term, Theorem[Evaluation]] = field(default_factory=dict)

    @property
    def law(self) -> Law:
        return self.solved.statement.laws[self.place]

    @property
    def _new(self) -> list[t.Named]:
        names = (x for x in self.law.names if x.head not in self.law.radicals)
        return [
            x
            for x in names
            if (x not in self.own.names and x.head not in self.own.order) or x in self.law.nonzero
        ]

    @property
    def showing(self) -> Scope:
        return self.scope.hiding(*(x for x in self._new if x not in self.scope.names))

    def sheet(self) -> Sheet:
        """A measure that fails does not take the others with it."""
        whole, nodes = self.law.usual()
        asked = dict.fromkeys(x.term for row in (whole, *nodes.values()) for x in row)
        sheet = Sheet({term: self.worked(term) for term in asked})
        with suppress(*OBSTACLES), clock.allowance(_STEPS):
            return replace(sheet, cases=self._cases([x.term for x in whole], sheet))
        return sheet

    def worked(self, measure: Term) -> Worked:
        try:
            with clock.allowance(_STEPS):
                return self._written(self.value(measure))
        except (exact.Undefined, ZeroDivisionError):
            return Worked(reason="it is undefined")
        except OBSTACLES as obstacle:
            with suppress(*OBSTACLES), clock.allowance(_FOR_ROOTS):
                infinite = infinite_mean(self.process, self.solved, measure)
                return Worked(infinite, infinite)
            return Worked(reason=reason(obstacle))

    def value(self, measure: Term) -> Theorem[Evaluation]:
        """With the names of the law. The measures that it is made of are tidied first."""
        if measure not in self.known:
            parts = [self.value(x) for x in _named_measures(measure)]
            found = evaluate(self.process, self.solved, measure, parts, self.place)
            value = found.statement.value
            if type(measure) not in MEASURES or isinstance(value, t.Add | t.Mul):
                found = self._tidied(found)
            self.known[measure] = found
        return self.known[measure]

    def _tidied(self, found: Theorem[Evaluation]) -> Theorem[Evaluation]:
        scope, value, needs = self.showing, found.statement.value, found.statement.defined
        if Measure(DIFFERENCE, found.statement.measure) in self.process.model.measures:
            return restate(self.process, found, ZERO)
        if size(value) > self.longest_sum and t.Sum in _outside_names(value):
            return found
        divisors = [x for x in found.statement.nonzero if size(x) < _LONGEST]
        if any(t.If in _outside_names(x) and t.Sum in kinds(x) for x in found.statement.nonzero):
            return found  # Nothing would cancel, and Z3 is slow on such a divisor.
        inner = scope.given(*(t.Ne(x, ZERO) for x in divisors))
        new = restate(self.process, found, cased(value, inner))
        if needs is t.TRUE or new.statement.formula == new.statement.value:
            return new
        plainer = t.all_of(*(comparison(x, scope) for x in t.operands(t.And, needs)))
        new = restate_domain(self.process, new, plainer)
        return new if size(new.statement.defined) < _LONGEST else found

    def _written(self, shown: Theorem[Evaluation]) -> Worked:
        plain = self._plain(shown)
        old, new = shown.statement.value, plain.statement.value
        measure = shown.statement.measure
        if size(self.known[measure].statement.value) > _LONGEST and not MEASURES & _outside_names(
            measure
        ):
            return Worked(None, plain)
        has_roots = self.law.radicals or self.law.process.names - self.own.order.keys() & free(old)
        is_shorter = new.is_Rational or (has_roots and size(new) < size(old) + 4 * (not free(new)))
        return Worked(plain if is_shorter else shown, plain)

    def _plain(self, found: Theorem[Evaluation]) -> Theorem[Evaluation]:
        """With only the model's own names."""
        term = self._opened(old := found.statement.value)
        if term != old and t.Sum not in kinds(term):
            found = restate(self.process, found, term)
            term = min(term, cased(term, replace(self.scope, names=self.own.names)), key=size)
        found = restate(self.process, found, term)
        if free(term) & self.law.radicals.keys():
            found = with_radicals(self.process, found)
            with suppress(ZeroDivisionError), clock.attempt(_FOR_ROOTS):
                explicit = replace(Scope.of(self.process), names=self.own.names)
                new = tidy(constants.rationalised(old := found.statement.value), explicit)
                found = restate(self.process, found, new) if size(new) < size(old) else found
        number = constants.simplest(found.statement.value)
        return restate(self.process, found, number) if number.is_Rational else found

    def plain_condition(self, condition: Term) -> Term:
        return comparison(substitute(self._opened(condition), self.law.radicals), self.own)

    def _opened(self, term: Term) -> Term:
        heads = {x.head for x in self._new}
        return unnamed(term, lambda x: x.head not in heads)

    def _cases(self, measures: Sequence[Term], sheet: Sheet) -> tuple[Sheet, ...]:
        """The same again at special values, such as rho = 1."""
        if self.law.pi is None or self.solved.statement.classes:
            return ()
        found = list(islice(_regions(self.law.pi, self.showing), _MOST_CASES + 1))
        if not 1 < len(found) <= _MOST_CASES:
            return ()
        law = evaluate(self.process, self.solved, PI)

        def case(conditions: tuple[Term, ...], scope: Scope) -> Sheet:
            def there(theorem: Theorem[Evaluation]) -> Theorem[Evaluation]:
                form = decided(theorem.statement.value, scope)
                return restate(self.process, theorem, form, t.all_of(*conditions))

            worked = {
                x: self._written(there(self.known[x])) if x in self.known else sheet.measures[x]
                for x in measures
            }
            short = _shortened(
                (pi := there(law)).statement.value, conditions, self.law.process, self.showing
            )
            return Sheet({**worked, PI: Worked(restate(self.process, pi, short))}, conditions)

        return tuple(case(*region) for region in found)


def _named_measures(term: Term) -> Iterator[Term]:
    """The earlier measures that `term` mentions."""
    if isinstance(term, t.Named) and MEASURES & kinds(term):
        yield plain(term)
    elif MEASURES & kinds(term):
        yield from (x for part in term.args for x in _named_measures(part))


def _outside_names(term: Term) -> set[type]:
    parts = () if isinstance(term, t.Named) else term.args
    return {type(term)}.union(*map(_outside_names, parts))


def _shortened(law: Term, conditions: Sequence[Term], process: Process, scope: Scope) -> Term:
    """Shorter by the equations among `conditions`, as when rho^n is 1."""
    if not any(isinstance(x, t.Eq) for x in conditions):
        return law
    states = replace(scope, opaque=frozenset()).given(*membership(process.model))
    inner = reduce(Scope.in_case, conditions, states)
    forms = (checked(x, inner) for x in (law, substitute(law, determined(process))))
    return min(law, *forms, key=size)


def _regions(term: Term, scope: Scope) -> Iterator[tuple[tuple[Term, ...], Scope]]:
    tests = (x.condition for x in subterms(decided(term, scope)) if isinstance(x, t.If))
    test = next((x for x in tests if scope.is_fixed(x) and not is_discrete(x)), None)
    if test is None:
        yield (), scope
        return
    for side in (test, t.negate(test)):
        for others, inner in _regions(term, scope.given(side)):
            yield (side, *others), inner
