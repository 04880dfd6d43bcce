"""How the parts of a term are grouped for the eye: signs, fractions, indicators and chains."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from sympy import Rational

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds, mapped
from symq.kernel.terms import MINUS_ONE, ONE, TRUE, ZERO, Term
from symq.model.folding import fold

Fraction = tuple[list[Term], list[Term]]  # the factors above and below the line
_MOST_CHOICES = 3  # each doubles the cases


class Indicator(t.Node):
    """1(condition), as a factor of its own."""

    __match_args__ = ("condition",)
    condition: Term


def is_reciprocal(term: Term) -> bool:
    return isinstance(term, t.Pow) and term.exponent is MINUS_ONE


def divisor(term: Term) -> Term | None:
    """For a power with a negative whole exponent, what it divides by."""
    if not isinstance(term, t.Pow) or isinstance(term.base, t.Exp):
        return None
    match factorise(term.exponent):
        case True, []:
            return term.base
        case True, [times] if times.is_Integer:
            return t.Pow(term.base, times)
    return None


def factorise(term: Term) -> tuple[bool, list[Term]]:
    """Whether a product has a minus sign, and its other factors in their order."""
    factors = list(_factors(term))
    return factors.count(MINUS_ONE) % 2 == 1, [x for x in factors if x not in (ONE, MINUS_ONE)]


def arranged(term: Term) -> tuple[bool, list[Term]]:
    """`factorise`, with one number, one indicator, and λⁿμ⁻ⁿ as one power."""
    negative, factors = factorise(term)
    return negative, _one_indicator(_one_number(_one_power(factors)))


def _one_power(factors: list[Term]) -> list[Term]:
    found: list[Term] = []
    for factor in factors:
        match found[-1:], factor:
            case [t.Pow(a, n)], t.Pow(b, m) if free(n) and m == t.neg(n) and a != b:
                found[-1] = t.Pow(t.div(a, b), n)
            case _:
                found.append(factor)
    return found


def _one_number(factors: list[Term]) -> list[Term]:
    """A product of numbers alone is a calculation, and is left for the reader to follow."""
    values = [_number(x) for x in factors]
    numbers = [x for x in values if x is not None]
    others = [x for x, value in zip(factors, values, strict=True) if value is None]
    if not any(map(free, others)):
        return factors
    above, below = [x.p for x in numbers if x.p != 1], [x.q for x in numbers if x.q != 1]
    is_plain = max(len(above), len(below)) < 2 and math.gcd(*above[:1] or [1], *below or [1]) == 1
    stacked = below and any(isinstance(x, t.Pow) and _is_fraction(x.base) for x in others)
    trails = (
        above and not below and _is_function(factors[0]) and not any(map(is_reciprocal, others))
    )
    if is_plain and not (stacked or trails):
        return factors
    number = Rational(math.prod(above), math.prod(below))
    if number.q > 1 and any(map(is_reciprocal, others)):
        return [*factorise(number)[1], *others] if stacked else _shared(number, others)
    return [*factorise(number)[1], *others]


def _shared(number: Term, others: list[Term]) -> list[Term]:
    """One fraction, with a part of `number` on each side of its line."""
    place = next(k for k, x in enumerate(others) if is_reciprocal(x))
    *above, below = factorise(number)[1]
    return [*above, *others[:place], below, *others[place:]]


def _number(factor: Term) -> Term | None:
    if isinstance(factor, t.Named) and factor.head.is_Rational:
        return factor.head
    if is_reciprocal(factor) and factor.base.is_Rational and factor.base.p > 0:
        return 1 / factor.base
    return factor if factor.is_Integer else None


def _is_fraction(term: Term) -> bool:
    return bool(term.is_Rational and term.q > 1)


def _one_indicator(factors: list[Term]) -> list[Term]:
    marks = [x.condition for x in factors if isinstance(x, Indicator)]
    if len(marks) < 2:
        return factors
    return [*(x for x in factors if not isinstance(x, Indicator)), Indicator(t.all_of(*marks))]


def without_choices(condition: Term) -> Term:
    """A condition that compares choices, as one that tells their cases apart."""
    if t.If not in kinds(condition):
        return condition
    if isinstance(condition, t.And | t.Or | t.Not):
        return fold(type(condition), [without_choices(x) for x in condition.args])
    choices = list(dict.fromkeys(_choices(condition)))
    if not 0 < len(choices) <= _MOST_CHOICES:
        return condition
    test, *values = choices[0].args
    test = without_choices(test)
    yes, no = (without_choices(_chosen(condition, choices[0], x)) for x in values)
    if TRUE in (yes, no):
        return t.any_of(test, no) if yes is TRUE else t.any_of(t.negate(test), yes)
    return t.any_of(t.all_of(test, yes), t.all_of(t.negate(test), no))


def _choices(term: Term) -> Iterator[Term]:
    """Those that are seen, and do not depend on the index of a sum round them."""
    if isinstance(term, t.If):
        yield term
    if not isinstance(term, t.Named | t.Binder):
        yield from (x for part in term.args for x in _choices(part))


def _chosen(term: Term, choice: Term, value: Term) -> Term:
    if term == choice:
        return value
    if choice not in _choices(term):
        return term
    changed = mapped(term, lambda part: _chosen(part, choice, value))
    return fold(type(changed), changed.args)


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
        case t.Pow() if not is_reciprocal(term) and (below := divisor(term)) is not None:
            yield t.Pow(below, MINUS_ONE)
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
        for part in branches(term.then):
            is_choice = isinstance(part, t.If)
            inner, value = (part.condition, part.then) if is_choice else (TRUE, part)
            yield t.when(t.all_of(earlier, term.condition, inner), value)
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
