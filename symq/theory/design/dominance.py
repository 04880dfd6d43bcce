"""The sign that a quotient of sums of terms a k^j r^k has at every integer k from some start on.

One term grows fastest. If at the start it outweighs all those of the other sign, and each of these
only shrinks beside it from there on, the sum has its sign.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.model.tails import SIGNS
from symq.theory.theorem import Unsupported

# The coefficient a for each (r, j), with r > 0.
Powers: TypeAlias = dict[tuple[Fraction, int], Fraction]
Ratio: TypeAlias = tuple[Powers, Powers]

_UNIT = Fraction(1), 0
_ONE: Powers = {_UNIT: Fraction(1)}


def _total(items: Iterable[tuple[tuple[Fraction, int], Fraction]]) -> Powers:
    found: Powers = {}
    for growth, a in items:
        clock.tick()
        found[growth] = found.get(growth, Fraction()) + a
    return {growth: a for growth, a in found.items() if a}


def _times(x: Powers, y: Powers) -> Powers:
    return _total(((r * s, i + j), a * b) for (r, i), a in x.items() for (s, j), b in y.items())


def _product(x: Ratio, y: Ratio) -> Ratio:
    return _times(x[0], y[0]), _times(x[1], y[1])


def _sum(x: Ratio, y: Ratio) -> Ratio:
    if x[1] == y[1]:
        return _total([*x[0].items(), *y[0].items()]), x[1]
    return _total([*_times(x[0], y[1]).items(), *_times(y[0], x[1]).items()]), _times(x[1], y[1])


@dataclass
class Dominance:
    """Raises Unsupported unless the answer is the same for each `index` from `start` on."""

    index: Symbol
    start: int
    # The comparisons of a sum with 0 that the last truth rests on.
    used: list[Term] = field(default_factory=list)

    def truth(self, condition: Term) -> bool:
        match condition:
            case t.Compare(left, right):
                top, bottom = self._ratio(t.sub(left, right))
                sign = self._sign(top) * self._sign(bottom)
                self.used += [self._written(x) for x in (top, bottom) if x.keys() - {_UNIT}]
                return sign in SIGNS[type(condition)]
            case t.Not(inner):
                return not self.truth(inner)
            case t.And() | t.Or():
                decisive = isinstance(condition, t.Or)
                return self._any_is(decisive, condition.args) == decisive
        raise Unsupported("a condition is not of a known form")

    def _any_is(self, truth: bool, parts: Iterable[Term]) -> bool:
        obstacle = None
        for part in parts:
            try:
                if self.truth(part) == truth:
                    return True
            except Unsupported as error:
                obstacle = error
        if obstacle:
            raise obstacle
        return False

    def _ratio(self, term: Term) -> Ratio:
        """Its denominator is nowhere zero."""
        if not free(term) and is_rational(number := closed(term)):
            return _total([(_UNIT, Fraction(number))]), _ONE
        match term:
            case Symbol() if term == self.index:
                return {(Fraction(1), 1): Fraction(1)}, _ONE
            case t.Add() | t.Mul():
                join = _sum if isinstance(term, t.Add) else _product
                return reduce(join, map(self._ratio, term.args))
            case t.If(condition, then, otherwise):
                return self._ratio(then if self.truth(condition) else otherwise)
            case t.Pow(base, exponent) if exponent.is_Integer:
                top, bottom = self._ratio(base)
                if exponent.p < 0 and not self._sign(top):
                    raise ZeroDivisionError
                factor = (bottom, top) if exponent.p < 0 else (top, bottom)
                return reduce(_product, [factor] * abs(exponent.p), (_ONE, _ONE))
            case t.Pow(base, exponent) if is_rational(r := closed(base)) and r > 0:
                line, bottom = map(dict, self._ratio(exponent))
                slope, shift = (line.pop((Fraction(1), j), Fraction()) for j in (1, 0))
                if not line and bottom == _ONE and slope.denominator == shift.denominator == 1:
                    return {(Fraction(r) ** int(slope), 0): Fraction(r) ** int(shift)}, _ONE
        raise Unsupported("a sequence is not of a known form")

    def _sign(self, powers: Powers) -> int:
        if not powers:
            return 0
        k, (fastest, degree) = self.start, max(powers)
        lead = powers[fastest, degree]
        against = {growth: a for growth, a in powers.items() if a * lead < 0}
        is_shrinking = k >= 1 and all(
            r * Fraction(k + 1, k) ** max(j - degree, 0) <= fastest for r, j in against
        )
        rest = sum(abs(a) * k**j * r**k for (r, j), a in against.items())
        if not (is_shrinking and rest < abs(lead) * k**degree * fastest**k):
            raise Unsupported("the sign of a sequence was not settled")
        return 1 if lead > 0 else -1

    def _written(self, powers: Powers) -> Term:
        def term(r: Fraction, j: int) -> Term:
            growth = [t.Pow(t.number(r), self.index)] * (r != 1)
            power = [self.index if j == 1 else t.Pow(self.index, t.number(j))] * (j > 0)
            return t.mul(t.number(powers[r, j]), *power, *growth)

        total = t.add(*(term(*growth) for growth in sorted(powers, reverse=True)))
        return (t.Gt if self._sign(powers) > 0 else t.Lt)(total, t.ZERO)
