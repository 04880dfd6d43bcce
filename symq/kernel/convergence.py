"""Whether a series converges, for those who need to know that it does not."""

from __future__ import annotations

from . import terms as t
from .context import Context
from .equality import holds
from .normal import Split, Stuck, branches, is_defined, suppose
from .series import converges
from .spans import Span, opened
from .terms import INFINITY, ZERO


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


def _grows(body: t.Term, span: Span) -> bool:
    return holds(t.Gt(body, ZERO), span.inner) and converges(body, span) is False
