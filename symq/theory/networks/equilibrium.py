"""When a network with classes has its product form for an equilibrium, and when it has none."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.terms import Term
from symq.model.classes import site
from symq.model.folding import closed
from symq.model.point import Point
from symq.model.spelling import text
from symq.theory.chain.process import Process
from symq.theory.counterexamples.refutation import confirmed
from symq.theory.equilibrium.nonexistence import NoEquilibrium
from symq.theory.networks.law import folded
from symq.theory.networks.nodes import Own, Standard
from symq.theory.networks.product import ProductForm
from symq.theory.networks.traffic import drains
from symq.theory.queues.stability import Overload
from symq.theory.statements import Counterexample, Fails, Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise
from symq.theory.verdicts import Property

PROPERTIES = ("balanced", "summable", "non-explosive", "unique")
OVERLOAD = "a node that is offered all the work it can do has no equilibrium"


def is_true(process: Process, condition: Term) -> bool:
    known = closed(condition)
    return known is True or (known is None and holds(condition, process.parameters))


def _require(process: Process, needs: Iterable[tuple[Standard | Own, Term]]) -> None:
    for node, condition in needs:
        if not is_true(process, condition):
            need = f"the node `{node.station.name}` needs {text(condition)}"
            raise Unsupported(f"{need}, which was not shown")


@inference(cites="a network of quasi-reversible nodes has a product form (Kelly 1979, chapter 3)")
def composition(process: Process, network: Theorem[ProductForm]) -> None:
    """A node of the user's is quasi-reversible only where its own assumptions hold."""
    form = premise(process, network, ProductForm)
    _require(process, ((node, x) for node in form.owned for x in node.conditions))


@inference(cites="general service is a limit of Erlang mixtures (Barbour 1976)")
def insensitivity(process: Process, network: Theorem[ProductForm]) -> None:
    queues = premise(process, network, ProductForm).queues
    if any(x.is_general and x.family != "symmetric-with-stages" for x in queues):
        raise Unsupported("only a symmetric node is insensitive to the law of its service")


def _balanced(process: Process, network: Theorem[ProductForm]) -> ProductForm:
    form, guess = premise(process, network, ProductForm), process.model.guess
    weight = form.weight
    is_same = guess and (guess.term == weight or equal(guess.term, weight, process.states))
    if guess and (guess.exact or not is_same):
        raise Unsupported(f"the guess was not shown to be pi ~ {text(weight)}")
    composition(process, network)
    if form.is_general:
        insensitivity(process, network)
    return form


@inference()
def quasireversible(process: Process, network: Theorem[ProductForm]) -> Holds:
    """The outputs have rates only in equilibrium."""
    form = _balanced(process, network)
    rates = tuple((f"the output of {site(*x[:2])}", rate) for x, rate in form.exits)
    is_stable = all(is_true(process, x) for _, x in form.stability)
    return Holds("quasireversible", form, rates=rates * is_stable)


@inference()
def stationary(process: Process, network: Theorem[ProductForm]) -> Holds:
    form = _balanced(process, network)
    _require(process, form.stability)
    return Holds("stationary", form)


def stable_form(process: Process, proof: Theorem[Holds]) -> ProductForm:
    """The product form that `proof` shows to be stationary."""
    found = premise(process, proof, Holds)
    if found.claim != "stationary" or not isinstance(found.evidence, ProductForm):
        raise Unsupported("the product form was not shown to be stationary")
    return found.evidence


@inference(uses="a state that can be reached from all others makes an equilibrium the only one")
def has_property(process: Process, proof: Theorem[Holds], name: str) -> Property:
    form = stable_form(process, proof)
    if name not in PROPERTIES or (name == "unique" and not is_unique(process, form)):
        raise Unsupported(f"the network was not shown to be {name}")
    return Property(name, True)


def is_unique(process: Process, form: ProductForm) -> bool:
    """Whether one state can be reached from all: the open customers gone, and the others gathered.

    They gather at a node that serves all at once. Elsewhere their order may be fixed for ever.
    """
    if form.owned or (form.closed and form.is_general):
        return False
    sharing = {x.name for x in form.network.nodes if x.discipline in ("ps", "infinite")}
    for chain in form.chains:
        homes = [[x] for x in chain.stops if x.node in sharing] if chain in form.closed else [[]]
        if not any(drains(process, chain, home) for home in homes):
            return False
    return True


@inference(cites=OVERLOAD)
def by_overload(process: Process, network: Theorem[ProductForm], point: Point | None) -> Fails:
    form = premise(process, network, ProductForm)
    return confirmed(process, "stationary", point, partial(_overloaded, form))


def _overloaded(form: ProductForm, process: Process, point: Point) -> Counterexample | None:
    failing = [(node, x) for node, x in form.stability if point.value(x) is not t.TRUE]
    for node, condition in failing:
        is_over = isinstance(node, Standard) and point.value(condition) is t.FALSE
        if is_over and _is_offered(process, form, node, [x for x, _ in failing]):
            failure = f"the node {node.station.name} is overloaded"
            sides = point.value(condition.left), point.value(condition.right)
            return Counterexample(failure, point.parameters, None, *sides, ("load", "servers"))
    return None


@inference(cites=OVERLOAD)
def never_stable(process: Process, network: Theorem[ProductForm]) -> NoEquilibrium:
    form, overloads = premise(process, network, ProductForm), []
    failing = [(node, x) for node, x in form.stability if not is_true(process, x)]
    for node, condition in failing:
        is_over = isinstance(node, Standard) and is_true(process, t.negate(condition))
        if is_over and _is_offered(process, form, node, [x for x, _ in failing]):
            is_varying = isinstance(node, Standard) and node.is_varying
            whole = None if is_varying else closed(t.Floor(condition.left))
            needed = None if whole is None else t.number(whole + 1)
            overloads.append(Overload(node.station.name, folded(t.div(*condition.args)), needed))
    if not overloads:
        raise Unsupported("no parameter values were found at which every node is stable")
    return NoEquilibrium("a node is overloaded", overloads=tuple(overloads))


def _is_offered(
    process: Process, form: ProductForm, node: Standard | Own, failing: Iterable[Standard | Own]
) -> bool:
    """Whether in any equilibrium `node` would get the load that the traffic equations give it.

    Every customer must be able to leave. A node of the user's may lose customers, unless it is
    fed as in its proof: by no node that is among the `failing`.
    """
    owned, chain = {x.station.name for x in form.owned}, form.chains[0]
    fed = _feeding(form, owned & _feeding(form, {node.station.name}))
    return fed.isdisjoint(x.station.name for x in failing) and drains(process, chain)


def _feeding(form: ProductForm, nodes: set[str]) -> set[str]:
    """These nodes, and all from which customers can get to them."""
    moves = (x for chain in form.chains for x in chain.moves.items())
    more = {stop.node for stop, targets in moves if any(x.node in nodes for x in targets)}
    return nodes if more <= nodes else _feeding(form, nodes | more)
