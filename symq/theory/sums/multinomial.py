"""Weights that keep their form when convolved, by the multinomial theorem or Vandermonde's.

Over the vectors with sum n_i = s, the sum of prod law(n_i, size_i) is law(s, sum size_i), where
law(k, size) is size^k / k!, or z^k times binomial(size, k) or binomial(k + size - 1, k).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Split, Stuck, normal
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Variable
from symq.theory.chain.state_space import is_bounded

# The weight of k, given a size and a ratio z.
Law: TypeAlias = Callable[[Term, Term, Term], Term]


class Convolution(NamedTuple):
    law: str
    factors: tuple[Term, ...]


def convolution(
    components: Sequence[tuple[Variable, Term]], s: Symbol, context: Context
) -> Convolution | None:
    """The product of the weights, summed over the values that add up to `s`.

    Each weight is in terms of its variable's symbol, and stands for all of its components.
    """
    if any(variable.lo is not ZERO for variable, _ in components):
        return None
    for name, law in _LAWS.items():
        fits = (_fit(law, variable, weight, context) for variable, weight in components)
        if len(found := [x for x in fits if x is not None]) == len(components):
            scales, sizes, ratios = zip(*found, strict=True)
            if len(set(ratios)) == 1:
                return Convolution(name, (t.mul(*scales), law(s, t.add(*sizes), ratios[0])))
    return None


def _poisson(k: Term, size: Term, _: Term) -> Term:
    return t.div(t.Pow(size, k), t.Factorial(k))


def _binomial(k: Term, size: Term, z: Term) -> Term:
    return t.mul(t.Binomial(size, k), t.Pow(z, k))


def _negative_binomial(k: Term, size: Term, z: Term) -> Term:
    return _binomial(k, t.plus(t.add(k, size), -1), z)


_LAWS: dict[str, Law] = {
    "multinomial": _poisson,
    "compositions": _negative_binomial,
    "subsets": _binomial,
}


def _fit(law: Law, variable: Variable, weight: Term, outer: Context) -> tuple[Term, ...] | None:
    """(scale, size, ratio) for all the components, if each weight is a multiple of `law`."""
    k, ranges = variable.symbol, variable.ranges
    context = assuming([t.within(ranges)], outer)
    scale, following = (substitute(weight, {k: x}) for x in (ZERO, ONE))
    if (law is _binomial) != is_bounded(variable):
        return None
    try:
        scale, step = normal(scale, context), normal(t.div(following, scale), context)
        count = step if law is _poisson else variable.hi if law is _binomial else ONE
        ratio = ONE if law is _poisson else normal(t.div(step, count), context)
    except (Split, Stuck):
        return None
    inner = assuming([t.between(ZERO, k, variable.hi)], context)
    common = free(ratio).isdisjoint(limits.index for limits in ranges)
    if not common or not equal(weight, t.mul(scale, law(k, count, ratio)), inner):
        return None
    if law is _binomial and not (is_integer(count) and holds(t.Ge(count, ZERO), context)):
        return None
    scale = scale if scale is ONE else t.over(t.Prod, scale, ranges)
    return scale, t.over(t.Sum, count, ranges), ratio
