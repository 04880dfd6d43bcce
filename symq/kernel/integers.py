"""Large integers under powers, logarithms and factorials.

A normal form neither finds their prime factors nor undoes a long shift. Instead, the ones that
meet in a term are written in terms of each other.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import combinations, count

from flint import fmpz

from . import terms as t
from .context import Context
from .poly import Poly, read
from .syntax import subterms
from .terms import Term
from .values import Split, Stuck, value

_TRIED = 1229  # the primes below 10,000
_LARGE = 10_000
_NEAR = 128  # the gap between two factorials that is bridged


@lru_cache(maxsize=1 << 12)
def small_factors(n: int) -> tuple[tuple[int, int], ...]:
    """Numbers with their powers, whose product is n: -1, small primes, and what is left."""
    found = [(-1, 1)] if n < 0 else []
    for factor, times in fmpz(abs(n)).factor(trial_limit=_TRIED):
        while factor > _LARGE and factor.is_perfect_power():
            degree = next(k for k in count(2) if factor.root(k) ** k == factor)
            factor, times = factor.root(degree), times * degree
        found.append((int(factor), int(times)))
    return tuple(found)


def related(poly: Poly, context: Context) -> Poly:
    """The same value, in fewer atoms if large integers hid a relation between them."""
    parts = list(subterms(term := poly.term()))
    if changes := _over_coprimes(parts) | dict(_over_least_factorial(parts)):
        with suppress(Split, Stuck):
            return value(term.xreplace(changes), context)
    return poly


def _over_least_factorial(parts: list[Term]) -> Iterator[tuple[Term, Term]]:
    """(n + 301)! as (n + 301) (n + 300)!, if both are there."""
    factorials = {x: read(x.argument) for x in parts if isinstance(x, t.Factorial)}
    for x, top in factorials.items() if any(y.offset for y in factorials.values()) else ():
        gaps = {y: top - other for y, other in factorials.items()}
        near = {y: int(d.offset) for y, d in gaps.items() if d.is_constant and d.offset <= _NEAR}
        if gap := near[least := max(near, key=near.__getitem__)]:
            yield x, t.mul(least, *(t.plus(x.argument, -i) for i in range(gap)))


def _over_coprimes(parts: list[Term]) -> dict[Term, Term]:
    """(a b)^x as a^x b^x, and log(a b) likewise, if another base shares a or b."""
    powers = [x for x in parts if isinstance(x, t.Pow | t.Log) and _is_large(x.args[0])]
    base = _coprime_base(x.args[0].p for x in powers)

    def split(x: Term) -> Term:
        pieces = (type(x)(t.number(b), *x.args[1:]) for b in _written_in(x.args[0].p, base))
        return t.mul(*pieces) if isinstance(x, t.Pow) else t.add(*pieces)

    return {x: split(x) for x in powers if x.args[0].p not in base}


def _is_large(term: Term) -> bool:
    return bool(term.is_Integer and term.p > _LARGE)


def _coprime_base(numbers: Iterable[int]) -> set[int]:
    base = set(numbers)
    while pair := next((x for x in combinations(sorted(base), 2) if math.gcd(*x) > 1), None):
        common = math.gcd(*pair)
        base = (base - set(pair) | {common, *(x // common for x in pair)}) - {1}
    return base


def _written_in(n: int, base: set[int]) -> list[int]:
    found = []
    for factor in sorted(base):
        while n % factor == 0:
            found.append(factor)
            n //= factor
    return found
