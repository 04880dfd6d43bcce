"""Fewer cases than the kernel takes, for a reader. Whoever shows them has the kernel check each."""

from __future__ import annotations

from contextlib import suppress
from itertools import permutations

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.normal import Branch, Split, Stuck, branches, supposing, value
from symq.kernel.terms import Term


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
