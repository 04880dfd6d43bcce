"""Mean times in an open network of queues: of each visit, and along each route.

Give each route a class of its own. The law is then still a product, every class sees it on
arrival, and a class's share of a queue is its share of the visits. So by Little's law a visit has
one mean for all routes, in any order of service.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, pairwise

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.averages.quantities import Advice, Averages, Quantity, Sheet, has_chain
from symq.theory.averages.visits import ahead, moving, visited
from symq.theory.chain.guards import pruned
from symq.theory.chain.obligations import defined, discharge
from symq.theory.chain.process import Process
from symq.theory.claim import Claim
from symq.theory.equilibrium.stationary import equilibrium
from symq.theory.notation import function
from symq.theory.queues.migration import Migration, Place, Queue
from symq.theory.statements import Formula, Holds
from symq.theory.theorem import Unsupported, inference

_MOST_ROUTES = 24
# For each move that a customer can make, the condition on the parameters for that.
Moves = Mapping[tuple[Place, Place], Term]


@dataclass(frozen=True)
class Routes:
    """`best` is the quickest of `routes` for all parameter values, if one is."""

    sheet: Sheet
    visits: tuple[tuple[Queue, Quantity], ...]
    routes: Mapping[tuple[Symbol, ...], Quantity]
    best: tuple[Symbol, ...] | None


@inference(
    uses="Little's law",
    cites="in an open network, the customers on each route see the stationary law",
)
def route_times(process: Process, advice: Advice) -> Holds:
    has_chain(process.model, "routes")
    equilibrium(process)
    found, averages = moving(process), Averages(process, advice)
    if process.model.constraints or not found.is_free or found.routing is None:
        raise Unsupported("routes are compared in an open network with fixed routing and no limits")
    visits = {x: _visit(averages, found, queue) for x, queue in found.queues.items()}
    moves = _moves(found)
    paths = list(islice(_paths(moves, ()), _MOST_ROUTES + 1))
    if not 0 < len(paths) <= _MOST_ROUTES:
        raise Unsupported(f"there must be from 1 to {_MOST_ROUTES} routes through the network")
    times = {
        path: averages.derived(
            function(averages.name("T"), *path),
            t.add(*(visits[x].named for x in path)),
            t.all_of(*dict.fromkeys(moves[x] for x in pairwise((None, *path, None)))),
        )
        for path in paths
    }

    def is_best(time: Quantity) -> bool:
        sums = (x.working for x in times.values())
        return time.condition is t.TRUE and all(averages.holds(t.Le(time.working, x)) for x in sums)

    best = next((path for path, time in times.items() if is_best(time)), None)
    rivals = [times[best]] if best else list(times.values())
    least = rivals[0].named if len(rivals) == 1 else t.Min(*(x.named for x in rivals))
    where = t.all_of(*dict.fromkeys(y for x in rivals for y in t.operands(t.And, x.condition)))
    sheet = averages.sheet
    formulas = (
        *sheet.formulas((*visits.values(), *times.values())),
        Formula(Symbol("best"), least, where),
    )
    pairs = tuple(zip(found.queues.values(), visits.values(), strict=True))
    return Holds("routes", Routes(sheet, pairs, times, best), formulas)


def _visit(averages: Averages, found: Migration, queue: Queue) -> Quantity:
    """The mean time of a customer who sees the stationary law, checked against Little's law."""
    waits, service = ahead(found, queue), t.div(ONE, queue.rate)
    wait = ZERO if waits is ZERO else t.div(waits, t.mul(queue.servers, queue.rate))
    little = visited(averages, found, queue.symbol).time
    time = averages.mean(little.head, t.add(wait, service))
    if not averages.equal(time.value, little.value):
        raise Unsupported(f"Little's law was not shown to give the same time at `{queue.symbol}`")
    return time


def _moves(found: Migration) -> Moves:
    """A route that nobody takes has no mean time."""
    shares = {x[:2]: found.share(x.source, x.target) for x in found.events}
    context = found.process.parameters
    discharge((defined("the routing", x) for x in shares.values()), context)
    conditions = {move: pruned(t.Gt(share, ZERO), context) for move, share in shares.items()}
    return {move: x for move, x in conditions.items() if x is not t.FALSE}


def _paths(moves: Moves, start: tuple[Symbol, ...]) -> Iterator[tuple[Symbol, ...]]:
    """The ways from the outside to the outside that visit no queue twice."""
    here = start[-1] if start else None
    for target in (j for i, j in moves if i == here):
        if target is None:
            yield start
        elif target not in start:
            yield from _paths(moves, (*start, target))


CLAIM = Claim(route_times, includes=("arrivals",), require=has_chain)
