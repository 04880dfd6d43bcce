"""Names for the ratios in a weight: rho for a geometric law, and a for a Poisson one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.unroll import unroll
from symq.solver.candidate import Candidate, subscripted, unused
from symq.solver.formal import formal
from symq.solver.scope import Scope
from symq.solver.tidy import size, tidy


def abbreviated(candidate: Candidate, model: Model, scope: Scope) -> Candidate:
    """With each factor of the weight tidied, and its ratios named."""
    if not candidate.factors:
        return candidate
    scope = scope.given(*candidate.conditions, *(x.parameter.condition for x in candidate.roots))
    unrolled, names, parts = unroll(model), list[t.Named](), []
    for factor in candidate.factors:
        factor = tidy(factor, scope)
        bases = [x for x in dict.fromkeys(_ratios(factor, scope)) if size(x) > 2]
        new = [x for x in bases if all(_is_other(x, name) for name in names)]
        for place, base in enumerate(new, 1):
            name = "a" if t.Factorial in kinds(factor) else "rho"
            if len(candidate.factors) > 1:
                name = subscripted(name, max(free(factor) & scope.state, key=scope.rank), unrolled)
            name += (str(place) if "_" in name else f"_{place}") * (len(new) > 1)
            taken = [*(x.head for x in names), *(x.symbol for x in candidate.roots)]
            names.append(t.Named(unused(name, model, taken), base))
        parts.append(_named(factor, names))
    return replace(candidate, weight=t.mul(*parts), names=tuple(names))


def _is_other(base: Term, name: t.Named) -> bool:
    return bool(formal(t.sub(base, name.body)).factored())


def _ratios(term: Term, scope: Scope) -> Iterator[Term]:
    if isinstance(term, t.Pow) and not scope.is_constant(term.exponent):
        if scope.is_fixed(term.base) and not all(x.is_integer for x in free(term.base)):
            yield term.base
    elif isinstance(term, t.If | t.Add | t.Mul | t.Pow):
        yield from (x for part in term.args for x in _ratios(part, scope))


def _named(term: Term, names: list[t.Named]) -> Term:
    return term.xreplace({name.body: name for name in names})
