"""A formula for the law at every time, or for a generating function, checked in its equations.

Of the solutions of the forward equations that are not negative, the law is the least. If the
chain does not explode it adds up to 1, and so it is the only one that does. Such a chain's
backward equations have only one solution that is bounded for a while.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Stuck, is_defined, normal
from symq.kernel.syntax import free, is_integer, kinds, plain, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import Folder
from symq.model.measures import Query
from symq.model.space import membership
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.evolution.moment import Moment, moment
from symq.theory.notation import unused
from symq.theory.passage.region import is_never_left
from symq.theory.quantity import Quantity
from symq.theory.recurrence.drift import mean_change
from symq.theory.recurrence.regularity import by_rates
from symq.theory.start.cases import by_cases, states_in
from symq.theory.start.initial import Point, origins
from symq.theory.theorem import Unsupported, inference

_NO_LAW = "no formula was found for the law at that time"
_MOST_COEFFICIENTS = 6


class Adviser(Protocol):
    def form(self, term: Term, context: Context) -> Term: ...

    def laws(self, start: Term, clock: Symbol, context: Context) -> Iterator[Term]:
        """Functions of the state and the time."""

    def branching(self, base: Term, clock: Symbol, context: Context) -> Iterator[tuple[Term, Term]]:
        """Functions A and B of the time, where the mean of `base`^n from n may be A B^n."""


@dataclass(frozen=True)
class Evolving:
    """From `start`, the law at the time `clock`; or else the mean of `term` from any state."""

    start: Point
    clock: Symbol
    formula: Term
    term: Term
    is_law: bool


def derivative(term: Term, x: Symbol) -> Term:
    """Where `term` is defined and no base of a power is 0."""
    if x not in free(term):
        return ZERO
    match term := plain(term):
        case Symbol():
            return ONE
        case t.Add():
            return t.add(*(derivative(y, x) for y in term.args))
        case t.Mul(args=parts):
            return t.add(
                *(t.mul(*parts[:i], derivative(y, x), *parts[i + 1 :]) for i, y in enumerate(parts))
            )
        case t.Exp(power):
            return t.mul(derivative(power, x), term)
        case t.Pow(base, power) if x not in free(power):
            return t.mul(power, t.Pow(base, t.plus(power, -1)), derivative(base, x))
        case t.If(test, then, otherwise) if x not in free(test):
            return t.If(test, derivative(then, x), derivative(otherwise, x))
    raise Unsupported("a formula could not be differentiated")


def clock_of(process: Process) -> Symbol:
    if process.model.discrete:
        return t.integer(unused(process, "kmlr").name)
    return unused(process, ["t", "s", "u", "tau"])


def _line(process: Process) -> Symbol:
    [n, *others] = process.variables
    if others:
        raise Unsupported(_NO_LAW)
    rates_are_nonnegative(process)
    if not process.model.discrete:
        by_rates(process)
    return n


def _unstopped(asked: Moment, process: Process, start: Point, context: Context) -> Term:
    """A set has been hit if the chain is in a closed set that it can enter only there."""
    if asked.stop is t.FALSE:
        return asked.term
    wider = (x(*asked.stop.args) for x in (t.Ge, t.Le) if isinstance(asked.stop, t.Eq))
    for closed in () if asked.is_return else (asked.stop, *wider):
        is_beyond = t.all_of(closed, t.negate(asked.stop))
        skips = t.add(*(summed(x, x.rate, after(is_beyond, x)) for x in process.jumps))
        if (
            holds(t.negate(substitute(is_beyond, start)), context)
            and is_never_left(closed, process, context)
            and equal(skips, ZERO, states_in(process, context, t.negate(closed)))
        ):
            return t.when(closed, ONE)
    raise Unsupported("no formula was found for the law of the time")


def _fading(term: Term, context: Context) -> Context:
    """The exponential of a negative term is below 1, which its normal form may hide."""
    powers = (x for x in subterms(term) if isinstance(x, t.Exp) and free(x) <= free(term))
    small = (x for x in powers if len(free(x)) > 2 and holds(t.Lt(x.argument, ZERO), context))
    return assuming([t.Lt(normal(x, context), ONE) for x in small], context)


def _is_law(law: Term, start: Point, clock: Symbol, process: Process, context: Context) -> bool:
    [n], is_discrete = process.variables, process.model.discrete
    timed = _fading(law, assuming([(t.Ge if is_discrete else t.Gt)(clock, ZERO)], context))
    states = states_in(process, timed)
    inflow = (summed(x, t.mul(after(law, x), x.rate)) for x in process.sources)
    outflow = (summed(x, t.mul(law, x.rate)) for x in process.jumps)
    later = substitute(law, {clock: t.plus(clock, 1)})
    change = t.sub(later, law) if is_discrete else derivative(law, clock)
    at_first = t.when(t.Eq(n, start[n]), ONE)
    return (
        free(law) <= process.names | {clock}
        and not any(clock.name == y.index.name for x in process.sources for y in x.ranges)
        and equal(substitute(law, {clock: ZERO}), at_first, states_in(process, context))
        and equal(t.add(change, *outflow), t.add(*inflow), states)
        and (is_discrete or holds(t.Ge(law, ZERO), states))
        and (is_discrete or equal(_total(law, process), ONE, timed))
    )


def _total(term: Term, process: Process) -> Term:
    [(n, variable)] = process.variables.items()
    inside = t.all_of(*(x.condition for x in process.model.constraints))
    return t.Sum(t.when(inside, term), n, variable.lo, variable.hi)


@inference(uses="the law at time t is the minimal solution of the forward equations")
def by_forward_equations(process: Process, measure: Query, adviser: Adviser) -> Quantity:
    asked, n, clock = moment(process, measure), _line(process), clock_of(process)
    if asked.time is INFINITY:
        raise Unsupported("it was not shown to have a limit")

    def law_from(start: Point, context: Context) -> Term:
        for law in adviser.laws(start[n], clock, context):
            with suppress(Stuck, Unsupported):
                if _is_law(law, start, clock, process, context):
                    return law
        raise Unsupported(_NO_LAW)

    def argue(context: Context) -> tuple[Term, list[Evolving]]:
        found, means = [], []
        for start, probability in origins(process, measure, context):
            term, law = _unstopped(asked, process, start, context), law_from(start, context)
            mean = _mean(term, substitute(law, {clock: asked.time}), process)
            if not is_defined(mean, inner := _fading(mean, context)):
                raise Unsupported("its series was not shown to converge")
            new = adviser.form(mean, inner)
            is_same = free(new) <= free(mean) and equal(mean, new, inner)
            means.append(t.mul(probability, new if is_same else mean))
            found.append(Evolving(start, clock, law, term, True))
        return t.add(*means), found

    return by_cases(process, measure, "evolving", argue)


def _mean(term: Term, law: Term, process: Process) -> Term:
    [n] = process.variables
    match term:
        case t.If(t.Eq(left, k), t.ONE, t.ZERO) if left == n and is_integer(k) and n not in free(k):
            return Folder().term(t.when(t.all_of(*membership(process.model)), law), {n: k})
    return _total(t.mul(term, law), process)


@inference(uses="the backward equations of a chain that does not explode have one bounded solution")
def by_backward_equations(process: Process, measure: Query, adviser: Adviser) -> Quantity:
    """For the mean of z^n, and from its derivatives at 0 for the chances of the first states."""
    asked, n, clock = moment(process, measure), _line(process), clock_of(process)
    if asked.time is INFINITY or process.model.discrete:
        raise Unsupported(_NO_LAW)

    def generating(z: Term, context: Context) -> Term:
        for scale, base in adviser.branching(z, clock, context):
            if _is_generating(scale, base, z, process, context):
                return t.mul(scale, t.Pow(base, n))
        raise Unsupported(_NO_LAW)

    def solved(term: Term, context: Context) -> tuple[Term, Term, Term]:
        """A power of the state, its mean, and the mean of `term`."""
        z = normal(substitute(term, {n: ONE}), context)
        if equal(term, t.Pow(z, n), states_in(process, context)):
            return term, (formula := generating(z, context)), formula
        if not holds(t.Gt(asked.time, ZERO), context):
            raise Unsupported(_NO_LAW)
        z = unused(process, ["z", "w", "zeta"])
        formula = generating(z, assuming([t.Gt(z, ZERO), t.Lt(z, ONE)], context))
        timed = states_in(process, _fading(formula, assuming([t.Gt(clock, ZERO)], context)))
        return t.Pow(z, n), formula, _by_coefficients(term, n, formula, z, timed)

    def argue(context: Context) -> tuple[Term, list[Evolving]]:
        found, means = [], []
        for start, probability in origins(process, measure, context):
            power, formula, mean = solved(_unstopped(asked, process, start, context), context)
            means.append(t.mul(probability, Folder().term(mean, {clock: asked.time, **start})))
            found.append(Evolving(start, clock, formula, power, False))
        return t.add(*means), found

    return by_cases(process, measure, "evolving", argue)


def _is_generating(scale: Term, base: Term, z: Term, process: Process, context: Context) -> bool:
    """Whether scale base^n is the mean of z^n. It is bounded for as long as `scale` is."""
    [n], clock = process.variables, clock_of(process)
    formula = t.mul(scale, t.Pow(base, n))
    timed = _fading(formula, assuming([t.Gt(clock, ZERO)], context))
    at_first = (substitute(x, {clock: ZERO}) for x in (scale, base))
    states = states_in(process, timed)
    return (
        free(t.Vector(scale, base)) <= (process.names - {n}) | {clock} | free(z)
        and t.If not in kinds(formula)
        and all(equal(x, y, context) for x, y in zip(at_first, (ONE, z), strict=True))
        and all(holds(x, states) for x in (t.Gt(base, ZERO), t.Le(base, ONE), t.Ge(n, ZERO)))
        and is_defined(derivative(scale, clock), timed)
        and equal(derivative(formula, clock), mean_change(process, formula), states)
    )


def _by_coefficients(term: Term, n: Symbol, formula: Term, z: Symbol, states: Context) -> Term:
    """The mean of what is constant beyond the first few states, from the generating function."""
    last = max((int(x) for x in subterms(term) if x.is_Integer), default=0)
    rest = substitute(term, {n: t.number(last + 1)})
    if last > _MOST_COEFFICIENTS or not equal(
        t.when(t.Gt(n, t.number(last)), t.sub(term, rest)), ZERO, states
    ):
        raise Unsupported(_NO_LAW)
    parts, inside = [rest], assuming([t.Gt(z, ZERO), t.Lt(z, ONE)], states)
    for k in range(last + 1):
        chance = normal(t.div(substitute(formula, {z: ZERO}), t.Factorial(t.number(k))), states)
        parts.append(t.mul(normal(t.sub(substitute(term, {n: t.number(k)}), rest), states), chance))
        formula = normal(derivative(formula, z), inside) if k < last else formula
    return normal(t.add(*parts), states)
