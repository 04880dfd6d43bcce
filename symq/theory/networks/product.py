"""The product form of a network of quasi-reversible nodes.

The kernel checks the traffic equations and each node. The theorems that rest on them are in
`equilibrium`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import Chain, Stop, chains, count, kinds, own_model, service, site, terms_of
from symq.model.folding import closed, fold
from symq.theory.chain.process import Process
from symq.theory.networks.nodes import Own, Provers, Standard, own, require, standard
from symq.theory.networks.traffic import throughputs
from symq.theory.theorem import Unsupported, inference

# The term for the number of customers at a node in a class.
Counts = Callable[[str, str], Term]


@dataclass(frozen=True)
class ProductForm:
    """`nodes` are those that are visited. In a closed chain, `flows` are relative."""

    network: m.Network
    chains: tuple[Chain, ...]
    flows: Mapping[Stop, Term]
    nodes: tuple[Standard | Own, ...]

    @cached_property
    def queues(self) -> tuple[Standard, ...]:
        return tuple(x for x in self.nodes if isinstance(x, Standard))

    @cached_property
    def owned(self) -> tuple[Own, ...]:
        return tuple(x for x in self.nodes if isinstance(x, Own))

    @cached_property
    def closed(self) -> tuple[Chain, ...]:
        return tuple(x for x in self.chains if x.population is not None)

    @cached_property
    def sites(self) -> Mapping[tuple[str, str], int | None]:
        """Each node and class that meet, with their place in `closed`, or None if open."""
        places = {stop[:2]: r for r, chain in enumerate(self.closed) for stop in chain.stops}
        return {stop[:2]: places.get(stop[:2]) for stop in self.flows}

    @cached_property
    def is_general(self) -> bool:
        return any(x.is_general for x in self.queues)

    def flow(self, node: str, kind: str) -> Term:
        return fold(t.Add, [x for stop, x in self.flows.items() if stop[:2] == (node, kind)])

    def most(self, node: str) -> int | None:
        """How many customers can be at `node`, if that is a number."""
        places = {chain for (name, _), chain in self.sites.items() if name == node}
        sizes = [None if x is None else closed(self.closed[x].population) for x in places]
        whole = [x for x in sizes if type(x) is int]
        return sum(whole) if whole == sizes else None

    def load(self, queue: Standard, kind: str) -> Term:
        return fold(t.Mul, (self.flow(queue.station.name, kind), queue.mean(kind)))

    def kinds(self, queue: Standard, chain: int | None) -> list[str]:
        """The classes at `queue` that are in a closed `chain`, or with None the open ones."""
        return [x for x in queue.services if self.sites[queue.station.name, x] == chain]

    def offered(self, queue: Standard, chain: int | None = None) -> Term:
        return fold(t.Add, [self.load(queue, x) for x in self.kinds(queue, chain)])

    @property
    def stability(self) -> Iterator[tuple[Standard | Own, Term]]:
        """What each node needs for a finite total. Closed classes cannot overload it."""
        for queue in self.queues:
            if queue.capacity is not INFINITY and self.kinds(queue, None):
                yield queue, t.Lt(self.offered(queue), queue.capacity)
        yield from ((node, x) for node in self.owned for x in node.conditions)

    @property
    def exits(self) -> Iterator[tuple[Stop, Term]]:
        ways = ((x, p) for chain in self.chains for x, p in chain.leaving.items() if p is not ZERO)
        return ((x, fold(t.Mul, (self.flows[x], p))) for x, p in ways)

    @property
    def weight(self) -> Term:
        """A multiple of the law of the counts, and of the states of the user's nodes."""
        loads = ({x: self.load(queue, x) for x in queue.services} for queue in self.queues)
        return t.mul(*map(factor, self.queues, loads), *(x.weight for x in self.owned))


def factor(queue: Standard, loads: Mapping[str, Term], counts_of: Counts = count) -> Term:
    """The node's weight, summed over the orders and stages of jobs with given class counts."""
    counts = {kind: counts_of(queue.station.name, kind) for kind in loads}
    n, c = t.add(*counts.values()), ONE if queue.is_varying else queue.servers
    powers = [t.Pow(loads[kind], x) for kind, x in counts.items() if loads[kind] is not ONE]
    above, below = [t.Factorial(n)], [t.Factorial(x) for x in counts.values()]
    if c is INFINITY:
        above = []
    elif len(counts) == 1:
        above = below = []
    if c is not INFINITY and c is not ONE:
        below = [*below, t.Factorial(t.Min(n, c)), t.Pow(c, t.Max(t.sub(n, c), ZERO))]
    if queue.is_varying:
        k = fresh(t.integer("k"), {t.integer(x.name) for x in free(t.Vector(queue.speed, n))})
        below = [
            *below,
            t.Prod(substitute(queue.speed, {t.integer(queue.station.name): k}), k, ONE, n),
        ]
    return t.div(t.mul(*above, *powers), t.mul(*below))


def is_plain(process: Process, network: m.Network) -> bool:
    """Whether it runs in continuous time, at rates and chances that the state does not affect."""
    is_fixed = not any(process.mentions_state(x) for _, x in terms_of(network))
    return is_fixed and not process.model.discrete


def is_isolated(network: m.Network, node: m.Station) -> bool:
    """Whether it has one server or no limit, and all its customers come from outside."""
    fed = [x.target for x in network.routes] + [y for x in network.paths for y in x.nodes]
    is_closed = network.population is not None or any(
        x.node == node.name for x in network.populations
    )
    is_standard = node.servers is ONE and not own_model(network, node)
    return is_standard and node.name not in fed and not is_closed


def _without_rates(network: m.Network) -> m.Network:
    """Those of service are examined node by node."""
    nodes = tuple(replace(x, rate=None) for x in network.nodes)
    services = tuple(replace(x, rate=None) for x in network.services)
    return replace(network, nodes=nodes, services=services)


@inference()
def product_form(process: Process, provers: Provers) -> ProductForm:
    """Unsupported says which node breaks which hypothesis."""
    model, network = process.model, process.model.multiclass
    is_alone = not (model.constraints or model.transitions)
    if network is None or not (is_alone and is_plain(process, _without_rates(network))):
        raise Unsupported("the model is not just a network with classes")
    found = chains(network, model.assumptions)
    check_arrivals(process, network)
    flows = {stop: x for chain in found for stop, x in throughputs(process, chain).items()}
    for chain in (x for x in found if x.population is not None):
        what, place = "a population is not negative", chain.places[chain.stops[0]]
        require(process, t.Ge(chain.population, ZERO), what, place)
    form = ProductForm(network, found, flows, ())
    visited = (x for x in network.nodes if any(stop.node == x.name for stop in flows))
    return replace(form, nodes=tuple(_node(process, form, x, provers) for x in visited))


def check_arrivals(process: Process, network: m.Network) -> None:
    for x in network.arrivals:
        what = f"the rate of arrival at `{site(x.node, x.kind)}` is not negative"
        require(process, t.Ge(x.rate, ZERO), what, x.place)


def _node(process: Process, form: ProductForm, node: m.Station, provers: Provers) -> Standard | Own:
    visitors = [x for x in kinds(form.network) if (node.name, x) in form.sites]
    if (model := own_model(form.network, node)) is None:
        services = {kind: service(form.network, node, kind) for kind in visitors}
        return standard(process, node, services, provers, form.most(node.name))
    for stop in (x for x in form.flows if x.node == node.name):
        if stop.visit or form.sites[stop[:2]] is not None:
            how = "twice on a fixed route" if stop.visit else "by a closed class"
            problem = f"`{node.name}` has a discipline of your own, so it cannot be visited {how}"
            raise ModelError(problem, node.place, "use open classes, with one for each visit")
    return own(node, model, {x: form.flow(node.name, x) for x in visitors}, provers)
