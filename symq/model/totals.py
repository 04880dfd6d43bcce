"""Add up probabilities or rates that may be symbolic, to see whether they make 0 or 1."""

from __future__ import annotations

import math
from fractions import Fraction

import sympy

from symq.kernel import terms as t
from symq.kernel.syntax import key
from symq.kernel.terms import Term
from symq.model.limits import check_digits, constant

_MOST_TERMS = 500


def total(*terms: Term) -> Fraction | None:
    """The sum of `terms` if its symbols cancel, as in p + (1 - p)."""
    numbers, others = Fraction(), []
    for term in terms:
        if not term.is_Rational:
            others.append(_convert(term)[0])
        elif term is not t.ZERO:
            numbers = check_digits(numbers + t.fraction(term))
    value = sympy.Add(*others)
    if not value.is_Rational and not _varies(value):
        value = sympy.cancel(value)
    return check_digits(numbers + t.fraction(value)) if value.is_Rational else None


def _varies(value: sympy.Expr) -> bool:
    """Two different values spare the search for a common denominator, which can take for ever."""
    symbols = sorted(value.free_symbols, key=str)
    a, b = (
        value.xreplace({x: sympy.Integer(start + k * k) for k, x in enumerate(symbols)})
        for start in (2, 7)
    )
    return bool(a.is_Rational and b.is_Rational and a != b)


def _convert(term: Term) -> tuple[sympy.Expr, int]:
    """An ordinary SymPy expression, and a bound on its number of terms when multiplied out."""
    if (value := constant(term)) is not None:
        return t.number(value), 1
    match term:
        case t.Named(_, body):
            return _convert(body)
        case t.Add():
            parts, sizes = zip(*map(_convert, term.args), strict=True)
            return sympy.Add(*parts), sum(sizes)
        case t.Mul():
            parts, sizes = zip(*map(_convert, term.args), strict=True)
            if math.prod(sizes) <= _MOST_TERMS:
                return sympy.Mul(*parts), math.prod(sizes)
        case t.Pow(base, exponent) if exponent.is_Integer and abs(exponent) <= _MOST_TERMS:
            part, size = _convert(base)
            size = math.comb(size + abs(exponent.p) - 1, size - 1)
            if size <= _MOST_TERMS and part != 0:
                return part**exponent, size
    return sympy.Symbol(key(term)), 1
