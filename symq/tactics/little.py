"""The proposals for `little`: how to write its formulas, and the rate out of a typical queue."""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import terms as t
from symq.kernel.equality import assuming
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, Term
from symq.measures.averages import Adviser
from symq.simplify.readable import Reader
from symq.theory.averages.component import Typical
from symq.theory.chain.jumps import apart, steps
from symq.theory.chain.process import Process, factors
from symq.theory.claims.little import littles_law
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    return littles_law(process, Adviser(), _speeds)


def _speeds(process: Process, typical: Typical, total: Term) -> Iterator[Term]:
    """The rate of one way out, perhaps without a factor for the choice of that way."""
    n, forms = typical.vector.symbol, list[Term]()
    for jump in (apart(x, typical.place.args) for x in process.jumps):
        for step in (x for x in steps(n, dict(jump.updates).get(n, n)) if x.amount < 0):
            indices = {x.index for x in jump.ranges}
            pairs = zip(step.indices.args, typical.place.args, strict=True)
            rate = substitute(jump.rate, {x: y for x, y in pairs if x in indices})
            parts = [x for x in factors(rate) if indices.isdisjoint(free(x))]
            shorter = (t.mul(*(x for x in parts if x != dropped)) for dropped in (None, *parts))
            forms += [t.when(t.Ge(typical.item, ONE), x) for x in shorter]
    yield from dict.fromkeys(forms)
    context = assuming([t.within(typical.vector.ranges)], process.states)
    yield Reader(process).simplest(total, context)
