"""One spelling for a term, and a term as a polynomial in its parts."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping
from functools import lru_cache, reduce

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.poly import Poly, atom, constant, total
from symq.kernel.syntax import free, height, is_integer, key, mapped, plain, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Term

_OPAQUE = Symbol("#opaque")


@lru_cache(maxsize=1 << 16)
def canonical(term: Term) -> Term:
    """`term` with the arguments of its symmetric operators in order."""
    if not isinstance(term, t.Node):
        return term
    parts = [canonical(x) for x in term.args]
    if isinstance(term, t.Add | t.Mul | t.And | t.Or | t.Min | t.Max):
        parts.sort(key=lambda x: (not x.is_Rational, key(x)))
    elif isinstance(term, t.Eq | t.Ne):
        parts.sort(key=lambda x: (bool(x.is_Rational), key(x)))
    return type(term)(*parts)


def bound(binder: type[t.Binder], body: Term, index: Symbol, lo: Term, hi: Term) -> Term:
    """The binder, under a name for its index that does not depend on where it stands."""
    name = t.integer(f"${height(body)}")
    return binder(canonical(substitute(body, {index: name})), name, lo, hi)


def replaced(term: Term, parts: Mapping[Term, Term]) -> Term:
    """No symbol of the `parts`, old or new, may be bound in `term`."""
    return parts[term] if term in parts else mapped(term, lambda x: replaced(x, parts))


def without_points(term: Term) -> Term:
    """In a sum whose term tests whether k = c, the term at c is taken apart."""
    if not isinstance(term, t.Binder):
        return mapped(term, without_points)
    body, index, lo, hi = term.args
    for test in subterms(body) if isinstance(term, t.Sum) else ():
        if isinstance(test, t.Eq) and index in test.args and free(test) <= free(body):
            point = test.right if test.left == index else test.left
            if index not in free(point) and is_integer(point):
                usual = replaced(body, {test: t.FALSE})
                change = t.sub(*(substitute(x, {index: point}) for x in (body, usual)))
                rest = without_points(t.Sum(usual, index, lo, hi))
                return t.Add(rest, t.when(t.between(lo, point, hi), change))
    return term


def polynomial(
    term: Term,
    is_unit: Callable[[Term], bool] = lambda divisor: False,
    whole: Container[Term] = (),
) -> Poly:
    """Only a divisor that `is_unit` may cancel. The parts in `whole` are not looked into."""

    def of(part: Term) -> Poly:
        match part := plain(part):
            case _ if part.is_Rational:
                return constant(part.p if part.q == 1 else t.fraction(part))
            case _ if part in whole:
                return atom(t.Named(_OPAQUE, part))
            case t.Add():
                return total(map(of, part.args))
            case t.Mul():
                return reduce(Poly.__mul__, map(of, part.args))
            case t.If(condition, then, t.ZERO):
                return atom(t.If(condition, ONE, ZERO)) * of(then)
            case t.Pow(base, power) if power.is_Integer:
                if (inner := of(base)) and (power.p >= 0 or is_unit(base)):
                    return inner ** int(power.p)
                return atom(t.Named(_OPAQUE, part))
        return atom(part)

    return of(term)


def divisors(term: Term) -> Iterator[Term]:
    """What `polynomial` may divide by, factor by factor, and what it has kept whole."""
    match term:
        case t.Named(_, kept):
            yield kept
        case t.Pow(base, power) if power.is_Integer and power.p < 0:
            yield from t.operands(t.Mul, base)
        case t.Add() | t.Mul():
            yield from (x for part in term.args for x in divisors(part))
        case t.If(_, then, t.ZERO):
            yield from divisors(then)


def is_indicator(term: Term) -> bool:
    return isinstance(term, t.If) and term.then is ONE and term.otherwise is ZERO
