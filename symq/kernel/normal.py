"""The normal form of a term: a polynomial for each case.

Where `value` meets an open condition, `branches` tries both ways.
"""

from __future__ import annotations

from typing import NamedTuple

from . import conditions  # noqa: F401  (it registers its rules)
from . import terms as t
from .context import Context
from .elimination import suppose, supposing
from .poly import Poly
from .syntax import free, kinds
from .terms import Term
from .values import Split, Stuck, decide, normal, surely, value

__all__ = [
    "Branch", "Split", "Stuck", "branches", "cases", "decide", "holds", "is_defined", "normal",
    "pieces", "suppose", "supposing", "surely", "value",
]  # fmt: skip


class Branch(NamedTuple):
    """The value of a term where every literal of `guard` holds."""

    guard: tuple[Term, ...]
    value: Poly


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
