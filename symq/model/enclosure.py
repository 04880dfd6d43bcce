"""Decimal values that are right in every digit, by ball arithmetic."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from functools import partial, reduce
from types import MappingProxyType
from typing import Any, TypeAlias

from flint import arb, ctx, fmpq, fmpq_poly
from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, plain
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import OPERATIONS, Values, evaluate, rays, span
from symq.model.exact import Undecided, Undefined, is_rational
from symq.model.folding import closed
from symq.model.remainders import Ball, Remainder, ball
from symq.model.tails import SIGNS

# For a symbol, a polynomial in it and two numbers, strictly between which it has just one root.
Roots: TypeAlias = Mapping[Symbol, tuple[Term, Term, Term]]

_PRECISIONS = (128, 512, 2048, 8192, 32768)
_MOST_TERMS = 1 << 18
# Beyond these a rational gives way to a ball: its bits, and an exponent or the n of n!.
_LONGEST, _LARGEST = 256, 32
_DIGITS = 20  # of a bound


@dataclass(frozen=True)
class Approximation:
    """The float nearest to a value, which lies within `bounds` unless it is a known rational."""

    decimal: float
    bounds: tuple[Term, Term] | None


class _Imprecise(Undecided):
    """More precision may help."""


def approximate(term: Term, roots: Roots = MappingProxyType({})) -> Approximation | None:
    """None if symbols remain, or the value is undefined, out of a float's range, or beyond us."""
    if not free(term) <= roots.keys():
        return None
    if term.is_Rational:
        return _rounded(t.fraction(term))
    with suppress(Undecided, Undefined):
        for precision in _PRECISIONS:
            with ctx.workprec(precision), suppress(_Imprecise):
                known = {x: _root(x, *roots[x]) for x in free(term)}
                return _rounded(Balls(known).value(term, {}))
            # No ball tells zero from its neighbours.
            if precision == _PRECISIONS[2]:
                with suppress(Undecided):
                    if is_rational(value := evaluate(term, {})) or exact.sign(value) == 0:
                        return _rounded(value if is_rational(value) else 0)
    return None


def _rounded(x: Any) -> Approximation | None:
    if x == 0:
        return Approximation(0.0, None)
    if abs(ball(x)) > sys.float_info.max or (abs(ball(x)) < sys.float_info.min and x != 0):
        return None
    if is_rational(x):
        return Approximation(float(x), None)
    if x.rel_accuracy_bits() > sys.float_info.mant_dig:
        lo, hi = point(x.lower()), point(x.upper())
        if float(lo) == float(hi):
            return Approximation(float(lo), (_short(lo, ROUND_FLOOR), _short(hi, ROUND_CEILING)))
    raise _Imprecise


def point(x: Ball) -> Fraction:
    """The number in a ball of radius 0."""
    mantissa, exponent = x.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def _short(x: Fraction, rounding: str) -> Term:
    return t.number(Fraction(Context(_DIGITS, rounding).divide(x.numerator, x.denominator)))


def _root(symbol: Symbol, equation: Term, lo: Term, hi: Term) -> Ball:
    polynomial, ends = _polynomial(equation, symbol), [Balls({}).value(x, {}) for x in (lo, hi)]
    for end in filter(is_rational, ends):
        factor = fmpq_poly([-end.numerator, end.denominator])
        while polynomial and not polynomial % factor:
            polynomial //= factor
    real = [x.real for x, _ in polynomial.complex_roots() if x.imag.is_zero()]
    first, last = map(ball, ends)
    inside = [x for x in real if not (x < first or x > last)]
    if not all(first < x < last for x in inside):
        raise _Imprecise
    if len(inside) != 1:
        raise Undecided("a root is not isolated")
    return inside[0]


def _polynomial(term: Term, symbol: Symbol) -> Any:
    match term := plain(term):
        case _ if term == symbol:
            return fmpq_poly([0, 1])
        case t.Add() | t.Mul():
            parts = (_polynomial(x, symbol) for x in term.args)
            return sum(parts) if isinstance(term, t.Add) else math.prod(parts)
        case t.Pow(base, exponent) if exponent.is_Integer and exponent.p >= 0:
            return _polynomial(base, symbol) ** exponent.p
    if not is_rational(number := closed(term)):
        raise Undecided("a coefficient is not rational")
    return fmpq_poly([fmpq(number.numerator, number.denominator)])


def _combined(operation: Any, a: Any, b: Any) -> Any:
    if not (is_rational(a) and is_rational(b)):
        return operation(ball(a), ball(b))
    x = exact.tidy(operation(a, b))
    return x if max(x.numerator.bit_length(), x.denominator.bit_length()) < _LONGEST else ball(x)


_add, _multiply = partial(_combined, operator.add), partial(_combined, operator.mul)
_ON_BALLS: dict[type, Any] = {
    t.Pow: operator.pow,
    t.Exp: arb.exp,
    t.Log: arb.log,
    t.Sin: arb.sin,
    t.Cos: arb.cos,
    t.Atan: arb.atan,
    t.Abs: abs,
    t.Min: lambda *parts: reduce(arb.min, parts),
    t.Max: lambda *parts: reduce(arb.max, parts),
}


@dataclass
class Balls:
    """Evaluation at one precision. A value is a short rational, a finite ball, or a truth."""

    roots: Mapping[Symbol, Ball]
    constants: dict[Term, Any] = field(default_factory=dict)
    # The latest partial sums or products, so that a longer one costs only its new terms.
    partial: dict[Term, tuple[Any, list[Any]]] = field(default_factory=dict)

    def value(self, term: Term, indices: Values) -> Any:
        if term.is_Symbol:
            return indices[term] if term in indices else self.roots[term]
        if free(term):
            return self._checked(term, indices)
        if term not in self.constants:
            self.constants[term] = self._checked(term, {})
        return self.constants[term]

    def _checked(self, term: Term, indices: Values) -> Any:
        x = self._compound(term, indices)
        if isinstance(x, arb) and not x.is_finite():
            raise _Imprecise
        return x

    def _compound(self, term: Term, indices: Values) -> Any:
        parts = (self.value(x, indices) for x in term.args)
        match term:
            case t.Add() | t.Mul():
                return reduce(_add if isinstance(term, t.Add) else _multiply, parts)
            case t.Named(_, body):
                return self.value(body, indices)
            case t.If(condition, then, otherwise):
                return self.value(then if self.value(condition, indices) else otherwise, indices)
            case t.Sum() | t.Prod() if not (infinite := rays(term, indices)):
                return self._finite(term, span(term.lo, term.hi, indices), indices)
            case t.Sum():
                return reduce(_add, (self._series(ray, indices) for ray in infinite))
            case t.Factorial() | t.Binomial():
                whole = list(parts)
                if all(type(x) is int and x >= 0 for x in whole) and max(whole) > _LARGEST:
                    return (arb.fac_ui if len(whole) == 1 else arb.bin_uiui)(*whole)
            case t.Compare(left, right) if self._has_root(term):
                gap = ball(self.value(t.sub(left, right), indices))
                if not (gap > 0 or gap < 0):
                    raise _Imprecise
                return (1 if gap > 0 else -1) in SIGNS[type(term)]
            case t.And() | t.Or() | t.Not() if self._has_root(term):
                return any(parts) if isinstance(term, t.Or) else all(parts) != (type(term) is t.Not)
            case _ if type(term) in _ON_BALLS:
                return _function(type(term), list(parts))
        x = evaluate(term, indices)
        return x if is_rational(x) or isinstance(x, bool) else exact.enclosure(exact.tidy(x))

    def _has_root(self, term: Term) -> bool:
        return not free(term).isdisjoint(self.roots)

    def _finite(self, term: t.Binder, steps: range, indices: Values) -> Any:
        body, index, is_sum = term.body, term.index, isinstance(term, t.Sum)
        key = (steps.start, *(indices.get(x) for x in free(body) if x != index))
        if term not in self.partial or self.partial[term][0] != key:
            self.partial[term] = key, [0 if is_sum else 1]
        known = self.partial[term][1]
        for k in steps[len(known) - 1 :]:
            clock.tick()
            latest = self.value(body, {**indices, index: k})
            known.append((_add if is_sum else _multiply)(known[-1], latest))
        return known[len(steps)]

    def _series(self, ray: t.Binder, indices: Values) -> Ball:
        """More and more terms, until the rest is small beside them."""
        first, length = ray.lo.p, 16
        while (length := 2 * length) <= _MOST_TERMS:
            start = max(first, 0) + length
            at_start = partial(self.value, indices={**indices, ray.index: start})
            try:
                rest = Remainder(ray.index, start, at_start).bound(ray.body)
            except (Undecided, Undefined):
                continue
            head = ball(self._finite(ray, span(ray.lo, t.number(start - 1), {}), indices))
            if rest <= head.abs_upper() / 2 ** (ctx.prec // 2):
                return head + arb(0, rest)
        raise Undecided("a series is too slow to add up")


def _function(kind: type, parts: list[Any]) -> Any:
    if all(map(is_rational, parts)):
        is_short = kind is t.Pow and type(parts[1]) is int and abs(parts[1]) <= _LARGEST
        if is_short or parts[0] == 0 or kind in (t.Abs, t.Min, t.Max):
            return OPERATIONS[kind](*parts)
    return _ON_BALLS[kind](*map(ball, parts))
