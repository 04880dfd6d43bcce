"""Networks of queues: solve the traffic equations, then treat each node by itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.field import Field
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Model
from symq.model.naming import names_in, subscripted, unused
from symq.model.network import service_rate
from symq.model.space import bounds
from symq.search.candidate import Candidate
from symq.search.linear import Singular, solved
from symq.search.paths import along, moves, shift
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.jumps import Jump
from symq.theory.chain.process import Process
from symq.theory.solution import Line, Step

# A queue, or None for the outside.
Place: TypeAlias = Symbol | None


class Event(NamedTuple):
    """A customer moves at `rate`, if the source is not empty and there is `room`."""

    source: Place
    target: Place
    rate: Term
    room: Term

    @property
    def accepted(self) -> Term:
        waiting = t.TRUE if self.source is None else t.Ge(self.source, ONE)
        return t.when(t.all_of(waiting, self.room), self.rate)


@dataclass(frozen=True)
class Migration:
    """A chain in which one customer moves at a time."""

    events: tuple[Event, ...]
    # The total rate of completions at each queue that is not empty.
    service: Mapping[Symbol, Term]


@lru_cache(maxsize=4)
def migration(process: Process) -> Migration | None:
    scope, events = Scope.of(process).within(process.states), []
    if any(x.lo is not ZERO or x.names or x.ranges or x.sequence for x in process.model.variables):
        return None
    busy = {None: scope, **{x: scope.given(t.Ge(x, ONE)) for x in process.variables}}
    ends = [(jump, _ends(jump)) for jump in moves(process)]
    for (jump, pair), landed in zip(ends, process.jumps, strict=True):
        if pair == (None, None):  # A customer who is served and joins the same queue again.
            nodes = {x[0] for j, x in ends if x and x[0] is not None and j.label == jump.label}
            if len(nodes) != 1:
                continue
            pair = (*nodes, *nodes)
        inner = busy[pair[0] if pair else None]
        if (rate := resolved(t.when(jump.guard, jump.rate), inner)) is not ZERO:
            if pair is None:
                return None
            own = t.operands(t.And, jump.guard)
            room = t.all_of(*(x for x in t.operands(t.And, landed.guard) if x not in own))
            events.append(Event(*pair, rate, inner.pruned(room)))
    if process.model.network:
        service = {t.integer(x.name): service_rate(x) for x in process.model.network.nodes}
    else:
        totals = {x: t.add(*(e.rate for e in events if e.source == x)) for x in process.variables}
        service = {x: tidy(total, scope) for x, total in totals.items()}
    return None if ZERO in service.values() else Migration(tuple(events), service)


def _ends(jump: Jump) -> tuple[Place, Place] | None:
    change = None if jump.ranges else shift(jump)
    if change is None or sorted(change.values()) not in ([], [1], [-1], [-1, 1]):
        return None
    places = {amount: x for x, amount in change.items()}
    return places.get(-1), places.get(1)


def routing(found: Migration, scope: Scope) -> dict[tuple[Place, Symbol], Term] | None:
    """The rates of arrival and the routing probabilities, if the state does not affect them."""
    rates: dict[tuple[Place, Symbol], Term] = {}
    for i, j, rate, _ in (x for x in found.events if x.target is not None):
        rates[i, j] = t.add(rates.get((i, j), ZERO), rate)
    shares = {
        (i, j): tidy(rate if i is None else t.div(rate, found.service[i]), scope)
        for (i, j), rate in rates.items()
    }
    return shares if all(map(scope.is_constant, shares.values())) else None


def throughputs(
    shares: Mapping[tuple[Place, Symbol], Term], nodes: list[Symbol], scope: Scope
) -> dict[Symbol, Term] | None:
    """In a closed network they are relative to that of a node which is visited for ever."""
    field = Field(shares.values())
    equations = {j: ({j: field.one}, field.of(shares.get((None, j), ZERO))) for j in nodes}
    for (i, j), share in shares.items():
        if i is not None:
            equations[j][0][i] = equations[j][0].get(i, field.zero) - field.of(share)
    is_open = any(i is None for i, _ in shares)
    for unit in [{}] if is_open else [{x: ({x: field.one}, field.one)} for x in nodes]:
        try:
            found = solved(field, {**equations, **unit}.values())
        except Singular:
            continue
        return {x: tidy(field.term(found[x]), replace(scope, names=())) for x in nodes}
    return None


def network(process: Process, scope: Scope) -> Iterator[Candidate]:
    model, nodes = process.model, list(process.variables)
    if len(nodes) < 2 or (found := migration(process)) is None:
        return
    shares = routing(found, scope)
    if shares is None or all(source is None for source, _ in shares):
        return
    if (flows := throughputs(shares, nodes, scope)) is None:
        return
    is_open = any(i is None for i, _ in shares)
    letter = "v" if not is_open else "lambda" if _has_no_family("lambda", model) else "Lambda"
    names = {x: unused(subscripted(letter, x, model), model) for x in nodes}
    weights = []
    for place, variable in enumerate(model.variables):
        x, inner = variable.symbol, scope.given(*map(bounds, model.variables[:place]))
        after = {x: t.plus(x, 1), **dict.fromkeys(nodes[place + 1 :], ZERO)}
        weights.append(along(variable, t.div(flows[x], substitute(found.service[x], after)), inner))
    steps = (
        Step("traffic" if is_open else "visits", tuple(_equation(x, shares, names) for x in nodes)),
        Step("throughputs", tuple(Line((names[x], flows[x])) for x in nodes)),
        Step("nodes", tuple(_ratio(x, names[x], found.service[x], process) for x in nodes)),
    )
    yield Candidate.of(weights, steps)


def _has_no_family(letter: str, model: Model) -> bool:
    """Whether `letter` is free to take subscripts."""
    return not any(name.startswith(letter) and name != letter for name in names_in(model))


def _ratio(node: Symbol, flow: Term, service: Term, process: Process) -> Line:
    """Of one node's factor, unless its service depends on the others."""
    is_alone = free(service) & process.variables.keys() <= {node}
    name = Symbol(subscripted("pi", node, process.model) if is_alone else "pi")
    here = t.Ref(name, t.Vector(), t.Vector(*([node] if is_alone else process.variables)))
    below = substitute(here, {node: t.plus(node, -1)})
    return Line((t.div(here, below), t.div(flow, service)))


def _equation(
    node: Symbol, shares: Mapping[tuple[Place, Symbol], Term], names: Mapping[Symbol, Term]
) -> Line:
    inward = [(i, share) for (i, j), share in shares.items() if j == node]
    terms = (share if i is None else t.mul(share, names[i]) for i, share in inward)
    return Line((names[node], t.add(*terms)))
