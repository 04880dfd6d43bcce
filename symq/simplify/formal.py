"""Terms as the kernel's polynomials, with no regard for side conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.integers import small_factors
from symq.kernel.poly import Number, Poly, atom, constant, monomial_term, product, total
from symq.kernel.syntax import free, is_integer, plain
from symq.kernel.terms import Term


def formal(term: Term, inner: Callable[[Term], Term] = plain) -> Poly:
    """`inner` is applied to each part that is not plain algebra."""
    clock.tick()
    match term:
        case t.Add():
            return total(formal(part, inner) for part in term.args)
        case t.Mul():
            return product(formal(part, inner) for part in term.args)
        case t.Pow(base, exponent):
            return _power(formal(base, inner).factored(), formal(exponent, inner).expanded())
        case t.Exp(argument):
            return _split(formal(argument, inner).expanded(), t.Exp)
    if term.is_Rational:
        return constant(t.fraction(term))
    new = inner(term)
    is_algebra = new.is_Rational or isinstance(new, t.Add | t.Mul | t.Pow | t.Exp)
    return formal(new, inner) if is_algebra else atom(new)


def _power(base: Poly, exponent: Poly) -> Poly:
    if exponent.is_constant and exponent.offset % 1 == 0:
        return base ** int(exponent.offset)
    if not base or not is_integer(exponent.term()):
        return constant(1) if base == constant(1) else atom(t.Pow(base.term(), exponent.term()))
    [(monomial, coefficient)] = base
    factors = list(monomial)
    for part, sign in ((coefficient.numerator, 1), (coefficient.denominator, -1)):
        factors += [(t.number(x), sign * times) for x, times in small_factors(part)]
    rest = exponent - constant(exponent.offset)
    powers = (_split(rest.scaled(times), partial(t.Pow, x)) for x, times in factors)
    return product((base ** int(exponent.offset), *powers))


def _split(exponent: Poly, power: Callable[[Term], Term]) -> Poly:
    """A power whose exponent is a sum, as a product."""
    shares = ((t.number(Fraction(1, c.denominator)), m, c.numerator) for m, c in exponent)
    return product(atom(power(t.mul(share, monomial_term(m))), times) for share, m, times in shares)


def factors(poly: Poly) -> tuple[Number, dict[Term, int]]:
    """The number and the irreducible factors, with their powers, that make up `poly`."""
    return next(((c, dict(monomial)) for monomial, c in poly.factored()), (0, {}))


def solutions(poly: Poly) -> Iterator[dict[Term, Term]]:
    """Each real symbol in which the equation poly = 0 is linear, with its value."""
    atoms = poly.numerator().atoms
    for x in sorted((x for x in atoms if isinstance(x, Symbol) and not x.is_integer), key=str):
        if (value := solutions_for(poly, x)) is not None:
            yield {x: value}


def solutions_for(poly: Poly, x: Symbol) -> Term | None:
    parts = poly.numerator().by_power(x)
    if parts.keys() != {0, 1} or any(x in free(part.term()) for part in parts.values()):
        return None
    return (parts[0].scaled(-1) * parts[1] ** -1).term()
