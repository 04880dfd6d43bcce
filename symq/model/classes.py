"""A network with classes of customer, taken apart into networks that have one.

A stop is a node as one class meets it; a fixed route has a stop for each of its legs. Routing
between stops is Markov. Those that outside arrivals reach make one open network, and those that a
population reaches make a closed one. The model has no transitions: its variables are the counts
that a measure can mention.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from sympy import Symbol

from symq.errors import ModelError, Place
from symq.kernel import terms as t
from symq.kernel.syntax import is_integer
from symq.kernel.terms import Term
from symq.model import model as m
from symq.model.folding import Folder
from symq.model.network import check_network, check_station, with_network
from symq.model.spelling import text
from symq.model.totals import total
from symq.model.wording import choose, listed

Line = TypeVar("Line", m.Route, m.Service)


class Stop(NamedTuple):
    node: str
    kind: str
    # On a fixed route that passes the node more than once, which visit this is.
    visit: int = 0

    @property
    def name(self) -> str:
        return site(self.node, f"{self.kind}, {self.visit}" if self.visit else self.kind)


@dataclass(frozen=True)
class Chain:
    """Stops that share their customers. A closed chain is counted from its first stop."""

    stops: tuple[Stop, ...]
    arrivals: Mapping[Stop, Term]
    moves: Mapping[Stop, Mapping[Stop, Term]]
    leaving: Mapping[Stop, Term]
    population: Term | None
    # Where the node of each stop was declared.
    places: Mapping[Stop, Place | None]


def site(node: str, kind: str) -> str:
    """The name of the number of customers of a class at a node."""
    return f"{node}[{kind}]" if kind else node


def count(node: str, kind: str) -> Term:
    """That number, as a term that is written cpu[web]."""
    if not kind:
        return t.integer(node)
    head = t.Ref(t.integer(node), t.Vector(t.integer(kind)), t.Vector())
    return t.Named(head, t.integer(site(node, kind)))


def kinds(network: m.Network) -> tuple[str, ...]:
    """The classes, then the fixed routes. A network that names none has one without a name."""
    return (*network.classes, *(x.name for x in network.paths)) or ("",)


def expanded(model: m.Model, network: m.Network) -> m.Model:
    """`model` with what `network` stands for."""
    return (_with_classes if network.has_classes else with_network)(model, network)


def _with_classes(model: m.Model, network: m.Network) -> m.Model:
    extra = (*model.variables, *model.constraints, *model.transitions, *model.reversed)
    for line in (*extra, *model.balances, *model.outputs, *model.classes):
        problem = "a network with classes or laws of service cannot have this line"
        raise ModelError(problem, line.place, "put a node of your own in a `discipline` block")
    if model.discrete:
        raise ModelError("a network with classes runs in continuous time", hint="remove `time`")
    nodes, names = [x.name for x in network.nodes], list(filter(None, kinds(network)))
    counts = (*nodes, *names, *(site(node, kind) for node in nodes for kind in names))
    variables = [m.Variable(t.integer(name), t.ZERO, t.INFINITY) for name in counts]
    for node in network.nodes:
        if inner := own_model(network, node):
            given = dict(node.settings)
            values = {x.head: given[str(x.head)] for x in inner.parameters if str(x.head) in given}
            variables += Folder().records(inner.variables, values)
    return replace(model, variables=tuple(variables), declared=network)


def own_model(network: m.Network, node: m.Station) -> m.Model | None:
    """The user's model of `node`, in which the variable n is called desk_n at the node desk."""
    for model in (x.model for x in network.disciplines if x.name == node.discipline):
        old = [x.symbol for x in model.variables]
        renamed: m.Model = Folder().record(model, {x: t.integer(f"{node.name}_{x}") for x in old})
        return renamed
    return None


def service(network: m.Network, node: m.Station, kind: str) -> tuple[m.Service, ...]:
    """The branches of the service time of a class at a node."""
    if found := _applying((x for x in network.services if x.node == node.name), kind):
        return found
    if node.rate is None:
        name = site(node.name, kind)
        problem = f"`{name}` is visited, but has no service time"
        raise ModelError(problem, node.place, f"serve {name} at 2")
    return (m.Service(node.name, kind, node.rate, place=node.place),)


def _applying(lines: Iterable[Line], kind: str) -> tuple[Line, ...]:
    """A line without a class is for every class that has no line of its own."""
    listing = tuple(lines)
    own, shared = (tuple(x for x in listing if x.kind == name) for name in (kind, ""))
    return own or shared


def chains(network: m.Network, assumptions: Sequence[m.Condition]) -> tuple[Chain, ...]:
    """The open chain, if there are arrivals, and then the closed ones."""
    graph, found = _Graph(network), []
    if network.arrivals:
        starts = [(graph.start(x.node, x.kind, x.place), x) for x in network.arrivals]
        found.append(graph.chain(starts, None, assumptions))
    for line in _populations(network):
        start = graph.start(line.node, line.kind, line.place)
        chain = graph.chain([(start, None)], line, assumptions)
        for stop in (x for other in found for x in other.stops if x in chain.stops):
            problem = f"`{stop.name}` is reached by this population, and by other customers too"
            raise ModelError(problem, line.place, "give the population a class of its own")
        if not _returns(chain):
            problem = f"customers who start at `{start.name}` do not keep coming back there"
            raise ModelError(problem, line.place, "name a place that they visit for ever")
        found.append(chain)
    if not found:
        problem, hint = "the network has no customers", "add `arrive` or `population` lines"
        raise ModelError(problem, network.nodes[0].place, hint)
    return tuple(found)


def _populations(network: m.Network) -> Iterator[m.Population]:
    yield from network.populations
    if network.population is not None:
        kind, *others = kinds(network)
        if others:
            problem = "with several classes, a population says where it starts"
            hint = f"population 3 at {network.nodes[0].name}[{kind}], or population 3 of a route"
            raise ModelError(problem, network.place, hint)
        start = kind if network.paths else network.nodes[0].name
        yield m.Population(start, network.population, place=network.place)


def _returns(chain: Chain) -> bool:
    import networkx

    graph = networkx.DiGraph({stop: list(targets) for stop, targets in chain.moves.items()})
    return bool(networkx.is_strongly_connected(graph))


class _Graph:
    def __init__(self, network: m.Network) -> None:
        self.network, self.paths = network, {x.name: x for x in network.paths}
        self.closed = {x.node for x in _populations(network)}

    def start(self, node: str, kind: str, place: Place | None) -> Stop:
        """Where an `arrive` or `population` line puts its customers."""
        if node in self.paths and not kind:
            return self.legs(node)[0]
        free = self.network.classes or (() if self.paths else ("",))
        if kind in self.paths:
            problem = f"`{kind}` is a fixed route, which starts at its first node"
            raise ModelError(problem, place, f"write `{kind}` alone")
        if not kind and len(free) != 1:
            hint = f"{node}[{free[0]}]" if free else "name a fixed route, or declare a `class`"
            raise ModelError(f"which class is meant at `{node}`?", place, hint)
        return Stop(node, kind or free[0])

    def legs(self, name: str) -> list[Stop]:
        nodes = self.paths[name].nodes
        visits = (nodes[: i + 1].count(x) * (nodes.count(x) > 1) for i, x in enumerate(nodes))
        return [Stop(x, name, visit) for x, visit in zip(nodes, visits, strict=True)]

    def onward(self, stop: Stop) -> Iterator[tuple[Stop, Term, Place | None]]:
        if stop.kind in self.paths:
            legs = self.legs(stop.kind)
            later = (legs + legs[: stop.kind in self.closed])[legs.index(stop) + 1 :]
            yield from ((x, t.ONE, self.paths[stop.kind].place) for x in later[:1])
            return
        for x in _applying((x for x in self.network.routes if x.source == stop.node), stop.kind):
            if total(x.probability) != 0:
                yield Stop(x.target, x.becomes or stop.kind), x.probability, x.place

    def chain(
        self,
        starts: Sequence[tuple[Stop, m.Arrival | None]],
        population: m.Population | None,
        assumptions: Sequence[m.Condition],
    ) -> Chain:
        stops, routes = list(dict.fromkeys(x for x, _ in starts)), []
        moves: dict[Stop, dict[Stop, Term]] = {}
        for stop in stops:  # The list grows as the search goes on.
            moves[stop] = {}
            for target, chance, place in self.onward(stop):
                moves[stop][target] = chance
                routes.append(m.Route(stop.name, target.name, chance, place=place))
                stops += [target] * (target not in stops)
        declared = {x.name: x.place for x in self.network.nodes}
        places = {x: declared[x.node] for x in stops}
        arrivals = {x: t.add(*(a.rate for y, a in starts if y == x and a)) for x, b in starts if b}
        plain = m.Network(
            tuple(m.Station(x.name, t.ONE, place=places[x]) for x in stops),
            tuple(replace(line, node=x.name) for x, line in starts if line),
            tuple(routes),
            population.size if population else None,
            place=population.place if population else None,
        )
        leaving = check_network(plain, assumptions)
        exits = {x: leaving[x.name] for x in stops}
        return Chain(tuple(stops), arrivals, moves, exits, plain.population, places)


def check_classes(network: m.Network, assumptions: Sequence[m.Condition]) -> None:
    """Raise a ModelError for the first line of the network that makes no sense."""
    if not network.nodes:
        raise ModelError("the network has no node", network.place, "node cpu: fifo at mu")
    _check_mentions(network)
    stops = [x for chain in chains(network, assumptions) for x in chain.stops]
    for kind in (x for x in kinds(network) if all(stop.kind != x for stop in stops)):
        problem, hint = f"no customer is ever in `{kind}`", "add an `arrive` or `population` line"
        raise ModelError(problem, network.nodes[0].place, hint)
    for node in network.nodes:
        if own_model(network, node):
            _check_own(network, node)
            continue
        check_station(node, [x.name for x in network.disciplines])
        for kind in dict.fromkeys(x.kind for x in stops if x.node == node.name):
            _check_service(service(network, node, kind), site(node.name, kind))


def _check_mentions(network: m.Network) -> None:
    nodes, paths = [x.name for x in network.nodes], [x.name for x in network.paths]
    every = (*network.classes, *paths)
    sites: list[tuple[str, str, m.Located, Sequence[str], Sequence[str]]] = [
        *((x.node, x.kind, x, (*nodes, *paths), every) for x in network.arrivals),
        *((x.node, x.kind, x, (*nodes, *paths), every) for x in network.populations),
        *((x.node, x.kind, x, nodes, every) for x in network.services),
        *((x.source, x.kind, x, nodes, network.classes) for x in network.routes),
        *((x.target, x.becomes, x, nodes, network.classes) for x in network.routes),
        *((node, "", x, nodes, ()) for x in network.paths for node in x.nodes),
    ]
    for node, kind, line, places, classes in sites:
        if node not in places or (kind and node in paths):
            raise ModelError(f"`{node}` is not a node", line.place, choose(node, nodes, "nodes"))
        if kind in paths and kind not in classes:
            problem = f"`{kind}` is a fixed route, which nobody joins or leaves on the way"
            raise ModelError(problem, line.place, "declare a `class`, and route it line by line")
        if kind and kind not in classes:
            hint = choose(kind, classes, "classes") if classes else f"class {kind}"
            raise ModelError(f"`{kind}` is not a class", line.place, hint)
    for path in network.paths:
        closed = any(x.node == path.name for x in network.populations)
        if closed and any(x.node == path.name for x in network.arrivals):
            problem = f"the route `{path.name}` has both arrivals and a population"
            raise ModelError(problem, path.place, "remove one of them")
    if network.routes and not network.classes and paths:
        problem = "this line is for no class: the others have fixed routes"
        raise ModelError(problem, network.routes[0].place, "declare a `class` that follows it")


def _check_service(branches: Sequence[m.Service], name: str) -> None:
    for x in (x for x in branches if not is_integer(x.stages)):
        problem = f"service cannot have {text(x.stages)} stages"
        raise ModelError(problem, x.place, "a whole number from 1, or `param k in 1..`")
    whole = total(*(x.probability for x in branches))
    if whole is not None and whole != 1:
        problem = f"the service times of `{name}` have total probability {whole}"
        hint = "give one, or several whose `with` probabilities add up to 1"
        raise ModelError(problem, branches[-1].place, hint)


def _check_own(network: m.Network, node: m.Station) -> None:
    [own] = (x for x in network.disciplines if x.name == node.discipline)
    served = [x for x in network.services if x.node == node.name]
    if node.rate is not None or node.servers is not t.ONE or served:
        problem = f"`{node.name}` takes its service from the discipline `{own.name}`"
        hint = f"give values to the parameters of that, as in {own.name}(mu = 3)"
        raise ModelError(problem, served[0].place if served else node.place, hint)
    if own.model.multiclass or own.model.discrete or not (own.model.classes and own.model.guess):
        problem = f"`{own.name}` must be a chain in continuous time, with a guess and its classes"
        raise ModelError(problem, own.place, "class job: in arrival out departure")
    names = [x.name.name for x in own.model.parameters]
    given = [name for name, _ in node.settings]
    for name in given:
        if name not in names and name.partition("[")[0] not in names:
            problem = f"`{own.name}` has no parameter `{name}`"
            raise ModelError(problem, node.place, choose(name, names, "parameters"))
    for name in (x.head for x in own.model.parameters if x.head.is_Symbol and x.head.is_integer):
        if name.name not in given:
            problem = f"the node `{node.name}` needs a value for `{name}`"
            raise ModelError(problem, node.place, f"{own.name}({name} = 2)")
    if twice := [name for name in dict.fromkeys(given) if given.count(name) > 1]:
        raise ModelError(f"{listed(twice)} is given two values", node.place, "keep one")


def terms_of(network: m.Network) -> Iterator[tuple[m.Located, Term]]:
    """Every number that the network mentions, with its line."""
    found: list[tuple[m.Located, Iterable[Term | None]]] = [
        *((x, (x.rate, x.servers, *(v for _, v in x.settings))) for x in network.nodes),
        *((x, (x.rate, x.mean, x.second, x.stages, x.probability)) for x in network.services),
        *((x, (x.rate,)) for x in network.arrivals),
        *((x, (x.probability,)) for x in network.routes),
        *((x, (x.size,)) for x in _populations(network)),
    ]
    return ((line, x) for line, terms in found for x in terms if x is not None)


def streams(network: m.Network) -> dict[str, tuple[str, str]]:
    """The names that `flow` takes. Each is for a node and a class, where "" stands for all."""
    nodes, names = [x.name for x in network.nodes], list(filter(None, kinds(network)))
    pairs = ((node, kind) for node in ("", *nodes) for kind in ("", *names) if node or kind)
    return {site(node, kind) if node else kind: (node, kind) for node, kind in pairs}


def stream_name(events: m.Events) -> str:
    names = (x.name if isinstance(x, Symbol) else "?" for x in events.indices if x is not None)
    return site(events.label, ", ".join(names))
