"""Going into a case. If it forces an equation, as n < 1 forces n = 0, an atom is eliminated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial, reduce

from sympy import Symbol

from . import terms as t
from .context import Context
from .poly import Poly
from .syntax import free, is_discrete, is_integer, key, kinds, subterms
from .terms import ZERO, Term
from .values import Split, Stuck, value


def suppose(literal: Term, context: Context) -> Context:
    """`context` with one more literal, and the equation that it may force."""
    if (name := ("suppose", literal)) not in context.memo:
        inner = context.given(literal)
        forced = next((x for x in _boundaries(literal) if inner.proves(x)), None)
        found = inner if forced is None else pinned(forced, inner)
        if found is inner and forced not in (None, literal) and t.Exp in kinds(literal):
            found = inner.given(forced)
        context.memo[name] = found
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
