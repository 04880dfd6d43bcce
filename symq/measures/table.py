"""The measures that are usual for a queue or a network, for a model with no `find` lines."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.measures import Mean
from symq.model.model import Measure
from symq.search.traffic import Migration, migration
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.process import Process


class Queue(NamedTuple):
    """`servers` is None unless each busy server works at `rate`."""

    symbol: Symbol
    rate: Term
    servers: Term | None


def queues(process: Process) -> Iterator[Queue]:
    found, states = migration(process), Scope.of(process).within(process.states)
    for x, service in found.service.items() if found else ():
        scope = states.given(t.Ge(x, ONE))
        rate = tidy(resolved(substitute(service, {x: ONE}), scope), scope)
        busy = tidy(t.div(service, rate), scope)
        servers = None
        if isinstance(busy, t.Min) and x in busy.args:
            servers = next(other for other in busy.args if other != x)
        elif busy in (ONE, x):
            servers = ONE if busy is ONE else process.variables[x].hi
        is_plain = servers is not None and scope.is_constant(t.Vector(rate, servers))
        yield Queue(x, rate, servers if is_plain else None)


def usual(process: Process) -> tuple[list[Measure], dict[str, list[Measure]]]:
    """The measures of the whole, and those of each node if there are several."""
    if (found := migration(process)) is None or process.model.discrete:
        [first, *others] = process.model.variables
        is_count = not others and first.lo is ZERO and first.hi is INFINITY and not first.ranges
        return [Measure("L", Mean(first.symbol))] * (is_count and not first.sequence), {}
    rows = {x.symbol.name: _row(x, found, process) for x in queues(process)}
    if len(rows) == 1:
        return _measures(*rows.values()), {}
    everyone = t.add(*process.variables)
    lines = (x.condition for x in process.model.constraints)
    fixed = (x.right for x in lines if isinstance(x, t.Eq) and x.left == everyone)
    whole = {"L": Mean(next(fixed, everyone))}
    if all("Lq" in row for row in rows.values()):
        whole["Lq"] = Mean(t.add(*(row["Lq"].argument for row in rows.values())))
    if entering := [event for event in found.events if event.source is None and event.target]:
        whole = {"throughput": Mean(t.add(*(x.accepted for x in entering))), **whole}
        whole |= _loss(found, None, process)
    return _measures(whole), {name: _measures(row) for name, row in rows.items()}


def _row(queue: Queue, found: Migration, process: Process) -> dict[str, Term]:
    x, servers, row = queue.symbol, queue.servers, {}
    if servers is not None and servers is not INFINITY:
        busy = t.Min(x, servers) if servers != process.variables[x].hi else x
        row["utilisation"] = Mean(
            t.when(t.Ge(x, ONE), ONE) if servers is ONE else t.div(busy, servers)
        )
    row["throughput"] = Mean(
        t.add(*(event.accepted for event in found.events if event.source == x))
    )
    row["L"] = Mean(x)
    if servers is not None:
        no_wait = servers in (INFINITY, process.variables[x].hi)
        row["Lq"] = Mean(ZERO if no_wait else t.Max(t.sub(x, servers), ZERO))
    return row | _loss(found, x, process)


def _loss(found: Migration, node: Symbol | None, process: Process) -> dict[str, Term]:
    """The share of the arrivals from outside that find no room."""
    events = [x for x in found.events if x.source is None and x.target and node in (None, x.target)]
    if all(x.room is t.TRUE for x in events):
        return {}
    lost = t.add(*(t.when(t.negate(x.room), x.rate) for x in events))
    offered = t.add(*(x.rate for x in events))
    if len(events) == 1 and process.variables.keys().isdisjoint(free(offered)):
        return {"loss": Mean(t.when(t.negate(events[0].room), ONE))}
    return {"loss": t.div(Mean(lost), Mean(offered))}


def _measures(row: Mapping[str, Term]) -> list[Measure]:
    """With the times that Little's law gives."""
    times = {
        time: t.div(*(t.Named(Symbol(name), row[name]) for name in (length, "throughput")))
        for time, length in (("W", "L"), ("Wq", "Lq"))
        if length in row and "throughput" in row
    }
    order = ("utilisation", "throughput", "L", "Lq", "W", "Wq", "loss")
    return [
        Measure(name, term) for name in order if (term := {**row, **times}.get(name)) is not None
    ]
