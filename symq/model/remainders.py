"""A proved bound on the rest of a series, from the form of its terms.

It is the ratio test in interval arithmetic: each part of a term gets an `Order` that holds at
every index from K on. The intervals narrow as K grows, so a test that fails may pass later.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from flint import arb, arb_poly, fmpq
from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, is_integer, plain, substitute
from symq.kernel.terms import ONE, Term
from symq.model.exact import Undecided, is_rational
from symq.model.tails import SIGNS

Ball: TypeAlias = Any

_UNIT = arb(0.5, 0.5)  # from 0 to 1
_MOST_CASES = 200
# A tail that falls more slowly than this power of the index needs too many terms.
_SLOWEST = -6


def ball(x: Any) -> Ball:
    return arb(fmpq(x.numerator, x.denominator)) if is_rational(x) else x


class Order(NamedTuple):
    """For k >= K, f(k) is defined, and is c (k/K)^d times the product of q (i/K)^m over K <= i < k.

    Here c and each q stand for some number in their ball, which may change with k.
    """

    c: Ball
    d: Fraction = Fraction(0)
    q: Ball = arb(1)
    m: Fraction = Fraction(0)

    @property
    def sign(self) -> int | None:
        if self.c.is_zero():
            return 0
        return None if not self.q > 0 else 1 if self.c > 0 else -1 if self.c < 0 else None


def _product(orders: Iterable[Order]) -> Order:
    c, d, q, m = zip(Order(arb(1)), *orders, strict=True)
    return Order(math.prod(c), Fraction(sum(d)), math.prod(q), Fraction(sum(m)))


def _power(x: Order, exponent: int | Fraction) -> Order:
    if exponent.denominator != 1 and x.sign != 1:
        raise Undecided("a root may be of a negative number")
    return _finite(x.c ** ball(exponent), x.d * exponent, x.q ** ball(exponent), x.m * exponent)


def _finite(*parts: Any) -> Order:
    if not ((x := Order(*parts)).c.is_finite() and x.q.is_finite()):
        raise Undecided("a term may be undefined")
    return x


def _envelope(orders: Iterable[Order]) -> Order:
    """Holds for anything that is no larger than the sum of their absolute values."""
    if not (kept := [x for x in orders if not x.c.is_zero()]):
        return Order(arb(0))
    c, d, q, m = zip(*kept, strict=True)
    size: Ball = sum(map(abs, c))
    return Order(arb(0, size.upper()), max(d), max(x.abs_upper() for x in q), max(m))


def _factors(term: Term) -> list[Term]:
    match term := plain(term):
        case t.Mul():
            return [x for part in term.args for x in _factors(part)]
        case t.Pow(base, t.MINUS_ONE):
            return [t.Pow(x, t.MINUS_ONE) for x in _factors(base)]
    return [term]


@dataclass(frozen=True)
class Remainder:
    """The indices from `start` > 0 on. `value` gives a rational or a ball, at that index."""

    index: Symbol
    start: int
    value: Callable[[Term], Any]

    def bound(self, term: Term) -> Ball:
        """At least the sum of |term|."""
        x = self.order(term)
        if x.c.is_zero():
            return x.c
        if x.m <= 0 and (ratio := self._ratio(x)) < 1:
            return (abs(x.c) / (1 - ratio)).upper()
        if x.m <= 0 and abs(x.q) <= 1 and x.d <= _SLOWEST:  # By the integral test.
            return (abs(x.c) * (1 + self.start / ball(-x.d - 1))).upper()
        raise Undecided("the rest of a series was not bounded")

    def _ratio(self, x: Order) -> Ball:
        """At least the ratio of each bound to the one before, if m <= 0."""
        return x.q.abs_upper() * ball(1 + Fraction(1, self.start)) ** ball(max(x.d, 0))

    def _range(self, x: Order) -> Ball:
        """All the values of a sequence that does not grow."""
        if x.m > 0 or not self._ratio(x) <= 1:
            raise Undecided("a sequence may grow")
        if x.q == 1 and x.d == x.m == 0:
            return x.c
        return x.c * (_UNIT if x.q > 0 else arb(0, 1))

    def _varies(self, term: Term) -> bool:
        return self.index in free(term)

    def order(self, term: Term) -> Order:
        if not self._varies(term := self._branch(term)):
            return Order(ball(self.value(term)))
        match term:
            case Symbol():
                return Order(arb(self.start), Fraction(1))
            case t.Add():
                return self._total([self.order(x) for x in term.args])
            case t.Mul():
                return _product(map(self.order, term.args))
            case t.Pow(base, exponent) if not self._varies(base):
                return self._exponential(ball(self.value(base)), exponent)
            case t.Pow(base, exponent) if not self._varies(exponent):
                if is_rational(power := self.value(exponent)):
                    return _power(self.order(base), power)
            case t.Exp(exponent):
                return self._exponential(arb(1).exp(), exponent)
            case t.Log(x) if (inner := self.order(x)).sign == 1:
                steps = self.start * (abs(inner.q.log()) + ball(abs(inner.m)))
                size = abs(inner.c.log()) + ball(abs(inner.d)) + steps
                return _envelope([Order(size, Fraction(2))])
            case t.If(condition, then, otherwise):
                self._truth(condition)  # It must be defined.
                return _envelope(map(self.order, (then, otherwise)))
            case t.Min() | t.Max() | t.Abs():
                return _envelope(map(self.order, term.args))
            case t.Floor(x):
                return self._total([self.order(x), Order(-_UNIT)])
            case t.Mod(a, b) if self.order(b).sign:
                self.order(a)
                return _product([self.order(b), Order(_UNIT)])
            case t.Factorial(x) if is_integer(x) and self.value(x) >= 0:
                i = fresh(t.integer("i"), free(x))
                return self._long_product(t.Prod(i, i, ONE, x))
            case t.Binomial(a, b) if is_integer(b) and self.order(b).sign in (0, 1):
                return self.order(self._binomial(a, b))
            case t.Sum() | t.Prod():
                return self._binder(term)
        raise Undecided("a series is not of a known form")

    def _branch(self, term: Term) -> Term:
        """The case of a choice that is always taken, if there is one."""
        match term := plain(term):
            case t.If(condition, then, otherwise) if (truth := self._truth(condition)) is not None:
                return self._branch(then if truth else otherwise)
            case t.Min() | t.Max() if self._varies(term):
                beats = t.Le if isinstance(term, t.Min) else t.Ge
                for x in term.args:
                    if all(self._truth(beats(x, y)) for y in term.args if y != x):
                        return self._branch(x)
            case t.Abs(x) if sign := self.order(x).sign:
                return self._branch(x if sign > 0 else t.neg(x))
        return term

    def _truth(self, condition: Term) -> bool | None:
        """None if it is defined, but may change."""
        if not self._varies(condition := plain(condition)):
            return bool(self.value(condition))
        match condition:
            case t.Compare(left, right):
                sign = self.order(t.sub(left, right)).sign
                return None if sign is None else sign in SIGNS[type(condition)]
            case t.Not(inner):
                return None if (truth := self._truth(inner)) is None else not truth
            case t.And() | t.Or():
                decisive, truths = isinstance(condition, t.Or), [*map(self._truth, condition.args)]
                return decisive if decisive in truths else None if None in truths else not decisive
        raise Undecided("a condition is not of a known form")

    def _total(self, orders: list[Order]) -> Order:
        """The part that outgrows the others, times one plus their share."""
        orders = sorted(orders, key=lambda x: (not x.c.is_zero(), x.m, x.q.abs_upper(), x.d))
        *others, leader = orders
        with suppress(Undecided):
            shares = (_product([x, _power(leader, -1)]) for x in others if not x.c.is_zero())
            return leader._replace(c=leader.c * (1 + sum(map(self._range, shares))))
        return _envelope(orders)

    def _polynomial(self, term: Term) -> Any:
        """In k - K, with coefficients in balls."""
        if not self._varies(term := self._branch(term)):
            return arb_poly([ball(self.value(term))])
        match term:
            case Symbol():
                return arb_poly([self.start, 1])
            case t.Add():
                return sum(map(self._polynomial, term.args))
            case t.Mul():
                return math.prod(map(self._polynomial, term.args))
            case t.Pow(base, exponent) if exponent.is_Integer and 0 < exponent.p < _MOST_CASES:
                return self._polynomial(base) ** exponent.p
            case t.Floor(x):
                return self._polynomial(x) - _UNIT
        return arb_poly([self._range(self.order(term))])

    def _exponential(self, base: Ball, exponent: Term) -> Order:
        polynomial = self._polynomial(exponent)
        higher = polynomial.coeffs()[2:]
        if not all(x * base.log() <= 0 for x in higher):
            raise Undecided("a power may grow ever faster")
        c, q = base ** polynomial[0], base ** polynomial[1]
        return _finite(c * _UNIT if higher else c, Fraction(0), q)

    def _slope(self, term: Term) -> int | None:
        """What an integer gains at each step, if that is always the same and not negative."""
        line = self._polynomial(term)
        if is_integer(term) and line.degree() < 2 and line[0].is_exact() and line[1].is_integer():
            return int(line[1].unique_fmpz()) if line[1] >= 0 else None
        return None

    def _binomial(self, a: Term, b: Term) -> Term:
        i, rest = fresh(t.integer("i"), free(a) | free(b)), t.sub(a, b)
        if not self._varies(a) or self._slope(b) == 0:
            return t.Prod(t.div(t.sub(t.plus(a, 1), i), i), i, ONE, b)
        if b in (parts := list(t.operands(t.Add, a))):
            parts.remove(b)
            if not self._varies(fixed := t.add(*parts)):
                return t.Prod(t.div(t.add(fixed, i), i), i, ONE, b)
        return t.div(t.Factorial(a), t.mul(t.Factorial(b), t.Factorial(rest)))

    def _binder(self, term: t.Sum | t.Prod) -> Order:
        body, index, lo, hi = term.args
        if index == self.index or not self._varies(body):
            return self._long_sum(term) if isinstance(term, t.Sum) else self._long_product(term)
        parts = _factors(body)
        if isinstance(term, t.Sum) and (outside := [x for x in parts if index not in free(x)]):
            rest = t.mul(*(x for x in parts if index in free(x)))
            return self.order(t.Mul(*outside, t.Sum(rest, index, lo, hi)))
        if self._slope(lo) == self._slope(hi) == 0:
            first, last = (int(self._polynomial(x)[0].unique_fmpz()) for x in (lo, hi))
            if last - first < _MOST_CASES:
                cases = (substitute(body, {index: t.number(k)}) for k in range(first, last + 1))
                return self.order((t.add if isinstance(term, t.Sum) else t.mul)(*cases))
        raise Undecided("an inner sum or product is not of a known form")

    def _gained(self, term: t.Binder) -> list[Order]:
        """The terms or factors that the step from k to k + 1 brings."""
        slope = self._slope(term.hi)
        if slope is None or slope > _MOST_CASES or self._slope(term.lo) != 0:
            raise Undecided("an inner range is not of a known form")
        if slope and not ball(self.value(term.hi)) >= ball(self.value(term.lo)):
            raise Undecided("an inner range has not begun")
        places = (t.plus(term.hi, j + 1) for j in range(slope))
        return [self.order(substitute(term.body, {term.index: x})) for x in places]

    def _long_product(self, term: t.Binder) -> Order:
        step = _product(self._gained(term))
        if not (step.q == 1 and step.m == 0):
            step = Order(self._range(step))
        return Order(ball(self.value(term)), Fraction(0), step.c, step.d)

    def _long_sum(self, term: t.Binder) -> Order:
        """It gains fewer than k steps, none above a bound that does not decrease."""
        step = _envelope([_envelope(self._gained(term)), Order(arb(1))])
        gain = _product([step, self.order(self.index)])
        return _envelope([Order(ball(self.value(term))), gain])
