"""A chain as queues: their servers and disciplines, and how customers move between them.

A `node` line says what its servers are. Of any other queue that is known only if every way out of
it has a rate of the form constant * min(n, c), with one c.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal
from symq.kernel.field import Field
from symq.kernel.syntax import is_integer, plain
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.model import Station
from symq.model.network import service_rate
from symq.theory.chain.guards import pruned, resolved
from symq.theory.chain.jumps import Jump, by_cases
from symq.theory.chain.pairs import translation
from symq.theory.chain.process import Process, factors
from symq.theory.queues.traffic import eliminated
from symq.theory.theorem import remembered

# A queue, or None for the outside.
Place: TypeAlias = Symbol | None


class Event(NamedTuple):
    """A customer moves at `rate`, if the source is not empty and there is `room`."""

    source: Place
    target: Place
    rate: Term
    room: Term
    # False if the source is a node and this is none of its services, as when a customer gives up.
    is_service: bool

    @property
    def accepted(self) -> Term:
        waiting = t.TRUE if self.source is None else t.Ge(self.source, ONE)
        return t.when(t.all_of(waiting, self.room), self.rate)


class Queue(NamedTuple):
    """Each busy server works at `rate`. What is None is not known."""

    symbol: Symbol
    # The total rate of the events that end a visit, while the queue is not empty.
    exits: Term
    rate: Term | None = None
    servers: Term | None = None
    discipline: str | None = None
    # Whether visits end by service alone, with the same servers and rate in every state.
    is_plain: bool = False


@dataclass(frozen=True, eq=False)
class Migration:
    """A chain in which every variable is a queue, and one customer moves at a time."""

    process: Process
    events: tuple[Event, ...]
    queues: Mapping[Symbol, Queue]
    # The jumps that change nothing, and are not known to be services.
    idle: tuple[Jump, ...]

    def entries(self, queue: Symbol) -> Term:
        """The rate at which visits begin."""
        return t.add(*(x.accepted for x in self.events if x.target == queue))

    @property
    def is_free(self) -> bool:
        """Whether nobody is ever blocked or turned away."""
        return all(x.room is t.TRUE for x in self.events)

    def share(self, source: Place, target: Place) -> Term:
        """A rate of arrival, or the chance of a route. It is right wherever it is defined."""
        rates = (_indicated(x.rate) for x in self.events if x[:2] == (source, target))
        whole = ONE if source is None else _indicated(self.queues[source].exits)
        return _cancelled(t.div(t.add(*rates), whole))

    @cached_property
    def routing(self) -> Mapping[tuple[Place, Symbol], Term] | None:
        """The shares of the moves into each queue, if the state does not affect them."""
        pairs = dict.fromkeys((x.source, x.target) for x in self.events if x.target is not None)
        with suppress(ZeroDivisionError):
            shares = {pair: self.share(*pair) for pair in pairs}
            if not any(map(self.process.mentions_state, shares.values())):
                return shares
        return None

    @cached_property
    def throughputs(self) -> Mapping[Symbol, Term] | None:
        """The solution of the traffic equations. In a closed network one of them is 1."""
        if self.routing is None:
            return None
        moves: dict[Place, dict[Symbol, Term]] = {x: {} for x in (None, *self.queues)}
        for (i, j), share in self.routing.items():
            moves[i][j] = share
        for source in [None] if moves[None] else self.queues:
            with suppress(ZeroDivisionError):
                return eliminated(moves, list(self.queues), source)
        return None


def nodes(process: Process) -> dict[Symbol, Station]:
    """The queues that `node` lines declare."""
    network = process.model.declared
    return {t.integer(x.name): x for x in (network.nodes if network else ())}


def servers(node: Station) -> Term:
    return INFINITY if node.discipline == "infinite" else node.servers


def population(process: Process) -> Term | None:
    """The number of customers, if a constraint fixes it."""
    lines = (x.condition for x in process.model.constraints)
    fixed = (x.right for x in lines if isinstance(x, t.Eq) and x.left == t.add(*process.variables))
    return next((x for x in fixed if not process.mentions_state(x)), None)


@remembered
def migration(process: Process) -> Migration | None:
    model, declared = process.model, nodes(process)
    if any(x.lo is not ZERO or x.names or x.ranges or x.sequence for x in model.variables):
        return None
    busy = {x: assuming([t.Ge(x, ONE)], process.states) for x in process.variables}
    moves = [(x, _ends(x)) for transition in model.transitions for x in by_cases(transition)]
    events, idle = [], []
    for (jump, ends), landed in zip(moves, process.jumps, strict=True):
        if ends == (None, None):  # A customer who is served and joins the same queue again.
            if (queue := _server_of(jump, moves, declared)) is None:
                idle.append(jump)
                continue
            ends = (queue, queue)
        context = busy.get(ends[0] if ends else None, process.states)
        if (rate := resolved(t.when(jump.guard, jump.rate), context)) is not ZERO:
            if ends is None:
                return None
            own = t.operands(t.And, jump.guard)
            room = t.all_of(*(x for x in t.operands(t.And, landed.guard) if x not in own))
            is_service = jump.implied or ends[0] not in declared
            events.append(Event(*ends, rate, pruned(room, context), is_service))
    queues = {}
    for x, context in busy.items():
        if not (exits := [event for event in events if event.source == x]):
            return None
        node = declared.get(x)
        queues[x] = _node(process, node, exits, context) if node else _queue(process, x, exits)
    return Migration(process, tuple(events), queues, tuple(idle))


def _ends(jump: Jump) -> tuple[Place, Place] | None:
    change = None if jump.ranges else translation(jump)
    if change is None or sorted(step for _, step in change) not in ([], [1], [-1], [-1, 1]):
        return None
    places = {step: x for x, step in change}
    return places.get(-1), places.get(1)


def _server_of(
    loop: Jump,
    moves: Sequence[tuple[Jump, tuple[Place, Place] | None]],
    declared: Mapping[Symbol, Station],
) -> Place:
    """The queue whose services have the label of `loop`, if there is just one."""
    sources = {ends[0] for x, ends in moves if ends and x.label == loop.label} - {None}
    if (node := t.integer(loop.label)) in declared:
        return node
    return sources.pop() if len(sources) == 1 else None


def _node(process: Process, node: Station, exits: Sequence[Event], busy: Context) -> Queue:
    served = t.add(*(x.rate for x in exits if x.is_service))
    others = [x.rate for x in exits if not x.is_service]
    is_intact = equal(served, service_rate(node), busy)  # A truncation may have slowed it.
    is_fixed = not process.mentions_state(t.Vector(node.rate, node.servers))
    total = t.add(service_rate(node) if is_intact else served, *others)
    is_plain = is_intact and is_fixed and not others
    return Queue(t.integer(node.name), total, node.rate, servers(node), node.discipline, is_plain)


def _queue(process: Process, n: Symbol, exits: Sequence[Event]) -> Queue:
    total, parts = t.add(*(x.rate for x in exits)), [factors(x.rate) for x in exits]
    counts = {_servers(process, n, t.mul(*filter(process.mentions_state, x))) for x in parts}
    if len(counts) > 1 or (count := counts.pop()) is None or process.mentions_state(count):
        return Queue(n, total)
    rates = [t.mul(*(x for x in each if not process.mentions_state(x))) for each in parts]
    rate = rates[0] if len(rates) == 1 else _cancelled(t.add(*rates))
    return Queue(n, total, rate, count, is_plain=True)


def _servers(process: Process, n: Symbol, busy: Term) -> Term | None:
    """The c for which `busy` is min(n, c)."""
    if isinstance(busy := plain(busy), t.Min) and n in busy.args:
        count = busy.args[busy.args[0] == n]
        return count if is_integer(count) else None
    return {ONE: ONE, n: process.variables[n].hi}.get(busy)


def _indicated(rate: Term) -> Term:
    """With each guard as a factor, which can be cancelled."""
    if isinstance(rate, t.If) and rate.otherwise is ZERO:
        return t.mul(t.when(rate.condition, ONE), _indicated(rate.then))
    return t.add(*map(_indicated, rate.args)) if isinstance(rate, t.Add) else rate


def _cancelled(term: Term) -> Term:
    field = Field([term])
    return field.term(field.of(term))
