"""A flow in that sums over both a source and a batch size: the two sums change places."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from symq.derivation import flows
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Link
from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import Range, Term
from symq.model.indices import with_own_indices
from symq.theory.chain.jumps import Jump
from symq.theory.theorem import Unsupported


def exchanged(scope: Scope, source: Jump) -> Case | None:
    """The sum over j of h(j) times a sum over k > j of b[k], as a sum over k."""
    source = _with_inner_sum(source)
    inner = [x for x in t.operands(t.Mul, source.rate) if isinstance(x, t.Sum)]
    if len(source.ranges) != 1 or len(inner) != 1 or not scope.writer.divides:
        return None
    [(j, lo, hi)], (body, k, first, last) = source.ranges, inner[0].args
    if j in free(source.guard) | free(body) | free(last) or j not in free(first):
        return None
    scope = scope.given(source.guard).bare
    h = _in(j, flows.ratio(scope.given(t.within(source.ranges)), source))
    top, bottom = scope.tidy(t.add(k, t.sub(j, first))), scope.tidy(t.add(lo, t.sub(first, j)))
    within = scope.given(t.within([Range(k, bottom, last)]))
    closed = scope.writer.reader.expanded(t.Sum(h, j, lo, top), within.context)
    if closed is None or t.Sum in kinds(closed):
        return None
    forms = (t.Sum(t.mul(body, x), k, bottom, last) for x in (t.Sum(h, j, lo, top), closed))
    with suppress(Unsupported):
        links = [Link(with_own_indices(x, scope.writer.model)) for x in forms]
        return Case(scope.chain(t.Sum(t.mul(h, inner[0]), j, lo, hi), links))
    return None


def _in(index: Term, product: Term) -> Term:
    """The factors that mention `index`."""
    return t.mul(*(x for x in t.operands(t.Mul, product) if index in free(x)))


def _with_inner_sum(source: Jump) -> Jump:
    """Events j and k with j < k, as events j whose rate is a sum over k."""
    match source.ranges:
        case [outer, (k, _, last)]:
            parts = t.operands(t.And, source.guard)
            rest = [x for x in parts if x not in (t.Lt(outer.index, k), t.Gt(k, outer.index))]
            if len(rest) < len(parts) and k not in free(t.all_of(*rest)):
                rate = t.Sum(_in(k, source.rate), k, t.plus(outer.index, 1), last)
                return replace(source, ranges=(outer,), guard=t.all_of(*rest), rate=rate)
    return source
