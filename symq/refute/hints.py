"""Where to look for a fault: at the edges of the cases in a term, and where it divides by 0."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations

from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import Term
from symq.model.model import Model, Transition
from symq.model.space import membership

Hint = tuple[Term, ...]


def edges(terms: Iterable[Term]) -> list[Hint]:
    """Conditions that put a point on each edge, and on either side. Far edges come first."""
    seen: set[Term] = set()
    found = [hint for term in terms for hint in _edges(term, (), seen)]
    return sorted(dict.fromkeys(found), key=lambda hint: -_largest(hint[-1]))


def parts(condition: Term) -> Hint:
    return t.operands(t.And, condition)


def of_model(model: Model, transitions: Iterable[Transition], *more: Term) -> list[Hint]:
    """The edges of these transitions, of further terms, and of the state space."""
    moves = (
        t.over(t.Sum, t.Vector(x.guard, x.rate, *(new for _, new in x.updates)), x.ranges)
        for x in transitions
    )
    return edges((*more, *moves, *membership(model)))


def interior(model: Model) -> Hint:
    """Conditions that keep a state off its lower bounds, with at least two of everything."""
    parts = []
    for v in model.variables:
        if v.sequence and v.ranges:
            parts += [t.Gt(r.hi, r.lo) for r in v.ranges[:1]]
        elif v.sequence:
            parts.append(t.Ge(t.Len(v.symbol), t.number(2)))
        elif v.lo is not t.MINUS_INFINITY:
            item = t.At(v.symbol, t.Vector(*(r.index for r in v.ranges))) if v.ranges else v.symbol
            parts.append(t.over(t.ForAll, t.Gt(item, v.lo), v.ranges))
            parts += [t.Gt(r.hi, r.lo) for r in v.ranges[:1]]
    return tuple(parts)


def _largest(term: Term) -> int:
    return int(max((abs(x) for x in term.atoms() if x.is_Rational), default=0))


def _edges(term: Term, context: Hint, seen: set[Term]) -> Iterator[Hint]:
    if term in seen or not free(term):
        return
    seen.add(term)
    if isinstance(term, t.Named):
        yield from _edges(term.body, context, seen)
        return
    if isinstance(term, t.Binder):
        # The index becomes an unknown of the hint, under a name that no model can use.
        index = t.integer(f"some {term.index}")
        inside = (*context, t.between(term.lo, index, term.hi))
        yield from _edges(substitute(term.body, {term.index: index}), inside, seen)
        if not term.hi.is_Number:
            yield (*context, t.Gt(term.hi, term.lo))
        return
    for left, right in _sides(term):
        relations = (t.Eq, t.Gt, t.Lt) if free(left) | free(right) else ()
        yield from ((*context, relation(left, right)) for relation in relations)
    for part in term.args:
        yield from _edges(part, context, seen)


def _sides(term: Term) -> Iterable[tuple[Term, Term]]:
    """Pairs whose order decides which formula applies."""
    match term:
        case t.Compare() | t.Min() | t.Max():
            return combinations([x for x in term.args if not (x.is_Number and x.is_infinite)], 2)
        case t.Pow(base, exponent) if not (exponent.is_Integer and exponent >= 0):
            return [(base, t.ZERO)]
        case t.Factorial(x) | t.Log(x) | t.Abs(x):
            return [(x, t.ZERO)]
        case t.Floor(x) if not is_integer(x):
            return [(x, t.ONE)]
        case t.Binomial(a, b) | t.Mod(a, b):
            return [(a, b)]
    return ()
