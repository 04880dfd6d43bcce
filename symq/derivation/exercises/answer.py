"""The closing answer, in the parameters that the question gave."""

from __future__ import annotations

from contextlib import suppress

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field
from symq.kernel.syntax import free, subterms
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.simplify.arranging import one_fraction
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import process_of
from symq.theory.solution import Solution

_STEPS, _LONGEST = 10_000, 45


def spelt(model: Model, solution: Solution) -> dict[str, Term]:
    """Only a measure with a meaning is in the answer. No fraction stands inside another."""
    found, meant = dict[str, Term](), dict(model.meanings)
    for value in solution.values:
        if value.name in meant and value.exact is not None and free(value.exact):
            with suppress(*OBSTACLES), clock.attempt(_STEPS):
                scope = Scope.of(process_of(model)).given(*solution.conditions)
                field = Field([value.exact])
                tidied, reduced = (
                    checked(value.exact, scope),
                    _unsigned(field.term(field.of(value.exact))),
                )
                forms = value.exact, tidied, _by_terms(value.exact, scope), reduced
                flat = [x for x in forms if size(x) <= _LONGEST and not _is_nested(x)]
                flat = [x for x in flat if scope.equal(x, value.exact)]
                found |= {value.name: min(flat, key=size)} if flat else {}
    return found


def _by_terms(term: Term, scope: Scope) -> Term:
    """A multiple of a sum, with the factor taken into each summand."""
    factors = t.operands(t.Mul, term)
    total = next((x for x in factors if isinstance(x, t.Add)), t.ONE)
    others = [x for x in factors if x is not total]
    parts = (checked(one_fraction(*others, x), scope) for x in t.operands(t.Add, total))
    return t.add(*parts)


def _unsigned(term: Term) -> Term:
    """With a minus sign in front taken into a sum that divides."""
    factors = t.operands(t.Mul, term)
    sums = [
        x
        for x in factors
        if isinstance(x, t.Pow) and x.exponent == -1 and isinstance(x.base, t.Add)
    ]
    if not (sums and factors[0].is_Rational and factors[0] < 0):
        return term
    flipped = t.add(*map(t.neg, reversed(sums[0].base.args)))
    return t.div(t.mul(-factors[0], *(x for x in factors[1:] if x is not sums[0])), flipped)


def _is_nested(term: Term) -> bool:
    def is_divisor(x: Term) -> bool:
        return isinstance(x, t.Pow) and x.exponent.is_Integer and x.exponent < 0

    return any(
        map(is_divisor, (y for x in subterms(term) if is_divisor(x) for y in subterms(x.base)))
    )
