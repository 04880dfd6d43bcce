"""A product of powers z_i^n_i, whose z_i are fixed by the balance equations of a few states.

Where the rate of leaving depends on n_i, as under mass action, its product divides the power.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.poly import Poly, atom, product
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import MINUS_INFINITY, ONE, ZERO, Term
from symq.model.model import Variable
from symq.model.naming import subscripted, unused
from symq.model.space import membership
from symq.search.candidate import Candidate, Root, pi, spare
from symq.search.paths import along, moves, shift
from symq.search.roots import isolated, sample, zeros
from symq.search.working import Line, Step
from symq.simplify.formal import factors, formal, solutions_for
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import comparison, tidy
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.process import Process

_MOST_VARIABLES = 8
# Sizes are taken to be at least this, so that the corner does not feel them.
_LARGE = t.number(6)


def powers(process: Process, scope: Scope) -> Iterator[Candidate]:
    model = process.model
    variables = model.variables
    if len(variables) > _MOST_VARIABLES or any(
        x.names or x.lo is MINUS_INFINITY for x in variables
    ):
        return
    unknowns = [unused(subscripted("z", x.symbol, model), model) for x in variables]
    services = [service(process, x, scope) for x in variables]

    def form(ratios: Sequence[Term], inner: Scope) -> list[Term]:
        triples = zip(variables, ratios, services, strict=True)
        return [along(x, t.div(z, service), inner) for x, z, service in triples]

    if len(own := spare(model)) == len(variables):
        line = Line((pi(*process.variables), tidy(t.mul(*form(own, scope)), scope)))
        yield Candidate.of(form(own, scope), (Step("ansatz", (line,)),))
    sizes = [t.Ge(x.head, _LARGE) for x in model.parameters if x.head.is_integer]
    inner = scope.given(*(t.Gt(z, ZERO) for z in unknowns), *sizes)
    weight = tidy(t.mul(*form(unknowns, inner)), inner)
    equations = list(dict.fromkeys(_equations(process, weight, unknowns, inner)))
    for found, last in _solutions(equations, unknowns, inner):
        for roots in _roots(last, [z for z in unknowns if z not in found], process, scope):
            ratios = [tidy(found.get(z, z), scope) for z in unknowns]
            shown = (
                comparison(t.Eq(x.term(), ZERO), inner) for x in equations[: 2 * len(unknowns)]
            )
            lines = [Line(x) for x in zip(unknowns, ratios, strict=True) if x[0] != x[1]]
            steps = (
                Step("ansatz", (Line((pi(*process.variables), weight)),)),
                Step("corner", tuple(Line(x.args) for x in dict.fromkeys(shown))),
                Step("roots", (*lines, *(root.line for root in roots))),
            )
            yield Candidate.of(form(ratios, scope), steps, roots=roots)


def service(process: Process, variable: Variable, scope: Scope) -> Term:
    """How the rate of falling to x depends on x."""
    x = variable.symbol
    inner = scope.within(process.states).given(t.Gt(x, variable.lo))
    for jump in moves(process):
        if (shift(jump) or {}).get(x) == -1:
            own = factors(formal(resolved(jump.rate, inner)))[1].items()
            rate = product(atom(*item) for item in own if free(item[0]) & scope.state == {x})
            return substitute(rate.term(), {x: t.plus(x, 1)})
    return ONE


def _equations(
    process: Process, weight: Term, unknowns: Sequence[Symbol], scope: Scope
) -> Iterator[Poly]:
    leaving = (summed(jump, t.mul(weight, jump.rate)) for jump in process.jumps)
    entering = (summed(way, t.mul(after(weight, way), way.rate)) for way in process.sources)
    net, inside = t.sub(t.add(*leaving), t.add(*entering)), t.all_of(*membership(process.model))
    variables = process.model.variables
    for raised in (x for n in range(3) for x in combinations_with_replacement(variables, n)):
        state = {x.symbol: t.plus(x.lo, raised.count(x)) for x in variables}
        with suppress(Split, Stuck):
            if scope.holds(substitute(inside, state)):
                poly = value(substitute(net, state), scope.context)
                if parts := _vanishing(poly, unknowns, scope):
                    yield product(map(formal, parts)).expanded()


def _vanishing(poly: Poly, unknowns: Sequence[Symbol], scope: Scope) -> list[Term]:
    """The factors that a choice of the unknowns could make zero."""
    above = (x for x, times in factors(poly)[1].items() if times > 0)
    chosen = (x for x in above if not free(x).isdisjoint(unknowns))
    return sorted((x for x in chosen if not scope.holds(t.Ne(x, ZERO))), key=scope.rank)


def _solutions(
    equations: Sequence[Poly], unknowns: Sequence[Symbol], scope: Scope
) -> Iterator[tuple[Mapping[Symbol, Term], Term | None]]:
    """Eliminate unknowns that occur linearly. One may be left, with its equation."""
    options = [found for x in equations if (found := _vanishing(x, unknowns, scope))]
    if not unknowns or not options:
        yield from [({}, None)] * (not unknowns)
        return
    options.sort(key=lambda parts: (len(free(t.Vector(*parts)) & set(unknowns)), len(parts)))
    for parts in options:
        steps = [(z, solutions_for(formal(x), z)) for x in parts for z in unknowns]
        if steps := [(z, term) for z, term in steps if term is not None]:
            for z, term in steps[: len(parts)]:
                with suppress(ZeroDivisionError):
                    left = [formal(substitute(x.term(), {z: term})) for x in equations]
                    for rest, last in _solutions(left, [y for y in unknowns if y != z], scope):
                        yield {**rest, z: substitute(term, rest)}, last
            return
    if len(unknowns) == 1:
        yield from (({}, x) for x in options[0])


def _roots(
    polynomial: Term | None, left: Sequence[Symbol], process: Process, scope: Scope
) -> Iterator[tuple[Root, ...]]:
    if polynomial is None:
        yield ()
    elif (values := sample(process.model)) is not None:
        for near in zeros(polynomial, left[0], values):
            if not near.imag and 0 < near < 1:
                yield (isolated(polynomial, left[0], near, left[0], values, scope),)
