"""Which argument gives the times of a visit to a node, once its hypotheses have been checked."""

from __future__ import annotations

from contextlib import suppress

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import count, own_model, site
from symq.model.measures import Mean, Prob, flow
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.laws.product import ProductLaw
from symq.theory.networks.measures import NetworkLaw
from symq.theory.networks.product import is_isolated, is_plain
from symq.theory.theorem import Unsupported, inference
from symq.theory.waiting.movements import Movements, movements
from symq.theory.waiting.servers import Server, node_mark, server, stream_of, times
from symq.theory.waiting.source import parts
from symq.theory.waiting.stages import Function, Seen, by_ratio, by_stages, exponential_service
from symq.theory.waiting.tagged import Tagged
from symq.theory.waiting.times import Instant, Service, Time, Visit
from symq.theory.waiting.worksheet import Worksheet

# Each kind of customer, with its share of all.
Mixture = list[tuple[Term, Visit]]


def station(process: Process, name: str) -> m.Station:
    network = process.model.declared
    node = next((x for x in network.nodes if x.name == name), None) if network else None
    if network is None or node is None or own_model(network, node):
        raise Unsupported(f"`{name}` has no standard discipline")
    return node


def visits(sheet: Worksheet, name: str, kind: str) -> Mixture:
    node, network = station(sheet.process, name), sheet.process.model.multiclass
    if network is None:
        return [(ONE, _in_chain(sheet, movements(sheet.process, node)))]
    if is_isolated(network, node) and is_plain(sheet.process, network):
        return at_server(server(sheet, node), kind)
    return _in_network(sheet, network, node, kind)


def at_server(node: Server, kind: str) -> Mixture:
    streams = [x for x in node.streams if kind in ("", x.kind)]
    rate = t.add(*(x.rate for x in streams))
    node.sheet.require(t.Gt(rate, ZERO), f"customers come to `{site(node.node, kind)}`")
    return [(node.sheet.tidy(t.div(x.rate, rate)), node.visit(x)) for x in streams]


# A chain whose transitions are given


def _in_chain(sheet: Worksheet, moves: Movements) -> Visit:
    node, (wait, stay) = moves.node, times(moves.node.name, "")
    is_ordered = node.discipline in ("fifo", *m.PRIORITIES)  # There is one class.
    if not moves.obstacle:
        if is_ordered:
            return _in_order(sheet, moves)
        if node.discipline == "infinite":
            _inflow(sheet, moves)
            sheet.say("infinite", node=node.name)
            own = exponential_service(sheet, node.name, node.rate)
            return Visit(Instant(sheet, wait), own, own)
        if _is_poisson(moves) and node.servers is ONE:
            _inflow(sheet, moves)
            law = [m.Service(node.name, "", node.rate)]
            stream = stream_of(sheet, node.name, "", moves.outside, law, True)
            return Server(sheet, node.name, node.discipline, [stream]).visit(stream)
    if moves.is_single and not moves.desertions and state_space.is_finite(sheet.process):
        is_instant = moves.is_working and _starts_at_once(moves)
        first = _first(sheet, moves, "") if is_instant else Tagged(sheet, wait, moves, True)
        return Visit(first, Tagged(sheet, stay, moves, False))
    why = moves.obstacle or f"`{node.name}` is not one server with Poisson arrivals"
    return Visit(_first(sheet, moves, why), _Unknown(sheet, stay, why))


def _is_poisson(moves: Movements) -> bool:
    is_constant = not moves.process.mentions_state(moves.outside)
    return moves.is_single and is_constant and moves.returns is ZERO


def _inflow(sheet: Worksheet, moves: Movements) -> Term:
    """An average over the visits has a meaning only if they begin at a positive rate."""
    name, rate = moves.node.name, moves.inflow
    if sheet.process.mentions_state(rate):
        head = sheet.letter("Lambda", node_mark(sheet, name))
        rate = sheet.let("inflow", head, sheet.average(Mean(rate)), node=name)
    if not sheet.holds(t.Gt(rate, ZERO)) and not sheet.law.is_positive(Mean(moves.inflow)):
        raise Unsupported(f"it was not shown that customers come to `{name}`")
    return rate


def _is_unbiased(sheet: Worksheet, moves: Movements) -> bool:
    """Whether customers come singly, at a rate that is independent of the number there.

    Those who join again at once then see the stationary law too, by the balance across each cut.
    """
    if not moves.is_single or moves.returns is None or not sheet.holds(t.Lt(moves.returns, ONE)):
        return False
    if not (others := free(moves.outside) & sheet.process.variables.keys()):
        return True
    with suppress(Unsupported):
        if isinstance(law := sheet.law, ProductLaw):
            return not any(moves.count in x and x & others for x in law.groups)
    return False


def _seen(sheet: Worksheet, moves: Movements) -> Seen:
    _, _, most = state_space.box(sheet.process)[moves.count]
    top = most if most is INFINITY else t.plus(most, -1)
    rate = _inflow(sheet, moves)
    sheet.say("biased", node=moves.node.name, rate=rate, is_single=moves.is_single)
    return Seen(sheet, moves.total, rate, top)


def _in_order(sheet: Worksheet, moves: Movements) -> Visit:
    node = moves.node
    if not _is_unbiased(sheet, moves):
        return by_stages(_seen(sheet, moves), node.name, "", node.servers, node.rate)
    rate, delayed = _inflow(sheet, moves), sheet.average(Prob(t.Ge(moves.count, node.servers)))
    sheet.say("unbiased", node=node.name, is_poisson=_is_poisson(moves))
    return by_ratio(sheet, node.name, node.servers, node.rate, rate, delayed)


class _Unknown(Time):
    """For the reason `why`, nothing is known of it but perhaps the chance that it is not 0."""

    def __init__(
        self, sheet: Worksheet, symbol: Term, why: str, moves: Movements | None = None
    ) -> None:
        super().__init__(sheet, symbol)
        self.why, self.moves = why, moves

    def _moment(self, k: int) -> Term:
        raise Unsupported(f"only the mean is known: {self.why}")

    def transform(self, s: Term) -> Term:
        return self._moment(1)

    def atom(self, x: Term) -> Term:
        """Only a network with classes has services that may last for an exact time."""
        return self._moment(1) if self.sheet.process.model.multiclass else ZERO

    def positive(self) -> Term:
        if (moves := self.moves) is None:
            return self._moment(1)
        full = _seen(self.sheet, moves).mean(lambda j: t.when(t.Ge(j, moves.servers), ONE))
        return self.let_positive("stages positive", full)


def _first(sheet: Worksheet, moves: Movements, why: str) -> Time:
    """The wait, as far as the discipline alone tells."""
    wait = times(moves.node.name, "")[0]
    if not moves.is_working:
        return _Unknown(sheet, wait, why)
    if _starts_at_once(moves):
        _inflow(sheet, moves)
        sheet.say("at once", node=moves.node.name)
        return Instant(sheet, wait)
    return _Unknown(sheet, wait, why, None if moves.node.discipline == "lifo" else moves)


def _starts_at_once(moves: Movements) -> bool:
    discipline = moves.node.discipline
    return discipline in ("ps", "infinite") or (discipline == "lifo" and moves.is_single)


# A network with classes


@inference(cites="the arrival theorem (Lavenberg and Reiser 1980; Sevcik and Mitrani 1981)")
def arrival_theorem(_: Process) -> None: ...


def _in_network(sheet: Worksheet, network: m.Network, node: m.Station, kind: str) -> Mixture:
    law, name = sheet.law, node.name
    if not (isinstance(law, NetworkLaw) and name in law.queues):
        raise Unsupported("only the mean is known in a network that has no product form")
    names = [x for x in law.queues[name].services if kind in ("", x)]
    rates = [sheet.average(_flow(name, x)) for x in names]
    total = t.add(*rates)
    if not (sheet.holds(t.Gt(total, ZERO)) or law.is_positive(_flow(name, kind))):
        raise Unsupported(f"it was not shown that customers come to `{site(name, kind)}`")
    shares = [t.div(x, total) for x in rates] if len(names) > 1 else [ONE]
    return [(x, _visit(sheet, law, node, y)) for x, y in zip(shares, names, strict=True)]


def _flow(node: str, kind: str) -> Term:
    return flow(m.Events(node, (t.integer(kind),) * bool(kind)))


def _visit(sheet: Worksheet, law: NetworkLaw, node: m.Station, kind: str) -> Visit:
    name, queue = node.name, law.queues[node.name]
    (wait, stay), rate = times(name, kind), queue.services[kind][0].rate
    if node.discipline == "infinite" and not queue.is_varying:
        sheet.say("infinite", node=name)
        own = Service(sheet, sheet.letter("S", name, kind), queue.services[kind])
        return Visit(Instant(sheet, wait), own, own)
    if node.discipline != "fifo":
        sheet.say("at once", node=name)
        why = f"`{name}` does not serve in order, and its arrivals are not from outside alone"
        return Visit(Instant(sheet, wait), _Unknown(sheet, stay, why))
    if queue.is_varying:
        why = f"the rate of service at `{name}` varies"
        return Visit(_Unknown(sheet, wait, why), _Unknown(sheet, stay, why))
    arrival_theorem(sheet.process)
    if name not in law.factors.coupled:
        sheet.say("open arrivals", node=name)
        inflow = sheet.average(_flow(name, ""))
        delayed = sheet.average(Prob(t.Ge(t.integer(name), node.servers)))
        return by_ratio(sheet, name, node.servers, rate, inflow, delayed)
    chances = law.factors.chances(name, kind)
    letter = sheet.letter("p", name, kind)
    named = [
        sheet.let("closed arrivals", t.Ref(letter, t.Vector(), t.Vector(t.number(j))), x, k=j)
        for j, x in enumerate(chances)
    ]

    def weighted(each: Function) -> Term:
        return t.add(*(t.mul(x, sheet.tidy(each(t.number(j)))) for j, x in enumerate(named)))

    seen = Seen(sheet, weighted, ONE, t.number(len(named) - 1))
    return by_stages(seen, name, kind, node.servers, rate)


# The means alone


def by_little(sheet: Worksheet, name: str, kind: str, is_wait: bool) -> Term | None:
    """The mean time in terms of stationary averages. None if it is better found from its law."""
    process = sheet.process
    node, network = station(process, name), process.model.multiclass
    n = t.integer(name)
    if network is None:
        moves = movements(process, node)
        if is_wait and (node.discipline not in ("fifo", *m.PRIORITIES) or not moves.is_working):
            return None
        if (moves.obstacle or node.discipline == "lifo") and not _empties(sheet, n):
            raise Unsupported(f"it was not shown that every customer leaves `{name}`")
        rate = Mean(moves.inflow) if process.mentions_state(moves.inflow) else moves.inflow
        return t.div(Mean(t.Max(t.sub(n, node.servers), ZERO) if is_wait else n), rate)
    if is_isolated(network, node) and is_plain(process, network):
        return None
    if is_wait and node.discipline != "fifo":
        return None
    is_closed = network.population is not None or network.populations
    if node.discipline == "lifo" and is_closed and not _empties(sheet, n):
        raise Unsupported(f"it was not shown that every customer leaves `{name}`")
    stay = t.div(Mean(count(name, kind)), _flow(name, kind))
    if not is_wait:
        return stay
    if not kind:
        return t.div(Mean(t.Max(t.sub(n, node.servers), ZERO)), _flow(name, ""))
    if not _alike(sheet, name):
        return None
    return t.sub(stay, t.div(Mean(t.Min(n, node.servers)), _flow(name, "")))


def _alike(sheet: Worksheet, name: str) -> bool:
    """Whether all classes have one mean time in service, at a node that serves in order."""
    law = sheet.law
    if isinstance(law, NetworkLaw):
        return name in law.queues and not law.queues[name].is_varying
    return parts(sheet.process) is not None


def _empties(sheet: Worksheet, n: Term) -> bool:
    empty = Prob(t.Eq(n, ZERO))
    with suppress(Unsupported):
        if sheet.law.is_positive(empty):
            return True
    return sheet.holds(t.Gt(sheet.average(empty), ZERO))
