"""Cutting a range of integers at the points where a formula changes, and products over it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cmp_to_key
from itertools import pairwise
from typing import NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck, branches, normal
from symq.kernel.poly import Poly, atom, constant
from symq.kernel.spans import Span
from symq.kernel.syntax import free, is_integer, kinds, plain, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.simplify.formal import factors, formal
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import linear, tidy
from symq.theory.chain import guards

_LONGEST_PERIOD = 6


class Stretch(NamedTuple):
    """`term` is the formula from `lo` to `hi`."""

    lo: Term
    hi: Term
    term: Term


def stretches(term: Term, k: Symbol, lo: Term, hi: Term, scope: Scope) -> list[Stretch]:
    """Consecutive stretches that cover lo..hi. Any of them may be empty."""
    if not guards.CHOICES & kinds(term):
        return [Stretch(lo, hi, term)]
    end = hi if hi is INFINITY else t.plus(hi, 1)
    edges = [lo, *_edges(term, k, Span(lo, hi, scope.context), scope), end]
    found: list[Stretch] = []
    for first, beyond in pairwise(edges):
        last = beyond if beyond is INFINITY else linear(t.plus(beyond, -1), scope)
        if last is INFINITY or not scope.holds(t.Lt(last, first)):
            inner = scope.given(t.between(first, k, last))
            found = _joined(found, Stretch(first, last, resolved(term, inner)), k, scope)
    return found or [Stretch(lo, hi, term)]


def _edges(term: Term, k: Symbol, span: Span, scope: Scope) -> list[Term]:
    """The points, in order, from which another formula applies. Only those surely in range."""
    found = []
    for condition in _conditions(substitute(term, {k: span.index})):
        with suppress(Stuck):
            for guard, _ in branches(t.when(condition, ONE), span.inner):
                for kind, point in filter(None, map(span.reading, guard)):
                    found += [point, t.plus(point, 1)] if kind in ("point", "hole") else [point]
    edges: list[Term] = []
    for edge in dict.fromkeys(linear(x, scope) for x in found):
        end = span.hi if span.hi is INFINITY else t.plus(span.hi, 1)
        is_ordered = all(scope.holds(t.Le(x, edge)) or scope.holds(t.Ge(x, edge)) for x in edges)
        if is_ordered and scope.holds(t.between(span.lo, edge, end)):
            edges.append(edge)
    return sorted(edges, key=cmp_to_key(lambda a, b: -1 if scope.holds(t.Le(a, b)) else 1))


def _conditions(term: Term) -> Iterator[Term]:
    match term := plain(term):
        case t.Compare():
            yield term
        case t.Min(args=(a, b)):
            yield t.Le(a, b)
        case t.Max(args=(a, b)):
            yield t.Le(a, b)
        case t.Abs(a):
            yield t.Ge(a, ZERO)
    yield from (x for part in term.args for x in _conditions(part))


def resolved(term: Term, scope: Scope) -> Term:
    """`term` with each choice made that is the same throughout the scope."""
    return guards.resolved(term, scope.context, scope.opaque)


def _joined(found: list[Stretch], new: Stretch, k: Symbol, scope: Scope) -> list[Stretch]:
    """Where two formulas agree at their border, the border goes to the simpler place."""
    if not found:
        return [new]
    *earlier, old = found

    def agree(point: Term) -> bool:
        a, b = (substitute(x.term, {k: point}) for x in (old, new))
        return scope.given(t.between(old.lo, point, new.hi)).equal(a, b)

    if old.term == new.term or (new.lo == new.hi and agree(new.lo)):
        return [*earlier, old._replace(hi=new.hi)]
    if old.lo == old.hi and agree(old.lo):
        return [*earlier, new._replace(lo=old.lo)]
    if size(old.hi) < size(new.lo) and scope.holds(t.Le(old.lo, old.hi)) and agree(old.hi):
        last = linear(t.plus(old.hi, -1), scope)
        return [*earlier, old._replace(hi=last), new._replace(lo=old.hi)]
    return [*found, new]


def multiplied(ratio: Term, k: Symbol, lo: Term, n: Term, scope: Scope) -> Term:
    """The product of `ratio` for k from lo to n - 1, where the scope has n >= lo."""
    count = linear(t.sub(n, lo), scope)
    if count.is_Integer and count <= 3:
        return t.mul(*(substitute(ratio, {k: t.plus(lo, step)}) for step in range(int(count))))
    if not formal(substitute(ratio, {k: lo})).expanded():
        return t.when(t.Eq(n, lo), ONE)
    if (periodic := _periodic(ratio, k, lo, n, scope)) is not None:
        return periodic
    coefficient, found = factors(formal(ratio))
    fixed, parts, rest = constant(coefficient), [], constant(1)
    for factor, times in found.items():
        if k not in free(factor):
            fixed *= atom(factor, times)
        elif (form := _factorials(factor, k, lo, n, scope)) is not None:
            fixed *= constant(form[0]) ** times
            parts.append(t.Pow(form[1], t.number(times)))
        else:
            rest *= atom(factor, times)
    if not fixed:
        return t.when(t.Eq(n, lo), ONE)
    if k in free(rest.term()):
        return t.mul(*parts, _product((fixed * rest).term(), k, lo, n, scope))
    return t.mul(t.Pow(fixed.term(), count), *parts)


def _periodic(ratio: Term, k: Symbol, lo: Term, n: Term, scope: Scope) -> Term | None:
    """Each factor of one period, to the number of times that it has come round."""
    moduli = [int(x.right) for x in subterms(ratio) if isinstance(x, t.Mod) and x.right.is_Integer]
    if not moduli or not 1 < (period := math.lcm(*moduli)) <= _LONGEST_PERIOD:
        return None
    powers = []
    for step in range(period):
        factor = resolved(substitute(ratio, {k: t.plus(lo, step)}), scope)
        count = t.div(linear(t.plus(t.sub(n, lo), period - 1 - step), scope), t.number(period))
        powers.append(t.Pow(factor, t.Floor(count)))
    return t.mul(*powers)


def _factorials(
    factor: Term, k: Symbol, lo: Term, n: Term, scope: Scope
) -> tuple[int, Term] | None:
    """(s, f) if the product of `factor` is s^(n - lo) f, with f a quotient of factorials."""
    powers = formal(factor).expanded().by_power(k)
    slope, rest = powers.get(1, Poly()), powers.get(0, Poly()).term()
    if powers.keys() - {0, 1} or k in free(rest) or slope not in (constant(1), constant(-1)):
        return None
    if not is_integer(rest):
        return None
    shift = t.mul(slope.term(), rest)
    first, last = (t.add(end, shift) for end in (lo, n))
    if scope.holds(t.Ge(first, ONE)):
        ends, sign = (t.plus(last, -1), t.plus(first, -1)), 1
    elif scope.holds(t.Le(last, ZERO)):
        ends, sign = (t.neg(first), t.neg(last)), -1
    else:
        return None
    return sign * int(slope.offset), t.div(*(t.Factorial(linear(x, scope)) for x in ends))


def _product(body: Term, k: Symbol, lo: Term, n: Term, scope: Scope) -> Term:
    """Of two ways to number the factors, the shorter. The kernel closes what telescopes."""
    forms = [
        t.Prod(substitute(body, {k: t.plus(k, -shift)}), k, t.plus(lo, shift), t.plus(n, shift - 1))
        for shift in (1, 0)
    ]
    with suppress(Split, Stuck):
        if not {t.Prod, t.Sum} & kinds(form := normal(forms[0], scope.context)):
            return form
    usual, other = (tidy(form, scope) for form in forms)
    return other if size(other) < size(usual) - 2 else usual
