"""Quasi-reversibility: a balanced node where each class comes and goes at one constant rate.

Arrivals of class k have total rate a[k] in every state, and the flow into every state by its
departures is a[k] times the guess. The reversed process then has arrivals at that rate too.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

from symq.kernel import terms as t
from symq.kernel.equality import equal
from symq.kernel.syntax import free, fresh, substitute, subterms
from symq.kernel.terms import Range, Term
from symq.model.model import Balance, Events, Output
from symq.model.spelling import events_text
from symq.theory.balance.global_balance import balance
from symq.theory.balance.partial import selected
from symq.theory.balance.poisson import Stream, stream
from symq.theory.chain.jumps import Jump, matches, summed, symbols
from symq.theory.chain.obligations import Obligation, Tidier, discharge
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference


@dataclass(frozen=True)
class Passage:
    """The class that `line` declares comes by `arrivals` at the rate of its `departures`."""

    line: Balance
    arrivals: tuple[Jump, ...]
    departures: Stream

    @property
    def name(self) -> str:
        return events_text(Events(self.line.label, self.line.indices))


@inference()
def quasireversible(process: Process, tidy: Tidier = lambda term, _: term) -> Holds:
    if process.model.discrete:
        raise Unsupported("quasi-reversibility is about continuous time")
    balance(process)
    passages = tuple(_passage(process, line, tidy) for line in process.model.classes)
    discharge(_apart(process), process.states)
    rates = tuple((x.name, x.departures.rate) for x in passages)
    return Holds("quasireversible", passages, rates=rates)


def _passage(process: Process, line: Balance, tidy: Tidier) -> Passage:
    departures = stream(process, Output(line.entering, line.ranges), tidy)
    arrivals = selected(process, process.jumps, line.leaving, line.ranges)
    total = t.add(*(summed(x, x.rate) for x in arrivals))
    context = process.states.given(t.within(line.ranges))
    what = f"`{line.label}` arrives in every state at the rate at which it departs"
    discharge([Obligation(what, t.Eq(total, departures.rate))], context)
    # Where the model has a name for that rate, it is the better way to say it.
    known = process.names.difference(process.variables).union(x.index for x in line.ranges)
    plain = (x for x in subterms(total) if isinstance(x, t.Ref) and free(x) <= known)
    rate = next((x for x in plain if equal(x, departures.rate, context)), departures.rate)
    return Passage(line, arrivals, replace(departures, rate=rate))


def _apart(process: Process) -> Iterator[Obligation]:
    """Streams that share an event would not be independent."""
    sides = [(x, side) for x in process.model.classes for side in (x.leaving, x.entering)]
    for jump in process.jumps:
        own = [(x.ranges, side) for x, side in sides if matches(jump, side) is not t.FALSE]
        for i, j in combinations_with_replacement(range(len(own)), 2):
            taken = {*process.names, *symbols(jump), *(x.index for x in own[i][0] + own[j][0])}
            first, indices = _member(jump, *own[i], taken)
            second, others = _member(jump, *own[j], taken)
            same = t.all_of(*map(t.Eq, indices, others)) if i == j else t.FALSE
            what = f"no event `{jump.label}` is counted twice by the `class` lines"
            given = (t.within(jump.ranges), jump.guard)
            yield Obligation(what, t.implies(t.all_of(first, second), same), given)


def _member(
    jump: Jump, ranges: tuple[Range, ...], side: tuple[Events, ...], taken: set[Term]
) -> tuple[Term, list[Term]]:
    """The condition that `jump` is in the stream with some new indices, and those indices."""
    names = {}
    for limits in ranges:
        names[limits.index] = fresh(limits.index, taken)
        taken.add(names[limits.index])
    renamed = [
        Events(x.label, tuple(None if i is None else substitute(i, names) for i in x.indices))
        for x in side
    ]
    inside = substitute(t.within(ranges), names)
    return t.all_of(inside, matches(jump, renamed)), list(names.values())
