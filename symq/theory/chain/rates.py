"""The rates are those of a Markov chain."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symq.kernel import terms as t
from symq.kernel.syntax import plain
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.chain.jumps import Jump, summed
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.theorem import inference, remembered


def nonnegative(jumps: Iterable[Jump]) -> Iterator[Obligation]:
    for jump in jumps:
        what = f"the rate of `{jump.label}` is defined and not negative"
        yield Obligation(what, t.Ge(jump.rate, ZERO), (t.within(jump.ranges), jump.guard))


def probabilities(process: Process) -> Iterator[Obligation]:
    """In discrete time, what the jumps leave of the probability stays put.

    The rows of a matrix are taken one by one. No probability may be negative.
    """
    first, rows = next(iter(process.variables)), dict[Term, list[Term]]()
    for jump in process.jumps if process.model.discrete else ():
        tests = (
            x for x in t.operands(t.And, jump.guard) if isinstance(x, t.Eq) and x.left == first
        )
        values = (plain(x.right) for x in tests if plain(x.right).is_Integer)
        row = next((t.Eq(first, x) for x in values), t.TRUE)
        rows.setdefault(row, []).append(summed(jump, jump.rate))
    for row, own in rows.items():
        total = t.add(*own, *(rows.get(t.TRUE, ()) if row is not t.TRUE else ()))
        yield Obligation(
            "the probabilities of one step add up to at most 1", t.Le(total, ONE), (row,)
        )


@remembered
@inference()
def rates_are_nonnegative(process: Process) -> None:
    discharge(nonnegative(process.jumps), process.states)
    discharge(probabilities(process), process.states)
