"""The shortest way that we find to write a formula, using the names in scope."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.field import Field
from symq.kernel.poly import Poly, atom, constant, product
from symq.kernel.syntax import free, is_integer, key, kinds, mapped, plain, substitute
from symq.kernel.terms import ZERO, Term
from symq.model.folding import closed, fold
from symq.simplify.arranging import (
    MIRRORED,
    as_bound,
    as_comparison,
    as_product,
    as_sum,
    is_negated,
    one_fraction,
    positive_first,
)
from symq.simplify.formal import factors, formal, solutions
from symq.simplify.names import replaced
from symq.simplify.scope import Scope
from symq.simplify.size import has_fraction, size

# A longer formula, or one with more denominators, is tidied only part by part.
_LONGEST, _MOST_DIVISORS = 250, 5
_STEPS, _KEPT = 45_000, 2


def checked(term: Term, scope: Scope) -> Term:
    """`tidy(term)` if the kernel agrees that it is the same, and else `term`."""

    def work() -> Term | None:
        new = tidy(term, scope)
        return new if scope.equal(new, term) else None

    if size(term) > _LONGEST:
        return _cancelled(term)
    found = None if term.is_Atom else briefly(_STEPS, work)
    return term if found is None else found


def _cancelled(term: Term) -> Term:
    """A quotient of long quotients, in lowest terms."""
    inner = (x.base for x in t.operands(t.Mul, term) if isinstance(x, t.Pow))
    if not any(isinstance(x, t.Mul) and has_fraction(x) for x in inner) or len(_divisors(term)) > 3:
        return term
    field = Field([term])
    return min(term, field.term(field.of(term)), key=size)


def tidy(term: Term, scope: Scope) -> Term:
    """A proposal: nothing here is checked."""
    memo = scope.context.memo
    name = "tidy", term, scope.names, scope.opaque, scope.relations, scope.state, scope.for_rates
    if name not in memo:
        memo[name] = _tidy(term, scope)
    return memo[name]


def _tidy(term: Term, scope: Scope) -> Term:
    if isinstance(term, t.If):
        return _inside(scope, term)
    best = _with_names(term, scope) if _is_short(term) else None
    if best is None or size(best) > 6:
        parts = _by_parts(term, scope)
        if best is None or (size(parts) < size(best) and is_negated(parts) <= is_negated(best)):
            best = parts
    return best


def _is_short(term: Term) -> bool:
    return size(term) <= 4 * _LONGEST and len(_divisors(term)) <= _MOST_DIVISORS


@lru_cache(maxsize=1 << 16)
def _divisors(term: Term) -> frozenset[Term]:
    """The sums that `term` divides by. A common denominator multiplies them all out."""
    if not isinstance(term, t.Add | t.Mul | t.Pow) or t.Add not in kinds(term):
        return frozenset()
    is_divisor = isinstance(term, t.Pow) and term.exponent.is_negative
    return frozenset([term.base] if is_divisor else []).union(*map(_divisors, term.args))


def _by_parts(term: Term, scope: Scope) -> Term:
    match term:
        case t.Add() if len(term.args) <= 60:
            return t.add(*positive_first([tidy(part, scope) for part in term.args]))
        case t.Mul():
            return one_fraction(*(tidy(part, scope) for part in term.args))
        case t.Pow(base, t.MINUS_ONE):
            return fold(t.Pow, (tidy(base, scope), t.MINUS_ONE))
        case t.Pow(base, exponent) if exponent.is_Integer and t.Sum in kinds(base):
            return arranged(term, scope)
    return _inside(scope, term) if isinstance(term, t.Binder) else term


def _with_names(term: Term, scope: Scope) -> Term:
    """Each name that helps takes the place of one of its parameters. A few choices are kept."""
    first = arranged(_with_relations(term, scope), scope)
    forms = [(first, scope)]
    for name in (x for x in scope.names if free(x) <= free(first) and x not in scope.opaque):
        for form, inner in list(forms):
            for values in _inverses(name):
                with suppress(ZeroDivisionError):
                    trial = arranged(replaced(form, values, inner.is_opaque), inner.hiding(name))
                    forms.append((trial, inner.hiding(name)))
        forms[1:] = sorted(forms[1:], key=lambda item: size(item[0]))[:_KEPT]
    return min((form for form, _ in forms), key=size)


def _with_relations(term: Term, scope: Scope) -> Term:
    """An assumed equation may be solved for any parameter in which it is linear."""
    for relation in scope.relations:
        trials = [term]
        for values in solutions(formal(relation)):
            with suppress(ZeroDivisionError):
                trials.append(arranged(replaced(term, values, scope.is_opaque), scope))
        term = min(trials, key=lambda x: size(arranged(x, scope)))
    return term


@lru_cache(maxsize=1 << 10)
def _inverses(name: t.Named) -> list[dict[Term, Term]]:
    """Each way to write a parameter in terms of `name`."""
    stand_in = Symbol("#name")
    found = solutions(formal(t.sub(name.body, stand_in)))
    return [
        {x: substitute(term, {stand_in: name})}
        for values in found
        for x, term in values.items()
        if x != stand_in
    ]


def arranged(term: Term, scope: Scope) -> Term:
    """`term` as one product or as a sum, whichever is shorter."""
    poly = _merged(formal(term, partial(_inside, scope)), scope)
    forms = [as_product(poly, scope)]
    if poly.factored() and len(spread := poly.factored().expanded()) in range(2, 5):
        forms.append(as_sum(spread, scope))
    if scope.for_rates and len(poly) > 1:
        forms.insert(0, as_sum(poly, scope))
    for name in sorted(scope.opaque & poly.expanded().atoms, key=key):
        parts = sorted(poly.expanded().by_power(name).items(), key=lambda item: -item[0])
        if len(parts) == 2:
            terms = [as_product(x * atom(name, n), scope) for n, x in parts]
            forms.append(t.add(*positive_first(terms)))
    return min(forms, key=size)


def _merged(poly: Poly, scope: Scope) -> Poly:
    """Products over one range are one product."""
    found = factors(poly)[1] if t.Prod in kinds(poly.term()) else {}
    for first in (x for x in found if isinstance(x, t.Prod)):
        alike = [x for x in found if isinstance(x, t.Prod) and x.args[2:] == first.args[2:]]
        if len(alike) > 1:
            index = t.integer("#merged")
            bodies = (
                t.Pow(substitute(x.body, {x.index: index}), t.number(found[x])) for x in alike
            )
            whole = _inside(scope, t.Prod(t.mul(*bodies), index, first.lo, first.hi))
            merged = constant(1) if whole.body is t.ONE else atom(whole)
            return poly.factored() * merged * product(atom(x, -found[x]) for x in alike)
    return poly


def _inside(scope: Scope, term: Term) -> Term:
    """An atom with its arguments tidied."""
    match term:
        case t.Named(_, body):
            return term if term in scope.opaque else _inside(scope, body)
        case t.If(condition, then, otherwise):
            sides = tidy(then, scope), tidy(otherwise, scope)
            return sides[0] if sides[0] == sides[1] else t.If(_inside(scope, condition), *sides)
        case t.Binder(body, index, lo, hi):
            if index.name[0] in "#$" or index in scope.state:
                new = scope.index_for(term)
                body, index = substitute(body, {index: new}), new
            inner = scope.varying(index)
            return type(term)(tidy(body, inner), index, linear(lo, scope), linear(hi, scope))
        case t.Compare(left, right):
            is_raw = right is ZERO and is_integer(left) and bool(left.args)
            return comparison(term, scope) if is_raw else term
        case t.And() | t.Or():
            return mapped(term, partial(_inside, scope))
        case t.Log(argument):
            return t.Log(tidy(argument, scope))
        case t.Factorial() | t.Binomial() | t.Min() | t.Max() | t.Floor() | t.Abs():
            return fold(type(term), [linear(part, scope) for part in term.args])
        case t.At(array, indices):
            return t.At(array, linear(indices, scope))
        case t.Ref() | t.Vector() | t.Mod():
            return mapped(term, lambda x: linear(x, scope))
    return term


def linear(term: Term, scope: Scope) -> Term:
    """A limit or an argument, multiplied out."""
    if isinstance(plain(term), t.Add | t.Mul) and closed(term) not in (math.inf, -math.inf):
        return as_sum(_expanded(term, scope), scope)
    if isinstance(term, t.Named):
        return term if free(term) else plain(term)
    return _inside(scope, term)


def _expanded(term: Term, scope: Scope) -> Poly:
    return formal(term, partial(_inside, scope)).expanded()


def comparison(condition: Term, scope: Scope) -> Term:
    """A bound on an integer, or else the shortest comparison of positive terms."""
    if not isinstance(condition, t.Compare):
        return condition
    kind = type(condition)
    if all(map(is_integer, condition.args)):
        poly = _expanded(t.sub(*condition.args), scope)
        return condition if poly.is_constant else as_bound(kind, poly, scope)
    left, right = (tidy(x, scope) if t.Sum in kinds(x) else x for x in condition.args)
    if kind in (t.Gt, t.Ge):
        kind, left, right = MIRRORED[kind], right, left
    forms = [*_crossed(kind, left, right, scope)]
    forms.append(as_comparison(kind, formal(t.sub(right, left)), scope))
    for name in scope.names:
        for level in (t.ONE, *(x for x in free(condition) - free(name) if x.is_integer)):
            if _is_multiple(t.sub(level, name), t.sub(right, left), kind, scope):
                forms.append(kind(name, level))
    best = min(forms, key=size)
    if best.left.is_Number and kind in (t.Lt, t.Le):
        return MIRRORED[kind](best.right, best.left)
    return best


def _crossed(kind: type[t.Compare], left: Term, right: Term, scope: Scope) -> Iterator[Term]:
    """a/b < c as a < b c, with its brackets kept."""
    *above, last = t.operands(t.Mul, left)
    is_fraction = isinstance(last, t.Pow) and last.exponent is t.MINUS_ONE
    if is_fraction and not has_fraction(right) and scope.context.proves(t.Gt(last.base, ZERO)):
        yield kind(t.mul(*above), one_fraction(right, last.base))


def _is_multiple(a: Term, b: Term, kind: type, scope: Scope) -> bool:
    if not formal(b).factored():
        return False
    ratio = (formal(a).factored() * formal(b).factored() ** -1).term()
    relation = t.Ne if kind in (t.Eq, t.Ne) else t.Gt
    return scope.context.proves(relation(ratio, ZERO))
