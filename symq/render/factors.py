"""How the parts of a term are grouped for the eye: signs, fractions, indicators and chains."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symq.kernel import terms as t
from symq.kernel.terms import MINUS_ONE, ONE, TRUE, ZERO, Term

Fraction = tuple[list[Term], list[Term]]  # the factors above and below the line


class Indicator(t.Node):
    """1(condition), as a factor of its own."""

    __match_args__ = ("condition",)
    condition: Term


def is_reciprocal(term: Term) -> bool:
    return isinstance(term, t.Pow) and term.exponent is MINUS_ONE


def factorise(term: Term) -> tuple[bool, list[Term]]:
    """Whether a product has a minus sign, and its other factors in their order."""
    factors = list(_factors(term))
    return factors.count(MINUS_ONE) % 2 == 1, [x for x in factors if x not in (ONE, MINUS_ONE)]


def _factors(term: Term) -> Iterator[Term]:
    match term:
        case t.Mul():
            for place, factor in enumerate(term.args):
                if place and factor.is_Rational and factor.p > 0 and factor.q > 1:
                    _, before = factorise(t.mul(*term.args[:place]))
                    if before and (is_reciprocal(before[-1]) or before[-1].is_Integer):
                        factor = t.Named(factor, factor)  # whole, or it would join that number
                yield from _factors(factor)
        case t.If(condition, then, otherwise) if otherwise is ZERO:
            yield from (*_factors(then), Indicator(condition))
        case t.If(condition, then, otherwise) if then is ZERO:
            yield from (*_factors(otherwise), Indicator(t.negate(condition)))
        case _ if term.is_Rational:
            yield from (MINUS_ONE if term.p < 0 else ONE, t.number(abs(term.p)))
            yield ONE if term.q == 1 else t.Pow(t.number(term.q), MINUS_ONE)
        case _:
            yield term


def fractions(factors: list[Term], inline: bool) -> list[Fraction]:
    """Each run of divisors goes under the factors before it; in a line, under all of them."""
    if inline:
        divisors = [x.base for x in factors if is_reciprocal(x)]
        marks = [x for x in factors if isinstance(x, Indicator) and divisors]
        above = [x for x in factors if not is_reciprocal(x) and x not in marks]
        return [(above, divisors)] + [(marks, [])] * bool(marks)
    groups: list[Fraction] = [([], [])]
    for factor in factors:
        if is_reciprocal(factor):
            groups[-1][1].append(factor.base)
        elif groups[-1][1]:
            groups.append(([factor], []))
        else:
            groups[-1][0].append(factor)
    return [part for group in groups for part in _lighten(*group)]


def _lighten(above: list[Term], below: list[Term]) -> list[Fraction]:
    """Take out of a numerator what reads better beside it: π(n) ρ/μ 1(n ≥ 1)."""
    if not below:
        return [(above, below)]
    after = [x for x in above if isinstance(x, Indicator)]
    above = [x for x in above if x not in after]
    named = bool(above) and isinstance(above[0], t.Named)
    leading = len(above) + named > 1 and _is_function(above[0])
    leading = leading and not any(
        _is_function(x) and (isinstance(x, t.Named) or not named) for x in below
    )
    parts = [(above[:leading], []), (above[leading:], below), (after, [])]
    return [part for part in parts if any(part)]


def _is_function(term: Term) -> bool:
    head = term.head if isinstance(term, t.Named) else term
    return isinstance(head, t.Ref) and bool(head.arguments.args)


def branches(term: Term) -> Iterator[Term]:
    """A choice as terms with exclusive indicators, which add up to it."""
    earlier = TRUE
    while isinstance(term, t.If):
        if term.then is not ZERO:
            yield t.when(t.all_of(earlier, term.condition), term.then)
        earlier, term = t.all_of(earlier, t.negate(term.condition)), term.otherwise
    if term is not ZERO:
        yield t.when(earlier, term)


def runs(conditions: Iterable[Term]) -> list[list[Term]]:
    """Conditions, with neighbours such as i ≥ 1 and i ≤ J gathered into chains."""
    chains: list[list[Term]] = []
    for condition in conditions:
        match chains[-1] if chains else [], condition:
            case [t.Ge(x, lo) | t.Gt(x, lo) as low], t.Le(y) | t.Lt(y) if x == y:
                chains[-1] = [(t.Le if isinstance(low, t.Ge) else t.Lt)(lo, x), condition]
            case ([*_, t.Le(_, x) | t.Lt(_, x)], t.Le(y) | t.Lt(y)) | (
                [*_, t.Ge(_, x) | t.Gt(_, x)],
                t.Ge(y) | t.Gt(y),
            ) if x == y and not x.is_Number:
                chains[-1].append(condition)
            case _:
                chains.append([condition])
    return chains
