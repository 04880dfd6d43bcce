"""Rules for comparisons, "and" and "or".

A comparison is brought to one spelling, such as n - c >= 1, and put to the context. If neither
it nor its negation follows, that literal is what the cases are split on.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

from . import terms as t
from .context import Context
from .poly import Poly, atom, constant
from .syntax import is_discrete, is_integer, key, kinds, plain
from .terms import ZERO, Term
from .values import Split, Stuck, decide, surely, truth, value


@truth.register
def _comparison(condition: t.Compare, context: Context) -> bool:
    if context.states(condition):
        return True
    left, right = condition.args
    is_test = right is ZERO and isinstance(condition, (t.Eq, t.Ne, t.Gt, t.Le))
    if is_test and (none := throughout(t.Sum, left, ZERO, t.INFINITY, context)) is not None:
        return decide(none, context) == isinstance(condition, (t.Eq, t.Le))
    difference = (value(left, context) - value(right, context)).expanded(is_discrete)
    kind = type(condition)
    if right is ZERO and isinstance(left, t.Sum) and context.proves(condition):
        return True  # Its normal form may be a difference of sums, which hides the sign.
    is_real = not (difference.is_constant or is_discrete(condition))
    if is_real and kind in (t.Gt, t.Lt, t.Ge) and context.plainly(condition):
        return True
    if kind in (t.Eq, t.Ne):
        return _is_zero(difference, context) == (kind is t.Eq)
    signed = difference if kind in (t.Ge, t.Lt) else difference.scaled(-1)
    return _is_nonnegative(signed, context) == (kind in (t.Ge, t.Le))


def throughout(
    binder: type[t.Binder], term: Term, unit: Term, most: Term, context: Context
) -> Term | None:
    """That each part of a sum or product over a graph is `unit`, if all lie in 0..`most`.

    So a count of busy neighbours is 0, or a product of indicators is 1, just if this holds.
    """
    body, ranges = t.unbind(binder, plain(term))
    if not (ranges and is_discrete(term) and is_integer(body) and {t.Ref, t.At} <= kinds(body)):
        return None
    if any(end.is_infinite for limits in ranges for end in limits[1:]):
        return None
    is_bounded = surely(t.over(t.ForAll, t.between(ZERO, body, most), ranges), context)
    return t.over(t.ForAll, t.Eq(body, unit), ranges) if is_bounded else None


@truth.register
def _connective(condition: t.And | t.Or, context: Context) -> bool:
    return _connect(condition.args, isinstance(condition, t.Or), context)


def _connect(parts: tuple[Term, ...], decisive: bool, context: Context) -> bool:
    """One decisive part settles it, even if another is undefined."""
    pending: list[Split | Stuck] = []
    for part in parts:
        try:
            if decide(part, context) == decisive:
                return decisive
        except (Split, Stuck) as obstacle:
            pending.append(obstacle)
    if pending:
        raise min(pending, key=lambda obstacle: isinstance(obstacle, Stuck))
    return not decisive


def settle(literal: Term, context: Context, likely: bool = True) -> bool:
    for answer in (likely, not likely):
        if context.proves(literal if answer else t.negate(literal)):
            return answer
    raise Split(literal)


def _is_nonnegative(poly: Poly, context: Context) -> bool:
    if poly.is_constant:
        return poly.offset >= 0
    if not is_integer(poly.term()):
        if context.proves(t.Ge(poly.term(), ZERO)):
            return True
        poly = _without_signed_factors(poly, context)
        if poly.is_constant:
            return poly.offset >= 0
    form, bound, rising = _integer_form(poly)
    if not is_integer(form):
        return settle(t.Ge(poly.term(), ZERO), context)
    threshold = math.ceil(bound) if rising else math.floor(bound) + 1
    literal = t.Ge(form, t.number(threshold))
    return settle(literal, context, likely=rising) == rising


def _is_zero(poly: Poly, context: Context) -> bool:
    if poly.is_constant:
        return not poly
    if context.proves(t.Ne(poly.term(), ZERO)):
        return False
    factors = [a for monomial, _ in poly.factored() for a, power in monomial if power > 0]
    if not poly.factored() or len(factors) != 1:
        equations = tuple(t.Eq(factor, ZERO) for factor in sorted(factors, key=key))
        return not poly.factored() or _connect(equations, True, context)
    form, bound, _ = _integer_form(value(factors[0], context))
    if is_integer(form) and bound.denominator != 1:
        return False
    if is_integer(form) and set(t.operands(t.Add, form)).isdisjoint(context.indices):
        # At the end of a range an equation is an inequality: n = 0 is n < 1.
        level = t.number(bound)
        for known, rest in ((t.Ge, t.Le), (t.Le, t.Ge)):
            if context.proves(known(form, level)):
                return decide(rest(form, level), context)
    return settle(t.Eq(form, t.number(bound)), context)


@lru_cache(maxsize=1 << 14)
def _integer_form(poly: Poly) -> tuple[Term, Fraction, bool]:
    """(form, bound, rising): `poly` is a multiple of form - bound, a positive one if rising."""
    varying = poly - constant(poly.offset)
    if not varying:
        return ZERO, Fraction(-poly.offset), True
    sizes = [Fraction(coefficient) for _, coefficient in varying]
    unit = Fraction(
        math.gcd(*(c.numerator for c in sizes)), math.lcm(*(c.denominator for c in sizes))
    )
    unit *= 1 if varying.leading > 0 else -1
    return varying.scaled(1 / unit).term(), -poly.offset / unit, unit > 0


def _without_signed_factors(poly: Poly, context: Context) -> Poly:
    """A polynomial with the sign of `poly`."""
    result = constant(0)
    for monomial, coefficient in poly.factored():
        result = constant(1 if coefficient > 0 else -1)
        for factor, power in monomial:
            if context.proves(t.Gt(factor, ZERO)):
                continue
            negative = context.proves(t.Lt(factor, ZERO))
            result *= constant(-1 if power % 2 else 1) if negative else atom(factor, 2 - power % 2)
    return result.expanded()
