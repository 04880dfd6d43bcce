"""The real line, cut at the zeros of some polynomials, so that each has one sign in each cell."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from flint import arb, arb_poly, fmpq, fmpq_poly
from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.integers import small_factors
from symq.kernel.terms import Term
from symq.model.enclosure import point
from symq.theory.theorem import Unsupported

_X = fmpq_poly([0, 1])


class Rational(NamedTuple):
    """top/bottom, in lowest terms."""

    top: Any
    bottom: Any

    @property
    def slope(self) -> Any:
        """A polynomial with the sign of the derivative."""
        return self.top.derivative() * self.bottom - self.top * self.bottom.derivative()


def _lowest(top: Any, bottom: Any) -> Rational:
    clock.tick(1 + bottom.degree())
    if bottom.is_zero():
        raise ZeroDivisionError
    shared = top.gcd(bottom)
    return Rational(top // shared, bottom // shared)


def rational(term: Term, x: Symbol) -> Rational:
    """Equal to `term` wherever that is defined."""
    match term:
        case t.Add():
            return reduce(_sum, (rational(y, x) for y in term.args))
        case t.Mul():
            return reduce(_product, (rational(y, x) for y in term.args))
        case t.Pow(base, exponent) if exponent.is_Integer:
            top, bottom = rational(base, x)[:: 1 if exponent.p >= 0 else -1]
            return _lowest(top ** abs(exponent.p), bottom ** abs(exponent.p))
        case _ if term == x or term.is_Rational:
            return Rational(_X if term == x else fmpq_poly([fmpq(term.p, term.q)]), fmpq_poly([1]))
    raise Unsupported(f"it is not a quotient of polynomials in {x} alone")


def _sum(a: Rational, b: Rational) -> Rational:
    return _lowest(a.top * b.bottom + b.top * a.bottom, a.bottom * b.bottom)


def _product(a: Rational, b: Rational) -> Rational:
    return _lowest(a.top * b.top, a.bottom * b.bottom)


def _fraction(x: Any) -> Fraction:
    return Fraction(int(x.p), int(x.q))


def written(polynomial: Any, x: Term) -> Term:
    powers = (x if k == 1 else t.Pow(x, t.number(k)) for k in range(1, polynomial.degree() + 1))
    pairs = zip(polynomial.coeffs(), (t.ONE, *powers), strict=False)
    return t.add(*reversed([t.mul(t.number(_fraction(a)), power) for a, power in pairs]))


@dataclass(frozen=True, eq=False)
class Number:
    """The one zero of an `irreducible` polynomial that lies in `ball`."""

    irreducible: Any
    ball: Any

    def sign(self, polynomial: Any) -> int:
        if (rest := polynomial % self.irreducible).is_zero():
            return 0
        if not ((value := arb_poly(rest)(self.ball)) > 0 or value < 0):
            raise Unsupported("the sign of a number was not settled")
        return 1 if value > 0 else -1

    def reduced(self, f: Rational) -> Any:
        """A polynomial of low degree with the same value here. The bottom of `f` is not zero."""
        _, inverse, _ = f.bottom.xgcd(self.irreducible)
        return f.top * inverse % self.irreducible

    def enclosure(self, polynomial: Any = _X) -> Any:
        return arb_poly(polynomial)(self.ball)

    def exactly(self, polynomial: Any = _X) -> Term | None:
        """The value of `polynomial`, if it needs no more than a square root."""
        if (rest := polynomial % self.irreducible).degree() < 1:
            return t.number(_fraction(rest[0]))
        if self.irreducible.degree() > 2:
            return None
        c, b, a = map(int, self.irreducible.numer().coeffs())
        outside, inside = 1, 1
        for prime, times in small_factors(b * b - 4 * a * c):
            outside, inside = outside * prime ** (times // 2), inside * prime ** (times % 2)
        side, slope = self.sign(fmpq_poly([b, 2 * a])), _fraction(rest[1])
        root = t.Pow(t.number(inside), t.number(Fraction(1, 2)))
        centre = _fraction(rest[0]) - slope * Fraction(b, 2 * a)
        return t.add(
            t.number(centre), t.mul(t.number(slope * Fraction(side * outside, 2 * a)), root)
        )


def bounds(ball: Any) -> tuple[Term, Term]:
    return t.number(point(ball.lower())), t.number(point(ball.upper()))


class Cell(NamedTuple):
    """A `sample` alone, or the open interval round it. An end that is None is infinite."""

    sample: Number
    ends: tuple[Number | None, Number | None] | None = None


def _exact(x: Fraction) -> Number:
    return Number(_X - (value := fmpq(x.numerator, x.denominator)), arb(value))


def _between(left: Number | None, right: Number | None) -> Fraction:
    if left is None:
        return point(right.ball.lower()) - 1 if right else Fraction()
    lo = point(left.ball.upper())
    return (lo + point(right.ball.lower())) / 2 if right else lo + 1


def cells(polynomials: Iterable[Any]) -> Iterator[Cell]:
    """From left to right."""
    factors = {str(x): x for y in polynomials if y.degree() > 0 for x, _ in y.factor()[1]}
    clock.tick(sum(x.degree() ** 2 for x in factors.values()))
    roots = ((x, root) for x in factors.values() for root, _ in x.complex_roots())
    zeros = [Number(fmpq_poly(x), root.real) for x, root in roots if root.imag.is_zero()]
    zeros.sort(key=lambda x: point(x.ball.mid()))
    for left, right in pairwise([None, *zeros, None]):
        if left and right and not left.ball < right.ball:
            raise Unsupported("two zeros are too close to be told apart")
        yield Cell(_exact(_between(left, right)), (left, right))
        if right:
            yield Cell(right)
