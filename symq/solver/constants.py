"""Terms without symbols: their simplest exact form, and their decimal value."""

from __future__ import annotations

import math
from contextlib import suppress

import sympy

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import INFINITY, MINUS_INFINITY, Term
from symq.model import exact
from symq.model.evaluate import evaluate
from symq.model.folding import closed

_CUTS = (32, 64, 128, 256, 512, 1024, 2048)


def decimal(term: Term) -> float | None:
    """None if symbols remain, or if a series is too slow to add up."""
    if free(term):
        return None
    if (value := closed(term)) is not None:
        return _float(value)
    earlier = math.nan
    with suppress(exact.Undecided, exact.Undefined):
        for cut in _CUTS:
            clock.remaining()
            if math.isclose(latest := _float(evaluate(_cut(term, cut), {})), earlier, rel_tol=1e-14):
                return latest
            earlier = latest
    return None


def _float(value: exact.Number) -> float:
    return float(exact.constant(value).evalf(20, maxn=5_000))


def _cut(term: Term, length: int) -> Term:
    """With each series stopped at the index `length`."""
    if term is INFINITY or term is MINUS_INFINITY:
        return t.number(length if term is INFINITY else -length)
    return type(term)(*(_cut(part, length) for part in term.args)) if term.args else term


def simplest(term: Term) -> Term:
    """A rational as one number, and a quadratic irrational as a + b sqrt(d)."""
    if free(term) or (value := closed(term)) is None:
        return term
    if exact.is_rational(value):
        return t.number(value)
    if kinds(term) & {t.Exp, t.Log}:
        return term
    parts = sympy.expand(sympy.radsimp(sympy.together(value))).as_coefficients_dict()
    if not all(x is t.ONE or (x.is_Pow and x.base.is_Integer) for x in parts):
        return term
    below = t.number(math.lcm(*(c.q for c in parts.values())))
    pairs = sorted(parts.items(), key=lambda item: (bool(item[1] < 0), item[0] is not t.ONE))
    above = (t.mul(c * below, t.Pow(*x.args) if x.args else x) for x, c in pairs)
    new = t.div(t.add(*above), below)
    return new if exact.compare(closed(new), value) == 0 else term
