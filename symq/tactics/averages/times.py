"""Mean times in a network of queues: of each visit, and along each route."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, permutations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.tactics import arrivals
from symq.tactics.averages.quantities import Averages, Quantity, Sheet, in_equilibrium
from symq.theory.chain.jumps import summed
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.pairs import translation
from symq.theory.chain.process import Process
from symq.theory.queues.migration import Event, Migration, Place, Queue, migration
from symq.theory.statements import Formula
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

_MOST_ROUTES = 24


@dataclass(frozen=True)
class Box:
    """The mean number in `queue` (or in all), the rate of entry, and the mean time of a visit."""

    queue: Term | None
    number: Quantity
    rate: Quantity
    time: Quantity
    # Whether the rate was counted at the exit.
    by_exits: bool = False


@dataclass(frozen=True)
class Routes:
    """`best` is the quickest of `routes` for all parameter values, if one is."""

    sheet: Sheet
    visits: tuple[tuple[Queue, Quantity], ...]
    routes: Mapping[tuple[Symbol, ...], Quantity]
    best: tuple[Symbol, ...] | None


def moving(process: Process) -> Migration:
    if (found := migration(process)) is None:
        raise Unsupported("the chain is not a fixed number of queues, with one move at a time")
    for source, target in permutations((None, *process.variables), 2):
        move = {x: step for x, step in ((source, -1), (target, 1)) if x is not None}
        jumps = (x for x in process.jumps if translation(x) == frozenset(move.items()))
        _agree(process, found.events, source, target, t.add(*(summed(x, x.rate) for x in jumps)))
    return found


def _agree(
    process: Process, events: Iterable[Event], source: Place, target: Place, rate: Term
) -> None:
    """The solver read the moves off the model, and the kernel has yet to check them."""
    read = t.add(*(x.accepted for x in events if (x.source, x.target) == (source, target)))
    discharge([Obligation("customers move at these rates", t.Eq(read, rate))], process.states)


def _service(queue: Queue) -> Term:
    if queue.servers is None:
        raise Unsupported(f"`{queue.symbol}` is not a number of equal servers that nobody deserts")
    busy = queue.symbol if queue.servers is INFINITY else t.Min(queue.symbol, queue.servers)
    return t.mul(queue.rate, busy)


def box(averages: Averages, found: Migration, queue: Symbol) -> Box:
    number = averages.count(averages.name("L", queue), queue)
    rate = averages.positive(averages.name("Lambda", queue), entries(found, queue))
    time = averages.derived(averages.name("W", queue), t.div(number.named, rate.named))
    return Box(queue, number, rate, time)


def entries(found: Migration, queue: Symbol) -> Term:
    return t.add(*(x.accepted for x in found.events if x.target == queue))


def ahead(process: Process, found: Migration, queue: Queue) -> Term:
    """How many services must end before that of a newcomer can begin."""
    ends = t.add(*(x.accepted for x in found.events if x.source == queue.symbol))
    what = f"each busy server at `{queue.symbol}` works at one rate"
    discharge([Obligation(what, t.Eq(ends, _service(queue)))], process.states)
    if queue.servers in (ONE, INFINITY):
        return queue.symbol if queue.servers is ONE else ZERO
    return t.Max(t.add(queue.symbol, t.plus(t.neg(queue.servers), 1)), ZERO)


def routes(process: Process) -> Result:
    return in_equilibrium(process, "routes", _routes, arrivals)


def _routes(process: Process) -> Result:
    found, averages = moving(process), Averages(process)
    is_free = not process.model.constraints and all(x.room is t.TRUE for x in found.events)
    if not is_free or (shares := found.routing) is None:
        raise Unsupported("routes are compared in an open network with fixed routing and no limits")
    visits = {x.symbol: (x, _visit(averages, found, x)) for x in found.queues.values()}
    for (source, target), share in shares.items():
        rate = share if source is None else t.mul(share, _service(visits[source][0]))
        _agree(process, found.events, source, target, rate)
    paths = list(islice(_paths(found, ()), _MOST_ROUTES + 1))
    if not 0 < len(paths) <= _MOST_ROUTES:
        raise Unsupported(f"there must be from 1 to {_MOST_ROUTES} routes through the network")
    times = {
        path: averages.derived(
            t.Ref(averages.name("T"), t.Vector(), t.Vector(*path)),
            t.add(*(visits[x][1].named for x in path)),
        )
        for path in paths
    }

    def is_best(time: Quantity) -> bool:
        return all(averages.scope.holds(t.Le(time.value, x.value)) for x in times.values())

    best = next((path for path, time in times.items() if is_best(time)), None)
    least = times[best].named if best else t.Min(*(x.named for x in times.values()))
    formulas = averages.formulas((*(x for _, x in visits.values()), *times.values()))
    evidence = Routes(averages.sheet, tuple(visits.values()), times, best)
    formulas += (Formula(Symbol("best"), least),)
    cited = ("in an open network, the customers on each route see the stationary law",)
    return Result("routes", "proved", formulas=formulas, cited=cited, evidence=evidence)


def _visit(averages: Averages, found: Migration, queue: Queue) -> Quantity:
    """The mean time of a customer who sees the stationary law, checked against Little's law."""
    waits, service = ahead(averages.process, found, queue), t.div(ONE, queue.rate)
    wait = ZERO if waits is ZERO else t.div(waits, t.mul(queue.servers, queue.rate))
    time = averages.mean(averages.name("W", queue.symbol), t.add(wait, service))
    agree = t.Eq(time.value, box(averages, found, queue.symbol).time.value)
    discharge([Obligation("Little's law gives the same time", agree)], averages.scope.context)
    return time


def _paths(found: Migration, start: tuple[Symbol, ...]) -> Iterator[tuple[Symbol, ...]]:
    """The ways from the outside to the outside that visit no queue twice."""
    here: Place = start[-1] if start else None
    for target in dict.fromkeys(x.target for x in found.events if x.source == here):
        if target is None:
            yield start
        elif target not in start:
            yield from _paths(found, (*start, target))
