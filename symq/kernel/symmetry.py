"""Hypotheses such as w[i, j] = w[j, i] and w[i, i] = 0, as rules that rewrite a member.

They reach where multiples of an equation cannot: into exponents, products and conditions.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from . import terms as t
from .context import Context
from .syntax import free, key, kinds, mapped, substitute
from .terms import Term


class Rewrite(NamedTuple):
    """Every member that looks like `left` equals `right`, a number or another member.

    That was assumed where `condition` holds.
    """

    left: t.Ref
    right: Term
    condition: Term


def oriented(term: Term, context: Context) -> Term:
    """The defined `term`, with the first in alphabetical order of members that are equal."""
    rules = [x for x in _rewrites(context) if x.left.name in free(term)]

    def visit(part: Term) -> Term:
        if t.Ref not in kinds(part):
            return part
        part = mapped(part, visit)
        others = (x for rule in rules for x in _applied(rule, part))
        return min((part, *others), key=lambda x: (not x.is_Number, key(x)))

    return visit(term) if rules else term


def _items(member: t.Ref) -> tuple[Term, ...]:
    return (*member.indices.args, *member.arguments.args)


def _applied(rule: Rewrite, term: Term) -> Iterator[Term]:
    if isinstance(term, t.Ref) and term.name == rule.left.name:
        chosen = dict(zip(_items(rule.left), _items(term), strict=True))
        if substitute(rule.left, chosen) == term:
            yield substitute(rule.right, chosen)


def _rewrites(context: Context) -> tuple[Rewrite, ...]:
    if "rewrites" not in context.memo:
        context.memo["rewrites"] = earlier = _rewrites(context.parent) if context.parent else ()
        own = (x for fact in context.facts if isinstance(fact, t.ForAll) for x in _read(fact))
        context.memo["rewrites"] = (*earlier, *(x for x in own if _is_universal(x, context)))
    found: tuple[Rewrite, ...] = context.memo["rewrites"]
    return found


def _read(fact: Term) -> Iterator[Rewrite]:
    body, ranges = t.unbind(t.ForAll, fact)
    names = {x.index: t.integer(f"#member{place}") for place, x in enumerate(ranges)}
    is_plain = len(names) == len(ranges) and free(fact).isdisjoint(names)
    if is_plain and isinstance(body, t.Eq) and isinstance(body.left, t.Ref):
        left, right = (substitute(x, names) for x in body.args)
        is_turned = isinstance(right, t.Ref) and right.name == left.name
        members = (left, right) if is_turned else (left,)
        is_general = all(set(_items(x)) == set(names.values()) for x in members)
        if is_general and (is_turned or right.is_Rational):
            yield Rewrite(left, right, substitute(t.within(ranges), names))


def _is_universal(rule: Rewrite, context: Context) -> bool:
    """Whether the rule holds for all the members that there are."""
    variables, domain = context.domains.get(rule.left.name, ((), t.TRUE))
    if not variables or not all(x.is_integer for x in variables):
        return False
    left, *right = (
        substitute(domain, dict(zip(variables, _items(x), strict=True)))
        for x in rule
        if isinstance(x, t.Ref)
    )
    return all(map(context.given(left).proves, (*right, rule.condition)))
