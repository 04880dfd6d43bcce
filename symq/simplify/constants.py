"""Terms without symbols: their simplest exact form."""

from __future__ import annotations

from fractions import Fraction

from symq.kernel import terms as t
from symq.kernel.field import Field, Polynomial, Quotient, quotient
from symq.kernel.syntax import subterms
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.folding import closed

_HALF = t.number(Fraction(1, 2))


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
