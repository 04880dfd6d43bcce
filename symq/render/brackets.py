"""Questions about the shape of a term, which decide where it needs brackets and how it is set."""

from __future__ import annotations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import MINUS_INFINITY, ZERO, Term
from symq.model.measures import OPTIMA, Flow, Mean, Prob, Query, Search, Total, Visit
from symq.model.spelling import as_any

from .factors import factorise, is_reciprocal, runs


def is_atom(term: Term) -> bool:
    """Whether a power or a factorial can be attached without brackets."""
    if isinstance(term, t.Named):
        return is_atom(term.head)
    closed = t.Ref | t.At | t.Abs | t.Len | t.Floor | t.Min | t.Max | t.Binomial | t.Vector
    closed |= Mean | Prob | Flow | Query | Visit | t.Slice
    sequence = t.Insert | t.Remove | t.Replace
    return isinstance(term, Symbol | closed | sequence) or bool(term.is_Integer and term.p >= 0)


def is_loose(term: Term) -> bool:
    """Whether `term` needs brackets to be a factor."""
    if isinstance(term, t.If):
        inner = term.then if term.otherwise is ZERO and isinstance(term.then, t.If) else term
        return ZERO not in (inner.then, inner.otherwise)
    if isinstance(term, t.Components):
        return isinstance(term.body, t.Add)
    return isinstance(term, t.Add | t.Mod | t.Shift) or term is MINUS_INFINITY


def reaches_on(term: Term) -> bool:
    """Whether a factor after `term` would be taken for a part of it."""
    is_optimum = isinstance(term, Search) and term.kind in OPTIMA
    return is_optimum or isinstance(term, t.Sum | t.Prod | t.ForAll | t.OverStates | Total)


def has_fractions(term: Term) -> bool:
    """Whether `term` is a sum of fractions, which would be cramped above a line."""
    parts = t.operands(t.Add, term)
    return sum(any(map(is_reciprocal, factorise(x)[1])) and not x.is_Number for x in parts) > 1


def is_compound(term: Term) -> bool:
    if isinstance(term, t.And):
        return len(runs(t.operands(t.And, term))) > 1
    return isinstance(term, t.Or | t.ForAll) or bool(as_any(term))


def is_row(term: Term) -> bool:
    return isinstance(term, t.Vector) and len(term.args) <= 10  # amsmath's limit


def skipped_term(term: t.Binder) -> tuple[Term, Term] | None:
    """For a sum over j of x 1(j ≠ i), the pair i, x."""
    if not isinstance(term.body, t.If) or term.body.otherwise is not ZERO:
        return None
    conditions = t.operands(t.And, term.body.condition)
    for condition in conditions:
        if isinstance(condition, t.Ne) and term.index in condition.args:
            skipped = condition.right if condition.left == term.index else condition.left
            rest = t.all_of(*(x for x in conditions if x != condition))
            return skipped, t.when(rest, term.body.then)
    return None
