"""The traffic equations of a chain: a solution by elimination, which the kernel then checks."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.terms import ZERO, Term
from symq.model.classes import Chain, Stop
from symq.model.folding import closed
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.networks.nodes import require
from symq.theory.queues.traffic import eliminated
from symq.theory.theorem import Unsupported


def inflow(chain: Chain, stop: Stop, flows: Mapping[Stop, Term]) -> Term:
    """The right side of the traffic equation of `stop`."""
    routed = (t.mul(to[stop], flows[x]) for x, to in chain.moves.items() if stop in to)
    return t.add(chain.arrivals.get(stop, ZERO), *routed)


def throughputs(process: Process, chain: Chain) -> dict[Stop, Term]:
    """In a closed chain they are relative to that of the first stop."""
    _check_routing(process, chain)
    try:
        flows = _solution(chain)
    except ZeroDivisionError:
        raise Unsupported("the traffic equations have no single solution") from None
    for stop, flow in flows.items():
        what = f"the traffic equation of `{stop.name}` has a solution that is not negative"
        statements = (t.Eq(flow, inflow(chain, stop, flows)), t.Ge(flow, ZERO))
        discharge((Obligation(what, x) for x in statements), process.parameters)
    return flows


def _check_routing(process: Process, chain: Chain) -> None:
    for stop in chain.stops:
        what = f"the routes from `{stop.name}` are probabilities"
        for chance in (*chain.moves[stop].values(), chain.leaving[stop]):
            require(process, t.Ge(chance, ZERO), what, chain.places[stop])


def _solution(chain: Chain) -> dict[Stop, Term]:
    moves: dict[Stop | None, Mapping[Stop, Term]] = {None: chain.arrivals}
    moves.update(chain.moves.items())
    return eliminated(moves, chain.stops, None if chain.population is None else chain.stops[0])


def drains(process: Process, chain: Chain, ends: Collection[Stop] = ()) -> bool:
    """Whether from every stop, at all parameter values, one can leave or get to one of `ends`."""
    done, size = set(ends), -1
    while size < len(done):
        size = len(done)
        for stop in (x for x in reversed(chain.stops) if x not in done):
            ways = (chance for x, chance in chain.moves[stop].items() if x in done)
            possible = t.Gt(t.add(chain.leaving[stop], *ways), ZERO)
            if (known := closed(possible)) or (
                known is None and holds(possible, process.parameters)
            ):
                done.add(stop)
    return size == len(chain.stops)
