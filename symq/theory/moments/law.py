"""A stationary distribution of which only means are worked out, each from linear relations."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from typing import Protocol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.field import Field, Quotient
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.measures import Flow, Mean, Prob
from symq.theory.chain import state_space
from symq.theory.chain.obligations import OBSTACLES, Obligation, defined, discharge
from symq.theory.chain.process import Process
from symq.theory.laws.identities import divisors_in
from symq.theory.laws.law import Equilibria, Law, averaged
from symq.theory.moments.drift import Stable
from symq.theory.moments.relations import Combination, Row, combined
from symq.theory.moments.roots import Enclosures
from symq.theory.quantity import Quantity
from symq.theory.recurrence.descent import has_root
from symq.theory.theorem import Theorem, Unsupported, inference, premise

_STEPS = 20_000
_REMARK = "no formula for pi was found, so the measures come from the equations E[Qf] = 0"


class Proposer(Protocol):
    def parts(self, function: Term) -> tuple[Combination, Term]:
        """Relations, and the multiple of `function` that they give in terms of simpler ones."""

    def arranged(self, value: Term) -> Term:
        """The same quotient of polynomials, as a person would write it."""


@dataclass(frozen=True)
class Reduced:
    """By these `parts`, `function` has the same mean as the sum of `row`."""

    function: Term
    row: Row
    parts: Combination


@inference()
def by_relations(process: Process, function: Term, proposer: Proposer) -> Reduced:
    """A multiple of the function, less the proposed parts, is divided by that `scale`.

    It may be hard to tell from zero. But if its product with the mean is not zero, nor is it.
    """
    parts, scale = proposer.parts(function)
    terms = t.Vector(scale, *parts.values())
    discharge((defined("a multiplier", x) for x in terms.args), process.parameters)
    algebra, row = combined(process, parts, scale)
    row[function] = row.get(function, algebra.zero) - algebra.of(scale)
    rest = {g: -a for g, a in row.items() if a}
    product = algebra.term(rest[ONE]) if rest.keys() == {ONE} else scale
    if scale is not ONE:
        discharge([Obligation("a divisor is not zero", t.Ne(product, ZERO))], process.parameters)
    found = tuple((g, _written(algebra, a / algebra.of(scale), proposer)) for g, a in rest.items())
    is_own = all(free(x) <= process.names for pair in found for x in pair)
    if process.mentions_state(scale) or not is_own:
        raise Unsupported("the equations for the means do not close")
    return Reduced(function, found, parts)


def _written(algebra: Field, value: Quotient, proposer: Proposer) -> Term:
    """The proposal, if it divides by nothing but factors of the denominator."""
    new = proposer.arranged(old := algebra.term(value))
    if not algebra.has(new) or t.Named in kinds(new):
        return old
    divisors = (algebra.of(x) for x in divisors_in(new) if algebra.has(x))
    is_safe = all(x and (value.bottom % x.top).is_zero() for x in divisors)
    return new if is_safe and not algebra.of(new) - value else old


@dataclass(eq=False)
class MomentLaw(Law):
    """What it says is true of every stationary distribution."""

    process: Process
    stable: Stable
    proposer: Proposer
    worked: dict[Term, Theorem[Reduced]] = field(default_factory=dict)

    def reduced(self, term: Term) -> Theorem[Reduced]:
        if term not in self.worked:
            self.worked[term] = by_relations(self.process, term, self.proposer)
        return self.worked[term]

    def mean(self, term: Term) -> Term:
        if not (self.process.mentions_state(term) or t.Sum in kinds(term)):
            return term
        row = dict(premise(self.process, self.reduced(term), Reduced).row)
        if not row.keys() <= {ONE}:
            advice = "" if self.process.model.measures else "; a `find` line may have it enclosed"
            raise Unsupported(f"the equations for the means do not close{advice}")
        return row.get(ONE, ZERO)


@inference()
def moment_law(process: Process, stable: Theorem[Stable], proposer: Proposer) -> Equilibria:
    law = MomentLaw(process, premise(process, stable, Stable), proposer)
    return Equilibria(
        (law,), unique=has_root(process) or _has_sure_state(law) or None, remark=_REMARK
    )


def _has_sure_state(law: MomentLaw) -> bool:
    """Two closed classes would have laws of their own, which no state could be common to."""
    for state in islice(state_space.states(process := law.process), 1):
        here = t.when(t.all_of(*(t.Eq(*pair) for pair in state.items())), ONE)
        with suppress(*OBSTACLES), clock.allowance(_STEPS):
            row = dict(by_relations(process, here, law.proposer).statement.row)
            return row.keys() == {ONE} and holds(t.Gt(row[ONE], ZERO), process.parameters)
    return False


@inference()
def enclosed_mean(
    process: Process,
    measure: Mean | Prob | Flow,
    reduced: Theorem[Reduced],
    zeros: Theorem[Enclosures],
) -> Quantity:
    if not isinstance(measure, Mean | Prob | Flow):
        raise Unsupported("it is no plain average in equilibrium")
    found, known = premise(process, reduced, Reduced), premise(process, zeros, Enclosures)
    bounds = {**known.bounds, ONE: (ONE, ONE)}
    is_known = all(g in bounds and a.is_Rational for g, a in found.row)
    if found.function != averaged(measure, process) or not is_known:
        raise Unsupported("the equations for the means do not close")
    ends = [sorted(t.fraction(a) * t.fraction(x) for x in bounds[g]) for g, a in found.row]
    lo, hi = (t.number(sum((x[side] for x in ends), Fraction())) for side in (0, 1))
    return Quantity(measure, bounds=(lo, hi), method="by_zeros", evidence=known)
