"""How long a formula is, and whether two look alike."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache

from symq.kernel import terms as t
from symq.kernel.syntax import (
    height,
    key,
    substitute,
)
from symq.kernel.terms import Term


@lru_cache(maxsize=1 << 16)
def size(term: Term) -> float:
    """Roughly the ink that `term` takes. A name is cheaper than a parameter."""
    if isinstance(term, t.Named):
        return 0.5 + (size(term.head.arguments) if isinstance(term.head, t.Ref) else 0)
    if isinstance(term, t.Pow) and term.exponent is t.MINUS_ONE:
        return size(term.base) + 0.6 + 0.5 * has_fraction(term.base)
    if isinstance(term, t.Pow) and term.exponent.is_Integer:
        return size(term.base) + 0.5
    if term.is_Rational:
        return 0.1 if term is t.MINUS_ONE else 0.6 if term.q == 1 else 1.2
    if isinstance(term, t.Vector | t.Ref):
        return sum(map(size, term.args))
    return sum(map(size, term.args)) + 0.2 if term.args else 1


def has_fraction(term: Term) -> bool:
    parts = (x for part in t.operands(t.Add, term) for x in t.operands(t.Mul, part))
    return any(isinstance(x, t.Pow) and x.exponent is t.MINUS_ONE for x in parts)


def skeleton(term: Term) -> object:
    """What two terms share if they look the same but for the order of their parts."""
    if isinstance(term, t.Named):
        return skeleton(term.head)
    if isinstance(term, t.Add | t.Mul):
        parts = (
            x for x in t.operands(type(term), term) if x is not t.ONE or isinstance(term, t.Add)
        )
        return type(term), frozenset(Counter(map(skeleton, parts)).items())
    if isinstance(term, t.Binder):
        body = substitute(term.body, {term.index: t.integer(f"${height(term)}")})
        return type(term), *map(skeleton, (body, term.lo, term.hi))
    return (type(term), *map(skeleton, term.args)) if term.args else key(term)
