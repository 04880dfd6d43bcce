"""Arithmetic on numbers that are known only to lie between two fractions."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from decimal import Context
from fractions import Fraction

from flint import ctx
from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.enclosure import Balls, point
from symq.model.exact import Undecided, Undefined
from symq.model.remainders import ball

Bounds = tuple[Term, Term]

_PRECISION = 256
# The figures that the terminal and the documents print, and those of a float.
_PRINTED, _MOST_FIGURES = (5, 6), 15


def enclosed(term: Term, ranges: Mapping[Symbol, Bounds]) -> Bounds | None:
    """Bounds on `term` while each symbol keeps to its range. None if none are found."""
    if free(term) <= ranges.keys():
        with suppress(Undecided, Undefined), ctx.workprec(_PRECISION):
            ends = {x: [ball(t.fraction(y)) for y in pair] for x, pair in ranges.items()}
            found = ball(Balls({x: lo.union(hi) for x, (lo, hi) in ends.items()}).value(term, {}))
            return t.number(point(found.lower())), t.number(point(found.upper()))
    return None


def _rounded(x: Fraction, figures: int) -> Fraction:
    return Fraction(Context(figures).divide(x.numerator, x.denominator))


def decimal(bounds: Bounds) -> float | None:
    """With those figures only that every number within `bounds` has, if they are enough."""
    lo, hi = map(t.fraction, bounds)
    with suppress(OverflowError):
        if float(lo) == float(hi):
            return float(lo) if float(lo) or lo == hi == 0 else None
        for figures in range(_MOST_FIGURES, max(_PRINTED) - 1, -1):
            near = Fraction(float(_rounded(lo, figures)))
            if all(
                _rounded(lo, k) == _rounded(hi, k) == _rounded(near, k)
                for k in (*_PRINTED, figures)
            ):
                return float(near)
    return None


def shortened(bounds: Bounds) -> Bounds:
    """Rounded outwards."""
    (lo, hi), modes = map(t.fraction, bounds), ("ROUND_FLOOR", "ROUND_CEILING")
    first, last = (
        t.number(Fraction(Context(20, mode).divide(x.numerator, x.denominator)))
        for x, mode in zip((lo, hi), modes, strict=True)
    )
    return first, last
