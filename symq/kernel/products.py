"""The normal form of a product, and of "for all", which is a product of truth values.

A product over queues in which one or two factors change is the unchanged product times a
correction for each. A product whose factor changes at a threshold is two products.
"""

from __future__ import annotations

from . import terms as t
from .conditions import settle, throughout
from .context import Context
from .elimination import supposing
from .functions import reduced
from .normal import branches
from .poly import Poly, atom, product, read
from .spans import Span, aligned, by_cases, closed, opened
from .syntax import free, is_integer, key, kinds, plain
from .terms import MINUS_ONE, ONE, ZERO, Range, Term
from .values import Stuck, decide, normal, rule, surely, truth, value


@rule.register
def _product(term: t.Prod, context: Context) -> Poly:
    span, body = opened(term, context)
    if (points := span.points()) is not None:
        return product(value(span.at(body, point), context) for point in points)
    if not span.is_finite:
        raise Stuck("is an infinite product", term)
    if (each := throughout(t.Prod, term, ONE, ONE, context)) is not None:
        return value(t.when(each, ONE), context)
    if {t.If, t.Exp} <= kinds(body) and (exponent := _exponent(term)) is not None:
        return value(t.Exp(exponent), context)
    if isinstance(body, t.Named):
        return value(_over(body.body, span), context)
    if isinstance(body, t.Mul):
        return product(value(_over(factor, span), context) for factor in body.args)
    return _around(body, span, ())


def _exponent(term: Term) -> Term | None:
    """x, if `term` is exp(x) by its form alone."""
    match term := plain(term):
        case t.Exp(x):
            return x
        case t.If(condition, then, otherwise) if otherwise is ONE:
            return None if (x := _exponent(then)) is None else t.If(condition, x, ZERO)
        case t.Prod(body, index, lo, hi) if not (lo.is_infinite or hi.is_infinite):
            return None if (x := _exponent(body)) is None else t.Sum(x, index, lo, hi)
    return None


def _over(body: Term, span: Span) -> Term:
    return t.Prod(body, span.index, span.lo, span.hi)


def _around(body: Term, span: Span, holes: tuple[Term, ...]) -> Poly:
    """The product, whose factors at the distinct points `holes` are known to be special."""
    k, context = span.index, span.outer
    regions = branches(
        body, span.inner.given(*(t.Ne(k, x) for x in holes)) if holes else span.inner
    )
    literals = list(dict.fromkeys(x for guard, _ in regions for x in guard))
    for kind, point in filter(None, map(span.reading, literals)):
        if kind in ("from", "before"):
            parts = (t.Prod(body, *span.part(side, point)) for side in ("before", "from"))
            return value(t.mul(*parts), context)
        if not decide(t.all_of(span.contains(point), *(t.Ne(point, x) for x in holes)), context):
            raise Stuck("has a factor that no rule reaches", _over(body, span))
        return _around(body, span, (*holes, point))
    for literal in literals:
        if k not in free(literal):
            decide(literal, context)
    if holes:
        usual = by_cases(regions)
        changes = (_change(span.at(usual, x), span.at(body, x), context) for x in holes)
        return product((*changes, value(_over(usual, span), context)))
    if len(regions) > 1 and len(alive := [x for x in regions if x.value]) == 1:
        [(guard, poly)] = alive  # One factor that vanishes is enough.
        everywhere = t.ForAll(t.all_of(*guard), k, span.lo, span.hi)
        return value(t.when(everywhere, _over(poly.factored().term(), span)), context)
    if len(regions) > 1:
        return _multiplied(by_cases(regions), span)
    return _monomial(regions[0].value.factored(), span)


def _change(old: Term, new: Term, context: Context) -> Poly:
    """c with new = c * old. Common factors cancel formally, so they may vanish."""
    before = value(old, context).factored()
    if not before:
        raise Stuck("is a factor that vanishes", old)
    return value((value(new, context).factored() * before**-1).term(), context)


def _monomial(poly: Poly, span: Span) -> Poly:
    k, context = span.index, span.outer
    varying = sorted((x for m, _ in poly for x in m if k in free(x[0])), key=lambda x: key(x[0]))
    fixed = poly * Poly([(frozenset(varying), 1)]) ** -1
    powers = (_multiplied(x, span) ** times for x, times in varying)
    return reduced(product((value(t.Pow(fixed.term(), span.count), context), *powers)), context)


def _multiplied(factor: Term, span: Span) -> Poly:
    if type(factor) is t.Add and read(factor).leading > 0 and _is_negative(factor, span):
        sign = value(t.Pow(MINUS_ONE, span.count), span.outer)
        return sign * _multiplied(read(factor).scaled(-1).term(), span)
    if (form := _closed_form(factor, span)) is None:
        form = aligned(t.Prod, factor, span)
    if form is None:
        return atom(closed(t.Prod, factor, [Range(span.index, span.lo, span.hi)]))
    return value(form, span.outer)


def _is_negative(factor: Term, span: Span) -> bool:
    return any(c < 0 for _, c in read(factor)) and span.inner.proves(t.Le(factor, ZERO))


def _closed_form(factor: Term, span: Span) -> Term | None:
    k = span.index
    match factor:
        case t.Exp(x):
            return t.Exp(t.Sum(x, k, span.lo, span.hi))
        case t.Pow(base, exponent) if k not in free(base):
            return t.Pow(base, t.Sum(exponent, k, span.lo, span.hi))
        case t.Pow(base, exponent) if k not in free(exponent):
            return t.Pow(_over(base, span), exponent)
    for sign in (ONE, MINUS_ONE) if is_integer(factor) else ():
        first, last = (t.mul(sign, span.at(factor, end)) for end in (span.lo, span.hi))
        for slope, least, most in ((1, first, last), (-1, last, first)):
            rest = read(factor).scaled(int(sign)) - atom(k).scaled(slope)
            if k in free(rest.term()):
                continue
            quotient = t.div(t.Factorial(most), t.Factorial(t.plus(least, -1)))
            form = t.mul(t.Pow(sign, span.count), quotient)
            if surely(t.Ge(least, ONE), span.outer):
                return form
            if t.At in kinds(factor) and surely(t.Ge(most, ZERO), span.outer):
                return t.when(t.Ge(least, ONE), form)  # Or else a factor is 0.
    return None


@truth.register
def _for_all(term: t.ForAll, context: Context) -> bool:
    """After n -> n - e[i], "n[k] >= 0 for all k" can fail only at k = i."""
    if context.states(t.Not(term)):
        return False
    if context.knows(term) or not term.index.is_integer:
        return settle(term, context)
    span, body = opened(term, context)
    points = span.points()
    each = t.all_of(*(span.at(body, point) for point in points or ()))
    if points is not None and t.Shift not in kinds(body):
        return decide(each, context)
    k, suspects, elsewhere = span.index, [], []
    for guard in _failures(body, span):
        if k in (inner := supposing(guard, span.inner)).pins:
            suspects.append(normal(k, inner))
        elif sites := [x[1] for x in map(span.reading, guard) if x and x[0] == "point"]:
            suspects.append(sites[0])
        else:
            elsewhere.append(guard)
    checks = (t.implies(span.contains(point), span.at(body, point)) for point in suspects)
    if not decide(t.all_of(*checks), context):
        return False
    if elsewhere and points is not None:
        return decide(each, context)
    for guard in elsewhere:
        if not guard:
            return span.is_finite and decide(t.Lt(span.hi, span.lo), context)
        if k not in free(guard[0]):
            decide(guard[0], context)
    never = t.all_of(*(t.any_of(*map(t.negate, guard)) for guard in elsewhere))
    return not elsewhere or settle(closed(t.ForAll, never, [Range(k, span.lo, span.hi)]), context)


def _failures(body: Term, span: Span) -> list[tuple[Term, ...]]:
    """The cases in which `body` is false. Those of a nested "for all" are costly, and are kept."""
    name = ("failures", body, span.lo, span.hi, span.index)
    for context in span.outer.chain() if t.ForAll in kinds(body) else ():
        if name in context.memo:
            return list(context.memo[name])
    found = [guard for guard, fails in branches(t.If(body, ZERO, ONE), span.inner) if fails]
    span.outer.memo[name] = found
    return found
