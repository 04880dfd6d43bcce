"""A walk with two kinds of step, whatever the state. The number of one kind is binomial."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal
from symq.kernel.normal import is_defined, normal
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.measures import Query
from symq.theory.chain.guards import pruned
from symq.theory.chain.jumps import after
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.evolution.modes import Adviser, written
from symq.theory.evolution.moment import moment
from symq.theory.notation import unused
from symq.theory.passage.problems import moves
from symq.theory.quantity import Quantity
from symq.theory.start.cases import by_cases, states_in
from symq.theory.start.initial import origins
from symq.theory.theorem import Unsupported, inference

_NO_WALK = "it is no walk with two kinds of step"


@dataclass(frozen=True)
class Trials:
    """Each of so many `steps` adds `high` with the probability `chance`, and else `low`."""

    steps: Term
    high: Term
    low: Term
    chance: Term


def _trials(process: Process, steps: Term, context: Context) -> Trials:
    [n, *others], states = process.variables, states_in(process, context)
    kinds: dict[Term, Term] = {}
    if others or not process.model.discrete or steps is INFINITY:
        raise Unsupported(_NO_WALK)
    rates_are_nonnegative(process)
    for jump in moves(process):
        step, rate = (
            normal(x, states) for x in (t.sub(after(n, jump), n), t.when(jump.guard, jump.rate))
        )
        if jump.ranges or not step.is_Integer or n in free(rate):
            raise Unsupported(_NO_WALK)
        if not equal(rate, ZERO, context):
            kinds[step] = t.add(kinds.get(step, ZERO), rate)
    if len(kinds) != 2:
        raise Unsupported(_NO_WALK)
    return Trials(steps, max(kinds), min(kinds), kinds[max(kinds)])


def _law(walk: Trials, j: Term, form: Callable[[Term], Term]) -> Term:
    powers = ((walk.chance, j), (t.sub(ONE, walk.chance), t.sub(walk.steps, j)))
    return t.mul(t.Binomial(walk.steps, j), *(t.Pow(form(p), form(k)) for p, k in powers))


@inference(uses="the binomial distribution")
def by_trials(process: Process, measure: Query, adviser: Adviser) -> Quantity:
    if (asked := moment(process, measure)).stop is not t.FALSE:
        raise Unsupported(_NO_WALK)
    n, j = next(iter(process.variables)), t.integer(unused(process, "jlm").name)

    def argue(context: Context) -> tuple[Term, Trials]:
        walk, form, means = _trials(process, asked.time, context), written(adviser, context), []
        gap = walk.high - walk.low
        for state, probability in origins(process, measure, context):
            lowest = t.add(state[n], t.mul(walk.low, walk.steps))
            match asked.term:
                case t.If(t.Eq(left, k), t.ONE, t.ZERO) if (
                    left == n and is_integer(k) and n not in free(k)
                ):
                    rise = form(t.sub(k, lowest))
                    is_whole = t.TRUE if gap is ONE else t.Eq(t.Mod(rise, gap), ZERO)
                    is_within = pruned(t.between(ZERO, rise, t.mul(gap, walk.steps)), context)
                    is_possible = t.all_of(is_whole, is_within)
                    mean = t.when(is_possible, _law(walk, form(t.div(rise, gap)), form))
                case _:
                    there = substitute(asked.term, {n: t.add(lowest, t.mul(gap, j))})
                    mean = form(t.Sum(t.mul(there, _law(walk, j, form)), j, ZERO, walk.steps))
                    if not is_defined(asked.term, states_in(process, context)):
                        raise Unsupported("it may be undefined in some state")
            means.append(t.mul(probability, mean))
        return t.add(*means), walk

    return by_cases(process, measure, "trials", argue)
