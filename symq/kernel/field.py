"""Quotients of polynomials over the rationals, for calculations with thousands of terms.

Whatever is not a sum, a product or a whole power is an indeterminate. An identity here is thus
true of the terms wherever they are defined.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, TypeAlias, TypeVar

from flint import fmpq, fmpq_mpoly_ctx

from . import terms as t
from .syntax import key
from .terms import Term

Polynomial: TypeAlias = Any
K = TypeVar("K")


@dataclass(frozen=True, eq=False)
class Quotient:
    """top/bottom in lowest terms, the bottom being monic. Build it with `quotient`."""

    top: Polynomial
    bottom: Polynomial

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> Quotient:
        return Quotient(-self.top, self.bottom)

    def __add__(self, other: Quotient) -> Quotient:
        if self.bottom == other.bottom:
            return quotient(self.top + other.top, self.bottom)
        shared = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / shared, other.bottom / shared
        return quotient(self.top * theirs + other.top * mine, mine * other.bottom)

    def __sub__(self, other: Quotient) -> Quotient:
        return self + -other

    def __mul__(self, other: Quotient) -> Quotient:
        return quotient(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: Quotient) -> Quotient:
        return quotient(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, power: int) -> Quotient:
        top, bottom = (self.top, self.bottom) if power >= 0 else (self.bottom, self.top)
        return quotient(top ** abs(power), bottom ** abs(power))


def quotient(top: Polynomial, bottom: Polynomial = None) -> Quotient:
    if bottom is None or bottom.is_one():
        return Quotient(top, top.context().constant(1))
    if bottom.is_zero():
        raise ZeroDivisionError
    shared = top.gcd(bottom) * bottom.leading_coefficient()
    return Quotient(top / shared, bottom / shared)


class Field:
    """The quotients in which each of `terms` can be written."""

    def __init__(self, terms: Iterable[Term]) -> None:
        self.atoms = sorted({x for term in set(terms) for x in _atoms(term)}, key=key)
        self.ring = fmpq_mpoly_ctx.get(("x", max(len(self.atoms), 1)), "lex")
        self.zero, self.one = quotient(self.ring.constant(0)), quotient(self.ring.constant(1))
        self._known = dict(zip(self.atoms, map(quotient, self.ring.gens()), strict=False))

    def of(self, term: Term) -> Quotient:
        if term not in self._known:
            self._known[term] = self._compound(term)
        return self._known[term]

    def _compound(self, term: Term) -> Quotient:
        match term:
            case t.Named(_, body):
                return self.of(body)
            case t.Add():
                return self.total(map(self.of, term.args))
            case t.Mul():
                return reduce(Quotient.__mul__, map(self.of, term.args))
            case t.Pow(base, exponent) if exponent.is_Integer:
                return self.of(base) ** int(exponent)
            case _ if not term.is_Rational:
                raise KeyError(term)
        return quotient(self.ring.constant(fmpq(term.p, term.q)))

    def has(self, term: Term) -> bool:
        return all(x in self._known for x in _atoms(term))

    def whole(self, polynomials: Mapping[K, Polynomial]) -> dict[K, Polynomial]:
        """The least positive multiple in which all coefficients are integers."""
        numbers = [c for x in polynomials.values() for c in x.coeffs()]
        scale = reduce(fmpq.gcd, numbers, fmpq(0))
        return {name: x / scale for name, x in polynomials.items()}

    def total(self, parts: Iterable[Quotient]) -> Quotient:
        return sum(parts, self.zero)

    def term(self, value: Quotient) -> Term:
        if value.bottom.is_one():
            return self.written(value.top)
        return t.div(*map(self.written, self.whole({0: value.top, 1: value.bottom}).values()))

    def written(self, polynomial: Polynomial) -> Term:
        def monomial(powers: Iterable[int], coefficient: Any) -> Term:
            pairs = ((x, int(p)) for x, p in zip(self.atoms, powers, strict=False) if p)
            factors = (_power(x, p) for x, p in pairs)
            return t.mul(t.number(Fraction(int(coefficient.p), int(coefficient.q))), *factors)

        return t.add(*(monomial(*item) for item in polynomial.terms()))


@lru_cache(maxsize=1 << 12)
def _power(base: Term, exponent: int) -> Term:
    return base if exponent == 1 else t.Pow(base, t.number(exponent))


def _atoms(term: Term) -> Iterator[Term]:
    match term:
        case t.Named(_, body):
            yield from _atoms(body)
        case t.Add() | t.Mul():
            yield from (x for part in term.args for x in _atoms(part))
        case t.Pow(base, exponent) if exponent.is_Integer:
            yield from _atoms(base)
        case _ if not term.is_Rational:
            yield term
