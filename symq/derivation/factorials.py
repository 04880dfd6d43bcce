"""Cancelling factorials that count down from a number."""

from __future__ import annotations

from contextlib import suppress

from symq.derivation.scope import Scope
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.syntax import free, kinds, substitute, subterms
from symq.kernel.terms import ZERO, Term

_SPARE = t.integer("#spare")
_AMPLE = t.number(10**6)


def cancelled(scope: Scope, quotient: Term) -> Term:
    """(4 - n)! / (3 - n)! as 4 - n, which the kernel would work out for each n in turn.

    It has no such trouble with (N - n)!, so the form is sought with a letter beside the number.
    """
    if kinds(quotient).isdisjoint((t.Factorial, t.Binomial)):
        return quotient
    falling = {x: _widened(x) for x in subterms(quotient) if _counts_down(x, scope.context)}
    if not falling:
        return quotient
    wide = scope.context.given(t.Ge(_SPARE, _AMPLE))
    form = scope.writer.reader.collected(quotient.xreplace(falling), wide)
    if form is None or t.Factorial in kinds(form):
        return quotient
    form = scope.tidy(substitute(form, {_SPARE: ZERO}))
    return form if scope.equal(quotient, form) else quotient


def _widened(term: Term) -> Term:
    return type(term)(t.add(term.args[0], _SPARE), *term.args[1:])


def _counts_down(term: Term, context: Context) -> bool:
    """Whether it is the factorial of a number less some variables, or a coefficient with one."""
    if isinstance(term, t.Binomial):
        return bool(term.args[0].is_Integer and free(term))
    if isinstance(term, t.Factorial):
        with suppress(Split, Stuck):
            slopes = [c for monomial, c in value(term.argument, context).expanded() if monomial]
            return bool(slopes) and max(slopes) < 0
    return False
