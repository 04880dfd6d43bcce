"""Sums in the form that a textbook gives them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.normal import Stuck, branches
from symq.kernel.poly import Poly
from symq.kernel.syntax import is_discrete, is_integer, key, kinds, mapped, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.simplify.arranging import one_fraction
from symq.simplify.formal import formal, solutions_for
from symq.simplify.piecewise import stretches
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked, comparison, linear, tidy
from symq.theory.laws.sums import DEEPEST, Total, depth

_STEPS = 45_000
# How many special values, one within another, get a formula of their own.
_DEPTH = 1


def by_cases(
    terms: Sequence[Term], work: Callable[[Scope], Term | None], scope: Scope, depth: int = _DEPTH
) -> Term | None:
    """`work` is done apart for special values of real parameters, such as rho = 1."""
    guards = (x.guard for term in terms for x in branches(term, scope.context))
    literal = next((x for guard in guards for x in guard if not is_discrete(x)), None)
    if literal is None:
        return work(scope)
    if not depth:
        return None
    literal = t.negate(literal) if isinstance(literal, t.Eq) else literal
    sides = [
        by_cases(terms, work, scope.supposing(x), depth - 1) for x in (literal, t.negate(literal))
    ]
    condition = comparison(literal, scope)
    if None in sides or not scope.equal(t.when(condition, ONE), t.when(literal, ONE)):
        return None
    return sides[0] if sides[0] == sides[1] else t.If(condition, *sides)


def _forms(term: Term, scope: Scope) -> list[Poly]:
    """Its normal forms, the most general first."""
    return sorted((poly for _, poly in branches(term, scope.context)), key=len, reverse=True)


def _has_sum(poly: Poly) -> bool:
    return t.Sum in kinds(poly.term())


def _attempt(work: Callable[[], Term | None]) -> Term | None:
    with suppress(Stuck, ZeroDivisionError):
        return briefly(_STEPS, work)
    return None


def closed_form(term: Term, scope: Scope) -> Term | None:
    """`term` without a sum, if it can be."""

    def work(inner: Scope) -> Term | None:
        forms = (tidy(poly.term(), inner) for poly in _forms(term, inner) if not _has_sum(poly))
        return next((form for form in forms if inner.equal(form, term)), None)

    return _attempt(lambda: by_cases([term], work, scope))


def best_form(found: Total, scope: Scope) -> Term:
    """Closed if that is not far longer, and else with the sums that have to stay."""
    closed = closed_form(found.value, scope) if depth(found.value) <= DEEPEST else None
    if closed is not None and size(closed) <= 40 + 4 * size(found.written):
        return closed
    if (summed_up := _without_products(found, scope)) is not None:
        return summed_up

    def work() -> Term | None:
        form = _piecewise(
            _without_equations(found.written, scope), scope, depth(found.written) <= DEEPEST
        )
        return form if scope.equal(form, found.value) else None

    form = _attempt(work)
    if form is None and (found.written == found.value or _is_right(found, scope)):
        return found.written
    return found.value if form is None else form


def _without_products(found: Total, scope: Scope) -> Term | None:
    """A series in the powers of a sum over classes is closed, although that sum stays."""

    def work() -> Term | None:
        forms = (tidy(poly.term(), scope) for poly in _forms(found.value, scope))
        short = (x for x in forms if t.Prod not in kinds(x) and size(x) < 3 * size(found.written))
        return next((form for form in short if scope.equal(form, found.value)), None)

    return _attempt(work) if t.Prod in kinds(found.written) else None


def _is_right(found: Total, scope: Scope) -> bool:
    return bool(briefly(_STEPS, lambda: scope.equal(*found)))


def _without_equations(term: Term, scope: Scope) -> Term:
    """A sum in which an equation fixes the index is its one term."""
    if t.Sum not in kinds(term) or isinstance(term, t.Named):
        return term
    term = mapped(term, lambda x: _without_equations(x, scope))
    match term:
        case t.Sum(t.If(t.Eq(left, right), then, t.ZERO), k, lo, hi):
            value = solutions_for(formal(t.sub(left, right)), k)
            if value is not None and is_integer(value):
                return t.when(t.between(lo, value, hi), substitute(then, {k: linear(value, scope)}))
    return term


def _piecewise(term: Term, scope: Scope, outermost: bool = True) -> Term:
    """Each sum is cut where its formula changes. An inner one is closed only if it is short."""
    if not isinstance(term, t.Sum):
        if t.Sum not in kinds(term) or not isinstance(term, t.Mul | t.Add):
            return tidy(term, scope)
        parts = (_piecewise(x, scope, outermost) for x in term.args)
        return one_fraction(*parts) if isinstance(term, t.Mul) else t.add(*parts)
    k = scope.index_for(term)
    inner = scope.varying(k)
    pieces = stretches(substitute(term.body, {term.index: k}), k, term.lo, term.hi, scope)

    def piece(lo: Term, hi: Term, body: Term) -> Term:
        if lo == hi:
            return _piecewise(substitute(body, {k: lo}), scope, outermost)
        closed = closed_form(t.Sum(body, k, lo, hi), scope) if outermost else None
        if closed is not None and size(closed) < 30:
            return closed
        return t.Sum(_piecewise(body, inner.given(t.between(lo, k, hi)), False), k, lo, hi)

    return t.add(*(piece(*x) for x in pieces if tidy(x.term, inner) is not ZERO))


def ratio(top: Total, bottom: Term, scope: Scope) -> Term:
    """top/bottom, for a positive `bottom` that is closed or is an opaque name."""

    def work(inner: Scope) -> Term | None:
        for whole, share in _divided(top.value, bottom, inner):
            if inner.equal(t.add(t.mul(whole, bottom), share), top.value):
                return t.add(whole, one_fraction(t.div(share, bottom)))
        return None

    is_deep = depth(top.value) > DEEPEST
    found = None if is_deep else _attempt(lambda: by_cases([top.value, bottom], work, scope))
    if found is not None and size(found) <= 60 + 4 * size(top.written):
        return found
    found = one_fraction(t.div(best_form(top, scope), bottom))
    # Products over the queues cancel, even where a sum over them stays.
    return checked(found, scope) if t.Prod in kinds(bottom) else found


def _divided(top: Term, bottom: Term, scope: Scope) -> Iterator[tuple[Term, Term]]:
    """Guesses at a and b with no sum in them, such that top = a * bottom + b."""
    for above in _forms(top, scope):
        below = _forms(bottom, scope)[0]
        if not _has_sum(below):
            if not _has_sum(above):
                yield tidy(t.div(above.term(), below.term()), scope), ZERO
            continue
        above, below = (x.expanded(lambda group: t.Sum in kinds(group)) for x in (above, below))
        series = min((x for x in below.atoms if t.Sum in kinds(x)), key=key)
        slopes = [x.by_power(series).get(1, Poly()).factored() for x in (above, below)]
        whole = slopes[0] * slopes[1] ** -1
        rest = (above - whole * below).factored()
        if not _has_sum(whole) and not _has_sum(rest):
            yield tidy(whole.term(), scope), tidy(rest.term(), scope)
