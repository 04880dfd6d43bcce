"""Arguments that a condition on measures fails at every integer from some value on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Stuck
from symq.kernel.syntax import free, kinds, mapped, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.measures import (
    MEASURES,
    TIMES,
    Flow,
    Prob,
    Query,
    Search,
    Total,
    outermost_measures,
)
from symq.theory.chain.jumps import matches
from symq.theory.chain.process import Process
from symq.theory.design.dominance import Dominance
from symq.theory.design.problem import Problem, filled
from symq.theory.laws.law import averaged
from symq.theory.names import unnamed
from symq.theory.theorem import Unsupported

_STEPS, _FIRST_TERMS = 8_000, 3


@dataclass(frozen=True)
class Beyond:
    """`wanted` fails from `start` on. The `method` is "bounds", "dominance" or "formula"."""

    start: int
    wanted: Term
    method: str
    # The bounds on measures, or the signs of sums of powers, that show it.
    facts: tuple[Term, ...] = ()


def never(problem: Problem, wanted: Term, start: int, is_late: bool) -> Beyond | None:
    """The last argument is the slowest, and the hardest to follow, so it is kept for later."""
    for argue in (_by_dominance, _by_bounds, *[_by_formula] * is_late):
        with suppress(Unsupported, Stuck, ZeroDivisionError), clock.attempt(_STEPS):
            if found := argue(problem, wanted, start):
                return found
    return None


def _in_formulas(problem: Problem, wanted: Term) -> Term:
    if problem.formula is None:
        raise Unsupported("there is no formula")
    return unnamed(filled(wanted, {side: x.value for side, x in problem.formulas.items()}))


def _by_dominance(problem: Problem, wanted: Term, start: int) -> Beyond | None:
    signs = Dominance(problem.search.parameter, start)
    if signs.truth(_in_formulas(problem, wanted)):
        return None
    found = Beyond(start, wanted, "dominance", tuple(signs.used))
    return (
        found
        if problem.is_unstable_elsewhere or all(map(signs.truth, problem.conditions))
        else None
    )


def _by_formula(problem: Problem, wanted: Term, start: int) -> Beyond | None:
    later = assuming([t.Ge(problem.search.parameter, t.number(start))], problem.process.parameters)
    goal, stable = _in_formulas(problem, wanted), t.all_of(*problem.conditions)
    context = assuming(problem.conditions, later)
    sums = (x for x in subterms(goal) if isinstance(x, t.Sum) and free(x) <= problem.process.names)
    facts = [t.Ge(x, low) for x in dict.fromkeys(sums) if (low := _first_terms(x, context))]
    letters = {x.left: Symbol(f"#sum{place}") for place, x in enumerate(facts)}
    context = assuming((_lettered(x, letters) for x in facts), context)
    if not holds(_lettered(t.negate(goal), letters), context):
        return None
    is_whole = holds(stable, later) or problem.is_unstable_elsewhere
    return Beyond(start, wanted, "formula", tuple(facts)) if is_whole else None


def _first_terms(total: t.Sum, context: Context) -> Term | None:
    """A lower bound on a finite sum of terms that are not negative."""
    body, k, lo, hi = total.args
    if (
        hi.is_infinite
        or not lo.is_Integer
        or any(k in free(y) for x in context.chain() for y in x.facts)
    ):
        return None
    first = [t.plus(lo, j) for j in range(_FIRST_TERMS)]
    inside = assuming([t.between(lo, k, hi)], context)
    if holds(t.Le(first[-1], hi), context) and holds(t.Ge(body, ZERO), inside):
        return t.add(*(substitute(body, {k: j}) for j in first))
    return None


def _by_bounds(problem: Problem, wanted: Term, start: int) -> Beyond | None:
    """Whatever values its measures take within their plain bounds. No divisor may be infinite."""
    measures = dict.fromkeys(outermost_measures(wanted))
    letters = {x: Symbol(f"#measure{place}") for place, x in enumerate(measures)}
    facts = tuple(y for x in measures for y in _bounds(x, problem.process))
    if not all(free(x) <= problem.process.names and type(x) is not Search for x in measures):
        return None
    goal = _lettered(wanted, letters)
    divisors = [x.base for x in subterms(goal) if isinstance(x, t.Pow) and x.exponent.is_negative]
    finite = {letters[x.left] for x in facts if isinstance(x, t.Le)} | problem.process.names
    if not free(t.Vector(*divisors)) <= finite:
        return None
    given = [
        t.Ge(problem.search.parameter, t.number(start)),
        *(_lettered(x, letters) for x in facts),
        # Where a divisor is 0 it has no value, unless another part can decide the matter.
        *(t.Ne(x, ZERO) for x in divisors if kinds(goal).isdisjoint((t.If, t.Or, t.Not))),
    ]
    is_shown = holds(t.negate(goal), assuming(given, problem.process.parameters))
    return Beyond(start, wanted, "bounds", facts) if is_shown else None


def _lettered(term: Term, letters: Mapping[Term, Symbol]) -> Term:
    if term in letters or not term.args:
        return letters.get(term, term)
    inner = term.body if isinstance(term, t.Named) else None
    return (
        mapped(term, lambda x: _lettered(x, letters))
        if inner is None
        else _lettered(inner, letters)
    )


def _bounds(measure: Term, process: Process) -> Iterator[Term]:
    """A mean keeps to the bounds of what it is the mean of."""
    kind = measure.kind if isinstance(measure, Query) else ""
    if isinstance(measure, Prob) or kind == "prob":
        yield from (t.Ge(measure, ZERO), t.Le(measure, ONE))
        return
    if isinstance(measure, Search) or MEASURES & kinds(t.Vector(*measure.args[: 1 + bool(kind)])):
        return
    inner = measure.argument if kind else averaged(measure, process)
    if kind == "var" or type(inner) in TIMES - {Total}:
        yield t.Ge(measure, ZERO)
    elif TIMES.isdisjoint(kinds(inner)):
        if holds(t.Ge(inner, ZERO), process.states):
            yield t.Ge(measure, ZERO)
        tops = (x for x in _ceilings(measure, process) if not process.mentions_state(x))
        yield from (t.Le(measure, x) for x in tops if holds(t.Le(inner, x), process.states))


def _ceilings(measure: Term, process: Process) -> Iterator[Term]:
    if isinstance(measure, Flow):
        jumps = (x for x in process.jumps if matches(x, [measure.events]) is not t.FALSE)
        yield t.add(*(x.rate for x in jumps if not x.ranges))
    else:
        yield from (x.hi for x in process.variables.values() if not (x.ranges or x.hi.is_infinite))
