"""The Markov chain of a network of queues: one state variable for each node."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import is_integer
from symq.kernel.terms import Term
from symq.model.limits import constant
from symq.model.model import (
    DISCIPLINES,
    PRIORITIES,
    Condition,
    Model,
    Network,
    Station,
    Transition,
    Variable,
)
from symq.model.spelling import text
from symq.model.totals import total
from symq.model.wording import choose, listed

Statement = TypeVar("Statement", Variable, Condition, Transition)


def with_network(model: Model, network: Network) -> Model:
    """`model` with the statements that `network` is short for, after its own."""
    alone = not (model.variables or model.constraints or model.transitions)
    leaving = check_network(network, model.assumptions, alone)
    variables = [
        Variable(t.integer(x.name), t.ZERO, t.INFINITY, place=x.place) for x in network.nodes
    ]
    constraints = []
    if network.population is not None:
        size = t.Eq(t.add(*(x.symbol for x in variables)), network.population)
        constraints.append(Condition(size, place=network.place))
    return replace(
        model,
        variables=model.variables + _implied(variables),
        constraints=model.constraints + _implied(constraints),
        transitions=model.transitions + _implied(_transitions(network, leaving)),
        declared=network,
    )


def _implied(statements: Iterable[Statement]) -> tuple[Statement, ...]:
    return tuple(replace(x, implied=True) for x in statements)


def without_network(model: Model) -> Model:
    """The statements that were written beside the network."""
    return replace(
        model,
        variables=tuple(x for x in model.variables if not x.implied),
        constraints=tuple(x for x in model.constraints if not x.implied),
        transitions=tuple(x for x in model.transitions if not x.implied),
        declared=None,
    )


def describes(model: Model) -> bool:
    """Whether the chain of `model` is still what its network and its other statements give."""
    if model.declared is None or model.multiclass:
        return False
    return with_network(without_network(model), model.declared) == model


def check_network(
    network: Network, assumptions: Sequence[Condition], alone: bool = True
) -> dict[str, Term]:
    """The probability of leaving after service at each node, once the routing makes sense.

    If the network is not `alone`, other statements may let trapped customers out.
    """
    _check_names(network)
    leaving = {node.name: _leaving(network, node, assumptions) for node in network.nodes}
    _check_routing(network, leaving)
    if alone:
        _check_traps(network, leaving)
    return leaving


def service_rate(node: Station) -> Term:
    """The rate of completions while the node is not empty."""
    n = t.integer(node.name)
    if node.discipline == "infinite":
        return t.mul(n, node.rate)
    return node.rate if node.servers is t.ONE else t.mul(node.rate, t.Min(n, node.servers))


def _transitions(network: Network, leaving: dict[str, Term]) -> Iterator[Transition]:
    for arrival in network.arrivals:
        n = t.integer(arrival.node)
        yield Transition(f"arrive_{n}", ((n, t.plus(n, 1)),), arrival.rate, place=arrival.place)
    for node in network.nodes:
        n, rate = t.integer(node.name), service_rate(node)
        departs = (n, t.plus(n, -1))
        for route in (r for r in network.routes if r.source == node.name):
            m, share = t.integer(route.target), t.mul(rate, route.probability)
            if m == n:
                yield Transition(node.name, ((n, n),), share, t.Gt(n, t.ZERO), place=route.place)
            else:
                yield Transition(node.name, (departs, (m, t.plus(m, 1))), share, place=route.place)
        if leaving[node.name] is not t.ZERO:
            share = t.mul(rate, leaving[node.name])
            yield Transition(node.name, (departs,), share, place=node.place)


def _leaving(network: Network, node: Station, assumptions: Sequence[Condition]) -> Term:
    routed = (r.probability for r in network.routes if r.source == node.name)
    rest = t.add(t.ONE, *map(t.neg, routed))
    if (value := total(rest)) is not None:
        return t.number(value)
    equations = (x for a in assumptions for x in t.operands(t.And, a.condition))
    zeros = [t.sub(x.left, x.right) for x in equations if isinstance(x, t.Eq)]
    return t.ZERO if any(0 in (total(rest, x), total(rest, t.neg(x))) for x in zeros) else rest


def check_station(node: Station, others: Sequence[str] = ()) -> None:
    """`others` are the disciplines that the user has defined."""
    if node.discipline not in (*DISCIPLINES, *PRIORITIES):
        hint = choose(node.discipline, (*DISCIPLINES, *PRIORITIES, *others), "disciplines")
        raise ModelError(f"`{node.discipline}` is not a queue discipline", node.place, hint)
    if node.discipline in PRIORITIES and node.servers is not t.ONE:
        problem = f"a `{node.discipline}` node has one server"
        raise ModelError(problem, node.place, f"node {node.name}: {node.discipline}")
    if node.discipline == "infinite" and node.servers is not t.ONE:
        raise ModelError("an `infinite` node has no number of servers", node.place, "fifo(3)")
    count = constant(node.servers)
    if not is_integer(node.servers) or (count is not None and count < 1):
        problem = f"`{node.name}` cannot have {text(node.servers)} servers"
        raise ModelError(problem, node.place, "a whole number from 1, or `param c in 1..`")
    if node.rate is not None and (rate := constant(node.rate)) is not None and rate <= 0:
        problem = f"`{node.name}` cannot serve at rate {rate}"
        raise ModelError(problem, node.place, "the rate is 1 over the mean service time")


def _check_names(network: Network) -> None:
    names = [node.name for node in network.nodes]
    if not names:
        raise ModelError("the network has no node", network.place, "node cpu: fifo at mu")
    for node in network.nodes:
        check_station(node)
    mentions = [(a.node, a.place) for a in network.arrivals]
    mentions += [(name, r.place) for r in network.routes for name in (r.source, r.target)]
    for name, place in mentions:
        if name not in names:
            leaves = name.lower() in ("out", "outside", "exit", "leave", "sink")
            hint = (
                "remove it: what is not routed leaves" if leaves else choose(name, names, "nodes")
            )
            raise ModelError(f"`{name}` is not a node", place, hint)
    seen = set()
    for route in network.routes:
        if (pair := (route.source, route.target)) in seen:
            problem = f"there are two routes from `{route.source}` to `{route.target}`"
            raise ModelError(problem, route.place, "add their probabilities on one line")
        seen.add(pair)


def _check_routing(network: Network, leaving: dict[str, Term]) -> None:
    closed = network.population is not None
    for route in network.routes:
        if (constant(route.probability) or 0) < 0:
            problem = f"the probability {text(route.probability)} is negative"
            raise ModelError(problem, route.place, "use a number from 0 to 1")
    for node in network.nodes:
        rest, routes = leaving[node.name], [r for r in network.routes if r.source == node.name]
        routed = text(1 - rest if rest.is_Rational else t.add(*(r.probability for r in routes)))
        place = routes[-1].place if routes else node.place
        problem = f"the routes from `{node.name}` have total probability {routed}"
        if rest.is_Rational and rest < 0:
            shares = ", ".join(f"{text(r.probability)} to `{r.target}`" for r in routes)
            hint = "lower one of them; a route without `with` has probability 1"
            raise ModelError(f"{problem}, more than 1: {shares}", place, hint)
        if closed and rest is not t.ZERO:
            hint = "route the rest" if rest.is_Rational else f"assume {routed} = 1"
            raise ModelError(f"{problem}, but nobody can leave a closed network", place, hint)
    if closed:
        _check_population(network)


def _check_population(network: Network) -> None:
    if network.arrivals:
        problem = "a closed network has no arrivals from outside"
        raise ModelError(problem, network.arrivals[0].place, "remove `arrive` or `population`")
    size = network.population
    if not is_integer(size) or network.mentions_queue(size) or (constant(size) or 0) < 0:
        problem = f"the population cannot be {text(size)}"
        raise ModelError(problem, network.place, "a whole number, or `param N in 1..`")


def _check_traps(network: Network, leaving: dict[str, Term]) -> None:
    """Customers must be able to leave an open network, and to meet in a closed one."""
    import networkx

    graph, outside = networkx.DiGraph(), 0
    graph.add_nodes_from(leaving)
    graph.add_edges_from((r.source, r.target) for r in network.routes if total(r.probability) != 0)
    graph.add_edges_from((name, outside) for name, rest in leaving.items() if rest is not t.ZERO)
    traps = [
        [node for node in network.nodes if node.name in group]
        for group in networkx.attracting_components(graph)
        if outside not in group
    ]
    traps.sort(key=lambda trap: network.nodes.index(trap[0]))
    names = [listed(node.name for node in trap) for trap in traps]
    if network.population is not None:
        if len(traps) > 1:
            problem = (
                f"customers at {names[0]} stay there for ever, and so do those at {names[1]}: "
                "the distribution depends on where they start"
            )
            raise ModelError(problem, traps[1][0].place, "add routes between these nodes")
    elif not network.arrivals:
        problem, hint = "the network has no customers", "add `arrive` lines, or `population N`"
        raise ModelError(problem, network.nodes[0].place, hint)
    elif traps:
        fed = any(networkx.has_path(graph, x.node, traps[0][0].name) for x in network.arrivals)
        problem = (
            f"customers who reach {names[0]} can never leave, so their number grows without bound"
            if fed
            else f"nobody enters or leaves {names[0]}, so those who start there stay for ever"
        ) + ": the network is not open"
        hint = "let the routes from one of these nodes add up to less than 1"
        raise ModelError(problem, traps[0][0].place, hint)
