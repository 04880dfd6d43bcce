"""Foster's criterion with a linear Lyapunov function V, the moments that it makes finite, and its
converse.

If QV < 0 far out, there is a stationary distribution. If also the p-th moment of the jumps is at
most a multiple of |QV|, then Q(V^p) <= -c V^(p - 1) |QV| far out, so the right side has a finite
mean under every stationary distribution.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import branches, supposing
from symq.kernel.poly import Poly
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.spelling import text
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.obligations import Obligation, defined, discharge
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.equilibrium.nonexistence import NoEquilibrium
from symq.theory.moments.growth import degree, generator, levels
from symq.theory.theorem import Theorem, Unsupported, inference, premise, remembered


@dataclass(frozen=True)
class Lyapunov:
    """V is the unbounded variables times `slopes`, plus an `offset` that mentions none of them.

    A state is far out if one of those variables is at least `edge`.
    """

    slopes: tuple[Term, ...]
    offset: Term
    edge: Term

    def term(self, process: Process) -> Term:
        return t.add(*map(t.mul, self.slopes, levels(process)), self.offset)

    def far(self, process: Process) -> Term:
        return t.any_of(*(t.Ge(x, self.edge) for x in levels(process)))


@dataclass(frozen=True)
class Stable:
    """There is a stationary distribution. In each of the `cases` far out, QV is as stated."""

    function: Lyapunov
    cases: tuple[tuple[tuple[Term, ...], Term, int], ...]


@dataclass(frozen=True)
class Overloaded(NoEquilibrium):
    """Q `function` is nowhere negative."""

    function: Term = ZERO


def _checked(process: Process, v: Lyapunov, sign: type[t.Compare]) -> Term:
    """V, whose slopes have this `sign`. So it is bounded below."""
    rates_are_nonnegative(process)
    constants, unbounded = t.Vector(*v.slopes, v.edge), levels(process)
    is_linear = not process.mentions_state(constants) and free(v.offset).isdisjoint(unbounded)
    is_own = free(constants) | free(v.offset) <= process.names
    if not (is_linear and is_own and len(v.slopes) == len(unbounded)):
        raise Unsupported("the Lyapunov function is not linear")
    rises = (Obligation("the Lyapunov function grows", sign(x, ZERO)) for x in v.slopes)
    discharge((*rises, defined("the edge", v.edge)), process.parameters)
    discharge([defined("the Lyapunov function", v.offset)], process.states)
    return v.term(process)


@inference(cites="Foster's criterion")
def foster(process: Process, v: Lyapunov) -> Stable:
    drift, cases = generator(process, _checked(process, v, t.Gt)), []
    far = assuming([v.far(process)], process.states)
    for guard, poly in branches(drift, far):
        power, leading = _leading(poly, process)
        falls = Obligation("the drift is negative far out", t.Lt(leading, ZERO))
        discharge([falls], supposing(guard, far))
        cases.append((guard, poly.term(), power))
    _bound_jumps(process, stable := Stable(v, tuple(cases)), 2)
    return stable


def _leading(poly: Poly, process: Process) -> tuple[int, Term]:
    """The degree and the leading coefficient. With several levels it must be a constant."""
    first, *others = unbounded = levels(process)
    parts = poly.expanded().by_power(first) or {0: poly}
    is_polynomial = min(parts) >= 0 and all(
        free(x.term()).isdisjoint(unbounded) for x in parts.values()
    )
    power = max(parts)
    if not is_polynomial or (others and power):
        raise Unsupported("the drift is not of a known form")
    return power, parts[power].factored().term()


def _jump_moments(process: Process, order: int) -> Iterator[Term]:
    """For each jump, a bound on its rate and on its moments up to this `order`."""
    even = t.number(order + order % 2)
    for jump in (process.apart(x, process.variables) for x in process.jumps):
        sizes = (t.Pow(t.sub(after(x, jump), x), even) for x in levels(process))
        yield summed(jump, t.mul(jump.rate, t.add(ONE, *sizes)))


def _growth(term: Term, process: Process, context: Context) -> int:
    cases = branches(term, context)
    return max(degree(x.value.expanded().term(), levels(process), context) for x in cases)


def _bound_jumps(process: Process, stable: Stable, order: int) -> None:
    far = assuming([stable.function.far(process)], process.states)
    least = min(power for _, _, power in stable.cases)
    for term in _jump_moments(process, order):
        if _growth(term, process, process.states) > least and any(
            _growth(term, process, supposing(guard, far)) > power
            for guard, _, power in stable.cases
        ):
            raise Unsupported("the jumps are too large or too frequent for the drift")


@remembered
@inference(cites="the moment bounds of Meyn and Tweedie")
def finite_moments(process: Process, stable: Theorem[Stable], order: int) -> int:
    """If |f| <= C (1 + |x|)^order, then |f| and the sum of rate |change of f| have finite means."""
    _bound_jumps(process, premise(process, stable, Stable), order + 1)
    return order


@inference(uses="a martingale that is bounded below is constant on a recurrent class")
def by_drift(process: Process, v: Lyapunov) -> Overloaded:
    """With bounded jumps E[QV] = 0, so QV = 0 on a recurrent class, and V is constant there."""
    function = _checked(process, v, t.Ge)
    jumps = (process.apart(x, free(function)) for x in process.jumps)
    changes = ((x, t.sub(after(function, x), function)) for x in jumps)
    squares = [summed(x, t.mul(x.rate, t.Pow(change, t.number(2)))) for x, change in changes]
    if any(_growth(x, process, process.states) for x in (*squares, *_jump_moments(process, 0))):
        raise Unsupported("the jumps are not bounded")
    drift = generator(process, function)
    discharge([Obligation("the drift is not negative", t.Ge(drift, ZERO))], process.states)
    moving = (
        t.all_of(x.guard, t.Ne(after(function, x), function), t.Gt(x.rate, ZERO))
        for x in process.jumps
        if not x.ranges
    )
    if not holds(t.any_of(*moving, t.Gt(drift, ZERO)), process.states):
        discharge([Obligation("the chain moves", t.Gt(t.add(*squares), ZERO))], process.states)
    work = t.add(*map(t.mul, v.slopes, levels(process)))
    return Overloaded(f"{text(work)} rises at least as fast as it falls", function=function)
