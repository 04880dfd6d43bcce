"""Detailed balance, by pairing each event with one that undoes it.

Several reactions may make the same jump, so q(n, m) is a sum. If the events from n to m and those
from m to n are paired off, and each pair has the same flow, then the two sums agree.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.theory.chain.jumps import Jump, after, substituted
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.chain.vectors import agree
from symq.theory.theorem import Unsupported, succeeds


@dataclass(frozen=True)
class Pairing:
    """For each jump, the place of its partner, and whether that takes the indices backwards."""

    partners: tuple[tuple[int, bool], ...]


def partner(process: Process, place: int, other: int, is_turned: bool) -> Jump:
    """The event of jump number `other` that goes with the typical event of jump number `place`."""
    ours, theirs = ([x.index for x in process.jumps[k].ranges] for k in (place, other))
    if len(ours) != len(theirs):
        raise Unsupported("two jumps have different numbers of indices")
    chosen = zip(theirs, reversed(ours) if is_turned else ours, strict=True)
    return substituted(process.jumps[other], dict(chosen))


def pairing(process: Process) -> Pairing:
    """It is checked both ways round, so it is one to one."""
    ends = (end for jump in process.jumps for limits in jump.ranges for end in limits[1:])
    if any(x.is_infinite for x in ends) or any(x.sequence for x in process.variables.values()):
        raise Unsupported("the events cannot be paired off")
    found: dict[int, tuple[int, bool]] = {}
    places = range(len(process.jumps))
    for place in (x for x in places if x not in found):
        choices = ((x, turn) for x in places if x not in found for turn in (False, True))
        chosen = next((x for x in choices if succeeds(_undo_each_other, process, place, *x)), None)
        if chosen is None:
            raise Unsupported(f"no jump was found to undo `{process.jumps[place].label}`")
        found |= {place: chosen, chosen[0]: (place, chosen[1])}
    return Pairing(tuple(found[x] for x in places))


def _undo_each_other(process: Process, place: int, other: int, is_turned: bool) -> None:
    for a, b in {(place, other): None, (other, place): None}:
        jump, back = process.jumps[a], partner(process, a, b, is_turned)
        discharge(_undoes(process, jump, back), process.states)


def _undoes(process: Process, jump: Jump, back: Jump) -> Iterator[Obligation]:
    def is_restored(symbol: Term) -> Term:
        again = after(after(symbol, back), jump)
        if process.is_scalar(symbol):
            return t.Eq(again, symbol)
        return agree(process.variables[symbol], again, symbol)

    given = t.within(jump.ranges), jump.guard
    changed = (x for x in process.variables if after(x, jump) != x or after(x, back) != x)
    is_possible = after(t.all_of(t.within(back.ranges), back.guard), jump)
    yield Obligation(
        "the event can be undone", t.all_of(is_possible, *map(is_restored, changed)), given
    )
    flows = t.mul(process.here, jump.rate), t.mul(process.there(jump), after(back.rate, jump))
    yield Obligation(f"the flow along `{jump.label}` equals the flow back", t.Eq(*flows), given)
