"""The rates are those of a Markov chain."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO
from symq.theory.chain.jumps import Jump, summed
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.theorem import inference, remembered


def nonnegative(jumps: Iterable[Jump]) -> Iterator[Obligation]:
    for jump in jumps:
        what = f"the rate of `{jump.label}` is defined and not negative"
        yield Obligation(what, t.Ge(jump.rate, ZERO), (t.within(jump.ranges), jump.guard))


def probabilities(process: Process) -> Iterator[Obligation]:
    """In discrete time, what the jumps leave of the probability stays put."""
    if process.model.discrete:
        total = t.add(*(summed(jump, jump.rate) for jump in process.jumps))
        yield Obligation("the probabilities of one step add up to at most 1", t.Le(total, ONE))


@remembered
@inference()
def rates_are_nonnegative(process: Process) -> None:
    discharge(nonnegative(process.jumps), process.states)
    discharge(probabilities(process), process.states)
