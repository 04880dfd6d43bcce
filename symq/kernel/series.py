"""Closed forms of sums, read off the ratio of one term to the last.

If h(k + 1) = z h(k), the sum of k^d h(k) telescopes. If h(k + 1) = (A k + B) h(k) / (k + 1),
the sum of h from 0 is h(0) (1 - A)^(-B/A): the binomial series, or for A = 0 the exponential.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from . import terms as t
from .instances import slots
from .integers import related
from .normal import is_defined
from .poly import Monomial, Poly, constant, monomial_term
from .spans import Span
from .syntax import free, is_integer, kinds
from .terms import INFINITY, MINUS_ONE, ONE, ZERO, Term
from .values import Split, Stuck, decide, normal, require, surely, value

Line = tuple[Term, Term]  # a k + b as (a, b)


class Ratio(NamedTuple):
    """growth^k times a quotient of polynomials in k, with coefficients from degree 0 up."""

    above: list[Term]
    below: list[Term]
    growth: Term


def ratio(term: Term, span: Span) -> Ratio | None:
    """R with term(k + 1) = R(k) term(k), wherever both k and k + 1 are in the range."""
    k, inner = span.index, span.outer.enter(span.lo, t.plus(span.hi, -1))
    if any(k in free(item) for _, _, item in slots(term)):
        return None
    try:
        this, following = (value(x, inner).factored() for x in (term, span.at(term, t.plus(k, 1))))
        if not this or not following:
            return None
        [(monomial, coefficient)] = quotient = related(following * this**-1, inner).factored()
        value(quotient.term(), inner)
    except (Split, Stuck):
        return None
    sides, growth = [constant(coefficient), constant(1)], ONE
    for factor, power in monomial:
        if isinstance(factor, t.Pow) and factor.exponent == k and k not in free(factor.base):
            growth = t.mul(growth, t.Pow(factor.base, t.number(power)))
        else:
            sides[power < 0] *= Poly([(frozenset({(factor, abs(power))}), 1)])
    powers = [side.expanded(lambda group: k in free(group)).by_power(k) for side in sides]
    above, below = ([x.get(d, Poly()).term() for d in range(max(x) + 1)] for x in powers)
    return None if any(k in free(x) for x in above + below) else Ratio(above, below, growth)


def closed_form(monomial: Monomial, span: Span) -> Term | None:
    """A simpler term for the sum of `monomial`, perhaps with sums of lower degree in it."""
    degree = max(dict(monomial).get(span.index, 0), 0)
    h = monomial_term(monomial - {(span.index, degree)})
    found = ratio(h, span)
    if found is None or found.growth is not ONE or max(len(found.above), len(found.below)) > 2:
        return None
    above, below = ([t.div(x, found.below[-1]) for x in side] for side in found[:2])
    if len(above) > len(below):
        b, a = (normal(x, span.outer) for x in above)
        return _lowered(h, degree, (a, b), (ZERO, ONE), span) if degree and span.is_finite else None
    if len(below) == 1:
        return _geometric(h, degree, above[0], span)
    b, a, s = (normal(x, span.outer) for x in (*[*above, ZERO][:2], below[0]))
    return _hypergeometric(h, degree, a, b, s, span)


def _moment(weight: Term, h: Term, span: Span) -> Term:
    return t.Sum(t.mul(weight, h), span.index, span.lo, span.hi)


def _power(base: Term, degree: int) -> Term:
    return t.Pow(base, t.number(degree))


def _require_small(z: Term, h: Term, span: Span) -> None:
    small = t.all_of(t.Lt(z, ONE), t.Gt(z, MINUS_ONE))
    require(small, span.outer, "is not known to converge", _moment(ONE, h, span))


def _geometric(h: Term, degree: int, z: Term, span: Span) -> Term:
    """Sum (k + 1)^d h(k + 1) - k^d h(k) in two ways."""
    if not span.is_finite:
        _require_small(z, h, span)
    flat = decide(t.Eq(z, ONE), span.outer)
    d = degree + flat
    lower = t.add(*(t.mul(t.number(math.comb(d, j)), _power(span.index, j)) for j in range(degree)))
    ends = t.neg(_power(span.lo, d))
    if span.is_finite:
        ends = t.add(ends, t.mul(_power(t.plus(span.hi, 1), d), t.Pow(z, span.count)))
    known = t.sub(t.mul(span.at(h, span.lo), ends), t.mul(z, _moment(lower, h, span)))
    return t.div(known, t.number(d) if flat else t.plus(z, -1))


def _hypergeometric(h: Term, degree: int, a: Term, b: Term, s: Term, span: Span) -> Term | None:
    """For h(k + 1) = (a k + b) h(k) / (k + s)."""
    k, lo, hi, context = span.index, span.lo, span.hi, span.outer
    whole = hi is INFINITY or surely(t.Eq(t.add(t.mul(a, hi), b), ZERO), context)
    if a is ONE and not degree and not (whole and span.is_finite):
        return _telescoped(h, b, s, span)
    is_shifted = s is ONE or (is_integer(s) and t.Factorial in kinds(h))
    if not whole or not is_shifted:
        return _lowered(h, degree, (a, b), (ONE, s), span) if degree else None
    if s is not ONE:
        shift = t.plus(s, -1)
        body = span.at(t.mul(_power(k, degree), h), t.sub(k, shift))
        return t.Sum(body, k, t.add(lo, shift), hi if hi is INFINITY else t.add(hi, shift))
    start = ONE if b is ZERO else ZERO
    if lo is not start:
        head = Span(start, t.plus(lo, -1), context)
        if not (surely(t.Ge(lo, start), context) and is_defined(h, head.inner)):
            return None
        parts = (_moment(_power(k, degree), h, x) for x in (Span(start, hi, context), head))
        return t.sub(*parts)
    if hi is INFINITY:
        _require_small(a, h, span)
    first, rest = span.at(h, start), t.sub(ONE, a)
    if b is ZERO:
        return None if degree or span.is_finite else t.neg(t.div(t.mul(first, t.Log(rest)), a))
    if degree:
        weight = t.mul(_power(t.plus(k, 1), degree - 1), t.add(t.mul(a, k), b))
        return t.div(_moment(t.sub(weight, t.mul(a, _power(k, degree))), h, span), rest)
    if span.is_finite:
        return t.when(t.Ge(hi, lo), t.mul(first, t.Pow(rest, hi)))
    return t.mul(first, t.If(t.Eq(a, ZERO), t.Exp(b), t.Pow(rest, t.neg(t.div(b, a)))))


def _lowered(h: Term, degree: int, above: Line, below: Line, span: Span) -> Term | None:
    """For h(k + 1) = (a k + b) h(k) / (c k + s), where c is 1 unless the range is finite.

    With g(k) = (k - 1)^(d - 1) (c (k - 1) + s) h(k), g(k + 1) is k^(d - 1) (a k + b) h(k).
    """
    k, (a, b), (c, s) = span.index, above, below
    if not surely(t.Ne(a, c), span.outer):
        return None
    if not span.is_finite:
        _require_small(a, h, span)
    this = t.mul(_power(t.plus(k, -1), degree - 1), t.add(t.mul(c, t.plus(k, -1)), s))
    following = t.mul(_power(k, degree - 1), t.add(t.mul(a, k), b))
    ends = t.neg(span.at(t.mul(this, h), span.lo))
    if span.is_finite:
        ends = t.when(t.Ge(span.hi, span.lo), t.add(span.at(t.mul(following, h), span.hi), ends))
    leading = t.mul(t.sub(a, c), _power(k, degree))
    lower = value(t.sub(t.sub(following, this), leading), span.inner)
    return t.div(t.sub(ends, _moment(lower.expanded().term(), h, span)), t.sub(a, c))


def _telescoped(h: Term, b: Term, s: Term, span: Span) -> Term | None:
    """With g(k) = (k + s - 1) h(k), g(k + 1) - g(k) is (b - s + 1) h(k)."""
    lo, hi, step = span.lo, span.hi, t.plus(t.sub(b, s), 1)
    if not surely((t.Ne if span.is_finite else t.Lt)(step, ZERO), span.outer):
        return None
    start = t.mul(t.add(lo, s, MINUS_ONE), span.at(h, lo))
    if not span.is_finite:
        return t.div(t.neg(start), step)
    return t.when(t.Ge(hi, lo), t.div(t.sub(t.mul(t.add(hi, b), span.at(h, hi)), start), step))
