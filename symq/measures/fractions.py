"""Partial fractions of a quotient of polynomials, as a proposal."""

from __future__ import annotations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.field import Field, Polynomial, Quotient, quotient
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.search.linear import solved


def partial_fractions(term: Term, s: Symbol) -> list[tuple[Term, ...]] | None:
    """(c, k, r) stands for c/(s + r)^k, and (a, b, r, d) for (a (s + r) + b)/((s + r)^2 - d).

    None if a factor of the denominator needs any other kind.
    """
    field = Field([term, s])
    if any(x != s and s in free(x) for x in field.atoms):
        return None
    value, x, place = field.of(term), field.of(s), field.atoms.index(s)
    shapes: list[tuple[Term, ...]] = []
    basis: list[Quotient] = []
    for factor, times in value.bottom.factor()[1]:
        *lower, lead = _by_power(field, factor, place)
        if len(lower) == 1:
            rate = lower[0] / lead
            shapes += [(t.number(k), field.term(rate)) for k in range(1, times + 1)]
            basis += [(x + rate) ** -k for k in range(1, times + 1)]
        elif len(lower) == 2 and times == 1:
            rate = lower[1] / (lead + lead)
            gap = rate * rate - lower[0] / lead
            shapes.append((t.ZERO, field.term(rate), field.term(gap)))
            basis += [top / ((x + rate) ** 2 - gap) for top in (x + rate, field.one)]
        elif lower:
            return None
    found = iter(map(field.term, _coefficients(field, value, basis, place)))
    return [
        (next(found), *shape) if len(shape) == 2 else (next(found), next(found), *shape[1:])
        for shape in shapes
    ]


def _coefficients(
    field: Field, value: Quotient, basis: list[Quotient], place: int
) -> list[Quotient]:
    """Clear the denominator, and compare the powers of s."""
    if not basis:
        return []
    columns = []
    for part in (*basis, value):
        cleared = part * quotient(value.bottom)
        powers = _by_power(field, cleared.top, place) + [field.zero] * len(basis)
        columns.append([c / quotient(cleared.bottom) for c in powers[: len(basis)]])
    rows = zip(*columns, strict=True)
    found = solved(field, ((dict(enumerate(row[:-1])), row[-1]) for row in rows))
    return [found[k] for k in range(len(basis))]


def _by_power(field: Field, polynomial: Polynomial, place: int) -> list[Quotient]:
    found = []
    while not polynomial.is_zero():
        polynomial, rest = divmod(polynomial, field.ring.gens()[place])
        found.append(quotient(rest))
    return found
