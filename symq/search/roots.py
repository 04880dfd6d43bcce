"""Roots of polynomials whose coefficients are parameters, told apart at one sample point."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any

import mpmath
from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.integers import small_factors
from symq.kernel.poly import Poly, constant
from symq.kernel.syntax import substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import exact
from symq.model.evaluate import Values, evaluate, holds
from symq.model.model import Model
from symq.model.space import hypotheses
from symq.refute.search import points
from symq.search.candidate import Root
from symq.simplify.arranging import as_product, as_sum
from symq.simplify.constants import rationalised
from symq.simplify.formal import factors, formal
from symq.simplify.scope import Scope
from symq.simplify.tidy import comparison, tidy

numbers = mpmath.mp.clone()
numbers.dps = 80
TINY = numbers.mpf(10) ** -40


def sample(model: Model, conditions: Sequence[Term] = ()) -> Values | None:
    """Admissible values of the parameters, if possible with no coincidence among them."""
    chance, facts = random.Random(0), t.all_of(*hypotheses(model), *conditions)

    def draw(symbol: Symbol) -> int | Fraction:
        if symbol.is_integer:
            return chance.randint(2, 9)
        return Fraction(chance.randint(50, 997), 1009) * chance.choice((1, 1, 5, 25))

    with suppress(exact.Undecided):
        if all(isinstance(x.head, Symbol) for x in model.parameters):
            for _ in range(400 if model.parameters else 1):
                if holds(facts, values := {x.head: draw(x.head) for x in model.parameters}):
                    return values
    found = list(islice(points(model, conditions), 4)) if model.parameters else []
    return found[-1].values if found else None


def approximately(term: Term, values: Values) -> Any:
    """Radicals are worked out here, since SymPy would factorise what is under them."""
    if isinstance(term, t.Add | t.Mul | t.Pow):
        parts = [approximately(x, values) for x in term.args]
        if not isinstance(term, t.Pow):
            return (numbers.fsum if isinstance(term, t.Add) else numbers.fprod)(parts)
        if parts[0] > TINY:
            return parts[0] ** parts[1]
    return numbers.mpf(str(exact.constant(evaluate(term, values)).evalf(numbers.dps)))


def coefficients(polynomial: Term, z: Symbol) -> list[Term]:
    """From the highest power down."""
    powers = formal(polynomial).expanded().by_power(z)
    return [powers.get(d, Poly()).term() for d in range(max(powers), -1, -1)]


def zeros(polynomial: Term, z: Symbol, values: Values) -> list[Any]:
    """Every root at the sample, the real ones as real numbers."""
    found = [approximately(x, values) for x in coefficients(polynomial, z)]
    roots = numbers.polyroots(found, maxsteps=500, extraprec=400)
    return [x.real if abs(x.imag) < TINY else x for x in roots]


def isolated(
    polynomial: Term, z: Symbol, near: Any, name: Symbol, values: Values, scope: Scope
) -> Root:
    """The real root that is `near` at the sample, between limits that do not depend on it."""
    lo, hi = (ZERO, ONE) if near > 0 else (t.MINUS_ONE, ZERO)
    if near > 1:
        lo, hi = ONE, t.number(int(near) + 1)
    own = substitute(polynomial, {z: name})
    formula = next(_radicals(polynomial, z, near, values, scope), None)
    if formula is None and not values:
        others = [x for x in zeros(polynomial, z, values) if not x.imag and abs(x - near) > TINY]
        lo = max([lo, *(_between(x, near) for x in others if x < near and x > float(lo))])
        hi = min([hi, *(_between(near, x) for x in others if x > near and x < float(hi))])
    close = None if values else t.number(Fraction(str(near)))
    equation = comparison(t.Eq(own, ZERO), scope)
    return Root(name, as_sum(formal(own).expanded(), scope), equation, lo, hi, formula, close)


def _between(a: Any, b: Any) -> Term:
    middle = Fraction(float(a + b) / 2)
    simple = (middle.limit_denominator(2**k) for k in range(60))
    return t.number(next(x for x in simple if a < float(x) < b))


def _radicals(
    polynomial: Term, z: Symbol, near: Any, values: Values, scope: Scope
) -> Iterator[Term]:
    if len(found := coefficients(polynomial, z)) != 3:
        return
    a, b, c = found if approximately(found[0], values) > 0 else map(t.neg, found)
    square = t.sub(t.mul(b, b), t.mul(t.number(4), a, c))
    outside, inside = square_part(formal(square).expanded(), scope)
    root = t.mul(outside, t.Pow(inside, t.number(Fraction(1, 2))))
    for side in (root, t.neg(root)):
        formula = t.div(t.sub(side, b), t.mul(t.number(2), a))
        if abs(approximately(formula, values) - near) < TINY:
            yield as_product(formal(formula), scope)


def square_part(poly: Poly, scope: Scope) -> tuple[Term, Term]:
    """(s, r) with poly = s^2 r."""
    scale, found = factors(poly)
    whole = abs(scale.numerator) * scale.denominator
    rest = math.prod(x for x, times in small_factors(whole) if times % 2)
    outside = [t.number(Fraction(math.isqrt(whole // rest), scale.denominator))]
    inside = constant(rest if scale > 0 else -rest)
    for factor, times in found.items():
        outside.append(t.Pow(factor, t.number(times // 2)))
        inside *= formal(factor).factored() ** (times % 2)
    return t.mul(*outside), tidy(inside.term(), scope)


def linear_in(term: Term, root: Root, others: Sequence[Root]) -> Term:
    """`term` as a + b z, if z is a root of a quadratic. The other root is eliminated too."""
    z = root.symbol
    if len(found := coefficients(root.polynomial, z)) != 3:
        return term
    middle = t.div(found[1], t.mul(t.number(-2), found[0]))
    radical = t.Pow(
        t.sub(t.mul(middle, middle), t.div(found[2], found[0])), t.number(Fraction(1, 2))
    )
    values = {x.symbol: t.sub(middle, radical) for x in others} | {z: t.add(middle, radical)}
    return rationalised(substitute(term, values)).xreplace({radical: t.sub(z, middle)})


def conjugates(root: Root, roots: Iterable[Root]) -> list[Root]:
    others = (x for x in roots if x is not root)
    return [
        x
        for x in others
        if not formal(
            t.sub(substitute(x.polynomial, {x.symbol: root.symbol}), root.polynomial)
        ).expanded()
    ]


def exists(root: Root, radicals: Mapping[Symbol, Term], scope: Scope) -> bool:
    """Whether the kernel shows that there is such a root, by its formula or by a change of sign."""
    if root.formula is not None:
        is_inside = scope.holds(substitute(root.parameter.condition, radicals))
        return is_inside and scope.equal(*substitute(root.equation, radicals).args)
    ends = (substitute(t.sub(*root.equation.args), {root.symbol: x}) for x in (root.lo, root.hi))
    return scope.holds(t.Lt(t.mul(*ends), ZERO))
