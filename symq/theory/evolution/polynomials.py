"""Means of polynomials in the state, when their rates of change are means of polynomials too.

A variable with few values is a phase, and each power is taken apart in each phase.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import branches, normal
from symq.kernel.poly import Poly, monomial_term
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import Term
from symq.model.space import membership
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.evolution.modes import System
from symq.theory.recurrence.drift import mean_change, outward, spread
from symq.theory.start.initial import Origin
from symq.theory.theorem import Unsupported

_MOST_PHASES, _MOST_POWERS, _HIGHEST = 4, 20, 6
_NOT_CLOSED = "the equations for its moments do not close"


class Power(NamedTuple):
    """`monomial`, where the phases have these values."""

    phase: tuple[tuple[Symbol, Term], ...]
    monomial: Term
    degree: int

    @property
    def term(self) -> Term:
        return t.when(t.all_of(*(t.Eq(*x) for x in self.phase)), self.monomial)


def moments(
    process: Process, term: Term, starts: Sequence[Origin], context: Context
) -> tuple[System, list[Power]]:
    """The equations for the means of those powers, of which `term` is a combination."""
    rates_are_nonnegative(process)
    final = _expansion(term, process, context)
    powers, rows = list(final), list[dict[Power, Term]]()
    for power in powers:
        change = mean_change(process, power.term)
        rows.append(
            _expansion(
                t.add(change, power.term) if process.model.discrete else change, process, context
            )
        )
        powers += [x for x in rows[-1] if x not in powers]
        if len(powers) > _MOST_POWERS or powers[-1].degree > _HIGHEST:
            raise Unsupported(_NOT_CLOSED)
    _check_growth(process, max((x.degree for x in powers), default=0))

    def at_start(power: Power) -> Term:
        means = (t.mul(p, substitute(power.term, state)) for state, p in starts)
        return normal(t.add(*means), context)

    matrix = [{powers.index(x): a for x, a in row.items()} for row in rows]
    # Read as a law, the coefficients move by the same matrix, and meet the means at time 0.
    system = System(matrix, dict(enumerate(final.values())), list(map(at_start, powers)))
    return system, powers


def _check_growth(process: Process, degree: int) -> None:
    """With rates outward that grow at most linearly, every moment stays finite."""
    is_listed = process.model.discrete and not any(x.ranges for x in process.jumps)
    if is_listed or state_space.is_finite(process):
        return
    power, rising = 2 * (degree // 2 + 1), outward(process)
    if not all(
        spread(process, process.states, x, power, rising) <= 1
        and spread(process, process.states, x, power) < math.inf
        for x in process.variables
    ):
        raise Unsupported("it was not shown that its moments stay finite")


def _few(process: Process) -> list[t.Range]:
    box = state_space.box(process).values()
    return [x for x in box if x.lo.is_Integer and x.hi.is_Integer and x.hi - x.lo < _MOST_PHASES]


def has_levels(process: Process) -> bool:
    """Whether some variable is a number with more values than a phase has."""
    few = {x.index for x in _few(process)}
    return any(x not in few and not y.names for x, y in process.variables.items())


def _phases(process: Process) -> list[tuple[tuple[Symbol, Term], ...]]:
    if len(few := _few(process)) > 2:
        raise Unsupported(_NOT_CLOSED)
    return list(product(*([(x, t.number(k)) for k in range(lo, hi + 1)] for x, lo, hi in few)))


def _expansion(term: Term, process: Process, context: Context) -> dict[Power, Term]:
    found: dict[Power, Term] = {}
    for phase in _phases(process):
        inside = substitute(t.all_of(*membership(process.model)), dict(phase))
        if holds(t.negate(inside), context):
            continue
        states, there = assuming([inside], context), substitute(term, dict(phase))
        forms = (x.value for x in branches(there, states))
        poly = next((x for x in forms if equal(x.term(), there, states)), None)
        if poly is None:
            raise Unsupported(_NOT_CLOSED)
        sums: dict[Power, Poly] = {}
        for monomial, coefficient in poly.expanded(process.mentions_state):
            own = frozenset(x for x in monomial if process.mentions_state(x[0]))
            if not all(x.is_Symbol and k > 0 for x, k in own):
                raise Unsupported(_NOT_CLOSED)
            power = Power(phase, monomial_term(own), sum(k for _, k in own))
            sums[power] = sums.get(power, Poly()) + Poly([(monomial - own, coefficient)])
        ordered = sorted(sums, key=lambda x: (-x.degree, sorted(map(str, free(x.monomial)))))
        found |= {x: sums[x].term() for x in ordered if sums[x]}
    return found
