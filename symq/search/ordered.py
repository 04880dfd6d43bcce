"""An ordered queue: one factor for each place, which depends on the class that is there.

The factor is read from a queue whose customers are all of one class, which is a birth-death chain.
"""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.search.candidate import Candidate
from symq.search.paths import moves, simplified
from symq.search.working import Line, Step
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.jumps import changes, equals, summed
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import replaced
from symq.theory.laws.tables import chosen

_MOST_CLASSES = 6


def places(process: Process, scope: Scope) -> Iterator[Candidate]:
    [queue, *others] = process.model.variables
    if others or not queue.sequence:
        return
    place, kind = (fresh(t.integer(name), set(scope.order)) for name in ("j", "c"))
    item = t.At(queue.symbol, t.Vector(place))
    inner = scope.given(t.Ge(place, ONE), t.between(queue.lo, kind, queue.hi))
    inner = inner.varying(place).varying(kind)
    joining = _total(process, t.Insert, t.plus(place, -1), kind)
    leaving = _total(process, t.Remove, place, kind)
    if ZERO in (joining, leaving):
        return

    def ratio(value: Term) -> Term:
        sides = (substitute(side, {kind: value}) for side in (joining, leaving))
        return tidy(t.div(*(simplified(resolved(side, inner), inner) for side in sides)), inner)

    if queue.lo.is_Integer and queue.hi.is_Integer and queue.hi - queue.lo < _MOST_CLASSES:
        values = map(t.number, range(int(queue.lo), int(queue.hi) + 1))
        factor = chosen([(t.Eq(item, value), ratio(value)) for value in values])
    else:
        factor = substitute(ratio(kind), {kind: item})
    weight = t.Prod(factor, place, ONE, t.Len(queue.symbol))
    yield Candidate(weight, (Step("places", (Line((factor,)),)),))


def _total(process: Process, operation: type[Term], length: Term, kind: Term) -> Term:
    """The rate at which class `kind` joins or leaves a queue of `length` that has no other."""
    [queue] = process.variables
    rates = []
    for jump in moves(process):
        found = [change for _, new in jump.updates for change in changes(queue, new)]
        if len(found) == 1 and isinstance(found[0], operation):
            is_own = equals(found[0].item, kind) if operation is t.Insert else t.TRUE
            rates.append(summed(jump, jump.rate, is_own))

    def uniform(term: Term) -> Term | None:
        if isinstance(term, t.At) and term.array == queue:
            return kind
        return length if term == t.Len(queue) else None

    return replaced(t.add(*rates), queue, uniform, {kind, *free(length)})
