"""A birth-death chain solved by its cut equations."""

from __future__ import annotations

from dataclasses import dataclass, replace

from sympy import Symbol

from symq.derivation.setting import within
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import INFINITY, MINUS_INFINITY, ONE, Term
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.search.candidate import pi
from symq.search.paths import rate
from symq.search.working import Line
from symq.simplify.piecewise import stretches
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked, linear, tidy
from symq.theory.chain.guards import resolved
from symq.theory.chain.pairs import translation

_MOST_STATES, _MOST_PIECES = 9, 4


@dataclass(frozen=True)
class Cuts:
    """The flows between n - 1 and n, their ratio, and pi(n) as `base` times a `product`."""

    equation: Line
    ratio: Line
    base: Term
    product: Term
    # If the states are few, each with its weight.
    weights: tuple[tuple[Term, Term], ...]
    # If the rates have cases: the equation for each stretch of states, and each solved.
    pieces: tuple[Line, ...] = ()
    steps: tuple[Line, ...] = ()


def cuts(writer: Writer) -> Cuts | None:
    """None unless the guess is 1 in the lowest state, and is shown to satisfy them."""
    process, [variable, *others] = writer.process, writer.process.model.variables
    n, lo, hi = variable.symbol, variable.lo, variable.hi
    steps = {frozenset(), frozenset({(n, 1)}), frozenset({(n, -1)})}
    if others or variable.names or lo is MINUS_INFINITY or process.model.constraints:
        return None
    if any(x.ranges or translation(x) not in steps for x in process.jumps):
        return None
    outer, below, weight = Scope.of(process), {n: t.plus(n, -1)}, process.guess
    first = linear(t.plus(lo, 1), outer)
    inside = t.Ge(n, first) if hi is INFINITY else t.between(first, n, hi)
    # The names are introduced only after these equations.
    scope = replace(outer, names=(), for_rates=True).given(inside)
    ends = ((below, {n: n}), ({n: n}, below))
    up, down = (tidy(rate(process, *x, scope), scope) for x in ends)
    ratio = checked(t.div(up, down), scope)
    is_right = scope.equal(weight, t.mul(substitute(weight, below), t.div(up, down)))
    if not (is_right and outer.equal(substitute(weight, {n: lo}), ONE)):
        return None
    k = t.integer(writer.unused(["k", "j", "i"]).name)
    return Cuts(
        Line((t.mul(pi(below[n]), up), t.mul(pi(n), down)), inside),
        Line((t.div(pi(n), pi(below[n])), ratio)),
        pi(lo),
        t.Prod(substitute(ratio, {n: k}), k, first, n),
        _weights(writer, outer),
        *_by_stretches(t.Vector(up, down), n, first, hi, replace(outer, names=(), for_rates=True)),
    )


def _by_stretches(
    rates: Term, n: Symbol, first: Term, last: Term, outer: Scope
) -> tuple[tuple[Line, ...], tuple[Line, ...]]:
    pieces, steps = [], []
    for lo, hi, _ in stretches(t.div(*rates.args), n, first, last, outer):
        inside = within(n, lo, hi)
        scope, here = outer.given(inside), lo if lo == hi else n
        up, down = (
            checked(substitute(resolved(x, scope.context), {n: here}), scope) for x in rates.args
        )
        before, where = pi(linear(t.plus(here, -1), outer)), t.TRUE if lo == hi else inside
        pieces.append(Line((t.mul(up, before), t.mul(down, pi(here))), where))
        steps.append(Line((pi(here), t.mul(checked(t.div(up, down), scope), before)), where))
    return (tuple(pieces), tuple(steps)) if 1 < len(pieces) <= _MOST_PIECES else ((), ())


def _weights(writer: Writer, scope: Scope) -> tuple[tuple[Term, Term], ...]:
    [variable] = writer.process.model.variables
    lo, hi = closed(variable.lo), closed(variable.hi)
    if not (isinstance(lo, int) and isinstance(hi, int) and hi - lo < _MOST_STATES):
        return ()

    def weight(state: Term) -> Term:
        term = substitute(writer.process.guess, {variable.symbol: state})
        return t.number(value) if is_rational(value := closed(term)) else checked(term, scope)

    return tuple((x, weight(x)) for x in map(t.number, range(lo, hi + 1)))
