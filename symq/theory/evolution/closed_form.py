"""The mean at one time, from finitely many linear equations: for the states, or for moments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.normal import decide, normal
from symq.kernel.syntax import free
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import fold
from symq.model.measures import Query
from symq.theory.chain.process import Process
from symq.theory.evolution import modes
from symq.theory.evolution.modes import Adviser, Mode, System
from symq.theory.evolution.moment import Moment, moment
from symq.theory.evolution.polynomials import Power, has_levels, moments
from symq.theory.quantity import Quantity
from symq.theory.start.cases import by_cases
from symq.theory.start.initial import origins
from symq.theory.start.reach import Reach
from symq.theory.theorem import Unsupported, inference

_MOST_STATES, _MOST_WITH_SYMBOLS = 30, 12
_MOST_STEPS, _MOST_PRODUCTS = 1_000, 60_000


@dataclass(frozen=True)
class Linear:
    """`system` is for the states of `reach`, or for the means of `powers`."""

    moment: Moment
    system: System
    reach: Reach | None = None
    powers: Sequence[Power] = ()
    # None if the steps were taken one by one.
    modes: Sequence[Mode] | None = None


def _system(asked: Moment, reach: Reach, law: Mapping[int, Term]) -> System:
    """The generator, or the matrix of a step."""

    def entry(term: Term) -> Term:
        return normal(term, reach.context) if free(term) else term

    rows, is_discrete = [], reach.process.model.discrete
    for i, events in enumerate(reach.events):
        sums: dict[int, list[Term]] = {i: [ONE]} if is_discrete and not events else {}
        for _, j, rate in events:
            sums.setdefault(j, []).append(rate)
            if not is_discrete:
                sums.setdefault(i, []).append(t.neg(rate))
        rows.append({j: entry(fold(t.Add, x)) for j, x in sums.items()})
    return System(
        rows, {i: entry(x) for i, x in law.items()}, list(map(entry, asked.values(reach)))
    )


@inference(uses="the equations of Chapman and Kolmogorov")
def step_by_step(process: Process, measure: Query) -> Quantity:
    asked = moment(process, measure)
    if not (process.model.discrete and asked.time.is_Integer and asked.time <= _MOST_STEPS):
        raise Unsupported("its steps cannot be taken one by one")

    def argue(context: Context) -> tuple[Term, Linear]:
        steps = int(asked.time)
        reach, law = asked.reach(process, origins(process, measure, context), context, depth=steps)
        if steps * len(reach.states) > _MOST_PRODUCTS:
            raise Unsupported("its steps are too many to take one by one")
        system = _system(asked, reach, law)
        last = next(islice(system.laws(), steps, None))
        return system.field.term(system.mean(last)), Linear(asked, system, reach)

    return by_cases(process, measure, "at_time", argue)


@inference(uses="Kolmogorov's forward equations")
def by_eigenvalues(process: Process, measure: Query, adviser: Adviser) -> Quantity:
    asked = moment(process, measure, is_signed=True)

    def argue(context: Context) -> tuple[Term, Linear | None]:
        if asked.time is not INFINITY and not decide(t.Ge(asked.time, ZERO), context):
            return ZERO, None
        starts = origins(process, measure, context)
        reach, law = asked.reach(process, starts, context, enough=_MOST_STATES)
        if reach.unexplored:
            raise Unsupported("the states are too many for a formula")
        system = _system(asked, reach, law)
        rates = t.Vector(*(x for row in system.rows for x in row.values()))
        if free(rates) and len(system.rows) > _MOST_WITH_SYMBOLS:
            raise Unsupported("the states are too many for a formula")
        found = modes.modes_of(system, context, adviser)
        value = _value(found, asked.time, process, context, adviser)
        return value, Linear(asked, system, reach, modes=found)

    return by_cases(process, measure, "at_time", argue)


@inference(uses="Dynkin's formula, for polynomials under rates that grow at most linearly")
def by_moments(process: Process, measure: Query, adviser: Adviser) -> Quantity:
    if (asked := moment(process, measure)).stop is not t.FALSE or not has_levels(process):
        raise Unsupported("the equations for its moments do not close")

    def argue(context: Context) -> tuple[Term, Linear]:
        system, powers = moments(process, asked.term, origins(process, measure, context), context)
        found = modes.modes_of(system, context, adviser)
        value = _value(found, asked.time, process, context, adviser)
        return value, Linear(asked, system, powers=powers, modes=found)

    return by_cases(process, measure, "at_time", argue)


def _value(
    found: Sequence[Mode], time: Term, process: Process, context: Context, adviser: Adviser
) -> Term:
    form = modes.written(adviser, context)
    if time is INFINITY:
        return modes.in_limit(found, process.model.discrete, context)
    if process.model.discrete:
        return t.add(*(modes.after_steps(x, time, form, context) for x in found))
    return t.add(*(modes.at_time(x, time, form) for x in found))
