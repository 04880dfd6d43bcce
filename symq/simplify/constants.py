"""Terms without symbols: their simplest exact form, and their decimal value."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field, Polynomial, Quotient, quotient
from symq.kernel.syntax import free, subterms
from symq.kernel.terms import INFINITY, MINUS_INFINITY, Term
from symq.model import exact
from symq.model.evaluate import evaluate
from symq.model.folding import closed

_HALF = t.number(Fraction(1, 2))
_CUTS = (32, 64, 128, 256, 512, 1024, 2048)


def decimal(term: Term) -> float | None:
    """None if symbols remain, or if a series is too slow to add up."""
    if free(term):
        return None
    if (value := closed(term)) is not None:
        return _float(value)
    earlier = math.nan
    with suppress(exact.Undecided, exact.Undefined):
        for cut in _CUTS:
            clock.tick()
            if math.isclose(
                latest := _float(evaluate(_cut(term, cut), {})), earlier, rel_tol=1e-14
            ):
                return latest
            earlier = latest
    return None


def _float(value: exact.Number) -> float:
    return float(exact.constant(value).evalf(20, maxn=5_000))


def _cut(term: Term, length: int) -> Term:
    """With each series stopped at the index `length`."""
    if term is INFINITY or term is MINUS_INFINITY:
        return t.number(length if term is INFINITY else -length)
    return type(term)(*(_cut(part, length) for part in term.args)) if term.args else term


def simplest(term: Term) -> Term:
    """A rational as one number."""
    return t.number(value) if exact.is_rational(value := closed(term)) else term


def rationalised(term: Term) -> Term:
    """As (a + b sqrt(d))/c, for each square root in turn. A proposal, which nothing checks."""
    radicals = [x for x in subterms(term) if isinstance(x, t.Pow) and x.exponent == _HALF]
    field = Field([term, *(x.base for x in radicals)])
    value = field.of(term)
    for radical in (x for x in radicals if x in field.atoms):
        root, square = field.of(radical), field.of(radical.base)
        (a, b), (c, d) = (_parts(x, field, radical) for x in (value.top, value.bottom))
        value = (a * c - b * d * square + (b * c - a * d) * root) / (c * c - d * d * square)
    return field.term(value)


def _parts(polynomial: Polynomial, field: Field, radical: Term) -> tuple[Quotient, Quotient]:
    """(a, b), where `polynomial` is a + b * radical."""
    root, square = field.of(radical).top, field.of(radical.base)
    parts, power = [field.zero, field.zero], 0
    while not polynomial.is_zero():
        polynomial, rest = divmod(polynomial, root)
        parts[power % 2] += quotient(rest) * square ** (power // 2)
        power += 1
    return parts[0], parts[1]
