"""Quasi-reversibility: for each class, the rate of its arrivals and the flow by its departures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from symq.derivation.detail import most
from symq.derivation.scope import Scope
from symq.derivation.steps import Section
from symq.derivation.sums import Comparison, Sums
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.model.model import Transition
from symq.theory.balance.quasireversible import Passage

_MOST_CLASSES = 4


@dataclass(frozen=True)
class QuasiReversibility(Section):
    classes: tuple[tuple[Passage, Comparison, Comparison], ...]
    omitted: int


def quasi_reversibility(writer: Writer, passages: Sequence[Passage]) -> QuasiReversibility:
    def worked(x: Passage) -> tuple[Passage, Comparison, Comparison]:
        scope = Scope(writer).given(t.within(x.line.ranges))
        rate = [Transition("", (), x.departures.rate)]
        arrivals = Sums(scope, weighted=False).compare(x.arrivals, rate)
        return x, arrivals, Sums(scope, weighted=True).compare(x.departures.sources, rate)

    shown = passages if len(passages) <= most(_MOST_CLASSES) else passages[:1]
    return QuasiReversibility(tuple(map(worked, shown)), len(passages) - len(shown))
