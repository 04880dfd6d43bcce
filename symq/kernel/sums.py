"""The normal form of a sum.

Distribute, take out what is constant, let deltas and thresholds narrow the range, and move its
ends to 1..n. What is left is one atom: a monomial, perhaps under indicators, summed over a box.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import count
from typing import NamedTuple

from . import terms as t
from .context import Context
from .convergence import converges, is_assumed
from .elimination import supposing
from .instances import slots
from .normal import pieces
from .poly import Monomial, Poly, monomial_term, read, times, total
from .series import closed_form
from .spans import Span, aligned, closed, opened
from .symmetry import oriented
from .syntax import free, is_discrete, key, kinds, ordered, substitute
from .terms import INFINITY, MINUS_INFINITY, ZERO, Range, Term
from .values import Split, Stuck, decide, leaf, rule, value


class Summand(NamedTuple):
    """The sum of `monomial` over those points of `ranges` at which `guard` holds."""

    monomial: Monomial
    guard: tuple[Term, ...] = ()
    ranges: tuple[Range, ...] = ()

    @property
    def body(self) -> Term:
        return t.when(t.all_of(*sorted(self.guard, key=key)), monomial_term(self.monomial))

    def absorbing(self, inner: t.Sum) -> Summand:
        """With its factor `inner` written out under the same summation sign."""
        taken = free(monomial_term(self.monomial)) | {limits.index for limits in self.ranges}
        names = (x for place in count() if (x := t.integer(f"#sum{place}")) not in taken)
        body: Term = inner
        ranges = self.ranges
        while isinstance(body, t.Sum) and _is_box(body, ranges):
            ranges += (Range(next(names), body.lo, body.hi),)
            body = substitute(body.body, {body.index: ranges[-1].index})
        guard = t.operands(t.And, body.condition) if isinstance(body, t.If) else ()
        [(factors, _)] = read(body.then if isinstance(body, t.If) else body)
        monomial = times(times(self.monomial, frozenset({(inner, 1)}), -1), factors)
        return Summand(monomial, self.guard + guard, ranges)

    def inner_sums(self) -> list[t.Sum]:
        """The factors that `absorbing` can take."""
        sums = (x for x, power in self.monomial if power > 0 and isinstance(x, t.Sum))
        return sorted((x for x in sums if _is_box(x, self.ranges)), key=key)


def _is_box(term: t.Sum, ranges: tuple[Range, ...]) -> bool:
    ends = free(term.lo) | free(term.hi)
    return term.hi is not INFINITY and ends.isdisjoint(limits.index for limits in ranges)


@rule.register
def _sum(term: t.Sum, context: Context) -> Poly:
    span, body = opened(term, context)
    if (points := span.points()) is not None:
        return total(value(span.at(body, point), context) for point in points)
    if span.lo is MINUS_INFINITY:
        k = span.index
        middle = ZERO if span.hi is INFINITY else span.hi
        below = t.Sum(span.at(body, t.neg(k)), k, t.neg(middle), INFINITY)
        return value(t.add(below, t.Sum(body, k, t.plus(middle, 1), span.hi)), context)
    return total(_piece(guard, poly, span) for guard, poly in pieces(body, span.inner))


def _piece(guard: tuple[Term, ...], poly: Poly, span: Span) -> Poly:
    k, context = span.index, span.outer
    readings = {x: reading for x in guard if (reading := span.reading(x))}

    def without(literal: Term) -> Term:
        return t.when(t.all_of(*(x for x in guard if x != literal)), poly.term())

    def only_at(point: Term, body: Term) -> Poly:
        return value(t.when(span.contains(point), span.at(body, point)), context)

    for literal, (kind, point) in readings.items():
        if kind == "point":
            return only_at(point, without(literal))
    if not decide(t.all_of(*(x for x in guard if k not in free(x))), context):
        return Poly()
    for literal, (kind, edge) in readings.items():
        if kind != "hole":
            return value(t.Sum(without(literal), *span.part(kind, edge)), context)
    for literal, (_, point) in readings.items():
        with suppress(Stuck):  # The summand need not be defined in the hole.
            whole = value(t.Sum(without(literal), k, span.lo, span.hi), context)
            return whole - only_at(point, without(literal))
    indicators = tuple(x for x in guard if k in free(x))
    for literal in (x for x in indicators if isinstance(x, (t.Lt, t.Ne))):
        # 1(n < 1) is 1 - 1(n >= 1), so that each test has one indicator.
        if _is_normal(poly, supposing((x for x in guard if x != literal), span.inner)):
            with suppress(Stuck):
                parts = (without(literal), t.neg(t.when(t.negate(literal), without(literal))))
                return total(value(t.Sum(x, k, span.lo, span.hi), context) for x in parts)
    return total(
        value(monomial_term(monomial - varying), context).scaled(coefficient)
        * _summed(Summand(varying, indicators, (Range(k, span.lo, span.hi),)), span)
        for monomial, coefficient in poly.expanded(lambda group: k in free(group))
        for varying in [frozenset(item for item in monomial if k in free(item[0]))]
    )


def _is_normal(poly: Poly, context: Context) -> bool:
    try:
        return value(poly.term(), context) == poly
    except (Split, Stuck):
        return False


def _has_a_sum(monomial: Monomial, span: Span) -> bool:
    return bool(converges(monomial_term(monomial), span)) or is_assumed(monomial, span)


def _summed(summand: Summand, span: Span) -> Poly:
    k, context = span.index, span.outer
    if not summand.guard and (form := closed_form(summand.monomial, span)) is not None:
        return value(form, context)
    if not summand.guard and (exchanged := _exchanged(summand.monomial, span)) is not None:
        with suppress(Stuck):
            return value(exchanged, context)
    if not span.is_finite and not _has_a_sum(summand.monomial, span):
        raise Stuck("is not known to converge", t.Sum(summand.body, k, span.lo, span.hi))
    if (moved := aligned(t.Sum, summand.body, span)) is not None:
        return value(moved, context)
    while span.is_finite and (inner := [x for x in summand.inner_sums() if k in free(x)]):
        summand = summand.absorbing(inner[0])
    first, *others = summand.ranges
    is_point = any((x := span.reading(y)) and x[0] == "point" for y in summand.guard if others)
    if is_point or (others and span.turn(summand.body) is not None):
        return value(t.over(t.Sum, summand.body, [*others, first]), context)
    whole = closed(t.Sum, summand.body, summand.ranges)
    return leaf(ordered(oriented(whole, context)) if is_discrete(whole) else whole, context)


def _exchanged(monomial: Monomial, span: Span) -> Term | None:
    """The sum of h(k) b[j] over a triangle, with the arbitrary b[j] outside and h(k) inside.

    For a series that is Fubini's theorem: h is not negative, and the result converges absolutely.
    """
    k = span.index
    sums = [x for x, power in monomial if power == 1 and isinstance(x, t.Sum)]
    if len(sums) != 1 or k in free(sums[0].body):
        return None
    body, j, *ends = sums[0].args
    h = monomial_term(monomial - {(sums[0], 1)})
    is_arbitrary = any(j in free(item) for _, _, item in slots(body))
    if not is_arbitrary or kinds(h) & {t.Ref, t.At, t.Sum} or j in free(h) | free(span.hi):
        return None
    if any(k in free(x) and k in free((read(x) - read(k)).term()) for x in ends):
        return None
    if not (span.is_finite or span.inner.proves(t.Ge(h, ZERO))):
        return None
    last = INFINITY if k in free(ends[1]) and span.hi is INFINITY else span.at(ends[1], span.hi)
    inside = t.Sum(t.when(t.between(ends[0], j, ends[1]), h), k, span.lo, span.hi)
    return t.Sum(t.mul(body, inside), j, span.at(ends[0], span.lo), last)
