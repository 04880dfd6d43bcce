"""The criteria against explosion that look only at the rates. `explosion` states them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.normal import Split, Stuck, normal
from symq.kernel.terms import INFINITY, MINUS_INFINITY, ZERO, Term
from symq.model.model import Variable
from symq.theory.chain import state_space
from symq.theory.chain.jumps import Jump, changes, steps, summed
from symq.theory.chain.obligations import defined, discharge
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.recurrence.growth import Growth
from symq.theory.sums.iterated import Series
from symq.theory.theorem import Unsupported, inference, remembered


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
@inference(uses="no explosion with finitely many states, bounded rates, or a linear upward drift")
def by_rates(process: Process) -> Regular:
    """The criteria that need no guess."""
    rates_are_proper(process)
    if state_space.is_finite(process):
        return Regular("finite")
    growth = Growth(process, process.states, {})
    if all(growth.degree(summed(x, x.rate)) == 0 for x in process.jumps):
        return Regular("bounded")
    if all(map(state_space.has_finite_levels, process.variables.values())):
        rises = ((x, _rise(process, x)) for x in process.jumps)
        rising = [(x, up) for x, up in rises if not holds(t.Le(up, ZERO), process.during(x))]
        if all(growth.degree(summed(x, t.mul(x.rate, t.Abs(up)))) <= 1 for x, up in rising):
            level = t.add(*(t.over(t.Sum, height(x), x.ranges) for x in _unbounded(process)))
            return Regular("linear", level, tuple(rising))
    raise Unsupported("it was not shown that the chain does not explode")


@remembered
@inference()
def rates_are_proper(process: Process) -> None:
    rates_are_nonnegative(process)
    endless = (x for x in process.jumps if not all(map(state_space.is_bounded, x.ranges)))
    discharge((defined("the total rate", summed(x, x.rate)) for x in endless), process.states)


def _unbounded(process: Process) -> Iterator[Variable]:
    limits = state_space.box(process)
    for symbol, variable in process.variables.items():
        if not state_space.is_bounded(limits[symbol]):
            yield boxed(process, variable)


def boxed(process: Process, variable: Variable) -> Variable:
    """With limits that do not depend on the state. Those of a sequence are on its length."""
    _, lo, hi = state_space.box(process)[variable.symbol]
    return Variable(variable.symbol, lo, hi, variable.ranges, sequence=variable.sequence)


def height(variable: Variable) -> Term:
    """How far the size of a `boxed` variable is from its end, or from 0 if it has none."""
    size = state_space.size(variable)
    if variable.lo is not MINUS_INFINITY:
        return t.sub(size, variable.lo)
    return t.Abs(size) if variable.hi is INFINITY else t.sub(variable.hi, size)


def _rise(process: Process, jump: Jump) -> Term:
    """At least what `jump` adds to V."""
    limits, parts = state_space.box(process), []
    for x, new in jump.updates:
        if state_space.is_bounded(limits[x]):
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
