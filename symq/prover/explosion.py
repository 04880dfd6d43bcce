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

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.convergence import convergence
from symq.kernel.equality import equal, holds
from symq.kernel.normal import Split, Stuck, normal
from symq.kernel.syntax import is_integer
from symq.kernel.terms import INFINITY, MINUS_INFINITY, ONE, ZERO, Term
from symq.model.model import Variable
from symq.prover import extent
from symq.prover.admissible import nonnegative
from symq.prover.global_balance import balance
from symq.prover.growth import Growth
from symq.prover.jumps import Jump, Unsupported, changes, steps, summed
from symq.prover.normalised import Series, convergent, is_positive, summable
from symq.prover.obligations import Unproved, defined, discharge
from symq.prover.process import Process
from symq.prover.refute import hints
from symq.prover.refute.point import Point
from symq.prover.refute.sampling import Sampler
from symq.prover.refute.search import first
from symq.prover.refute.totals import converges_at
from symq.prover.results import Counterexample
from symq.prover.verdicts import remembered

EXPLODES = "the chain explodes"


@dataclass(frozen=True)
class Regular:
    """The chain does not explode, by `criterion`."""

    criterion: Literal["finite", "bounded", "linear", "flow", "Reuter"]
    # For "linear": V. For "Reuter": the series.
    term: Term = ZERO
    # For "linear": the jumps that may raise V, with their heights.
    rising: tuple[tuple[Jump, Term], ...] = ()
    # For "flow": the sum of pi(n) q(n), in parts.
    flows: tuple[Series, ...] = ()


@remembered
def by_rates(process: Process) -> Regular:
    """The criteria that need no guess."""
    _rates_are_proper(process)
    if extent.is_finite(process):
        return Regular("finite")
    growth = Growth(process, process.states, {})
    if all(growth.degree(summed(x, x.rate)) == 0 for x in process.jumps):
        return Regular("bounded")
    if all(map(extent.has_finite_levels, process.variables.values())):
        rises = ((x, _rise(process, x)) for x in process.jumps)
        rising = [(x, up) for x, up in rises if not holds(t.Le(up, ZERO), process.during(x))]
        if all(growth.degree(summed(x, t.mul(x.rate, t.Abs(up)))) <= 1 for x, up in rising):
            level = t.add(*(t.over(t.Sum, height(x), x.ranges) for x in _unbounded(process)))
            return Regular("linear", level, tuple(rising))
    raise Unsupported("it was not shown that the chain does not explode")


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


@remembered
def _rates_are_proper(process: Process) -> None:
    discharge(nonnegative(process.jumps), process.states)
    endless = (x for x in process.jumps if not all(map(extent.is_bounded, x.ranges)))
    discharge((defined("the total rate", summed(x, x.rate)) for x in endless), process.states)


def _has_positive_solution(process: Process) -> None:
    _rates_are_proper(process)
    balance(process)
    summable(process)
    if not is_positive(process):
        raise Unsupported("it was not shown that the chain does not explode")


def _unbounded(process: Process) -> Iterator[Variable]:
    limits = extent.box(process)
    for symbol, variable in process.variables.items():
        if not extent.is_bounded(limits[symbol]):
            yield boxed(process, variable)


def boxed(process: Process, variable: Variable) -> Variable:
    """With limits that do not depend on the state. Those of a sequence are on its length."""
    _, lo, hi = extent.box(process)[variable.symbol]
    return Variable(variable.symbol, lo, hi, variable.ranges, sequence=variable.sequence)


def height(variable: Variable) -> Term:
    """How far the size of a `boxed` variable is from its end, or from 0 if it has none."""
    size = extent.size(variable)
    if variable.lo is not MINUS_INFINITY:
        return t.sub(size, variable.lo)
    return t.Abs(size) if variable.hi is INFINITY else t.sub(variable.hi, size)


def _rise(process: Process, jump: Jump) -> Term:
    """At least what `jump` adds to V."""
    limits, parts = extent.box(process), []
    for x, new in jump.updates:
        if extent.is_bounded(limits[x]):
            continue
        if process.variables[x].sequence:
            kinds = [type(change) for change in changes(x, new)]
            moves = [t.number(kinds.count(t.Insert) - kinds.count(t.Remove))]
        else:
            moves = [t.sub(new, x)] if process.is_scalar(x) else [y.amount for y in steps(x, new)]
        has_floor = limits[x].lo is not MINUS_INFINITY
        parts += [
            y if has_floor else t.Abs(y) if limits[x].hi is INFINITY else t.neg(y) for y in moves
        ]
    rise = t.add(*parts)
    with suppress(Split, Stuck):
        return normal(rise, process.during(jump))
    return rise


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
