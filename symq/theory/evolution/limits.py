"""The long run from a start: the average over time, and the limit if there is one."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.field import Field
from symq.kernel.normal import decide, is_defined, normal
from symq.kernel.syntax import plain, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import fold
from symq.model.measures import ABSENT, Mean, Prob, Query, Return, query
from symq.model.space import assumed
from symq.theory.chain import state_space
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.obligations import equivalent
from symq.theory.chain.process import Process, process_of
from symq.theory.classification.classes import Classes
from symq.theory.evolution.moment import Moment, moment
from symq.theory.laws.law import averaged
from symq.theory.passage.first_step import Adviser, Passage
from symq.theory.passage.parts import has_time
from symq.theory.passage.problems import Problem
from symq.theory.passage.region import absorbing, is_never_left, is_regular
from symq.theory.quantity import Quantity, known
from symq.theory.start.cases import Case, by_cases
from symq.theory.start.components import closed_classes, period
from symq.theory.start.equations import Equation, Linear, solution
from symq.theory.start.initial import origins
from symq.theory.start.reach import STAY, Reach
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise

Rows = Sequence[Sequence[tuple[int, Term]]]


@dataclass(frozen=True)
class LongRun:
    """Each closed class has a law and a mean. `values` are the averages from each state."""

    laws: Sequence[Mapping[int, Term]]
    means: Sequence[Term]
    equations: Mapping[int, Equation]
    values: Mapping[int, Term]
    average: Term


@dataclass(frozen=True)
class Settling:
    """If a class is periodic, `cycle` has the limits along the steps of each remainder."""

    term: Term
    reach: Reach
    start: Mapping[int, Term]
    run: LongRun
    cycle: tuple[Term, ...] = ()


class _NoLimit(Unsupported):
    def __init__(self, case: Case) -> None:
        super().__init__("it has no limit, as the chain is periodic")
        self.case = case


def _asked(process: Process, measure: Term) -> tuple[Moment, bool]:
    """With whether it is a limit, rather than an average."""
    if not isinstance(measure, Query):
        term = averaged(measure, process)
        return moment(process, query("mean", term, time=INFINITY)), False
    if has_time(measure) or measure.time not in (ABSENT, INFINITY):
        raise Unsupported("it is not about the long run")
    timeless = Query(*measure.args[:4], INFINITY, measure.start)
    return moment(process, timeless), measure.time is INFINITY


def _lowest(term: Term) -> Term:
    field = Field([term])
    return field.term(field.of(term))


def _long_run(
    rows: Rows, start: Mapping[int, Term], term: Sequence[Term], linear: Linear
) -> LongRun:
    """`rows` has the rates, all positive, from each state to the others."""
    laws, means, values = [], [], dict[int, Term]()
    for first, *others in closed_classes(
        len(rows), [(i, j) for i, x in enumerate(rows) for j, _ in x]
    ):
        inflows: dict[int, list[tuple[int, Term]]] = {j: [] for j in (first, *others)}
        for i in inflows:
            for j, rate in rows[i]:
                inflows[j].append((i, rate))
        balance = {j: _equation(rows[j], inflows[j], {first: ONE}) for j in others}
        weights = {first: ONE} | solution(balance, linear)
        total = _lowest(t.add(*weights.values()))
        laws.append({i: _lowest(t.div(x, total)) for i, x in weights.items()})
        means.append(_lowest(t.add(*(t.mul(x, term[i]) for i, x in laws[-1].items()))))
        values |= dict.fromkeys(weights, means[-1])
    equations = {i: _equation(x, x, values) for i, x in enumerate(rows) if i not in values}
    values |= solution(equations, linear)
    average = _lowest(t.add(*(t.mul(p, values[i]) for i, p in start.items())))
    return LongRun(laws, means, equations, values, average)


def _equation(
    out: Sequence[tuple[int, Term]], right: Sequence[tuple[int, Term]], given: Mapping[int, Term]
) -> Equation:
    constant = fold(t.Add, [fold(t.Mul, (x, given[j])) for j, x in right if j in given])
    others = tuple((j, x) for j, x in right if j not in given)
    return Equation(fold(t.Add, [x for _, x in out]), others, constant)


def _cycle(found: Settling, term: Sequence[Term], linear: Linear) -> tuple[Term, ...]:
    """The chain that also counts its steps, modulo the periods, has these for its averages."""
    reach = found.reach
    steps = [
        [
            (x.target, x.rate)
            for x in row
            if x.jump is not STAY or reach.is_true(t.Gt(x.rate, ZERO), i)
        ]
        for i, row in enumerate(reach.events)
    ]
    periods = (period([(i, j) for i in law for j, _ in steps[i]]) for law in found.run.laws)
    if (d := math.lcm(*periods)) == 1:
        return ()
    rows = [[(j * d + (r + 1) % d, x) for j, x in row] for row in steps for r in range(d)]
    start = {i * d: p for i, p in found.start.items()}
    terms = ([t.mul(t.number(d * (r == k)), x) for x in term for r in range(d)] for k in range(d))
    return tuple(_long_run(rows, start, x, linear).average for x in terms)


@inference(uses="the ergodic theorem and the limit theorem for finite chains")
def by_classes(process: Process, measure: Term, linear: Linear) -> Quantity:
    asked, is_limit = _asked(process, measure)

    def argue(context: Context) -> tuple[Term, Settling]:
        reach, start = asked.reach(process, origins(process, measure, context), context)
        rows = [
            [(x.target, x.rate) for x in row if x.target != i] for i, row in enumerate(reach.events)
        ]
        term = asked.values(reach)
        found = Settling(asked.term, reach, start, _long_run(rows, start, term, linear))
        if is_limit and process.model.discrete:
            found = replace(found, cycle=_cycle(found, term, linear))
        if not decide(t.all_of(*(t.Eq(x, found.run.average) for x in found.cycle)), context):
            raise _NoLimit(Case((), context, found.run.average, found))
        return found.run.average, found

    try:
        return by_cases(process, measure, "long_run", argue)
    except _NoLimit as none:
        if none.case.context is not process.parameters:
            raise Unsupported("it has no limit for some values of the parameters") from None
        return Quantity(measure, undefined=str(none), method="long_run", evidence=(none.case,))


@inference()
def by_absorption(process: Process, measure: Term, adviser: Adviser) -> Quantity:
    """What is 0 outside a closed set, and 1 in it, tends to the chance of hitting it.

    If a chain on a finite line is sure to be absorbed, anything tends to its value there.
    """
    term = _asked(process, measure)[0].term

    def posed(context: Context) -> Problem:
        is_event = isinstance(term, t.If) and term.args[1:] == (ONE, ZERO)
        if is_event and is_never_left(term.condition, process, context) and is_regular(process):
            return Problem(term.condition)
        [(n, *ends), *others] = state_space.box(process).values()
        if others or not state_space.is_finite(process):
            raise Unsupported("it was not shown where the chain ends up")
        traps = (x for x in ends if holds(substitute(absorbing(process), {n: x}), context))
        return Problem(t.any_of(*(t.Eq(n, x) for x in traps)), term)

    def argue(context: Context) -> tuple[Term, list[Any]]:
        starts, solver = origins(process, measure, context), Passage(process, context, adviser)
        problem, states = posed(context), [x.state for x in starts]
        sure = (
            []
            if problem.end is ONE and problem.stop == getattr(term, "condition", None)
            else solver.values(Problem(problem.stop), states)
        )
        if problem.stop is t.FALSE or not all(equal(x.value, ONE, context) for x in sure):
            raise Unsupported("it was not shown where the chain ends up")
        found = list(
            zip((x.probability for x in starts), solver.values(problem, states), strict=True)
        )
        return t.add(*(t.mul(p, x.value) for p, x in found)), found

    return by_cases(process, measure, "first_step", argue)


def in_equilibrium(process: Process, measure: Query) -> Term:
    """What `measure` is in an ergodic chain. For the mean time to return, that is Kac's formula."""
    if not isinstance(time := plain(measure.argument), Return):
        _asked(process, measure)
        return (Prob if measure.kind == "prob" else Mean)(measure.argument)
    [(state, _), *others] = origins(process, measure, process.parameters)
    here = t.all_of(*(t.Eq(*x) for x in state.items()))
    if others or measure != query("mean", measure.argument, start=measure.start):
        raise Unsupported("it is not the mean time to return to one state")
    if not equivalent(time.condition, here, process.states):
        raise Unsupported("it is not the mean time to return to one state")
    leaving = (summed(x, x.rate, t.negate(after(here, x))) for x in process.jumps)
    rate = (
        ONE
        if process.model.discrete
        else normal(substitute(t.add(*leaving), state), process.parameters)
    )
    return t.div(ONE, t.mul(rate, Prob(time.condition)))


@inference(uses="the convergence of an ergodic chain to its stationary law; Kac's formula")
def by_equilibrium(
    process: Process, measure: Query, claims: Sequence[Theorem[Any]], mean: Theorem[Quantity]
) -> Quantity:
    """No probability exceeds a fixed multiple of the stationary one, so means converge too."""
    found = known(process, mean, in_equilibrium(process, measure))
    proved = {premise(stable(process, found.conditions), x, Holds).claim for x in claims}
    is_limit = measure.time is INFINITY and process.model.discrete
    if not {"irreducible", "ergodic", *["aperiodic"] * is_limit} <= proved or found.undefined:
        raise Unsupported("the chain was not shown to be ergodic")
    origins(process, measure, assuming(found.conditions, process.parameters))
    return replace(found, measure=measure, method="converging", evidence=found.measure)


def stable(process: Process, conditions: Sequence[Term]) -> Process:
    return process_of(assumed(process.model, conditions)) if conditions else process


@inference(uses="in a chain that is not positive recurrent, the chance of each state tends to 0")
def by_dispersal(process: Process, measure: Term, classes: Theorem[Classes]) -> Quantity:
    term, facts = _asked(process, measure)[0].term, premise(process, classes, Classes).facts
    origins(process, measure, process.parameters)
    if not (facts.get("transient") or (facts.get("irreducible") and facts.get("ergodic") is False)):
        raise Unsupported("it was not shown where the chain ends up")
    tests = [x for x in subterms(term) if isinstance(x, t.Compare)]
    edge = t.add(ONE, *(t.Abs(y) for x in tests for y in x.args if not process.mentions_state(y)))
    far = t.any_of(*(t.Gt(t.Abs(x), edge) for x in process.variables))
    if not (is_defined(term, process.states) and equal(t.when(far, term), ZERO, process.states)):
        raise Unsupported("it was not shown where the chain ends up")
    return Quantity(measure, ZERO, method="converging")
