"""The normal form of a term: a polynomial, once every condition in it is decided.

`value` and `decide` raise `Split` when they meet a condition that the context leaves open,
and `branches` answers by trying both ways. They raise `Stuck` when a term is undefined or out
of reach, so a term that has a value is thereby defined. The rules for powers, sums, products
and arrays live in their own modules and register with `rule`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial, reduce, singledispatch
from typing import NamedTuple, TypeVar

from sympy import Rational, Symbol

from . import clock
from . import terms as t
from .context import Context
from .poly import Poly, atom, constant, product, total
from .syntax import free, is_discrete, is_integer, key, kinds, subterms
from .terms import ZERO, Term

T = TypeVar("T")
_BINDERS = {t.Sum, t.Prod, t.ForAll}


class Split(Exception):
    """The answer depends on `literal`."""

    def __init__(self, literal: Term) -> None:
        self.literal = literal


class Stuck(Exception):
    """`term` is undefined, or no rule reaches it, at least where `conditions` hold."""

    def __init__(self, problem: str, term: Term, conditions: tuple[Term, ...] = ()) -> None:
        self.problem, self.term, self.conditions = problem, term, conditions


class Branch(NamedTuple):
    """The value of a term where every literal of `guard` holds."""

    guard: tuple[Term, ...]
    value: Poly


def value(term: Term, context: Context) -> Poly:
    if term not in context.memo:
        clock.remaining()
        context.memo[term] = _inherited(value, rule, term, context)
    poly: Poly = context.memo[term]
    return poly


def decide(condition: Term, context: Context) -> bool:
    if (name := ("decide", condition)) not in context.memo:
        context.memo[name] = _inherited(decide, truth, condition, context)
    return bool(context.memo[name])


def _inherited(
    ask: Callable[[Term, Context], T],
    work: Callable[[Term, Context], T],
    term: Term,
    context: Context,
) -> T:
    """An answer from further out holds here too, and is shared by all the cases within."""
    if (
        term.args
        and kinds(term).isdisjoint(_BINDERS)
        and (home := context.home(term)) is not context
    ):
        with suppress(Split, Stuck):
            return ask(term, home)
    return work(term, context)


def normal(term: Term, context: Context) -> Term:
    return value(term, context).term()


def leaf(term: Term, context: Context) -> Poly:
    """The atom `term`, or what it is known to equal."""
    return value(context.pins[term], context) if term in context.pins else atom(term)


def require(condition: Term, context: Context, problem: str, term: Term) -> None:
    if not decide(condition, context):
        raise Stuck(problem, term)


@singledispatch
def rule(term: Term, context: Context) -> Poly:
    match term:
        case Rational():
            return constant(term.p if term.q == 1 else t.fraction(term))
        case Symbol():
            return leaf(term, context)
        case t.Named(_, body):
            return value(body, context)
        case t.Add():
            return total(value(part, context) for part in term.args)
        case t.Mul():
            return product(value(part, context) for part in term.args)
        case t.If(condition, then, otherwise):
            return value(then if decide(condition, context) else otherwise, context)
        case t.Abs(x):
            return value(t.If(t.Ge(x, ZERO), x, t.neg(x)), context)
        case t.Min() | t.Max():
            order, best = t.Le if isinstance(term, t.Min) else t.Ge, term.args[0]
            for other in term.args[1:]:
                if context.proves(order(other, best)) or not decide(order(best, other), context):
                    value(best, context)
                    best = other
            return value(best, context)
    raise Stuck("is no number", term)


@singledispatch
def truth(condition: Term, context: Context) -> bool:
    match condition:
        case t.Named(_, body):
            return decide(body, context)
        case t.Not(inner):
            return not decide(inner, context)
        case t.And() | t.Or():
            return _connect(condition.args, isinstance(condition, t.Or), context)
        case t.Compare() if context.states(condition):
            return True
        case t.Compare(left, right):
            difference = (value(left, context) - value(right, context)).expanded(is_discrete)
            kind = type(condition)
            if right is ZERO and isinstance(left, t.Sum) and context.proves(condition):
                return True  # Its normal form may be a difference of sums, which hides the sign.
            is_real = not (difference.is_constant or is_discrete(condition))
            if is_real and kind in (t.Gt, t.Lt, t.Ge) and context.plainly(condition):
                return True
            if kind in (t.Eq, t.Ne):
                return _is_zero(difference, context) == (kind is t.Eq)
            signed = difference if kind in (t.Ge, t.Lt) else difference.scaled(-1)
            return _is_nonnegative(signed, context) == (kind in (t.Ge, t.Le))
    if condition not in (t.TRUE, t.FALSE):
        raise Stuck("is no condition", condition)
    return condition is t.TRUE


def _connect(parts: tuple[Term, ...], decisive: bool, context: Context) -> bool:
    """One decisive part settles it, even if another is undefined."""
    pending: list[Split | Stuck] = []
    for part in parts:
        try:
            if decide(part, context) == decisive:
                return decisive
        except (Split, Stuck) as obstacle:
            pending.append(obstacle)
    if pending:
        raise min(pending, key=lambda obstacle: isinstance(obstacle, Stuck))
    return not decisive


def settle(literal: Term, context: Context, likely: bool = True) -> bool:
    for answer in (likely, not likely):
        if context.proves(literal if answer else t.negate(literal)):
            return answer
    raise Split(literal)


def _is_nonnegative(poly: Poly, context: Context) -> bool:
    if poly.is_constant:
        return poly.offset >= 0
    if not is_integer(poly.term()):
        if context.proves(t.Ge(poly.term(), ZERO)):
            return True
        poly = _without_signed_factors(poly, context)
        if poly.is_constant:
            return poly.offset >= 0
    form, bound, rising = _integer_form(poly)
    if not is_integer(form):
        return settle(t.Ge(poly.term(), ZERO), context)
    threshold = math.ceil(bound) if rising else math.floor(bound) + 1
    literal = t.Ge(form, t.number(threshold))
    return settle(literal, context, likely=rising) == rising


def _is_zero(poly: Poly, context: Context) -> bool:
    if poly.is_constant:
        return not poly
    if context.proves(t.Ne(poly.term(), ZERO)):
        return False
    factors = [a for monomial, _ in poly.factored() for a, power in monomial if power > 0]
    if not poly.factored() or len(factors) != 1:
        equations = tuple(t.Eq(factor, ZERO) for factor in sorted(factors, key=key))
        return not poly.factored() or _connect(equations, True, context)
    form, bound, _ = _integer_form(value(factors[0], context))
    if is_integer(form) and bound.denominator != 1:
        return False
    if is_integer(form) and set(t.operands(t.Add, form)).isdisjoint(context.indices):
        # At the end of a range an equation is an inequality: n = 0 is n < 1.
        level = t.number(bound)
        for known, rest in ((t.Ge, t.Le), (t.Le, t.Ge)):
            if context.proves(known(form, level)):
                return decide(rest(form, level), context)
    return settle(t.Eq(form, t.number(bound)), context)


@lru_cache(maxsize=1 << 14)
def _integer_form(poly: Poly) -> tuple[Term, Fraction, bool]:
    """(form, bound, rising): `poly` is a multiple of form - bound, a positive one if rising."""
    varying = poly - constant(poly.offset)
    if not varying:
        return ZERO, Fraction(-poly.offset), True
    sizes = [Fraction(coefficient) for _, coefficient in varying]
    unit = Fraction(
        math.gcd(*(c.numerator for c in sizes)), math.lcm(*(c.denominator for c in sizes))
    )
    unit *= 1 if varying.leading > 0 else -1
    return varying.scaled(1 / unit).term(), -poly.offset / unit, unit > 0


def _without_signed_factors(poly: Poly, context: Context) -> Poly:
    """A polynomial with the sign of `poly`."""
    result = constant(0)
    for monomial, coefficient in poly.factored():
        result = constant(1 if coefficient > 0 else -1)
        for factor, power in monomial:
            if context.proves(t.Gt(factor, ZERO)):
                continue
            negative = context.proves(t.Lt(factor, ZERO))
            result *= constant(-1 if power % 2 else 1) if negative else atom(factor, 2 - power % 2)
    return result.expanded()


def branches(term: Term, context: Context) -> list[Branch]:
    """The values of `term` on regions that partition the context."""
    try:
        return [Branch((), value(term, context))]
    except Split as split:
        literals = split.literal, t.negate(split.literal)
    yes, no = (_side(term, literal, context) for literal in literals)
    for general, literal, special in ((yes, literals[1], no), (no, literals[0], yes)):
        if _covers(general, special, suppose(literal, context), context):
            return general
    return [
        Branch((literal, *guard), poly)
        for literal, side in zip(literals, (yes, no), strict=True)
        for guard, poly in side
    ]


def pieces(term: Term, context: Context) -> list[Branch]:
    """`term` as a sum of values times indicators. Summands do not multiply each other's cases."""
    while isinstance(term, t.Named):
        term = term.body
    if isinstance(term, t.Add):
        return [piece for part in term.args for piece in pieces(part, context)]
    for place, factor in enumerate(term.args if isinstance(term, t.Mul) else ()):
        if isinstance(factor, t.Add) and t.If in kinds(factor):
            others = term.args[:place] + term.args[place + 1 :]
            return pieces(t.Add(*(t.Mul(*others, part) for part in factor.args)), context)
    return [
        Branch(_essential(x.guard, context), x.value) for x in branches(term, context) if x.value
    ]


def _essential(guard: tuple[Term, ...], context: Context) -> tuple[Term, ...]:
    """Without the literals that a later one implies."""
    for literal in guard[:-1]:
        others = tuple(x for x in guard if x != literal)
        linked = any(free(literal) & free(x) for x in others)
        if linked and context.given(*others).proves(literal):
            guard = others
    return guard


def _side(term: Term, literal: Term, context: Context) -> list[Branch]:
    if context.knows(literal):
        raise Stuck("cannot be decided", literal)
    try:
        return branches(term, suppose(literal, context))
    except Stuck as stuck:
        raise Stuck(stuck.problem, stuck.term, (literal, *stuck.conditions)) from None


def _covers(general: list[Branch], special: list[Branch], inner: Context, outer: Context) -> bool:
    """Whether the formula of one side is right on the other too, as mu*n is at n = c."""
    if general == special:
        return True
    if inner.pins is outer.pins or len(general) > 1 or len(special) > 1 or not special[0].value:
        return False
    try:
        return not (value(general[0].value.term(), inner) - special[0].value).numerator()
    except (Split, Stuck):
        return False


def is_defined(term: Term, context: Context) -> bool:
    try:
        branches(term, context)
    except Stuck:
        return False
    return True


def cases(condition: Term, context: Context) -> list[tuple[Term, ...]]:
    """Disjoint conjunctions of literals, one of which is true just where `condition` is."""
    if (name := ("cases", condition)) not in context.memo:
        context.memo[name] = [x for x, true in branches(t.when(condition, t.ONE), context) if true]
    return list(context.memo[name])


def holds(condition: Term, context: Context) -> bool:
    """Whether `condition` is defined and true throughout the context."""
    try:
        return decide(condition, context)
    except Stuck:
        return False
    except Split as split:
        sides = split.literal, t.negate(split.literal)
    return all(not context.knows(x) and holds(condition, suppose(x, context)) for x in sides)


def surely(condition: Term, context: Context) -> bool:
    """Like `holds`, but quick: it does not try cases."""
    try:
        return decide(condition, context)
    except (Split, Stuck):
        return False


def suppose(literal: Term, context: Context) -> Context:
    """`context` with one more literal, and the equation that it may force."""
    if (name := ("suppose", literal)) not in context.memo:
        inner = context.given(literal)
        forced = next((x for x in _boundaries(literal) if inner.proves(x)), None)
        context.memo[name] = inner if forced is None else pinned(forced, inner)
    result: Context = context.memo[name]
    return result


def supposing(guard: Iterable[Term], context: Context) -> Context:
    return reduce(lambda inner, literal: suppose(literal, inner), guard, context)


def _boundaries(literal: Term) -> Iterator[Term]:
    if isinstance(literal, t.Eq):
        yield literal
    elif isinstance(literal, t.Compare) and is_integer(literal.left) and literal.right.is_Integer:
        either = () if isinstance(literal.left, t.Add) else (-1, 1)
        steps = {t.Ge: (0,), t.Lt: (-1,), t.Ne: either}.get(type(literal), ())
        yield from (t.Eq(literal.left, t.plus(literal.right, step)) for step in steps)
    elif isinstance(literal, t.Ge):
        yield t.Eq(*literal.args)


def pinned(equation: Term, context: Context) -> Context:
    """Use a true `equation` to eliminate an atom that occurs in it linearly, if one does."""
    try:
        poly = value(t.sub(*equation.args), context)
    except (Split, Stuck):
        return context
    poly = poly.expanded() if is_integer(poly.term()) else _without_nonzero_factor(poly, context)
    for unknown in sorted(poly.atoms, key=partial(_preference, poly, context)):
        if (solution := _solve(poly, unknown, context)) is not None:
            stale = {a: b for a, b in context.pins.items() if unknown in subterms(a)}
            kept = {a: b for a, b in context.pins.items() if a not in stale}
            context = context.given(pins=kept | {unknown: solution})
            for old in stale.items():
                context = pinned(t.Eq(*old), context)
            break
    return context


def _without_nonzero_factor(poly: Poly, context: Context) -> Poly:
    common = poly.content()[0]
    if all(context.proves(t.Ne(factor, ZERO)) for factor, _ in common):
        return poly.numerator()
    return poly.expanded()


def _preference(poly: Poly, context: Context, unknown: Term) -> tuple[object, ...]:
    """Eliminate inner indices first, then what has a side to itself, as N in n1 + n2 = N."""
    depth = max((i for i, x in enumerate(context.indices) if x in free(unknown)), default=-1)
    own = poly.terms.get(frozenset({(unknown, 1)}), 0)
    company = sum(own * c > 0 for monomial, c in poly if monomial) if own else len(poly)
    positive = t.Gt(unknown, ZERO)
    known = context.states if isinstance(unknown, Symbol) else context.plainly
    divisor = not is_discrete(unknown) and known(positive)
    return -depth, isinstance(unknown, t.Binder), divisor, company, key(unknown)


def _solve(poly: Poly, unknown: Term, context: Context) -> Term | None:
    if kinds(unknown) & {t.Pow, t.Factorial, t.Exp, t.Log, t.Floor, t.Prod, t.If}:
        return None
    parts = poly.by_power(unknown)
    if type(unknown) is t.Add or not {1} <= parts.keys() <= {0, 1}:
        return None
    if any(unknown in subterms(other) for other in poly.atoms - {unknown}):
        return None
    solution = (parts.get(0, Poly()).scaled(-1) * parts[1] ** -1).term()
    if is_integer(unknown) and not is_integer(solution):
        return None
    return solution if context.proves(t.Ne(parts[1].term(), ZERO)) else None
