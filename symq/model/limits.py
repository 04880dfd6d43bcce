"""Limits on the size of a term, far above real use, and the value of a constant one."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term

MAX_DEPTH = 150
MAX_SIZE = 1_000_000
MAX_DIGITS = 4_000
MAX_EXPONENT = 100_000

TOO_DEEP = f"this expression is nested more than {MAX_DEPTH} deep"


def check_size(term: Term) -> None:
    """Refuse a term that would take for ever to walk or to evaluate."""
    depth, size = _extent(term)
    if depth > MAX_DEPTH:
        raise ModelError(TOO_DEEP, hint="write a long table of cases as a list, `let w = [...]`")
    if size > MAX_SIZE:
        problem = f"written out, this expression has more than {MAX_SIZE:,} parts"
        raise ModelError(problem, hint="use sum(...) or prod(...) for what repeats")
    constant(term)


@lru_cache(maxsize=1 << 18)
def _extent(term: Term) -> tuple[int, int]:
    parts = [_extent(part) for part in term.args]
    return 1 + max((depth for depth, _ in parts), default=0), 1 + sum(size for _, size in parts)


@lru_cache(maxsize=1 << 18)
def constant(term: Term) -> Fraction | None:
    """The value of a term that is plain arithmetic on numbers, if it is defined."""
    if term.is_Rational:
        return t.fraction(term)
    if isinstance(term, t.Named):
        return constant(term.body)
    values = [constant(part) for part in term.args]
    if isinstance(term, t.Pow | t.Binomial | t.Factorial | t.Exp):
        _limit(abs(values[-1] or Fraction(0)), MAX_EXPONENT)
    known = [value for value in values if value is not None]
    return _apply(term, known) if known and len(known) == len(values) else None


def _limit(size: float | Fraction, limit: int = MAX_DIGITS) -> None:
    if size > limit:
        problem = (
            f"this number is too large: the limits are {MAX_DIGITS:,} digits "
            f"and an exponent of {MAX_EXPONENT:,}"
        )
        raise ModelError(problem, hint="use a parameter in its place")


def check_digits(value: Fraction) -> Fraction:
    _limit(_digits(value))
    return value


def _digits(value: Fraction) -> float:
    return math.log10(max(abs(value.numerator), value.denominator))


def _apply(term: Term, values: list[Fraction]) -> Fraction | None:
    first, last = values[0], values[-1]
    match term:
        case t.Add() | t.Mul():
            for value in values[1:]:
                first = check_digits(first + value if isinstance(term, t.Add) else first * value)
            return first
        case t.Pow():
            _limit(_digits(first) * abs(last))
            return first ** int(last) if last.denominator == 1 and (first or last >= 0) else None
        case t.Factorial() if first.denominator == 1 and first >= 0:
            _limit(math.lgamma(first + 1) / math.log(10))
            return Fraction(math.factorial(int(first)))
        case t.Binomial() if first.denominator == last.denominator == 1 and min(values) >= 0:
            _limit(_digits(first) * min(last, max(first - last, Fraction(0))), 10 * MAX_DIGITS)
            return Fraction(math.comb(int(first), int(last)))
        case t.Min():
            return min(values)
        case t.Max():
            return max(values)
        case t.Abs():
            return abs(first)
        case t.Floor():
            return Fraction(math.floor(first))
        case t.Mod() if last:
            return first % last
    return None
