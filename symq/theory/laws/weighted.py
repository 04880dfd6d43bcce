"""The law that is proportional to a weight whose total has no formula, and is named as a sum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.equality import holds
from symq.kernel.normal import is_defined
from symq.kernel.syntax import fresh, is_integer, plain, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.naming import unused
from symq.theory.balance.global_balance import balance
from symq.theory.chain import state_space
from symq.theory.chain.jumps import summed
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process, factors
from symq.theory.equilibrium.nonexistence import is_connected
from symq.theory.equilibrium.normalised import convergent, is_positive, summable
from symq.theory.equilibrium.stationary import stationary
from symq.theory.laws.law import Equilibria, Law
from symq.theory.recurrence.regularity import by_rates, rates_are_proper
from symq.theory.theorem import Unsupported, inference, succeeds

_STEPS = 30_000


def over_states(process: Process, term: Term) -> Term:
    return t.OverStates(term, t.Vector(*process.variables))


def finite_total(process: Process) -> Term:
    return t.Lt(over_states(process, process.guess), INFINITY)


def finite_flow(process: Process) -> Term:
    leaving = t.add(*(summed(x, x.rate) for x in process.jumps))
    return t.Lt(over_states(process, t.mul(process.guess, leaving)), INFINITY)


class WeightedLaw(Law):
    """The total of the guess of `process` is finite, and not 0."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.total = t.Named(unused("G", process.model), over_states(process, process.guess))

    @property
    def pi(self) -> Term:
        return t.div(self.process.guess, self.total)

    @property
    def nonzero(self) -> tuple[Term, ...]:
        return (self.total,)

    @property
    def names(self) -> tuple[t.Named, ...]:
        return (*(t.Named(x.head, x.body) for x in self.process.model.definitions), self.total)

    def mean(self, term: Term) -> Term:
        """On an infinite space, only of a multiple of a term that is not negative."""
        process = self.process
        if not process.mentions_state(term):
            return term
        varying = t.mul(*filter(process.mentions_state, factors(term)))
        if not is_defined(term, process.states):
            raise Unsupported("it was not shown to have a value in every state")
        if not (state_space.is_finite(process) or self._has_mean(varying)):
            raise Unsupported("its series was not shown to converge")
        return t.div(over_states(process, t.mul(term, process.guess)), self.total)

    def _has_mean(self, term: Term) -> bool:
        process = self.process
        return holds(t.Ge(term, ZERO), process.states) and (
            holds(t.Le(term, ONE), process.states)
            or succeeds(lambda x: convergent(x, t.mul(term, x.guess)), process)
        )


@inference()
def weighted_law(process: Process) -> Equilibria:
    is_linked = stationary(process).statement.evidence.connected is not None
    return Equilibria((WeightedLaw(process),), is_linked or _is_alone(process))


@inference(uses="no explosion with a finite total flow under a positive law")
def weighted_if_finite(process: Process, base: Process) -> Equilibria:
    """`process` is `base`, assuming that the total weight or the total flow is finite.

    The kernel cannot read that, so all else is shown without it.
    """
    kept = len(base.model.assumptions)
    if replace(process.model, assumptions=process.model.assumptions[:kept]) != base.model:
        raise Unsupported("the weights are those of another chain")
    supposed = {x.condition for x in process.model.assumptions[kept:]}
    balance(base)
    rates_are_proper(base)
    if not is_positive(base):
        discharge(_signs(base.guess, (), base.names), base.states)
    if finite_total(base) not in supposed:
        summable(base)
    if finite_flow(base) not in supposed:
        by_rates(base)
    return Equilibria((WeightedLaw(base),), _is_alone(base))


def _signs(term: Term, given: tuple[Term, ...], taken: set[Symbol]) -> Iterator[Obligation]:
    """A finite product is positive if each factor is, and so is a reciprocal."""
    for factor in factors(term):
        match plain(factor):
            case t.Pow(base, t.MINUS_ONE):
                yield from _signs(base, given, taken)
            case t.Prod(body, index, lo, hi) if is_integer(t.Vector(lo, hi)):
                new = fresh(index, taken)
                inside = t.operands(t.And, t.between(lo, new, hi))
                yield from _signs(substitute(body, {index: new}), (*given, *inside), {*taken, new})
            case _:
                yield Obligation("the guess is positive", t.Gt(factor, ZERO), given)


def _is_alone(process: Process) -> bool | None:
    return briefly(_STEPS, lambda: is_connected(process)) or None
