"""Series that converge because a hypothesis mentions them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from . import terms as t
from .normal import Split, Stuck, normal, value
from .poly import Monomial, Poly
from .spans import Span
from .syntax import free, substitute
from .terms import ZERO, Term


def is_assumed(monomial: Monomial, span: Span) -> bool:
    """A fact is defined, so a series in it converges, and so does each of its positive parts."""
    facts = (x for outer in span.outer.chain() for x in outer.facts if isinstance(x, t.Compare))
    for series in (x for fact in facts for x in _series(fact)):
        with suppress(Split, Stuck):
            tail = Span(normal(t.Max(series.lo, span.lo), span.outer), span.hi, span.outer)
            body = substitute(series.body, {series.index: tail.index})
            for part, _ in (poly := value(body, tail.inner).expanded()):
                varying = frozenset(x for x in part if tail.index in free(x[0]))
                signs = (t.Gt(Poly([x]).term(), ZERO) for x in poly)
                if varying == monomial and all(map(tail.inner.proves, signs)):
                    return True
    return False


def _series(term: Term) -> Iterator[t.Sum]:
    """The series that must have a value for `term` to have one."""
    if isinstance(term, t.Sum) and term.hi is t.INFINITY and term.lo is not t.MINUS_INFINITY:
        yield term
    elif isinstance(term, t.Compare | t.Add | t.Mul | t.Pow | t.Named):
        yield from (x for part in term.args for x in _series(part))
