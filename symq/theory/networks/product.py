"""The product form of a network of quasi-reversible nodes.

The kernel checks the traffic equations, each node, and the loads. That these give a product form
is a theorem from the literature, and every result says so in `cited`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import Chain, Stop, chains, count, kinds, own_model, site
from symq.model.folding import closed, fold
from symq.model.spelling import text
from symq.refute.search import counterexample
from symq.theory.chain.process import Process
from symq.theory.networks.nodes import Own, Standard, own, require, standard
from symq.theory.networks.traffic import drains, throughputs
from symq.theory.statements import Counterexample
from symq.theory.theorem import Unsupported, remembered
from symq.theory.verdicts import Result

# The term for the number of customers at a node in a class.
Counts = Callable[[str, str], Term]

CLAIMS = ("quasireversible", "stationary")

COMPOSITION = "a network of quasi-reversible nodes has a product form (Kelly 1979, chapter 3)"
GENERAL = "general service is a limit of Erlang mixtures (Barbour 1976)"
OVERLOAD = "a node that is offered all the work it can do has no equilibrium"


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

    @property
    def cited(self) -> tuple[str, ...]:
        return (COMPOSITION, *[GENERAL] * any(x.is_general for x in self.queues))

    def flow(self, node: str, kind: str) -> Term:
        return fold(t.Add, [x for stop, x in self.flows.items() if stop[:2] == (node, kind)])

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
            if queue.servers is not INFINITY and self.kinds(queue, None):
                yield queue, t.Lt(self.offered(queue), queue.servers)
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
    n, c = t.add(*counts.values()), queue.servers
    powers = [t.Pow(loads[kind], x) for kind, x in counts.items() if loads[kind] is not ONE]
    above, below = [t.Factorial(n)], [t.Factorial(x) for x in counts.values()]
    if c is INFINITY:
        above = []
    elif len(counts) == 1:
        above = below = []
    if c is not INFINITY and c is not ONE:
        below = [*below, t.Factorial(t.Min(n, c)), t.Pow(c, t.Max(t.sub(n, c), ZERO))]
    return t.div(t.mul(*above, *powers), t.mul(*below))


@remembered
def product_form(process: Process) -> ProductForm:
    """Unsupported says which node breaks which hypothesis."""
    network = process.model.multiclass
    if network is None or process.model.constraints or process.model.transitions:
        raise Unsupported("the model is not just a network with classes")
    found = chains(network, process.model.assumptions)
    flows = {stop: x for chain in found for stop, x in throughputs(process, chain).items()}
    for chain in (x for x in found if x.population is not None):
        what, place = "a population is not negative", chain.places[chain.stops[0]]
        require(process, t.Ge(chain.population, ZERO), what, place)
    form = ProductForm(network, found, flows, ())
    visited = (x for x in network.nodes if any(stop.node == x.name for stop in flows))
    return replace(form, nodes=tuple(_node(process, form, x) for x in visited))


def _node(process: Process, form: ProductForm, node: m.Station) -> Standard | Own:
    visitors = [x for x in kinds(form.network) if (node.name, x) in form.sites]
    if (model := own_model(form.network, node)) is None:
        return standard(process, form.network, node, visitors)
    for stop in (x for x in form.flows if x.node == node.name):
        if stop.visit or form.sites[stop[:2]] is not None:
            how = "twice on a fixed route" if stop.visit else "by a closed class"
            problem = f"`{node.name}` has a discipline of your own, so it cannot be visited {how}"
            raise ModelError(problem, node.place, "use open classes, with one for each visit")
    return own(node, model, {x: form.flow(node.name, x) for x in visitors})


def examine(process: Process, claim: str) -> Result:
    if claim not in CLAIMS:
        raise Unsupported("a network with classes has the claims quasireversible and stationary")
    form, guess = product_form(process), process.model.guess
    if guess and (guess.exact or not _is_same(process, guess.term, form.weight)):
        raise Unsupported(f"the guess was not shown to be pi ~ {text(form.weight)}")
    result = Result(claim, "proved", cited=form.cited, evidence=form)
    if claim == "quasireversible":
        rates = tuple((f"the output of {site(*x[:2])}", rate) for x, rate in form.exits)
        is_stable = all(is_true(process, x) for _, x in form.stability)
        return replace(result, rates=rates * is_stable)
    for node, condition in form.stability:
        if not is_true(process, condition):
            return _unstable(process, replace(result, verdict="unknown"), form, node, condition)
    facts = dict.fromkeys(("balanced", "summable", "non-explosive"), True)
    return replace(result, properties={**facts, "unique": _is_unique(process, form) or None})


def _is_same(process: Process, left: Term, right: Term) -> bool:
    return left == right or equal(left, right, process.states)


def is_true(process: Process, condition: Term) -> bool:
    known = closed(condition)
    return known is True or (known is None and holds(condition, process.parameters))


def _unstable(
    process: Process, result: Result, form: ProductForm, node: Standard | Own, condition: Term
) -> Result:
    """Only where every customer can leave are the throughputs sure to be the true ones."""
    name = node.station.name
    is_exact = isinstance(node, Standard) and drains(process, form.chains[0])
    if is_exact and (point := counterexample(process.model, condition, steps=45_000)):
        sides = point.value(condition.left), point.value(condition.right)
        failure = f"the node {name} is overloaded"
        example = Counterexample(failure, point.parameters, None, *sides, ("load", "servers"))
        return replace(result, verdict="refuted", counterexample=example, cited=(OVERLOAD,))
    reason = f"the node `{name}` needs {text(condition)}, which was not shown"
    return replace(result, reason=reason, cited=())


def _is_unique(process: Process, form: ProductForm) -> bool:
    """Whether one state can be reached from all: the open customers gone, and the others gathered.

    They gather at a node that serves all at once. Elsewhere their order may be fixed for ever.
    """
    if form.owned or (form.closed and GENERAL in form.cited):
        return False
    sharing = {x.name for x in form.network.nodes if x.discipline in ("ps", "infinite")}
    for chain in form.chains:
        homes = [[x] for x in chain.stops if x.node in sharing] if chain in form.closed else [[]]
        if not any(drains(process, chain, home) for home in homes):
            return False
    return True
