"""Splitting the integers under powers and logarithms, with no search for large primes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations, count

from flint import fmpz

from . import terms as t
from .syntax import subterms
from .terms import Term

_TRIED = 1229  # the primes below 10,000
_LARGE = 10_000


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


def over_coprimes(term: Term) -> Term:
    """`term` with (a b)^x as a^x b^x, and log(a b) likewise, if another base shares a or b."""
    powers = [x for x in subterms(term) if isinstance(x, t.Pow | t.Log) and _is_large(x.args[0])]
    base = _coprime_base(x.args[0].p for x in powers)

    def split(x: Term) -> Term:
        parts = (type(x)(t.number(b), *x.args[1:]) for b in _written_in(x.args[0].p, base))
        return t.mul(*parts) if isinstance(x, t.Pow) else t.add(*parts)

    changes = {x: split(x) for x in powers if x.args[0].p not in base}
    return term.xreplace(changes) if changes else term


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
