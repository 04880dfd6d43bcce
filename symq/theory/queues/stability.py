"""What the routing of a network says about its long run."""

from __future__ import annotations

from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import is_defined
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import closed
from symq.theory.chain.graphs import reached
from symq.theory.chain.obligations import Tidier, restated
from symq.theory.chain.process import Process
from symq.theory.queues.migration import migration, population


@dataclass(frozen=True)
class Overload:
    """A node that is offered `load` times the work it can do, and the servers it would need."""

    node: str
    load: Term
    servers: Term | None = None


def gathers(process: Process) -> bool:
    """Whether every customer can always get to one place, so that all states lead to one."""
    if (found := migration(process)) is None:
        return False
    back = [
        (x.target, x.source)
        for x in found.events
        if x.source is not None
        and holds(t.Gt(x.accepted, ZERO), assuming([t.Ge(x.source, ONE)], process.states))
    ]
    places = [None] if population(process) is None else list(found.queues)
    return any(reached([place], back) >= found.queues.keys() for place in places)


def overloads(process: Process, tidy: Tidier = lambda term, _: term) -> tuple[Overload, ...]:
    """The nodes of an open network that are offered at least the work they can do."""
    found, context = migration(process), process.parameters
    if found is None or not found.is_free or process.model.constraints:
        return ()
    if all(x.source is not None for x in found.events) or found.throughputs is None:
        return ()
    if not all(is_defined(x, context) for x in (found.routing or {}).values()):
        return ()
    overloaded = []
    for x, queue in found.queues.items():
        if queue.is_plain and queue.servers is not INFINITY:
            work = t.div(found.throughputs[x], queue.rate)
            if holds(t.Ge(work, queue.servers), context):
                load = t.div(work, queue.servers)
                whole = closed(t.Floor(work))
                needed = None if whole is None else t.number(whole + 1)
                overloaded.append(
                    Overload(x.name, restated(load, tidy(load, context), context), needed)
                )
    return tuple(overloaded)
