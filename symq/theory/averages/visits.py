"""One visit to a queue: how often one begins, and what a newcomer has to wait for."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.theory.averages.quantities import Averages, Quantity
from symq.theory.chain.process import Process
from symq.theory.queues.migration import Migration, Queue, migration
from symq.theory.theorem import Unsupported


@dataclass(frozen=True)
class Box:
    """The mean number in `queue` (or in all), the rate of entry, and their quotient."""

    queue: Term | None
    number: Quantity
    rate: Quantity
    time: Quantity
    # Whether the rate was counted at the exit.
    by_exits: bool = False
    # Whether a customer's stay may be more than this one visit.
    is_visit: bool = False


def moving(process: Process) -> Migration:
    if (found := migration(process)) is None:
        raise Unsupported("the chain is not a fixed number of queues, with one move at a time")
    return found


def visited(averages: Averages, found: Migration, n: Symbol) -> Box:
    """An average over the visits has a meaning only if they begin at a positive rate."""
    number = averages.count(averages.name("L", n), n)
    rate = averages.rate(averages.name("Lambda", n), found.entries(n))
    if not averages.is_positive(rate, found.entries(n)):
        raise Unsupported(f"it was not shown that {rate.head} is positive")
    time = averages.derived(averages.name("W", n), t.div(number.named, rate.named))
    return Box(n, number, rate, time)


def ahead(found: Migration, queue: Queue) -> Term:
    """How many services must end before that of a newcomer can begin, in order of arrival."""
    n, servers = queue.symbol, queue.servers
    if not queue.is_plain:
        raise Unsupported(f"`{n}` is not a number of equal servers that nobody deserts")
    if any(x.source == n and x.room is not t.TRUE for x in found.events):
        raise Unsupported(f"a customer may be blocked after service at `{n}`")
    if servers in (ONE, INFINITY):
        return n if servers is ONE else ZERO
    return t.Max(t.add(n, t.plus(t.neg(servers), 1)), ZERO)
