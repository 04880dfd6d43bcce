"""How a step uses an assumed equation: which multiple of it, summed over which indices."""

from __future__ import annotations

from collections.abc import Iterator

from symq.derivation.steps import Display, Use
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal
from symq.kernel.normal import value
from symq.kernel.poly import monomial_term
from symq.kernel.relations import Combination, Multiple
from symq.kernel.syntax import free, height, kinds, substitute
from symq.kernel.terms import Term
from symq.simplify.size import size
from symq.simplify.tidy import arranged

_LONGEST = 16


def uses(writer: Writer, found: Combination, context: Context) -> Iterator[Use]:
    """For each assumed equation of which `found` has just one multiple."""
    multiples = [x for x in found if isinstance(x, Multiple)]
    for shown in writer.hypotheses:
        own = [x for x in multiples if writer.labels_of([x.source]) == (shown.label,)]
        is_single = len(own) == 1 and isinstance(shown.term, t.Eq)
        if is_single and (use := _use(writer, shown, own[0], context)):
            yield use


def _use(writer: Writer, shown: Display, multiple: Multiple, context: Context) -> Use | None:
    """None unless the sums run over indices of the equation itself, which then name them."""
    if len(shown.ranges) != len(multiple.indices) or multiple.guard is not t.TRUE:
        return None
    named = dict(zip(multiple.indices, shown.ranges, strict=True))
    if any(x.index not in named or x[1:] != named[x.index][1:] for x in multiple.ranges):
        return None
    ranges = tuple(named[x.index] for x in multiple.ranges)
    if not (ranges or t.Sum in kinds(shown.term)):
        return None
    if free(multiple.factor) & {x.index for x in ranges}:
        return None
    factor = substitute(multiple.factor, {x.index: named[x.index].index for x in multiple.ranges})
    if size(factor) > _LONGEST or t.Sum in kinds(factor):
        return None
    plainer = arranged(factor, writer.reader.scope(context))
    if not equal(factor, plainer, context.given(t.within(ranges))):
        return None
    is_whole = ranges and len(ranges) == len(shown.ranges)
    left, right = (t.over(t.Sum, t.mul(plainer, x), ranges) for x in shown.term.args)
    is_shown = is_whole and _cancel(left, right, context=context) and equal(left, right, context)
    return Use(shown.label, plainer, ranges, t.Eq(left, right) if is_shown else None)


def _cancel(*sides: Term, context: Context) -> bool:
    """Whether both sides have the same double sums, in whichever order they are summed."""
    if min(map(height, sides)) < 2:
        return False
    left, right = (
        {(m, c) for m, c in value(x, context).expanded() if height(monomial_term(m)) > 1}
        for x in sides
    )
    return bool(left) and left == right
