"""Whether a series converges: by the ratio of its terms, or because a hypothesis mentions it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from . import terms as t
from .context import Context
from .elimination import suppose
from .instances import Slot, instances, slots
from .normal import branches, holds, is_defined
from .poly import Monomial, Poly, monomial_term, times
from .series import ratio
from .spans import Span, opened
from .syntax import free, substitute
from .terms import INFINITY, ONE, ZERO, Term
from .values import Split, Stuck, decide, normal, value


def converges(term: Term, span: Span) -> bool | None:
    """Whether the sum of |term| is finite, by the tests of d'Alembert and Gauss.

    False is meant for terms that are not zero.
    """
    context = span.outer
    found = ratio(term, span) or ratio(term, Span(t.plus(span.lo, 1), span.hi, context))
    if found is None or not decide(t.Ne(found.below[-1], ZERO), context):
        return None
    above, below, growth = found
    while above and decide(t.Eq(above[-1], ZERO), context):
        above = above[:-1]
    if not above or decide(t.Ne(t.Abs(growth), ONE), context):
        return not above or decide(t.Lt(t.Abs(growth), ONE), context)
    if len(above) != len(below):
        return len(above) < len(below)
    limit = t.Abs(t.div(above[-1], below[-1]))
    if decide(t.Ne(limit, ONE), context):
        return decide(t.Lt(limit, ONE), context)
    drifts = (t.div(side[-2], side[-1]) for side in (below, above))
    return len(above) > 1 and decide(t.Gt(t.sub(*drifts), ONE), context)


def is_assumed(monomial: Monomial, span: Span) -> bool:
    """A fact is defined, so a series in it converges, and so does any that lies below it."""
    used = slots(t.Sum(monomial_term(monomial), span.index, span.lo, span.hi))
    for series in (x for fact in _facts(span.outer, used) for x in _series(fact)):
        with suppress(Split, Stuck):
            tail = Span(normal(t.Max(series.lo, span.lo), span.outer), span.hi, span.outer)
            body = substitute(series.body, {series.index: tail.index})
            for part, _ in (poly := value(body, tail.inner).expanded()):
                varying = frozenset(x for x in part if tail.index in free(x[0]))
                weight, scale = times(monomial, varying, -1), monomial_term(part - varying)
                needs = [t.Ne(scale, ZERO), *(t.Ge(Poly([x]).term(), ZERO) for x in poly)]
                needs += [t.between(ZERO, monomial_term(weight), ONE)] if weight else []
                if varying <= monomial and all(map(tail.inner.proves, needs)):
                    return True
    return False


def _facts(context: Context, used: frozenset[Slot]) -> Iterator[Term]:
    """The comparisons that were stated, and those instances of them that speak of `used`."""
    for fact in (x for outer in context.chain() for x in outer.facts):
        if isinstance(fact, t.Compare):
            yield fact
        elif isinstance(fact, t.ForAll) and any(_series(t.unbind(t.ForAll, fact)[0])):
            for *excuses, last in (t.operands(t.Or, x) for x in instances(fact, used)):
                if all(context.proves(t.negate(x)) for x in excuses):
                    yield last


def _series(term: Term) -> Iterator[t.Sum]:
    """The series that must have a value for `term` to have one."""
    if isinstance(term, t.Sum) and term.hi is t.INFINITY and term.lo is not t.MINUS_INFINITY:
        yield term
    elif isinstance(term, t.Compare | t.Add | t.Mul | t.Pow | t.Named):
        yield from (x for part in term.args for x in _series(part))


def convergence(series: t.Sum, context: Context) -> bool | None:
    """True if it converges absolutely, False if its terms end up positive and it diverges."""
    if is_defined(series, context):
        return True
    return False if series.hi is INFINITY and _diverges(series, context) else None


def _diverges(series: t.Sum, context: Context) -> bool:
    """The ratio test, beyond every threshold at which the formula changes."""
    try:
        span, body = opened(series, context)
        literals = (x for guard, _ in branches(body, span.inner) for x in guard)
        edges = [t.plus(x[1], 1) for x in map(span.reading, literals) if x]
        start = ZERO if span.lo.is_infinite else t.plus(span.lo, 1)
        span, body = opened(t.Sum(body, span.index, t.Max(start, *edges), INFINITY), context)
        return _grows(body, span)
    except Stuck:
        return False
    except Split as split:
        sides = (split.literal, t.negate(split.literal))
        if any(map(context.knows, sides)):
            return False
        return all(_diverges(series, suppose(side, context)) for side in sides)


def _grows(body: Term, span: Span) -> bool:
    return holds(t.Gt(body, ZERO), span.inner) and converges(body, span) is False
