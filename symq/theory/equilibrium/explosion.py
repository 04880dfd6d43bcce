"""The chain makes finitely many jumps in a finite time, from any state, if one of these holds.

finite    There are finitely many states.
bounded   The total rate q(n) is bounded.
linear    Each level of V has finitely many states, and the rates of the jumps that raise V,
          times their heights, add up to at most C (1 + V).
flow      pi is positive and balanced, and the sum of pi(n) q(n) is finite. That sum is an
          invariant measure of the jump chain, so every state is recurrent.
Reuter    In a birth-death chain with birth rates b(n) > 0, pi is positive, balanced and
          summable, and the sum of 1/(pi(n) b(n)) is infinite. If it is finite, it explodes.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.convergence import convergence
from symq.kernel.equality import equal, holds
from symq.kernel.syntax import is_integer
from symq.kernel.terms import INFINITY, ONE, ZERO
from symq.model.point import Point
from symq.theory.balance.global_balance import balance
from symq.theory.chain.jumps import summed
from symq.theory.chain.process import Process
from symq.theory.counterexamples.refutation import confirmed
from symq.theory.counterexamples.totals import converges_at
from symq.theory.equilibrium.normalised import convergent, is_positive, summable
from symq.theory.recurrence.regularity import Regular, by_rates, rates_are_proper
from symq.theory.statements import Counterexample, Fails
from symq.theory.theorem import Unsupported, inference, remembered

EXPLODES = "the chain explodes"


@remembered
@inference(uses="no explosion with a finite total flow under a positive law; Reuter's criterion")
def regular(process: Process) -> Regular:
    try:
        return by_rates(process).statement
    except Unsupported:
        _has_positive_solution(process)
        with suppress(Unsupported):
            flows = (t.mul(process.guess, summed(x, x.rate)) for x in process.jumps)
            return Regular("flow", flows=tuple(convergent(process, x) for x in flows))
        with suppress(Unsupported):
            if convergence(series := reuter(process), process.parameters) is False:
                return Regular("Reuter", series)
        raise


def _has_positive_solution(process: Process) -> None:
    rates_are_proper(process)
    balance(process)
    summable(process)
    if not is_positive(process):
        raise Unsupported("it was not shown that the chain does not explode")


@remembered
def reuter(process: Process) -> t.Sum:
    """The series that converges just if the chain explodes."""
    _has_positive_solution(process)
    variable, *others = process.model.variables
    n, lo = variable.symbol, variable.lo
    half_line = process.is_scalar(n) and is_integer(lo) and variable.hi is INFINITY
    if half_line and not others and not process.model.constraints:
        moves = [(x, t.sub(dict(x.updates).get(n, n), n)) for x in process.jumps]
        births = [x for x, step in moves if equal(step, ONE, process.during(x))]
        rest = ((x, t.between(t.MINUS_ONE, step, ZERO)) for x, step in moves if x not in births)
        rate = t.add(*(summed(x, x.rate) for x in births))
        if all(holds(y, process.during(x)) for x, y in rest) and holds(
            t.Gt(rate, ZERO), process.states
        ):
            return t.Sum(t.div(ONE, t.mul(process.guess, rate)), n, lo, INFINITY)
    raise Unsupported("Reuter's criterion is for birth-death chains")


def explosion_at(process: Process, point: Point) -> Counterexample | None:
    if not converges_at(series := reuter(process), point := point.extended({})):
        return None
    total, sides = point.value(series), ("Reuter's series", "needed for no explosion")
    found = Counterexample(EXPLODES, point.parameters, None, total, INFINITY, sides)
    return replace(found, workings=(series, None), point=point)


@inference(uses="Reuter's criterion")
def by_reuter(process: Process, found: Counterexample) -> Fails:
    return confirmed(process, "non-explosive", found.point, explosion_at)
