"""The measures that are usual for a queue or a network, for a model with no `find` lines.

Those of a node are about one visit to it. Those of the whole are about a customer's stay.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.measures import Mean
from symq.model.model import Measure
from symq.theory.chain.process import Process
from symq.theory.queues.migration import Event, Migration, migration, nodes, population, servers

Row = dict[str, Term]
_ORDER = ("utilisation", "throughput", "L", "Lq", "W", "Wq", "loss")


def usual(process: Process) -> tuple[list[Measure], dict[str, list[Measure]]]:
    """The measures of the whole, and those of each node unless they are the same."""
    found = None if process.model.discrete else migration(process)
    rows = {x: _numbers(process, x, count) for x, count in _servers(process, found).items()}
    whole = _together(process, rows) if len(rows) > 1 else next(iter(rows.values()), {})
    if found is not None:
        rows = {x: row | _visits(found, x, row) for x, row in rows.items()}
        entering = [x for x in found.events if x.source is None and x.target in rows]
        is_once = all(x.is_service and x.source != x.target for x in found.events)
        if len(rows) == 1 and (is_once or not entering):
            [whole] = rows.values()
        elif entering:
            whole = whole | _timed(whole, _rate(entering)) | _loss(process, entering)
    is_one = list(rows.values()) == [whole]
    return _measures(whole), {x.name: _measures(row) for x, row in rows.items() if not is_one}


def customers(process: Process) -> list[Symbol]:
    """The variables that count customers. Beside nodes, those that exchange customers do."""
    found, declared = migration(process), nodes(process)
    if found is None:
        return list(declared)
    moves = (x for x in found.events if None not in x[:2] and x.source != x.target)
    linked = {x for move in moves for x in move[:2]}
    return [x for x in found.queues if x in declared or x in linked or not declared]


def _servers(process: Process, found: Migration | None) -> dict[Symbol, Term | None]:
    """The queues, each with its number of servers if that is known."""
    if found is not None:
        return {x: found.queues[x].servers for x in customers(process)}
    if declared := nodes(process):
        return {x: servers(node) for x, node in declared.items()}
    [first, *others] = process.model.variables
    is_count = first.lo is ZERO and first.hi is INFINITY and process.is_scalar(first.symbol)
    return {first.symbol: None} if is_count and not others else {}


def _numbers(process: Process, n: Symbol, count: Term | None) -> Row:
    row: Row = {"L": Mean(n)}
    if count is not None:
        no_wait = count in (INFINITY, process.variables[n].hi)
        row["Lq"] = Mean(ZERO if no_wait else t.Max(t.sub(n, count), ZERO))
        if count is ONE:
            row["utilisation"] = Mean(t.when(t.Ge(n, ONE), ONE))
        elif count is not INFINITY:
            row["utilisation"] = Mean(t.div(n if no_wait else t.Min(n, count), count))
    return row


def _together(process: Process, rows: Mapping[Symbol, Row]) -> Row:
    fixed = population(process) if len(rows) == len(process.variables) else None
    whole: Row = {"L": Mean(t.add(*rows) if fixed is None else fixed)}
    if all("Lq" in row for row in rows.values()):
        whole["Lq"] = Mean(t.add(*(row["Lq"].argument for row in rows.values())))
    return whole


def _visits(found: Migration, n: Symbol, row: Row) -> Row:
    """A visit may end without a service, and then adds nothing to the throughput."""
    exits = [x for x in found.events if x.source == n]
    times = _timed(row, _rate(exits), _rate(x for x in exits if x.is_service))
    return times | _loss(found.process, [x for x in found.events if x[:2] == (None, n)])


def _rate(events: Iterable[Event]) -> Term:
    return Mean(t.add(*(x.accepted for x in events)))


def _timed(row: Row, rate: Term, throughput: Term | None = None) -> Row:
    """The times that Little's law gives, for customers who come and go at `rate`."""
    throughput = rate if throughput is None else throughput
    per = t.Named(Symbol("throughput"), rate) if rate == throughput else rate
    times = (("W", "L"), ("Wq", "Lq"))
    found = {w: t.div(t.Named(Symbol(x), row[x]), per) for w, x in times if x in row}
    return {"throughput": throughput, **found}


def _loss(process: Process, arrivals: list[Event]) -> Row:
    """The share of the arrivals from outside that find no room."""
    if all(x.room is t.TRUE for x in arrivals):
        return {}
    lost = t.add(*(t.when(t.negate(x.room), x.rate) for x in arrivals))
    offered = t.add(*(x.rate for x in arrivals))
    if len(arrivals) == 1 and not process.mentions_state(offered):
        return {"loss": Mean(t.when(t.negate(arrivals[0].room), ONE))}
    return {"loss": t.div(Mean(lost), Mean(offered))}


def _measures(row: Row) -> list[Measure]:
    return [Measure(name, row[name]) for name in _ORDER if name in row]
