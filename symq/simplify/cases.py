"""The cases of a formula: as few as will do, with those of the parameters in front."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.normal import Branch, Split, Stuck, branches, supposing, value
from symq.kernel.syntax import kinds, mapped
from symq.kernel.terms import Term
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked

_MOST_TESTS = 4


def cased(term: Term, scope: Scope) -> Term:
    """Like `checked`, with the choices that depend on the parameters brought to the front."""
    tests = list(dict.fromkeys(x for x in _tests(term, scope) if scope.is_fixed(x)))
    if not 0 < len(tests) <= _MOST_TESTS:
        return checked(term, scope)
    if (known := decided(term, scope, opaque=False)) != term:
        return cased(known, scope)
    sides = [cased(term, scope.in_case(x)) for x in (tests[0], t.negate(tests[0]))]
    return sides[0] if sides[0] == sides[1] else t.If(tests[0], *sides)


def _tests(term: Term, scope: Scope) -> Iterator[Term]:
    if isinstance(term, t.If):
        yield term.condition
    if t.If in kinds(term) and not isinstance(term, t.Named | t.Binder):
        yield from (x for part in term.args for x in _tests(part, scope))


def decided(term: Term, scope: Scope, opaque: bool = True) -> Term:
    """With the choices made that the parameters settle. With `opaque`, inside names too."""
    if t.If not in kinds(term) or (isinstance(term, t.Named) and not opaque):
        return term
    if isinstance(term, t.If) and scope.is_fixed(test := term.condition):
        for side, fact in ((term.then, test), (term.otherwise, t.negate(test))):
            if scope.context.knows(fact) or scope.holds(fact):
                return decided(side, scope, opaque)
    return mapped(term, lambda x: decided(x, scope, opaque))


def fewest(term: Term, context: Context, most: int) -> list[Branch]:
    """The branches of `term`, merged where they can be. None of them, if they are over `most`."""
    found = branches(term, context)
    if len(found) > most:
        return []
    literals = list(dict.fromkeys(x for guard, _ in found for x in guard))
    while len(found) > 2 and (fewer := _one_fewer(found, literals, context)):
        found = fewer
    return found


def _one_fewer(found: list[Branch], literals: list[Term], context: Context) -> list[Branch]:
    """An edge, such as n = c + 1, joins the region beside it if that formula holds there too."""
    for edge, region in permutations(found, 2):
        inner = supposing(edge.guard, context)
        if len(inner.pins) <= len(supposing(region.guard, context).pins):
            continue
        with suppress(Split, Stuck):
            if (value(region.value.term(), inner) - edge.value).numerator():
                continue
            either = t.any_of(t.all_of(*edge.guard), t.all_of(*region.guard))
            common = tuple(filter(context.given(either).proves, literals))
            if context.given(*common).proves(either):
                others = (x for x in found if x not in (edge, region))
                return [Branch(common, region.value), *others]
    return []
