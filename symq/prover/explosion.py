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

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.convergence import convergence
from symq.kernel.equality import equal, holds
from symq.kernel.syntax import is_integer
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.prover.divergence import converges_at
from symq.prover.global_balance import balance
from symq.prover.holding import Regular, by_rates, rates_are_proper
from symq.prover.jumps import Unsupported, summed
from symq.prover.normalised import convergent, is_positive, summable
from symq.prover.obligations import Unproved
from symq.prover.process import Process
from symq.prover.refute import hints
from symq.prover.refute.point import Point
from symq.prover.refute.sampling import Sampler
from symq.prover.refute.search import first
from symq.prover.results import Counterexample
from symq.prover.verdicts import remembered

EXPLODES = "the chain explodes"


@remembered
def regular(process: Process) -> Regular:
    try:
        return by_rates(process)
    except Unsupported:
        _has_positive_solution(process)
        with suppress(Unproved, Unsupported):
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


def search_explosion(process: Process, *, hint: Term, seconds: float) -> Counterexample | None:
    def test(point: Point) -> Counterexample | None:
        if not converges_at(series := reuter(process), point := point.extended({})):
            return None
        total, sides = point.value(series), ("Reuter's series", "needed for no explosion")
        shown = (series, None)
        return Counterexample(
            EXPLODES, point.parameters, None, total, INFINITY, sides, workings=shown
        )

    with suppress(clock.OutOfTime, Unproved, Unsupported), clock.limit(seconds):
        leads = hints.edges([reuter(process).body])
        return first(Sampler(process.model, ()), test, hints.parts(hint), leads, ((24, 2),))
    return None
