"""Solving traffic equations by elimination."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

from symq.kernel import clock
from symq.kernel.field import Field, Quotient
from symq.kernel.terms import Term

K = TypeVar("K")


def eliminated(
    moves: Mapping[K | None, Mapping[K, Term]], stops: Sequence[K], source: K | None
) -> dict[K, Term]:
    """The flow through each stop for a unit from `source`, where None is the outside.

    Each stop in turn is bypassed: those who would go there go where it sends them.
    """
    field = Field(x for row in moves.values() for x in row.values())
    rows = {a: {b: field.of(x) for b, x in row.items()} for a, row in moves.items()}
    feeds: dict[K, dict[K | None, Quotient]] = {}
    for stop in (x for x in reversed(stops) if x != source):
        clock.tick()
        onward = rows.pop(stop)
        escape = field.one - onward.pop(stop, field.zero)
        feeds[stop] = {a: row.pop(stop) / escape for a, row in rows.items() if stop in row}
        for a, visits in feeds[stop].items():
            for b, chance in onward.items():
                rows[a][b] = rows[a].get(b, field.zero) + visits * chance
    flows = {source: field.one}
    for stop, feed in reversed(feeds.items()):
        flows[stop] = field.total(flows[a] * x for a, x in feed.items() if a in flows)
    return {stop: field.term(flows[stop]) for stop in stops}
