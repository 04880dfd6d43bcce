"""Guesses at where a function of one real parameter is zero."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.poly import Poly, constant
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import evaluate, holds
from symq.simplify.formal import factors, formal, solutions_for
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy

_HALF, _HALVINGS = t.number(Fraction(1, 2)), 90


def formulas(function: Term, x: Symbol, scope: Scope) -> Iterator[Term]:
    """Of the factors that are linear or quadratic in `x`, or linear in one exponential of it."""
    for factor in factors(formal(function).numerator())[1]:
        poly = formal(factor).expanded()
        inner = [y for y in poly.atoms if x in free(y)]
        if inner == [x] and len(poly) > 1:
            yield from _roots(poly.by_power(x), scope)
        elif len(inner) == 1 and isinstance(inner[0], t.Exp) and len(poly.by_power(inner[0])) == 2:
            (j, a), (k, b) = sorted(poly.by_power(inner[0]).items(), key=lambda pair: pair[0])
            gap = t.sub(
                t.mul(t.number(k - j), inner[0].argument), _log(a.scaled(-1) * b**-1, scope)
            )
            if (found := solutions_for(formal(gap), x)) is not None:
                yield tidy(found, scope)


def _log(poly: Poly, scope: Scope) -> Term:
    scale, powers = factors(poly)
    exponents = (t.mul(t.number(k), x.argument) for x, k in powers.items() if isinstance(x, t.Exp))
    others = (t.Pow(x, t.number(k)) for x, k in powers.items() if not isinstance(x, t.Exp))
    return t.add(*exponents, t.Log(tidy(t.mul(t.number(scale), *others), scope)))


def _roots(parts: dict[int, Poly], scope: Scope) -> Iterator[Term]:
    c, b, a = (parts.get(k, constant(0)) for k in range(3))
    if max(parts) == 1:
        yield tidy((c.scaled(-1) * b**-1).term(), scope)
    elif max(parts) == 2:
        centre = (b * a**-1).scaled(Fraction(-1, 2))
        root = t.Pow(tidy((centre * centre - c * a**-1).term(), scope), _HALF)
        yield from (join(tidy(centre.term(), scope), root) for join in (t.add, t.sub))


def brackets(function: Term, x: Symbol, domain: Term) -> Iterator[tuple[Term, Term]]:
    """Close rationals between which the sign changes, if all else is a number."""

    def sign(at: Fraction) -> int:
        clock.tick(20)
        with suppress(exact.Undefined):
            if holds(domain, {x: at}):
                return exact.sign(evaluate(substitute(function, {x: t.number(at)}), {}))
        return 0

    if free(t.Vector(function, domain)) != {x}:
        return
    grid = [Fraction(m, 4) * Fraction(2) ** k for k in range(-12, 20) for m in range(4, 8)]
    signs = [(at, sign(at)) for at in grid]
    for (lo, first), (hi, last) in pairwise(signs):
        if first != last and (side := first or -last):
            for _ in range(_HALVINGS):
                found = sign(middle := (lo + hi) / 2) or (-side if first else side)
                lo, hi = (middle, hi) if found == side else (lo, middle)
            if sign(lo) * sign(hi) < 0:
                yield t.number(lo), t.number(hi)
