"""Names for the ratios in a weight: rho for a geometric law, and a for a Poisson one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.naming import subscripted, unused
from symq.model.unroll import unroll
from symq.search.candidate import Candidate
from symq.simplify.arranging import one_fraction
from symq.simplify.formal import formal
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import tidy

_POISSON, _GEOMETRIC = ("a", "b"), ("rho", "sigma")


def abbreviated(candidate: Candidate, model: Model, scope: Scope) -> Candidate:
    """With each factor of the weight tidied, and its ratios named."""
    if not candidate.factors:
        return candidate
    scope = scope.given(*candidate.conditions, *(x.parameter.condition for x in candidate.roots))
    names, parts = list[t.Named](), []
    for factor in (tidy(x, scope) for x in candidate.factors):
        letters = list(_POISSON if t.Factorial in kinds(factor) else _GEOMETRIC)
        short = {}
        for base in dict.fromkeys(_ratios(factor, scope)):
            if letters and not any(_multiples(base, names)):
                name = letters.pop(0)
                if len(candidate.factors) > 1:
                    variable = max(free(factor) & scope.state, key=scope.rank)
                    name = subscripted(name, variable, unroll(model))
                taken = [*(x.head for x in names), *(x.symbol for x in candidate.roots)]
                names.append(t.Named(unused(name, model, taken), base))
            short[base] = next(_multiples(base, names), base)
        parts.append(factor.xreplace(short))
    weight = min(t.mul(*parts), one_fraction(*parts), key=size)  # in case they cancel
    return replace(candidate, weight=weight, names=tuple(names))


def _multiples(base: Term, names: list[t.Named]) -> Iterator[Term]:
    """`base` as a number times a name."""
    for name in names:
        if (share := formal(t.div(base, name.body)).factored()).is_constant:
            yield one_fraction(share.term(), name)


def _ratios(term: Term, scope: Scope) -> Iterator[Term]:
    if isinstance(term, t.Pow) and not scope.is_constant(term.exponent):
        is_real = not all(x.is_integer for x in free(term.base))
        if is_real and scope.is_fixed(term.base) and size(term.base) > 2:
            yield term.base
    elif isinstance(term, t.If | t.Add | t.Mul | t.Pow):
        yield from (x for part in term.args for x in _ratios(part, scope))
