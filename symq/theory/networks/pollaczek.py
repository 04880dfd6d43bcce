"""The means of the M/G/1 queue, from the first two moments of its service time.

An arrival waits for the rest of the service in progress, and for a whole service of each customer
in line. PASTA, Little's law and the mean residual life make that a linear equation for the wait.
Those three are cited. The moments and the solution of the equation are checked by the kernel.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.equality import assuming, equal
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import chains, own_model, service
from symq.model.measures import Flow, Mean, Prob
from symq.model.naming import unused
from symq.model.network import describes
from symq.model.point import Point
from symq.model.spelling import text
from symq.theory.averages.quantities import Quantity
from symq.theory.chain.obligations import Obligation, Tidier, discharge, restated
from symq.theory.chain.process import Process
from symq.theory.counterexamples.refutation import confirmed
from symq.theory.equilibrium.nonexistence import NoEquilibrium
from symq.theory.laws.law import Equilibria, Law, averaged
from symq.theory.networks.equilibrium import OVERLOAD, is_true
from symq.theory.networks.product import check_arrivals, is_plain
from symq.theory.notation import expected
from symq.theory.queues.stability import Overload
from symq.theory.statements import Counterexample, Fails, Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise

_TWO = t.number(2)


@dataclass(frozen=True)
class Branch:
    """With probability `share`, the service time follows `law`, which has these two moments."""

    law: m.Service
    share: Term
    moments: tuple[Quantity, Quantity]


@dataclass(frozen=True)
class Traffic:
    """What comes to the one `node`."""

    node: str
    rate: Term
    branches: tuple[Branch, ...]
    moments: tuple[Quantity, Quantity]
    load: Quantity

    @property
    def stability(self) -> Term:
        return t.Lt(self.load.value, ONE)


@dataclass(frozen=True)
class MeanValues(Traffic):
    residual: Quantity
    # What the arrival waits for, and Little's law for the line.
    equations: tuple[Term, Term]
    wait: Quantity
    # W, Lq and L.
    others: tuple[Quantity, Quantity, Quantity]


def single_server(model: m.Model) -> m.Network | None:
    """The network, if it is one server that takes customers from outside in order, once each."""
    network = model.multiclass or (model.network if describes(model) else None)
    if network is None or len(network.nodes) > 1 or network.routes or network.paths:
        return None
    [node] = network.nodes
    is_single = node.discipline == "fifo" and node.servers is ONE and not own_model(network, node)
    is_open = network.arrivals and network.population is None and not network.populations
    is_alone = not (model.multiclass and (model.transitions or model.constraints))
    return network if is_single and is_open and is_alone else None


def is_queue(model: m.Model, claim: str) -> None:
    if single_server(model) is None:
        problem = f"`{claim}` is about one `fifo` node with one server, arrivals and no routes"
        raise ModelError(problem, hint="node server: fifo lasting 0 to 2")


def is_general(model: m.Model) -> bool:
    """Whether `model` is such a queue, and has no product form."""
    if not model.multiclass or single_server(model) is None:
        return False
    laws = {(x.rate, x.stages) for _, x in _laws(model, model.multiclass)}
    return len(laws) > 1 or any(rate is None or stages is not ONE for rate, stages in laws)


def _laws(model: m.Model, network: m.Network) -> Iterator[tuple[Term, m.Service]]:
    """Each law of service, with the arrival rate of the class that may have it."""
    [chain] = chains(network, model.assumptions)
    for stop, rate in chain.arrivals.items():
        yield from ((rate, x) for x in service(network, network.nodes[0], stop.kind))


def _moments(law: m.Service) -> tuple[Term, Term, Term]:
    """The first two as they come from the law, and the condition that it is a law."""
    if law.rate is not None:
        k, square = law.stages, t.Pow(law.rate, _TWO)
        cross = ZERO if k is ONE else t.div(t.mul(k, t.plus(k, -1)), square)
        valid = t.all_of(t.Gt(law.rate, ZERO), t.Ge(k, ONE))
        return t.div(k, law.rate), t.add(t.div(t.mul(_TWO, k), square), cross), valid
    if len(law.span) == 2:
        a, b = law.span
        first, second = (
            t.div(t.sub(t.Pow(b, k), ZERO if a is ZERO else t.Pow(a, k)), t.mul(k, t.sub(b, a)))
            for k in (_TWO, t.number(3))
        )
        return first, second, t.all_of(t.Ge(a, ZERO), t.Gt(b, a))
    if not law.span and law.second is None:
        problem = "the wait depends on more than the mean service time"
        raise Unsupported(f"{problem}: give its law, or write `with moments m1, m2`")
    square = t.Pow(law.mean, _TWO)
    second = square if law.second is None else law.second
    return law.mean, second, t.all_of(t.Gt(law.mean, ZERO), t.Ge(second, square))


class _Working:
    """Names the quantities, and takes the form that `tidy` proposes for each if it is equal."""

    def __init__(self, process: Process, tidy: Tidier) -> None:
        self.process, self.tidy = process, tidy

    def require(self, what: str, condition: Term) -> None:
        discharge([Obligation(what, condition)], self.process.parameters)

    def name(self, letter: str) -> Symbol:
        return unused(letter, replace(self.process.model, measures=()))

    def neat(self, term: Term) -> Term:
        return restated(term, self.tidy(term, self.process.parameters), self.process.parameters)

    def quantity(self, head: Term, working: Term) -> Quantity:
        lets = {x.head for x in self.process.model.definitions}
        values = {x: x.body for x in working.atoms(t.Named) if x.head not in lets}
        return Quantity(head, working, self.neat(working.xreplace(values)))

    def moments(self, mark: str, first: Term, second: Term) -> tuple[Quantity, Quantity]:
        time = self.name(f"S{mark}")
        square = t.Pow(time, _TWO)
        return self.quantity(expected(time), first), self.quantity(expected(square), second)

    def branch(self, share: Term, law: m.Service, mark: str) -> Branch:
        first, second, valid = _moments(law)
        share = self.neat(t.mul(share, law.probability))
        self.require("the service time has a proper law", t.all_of(valid, t.Ge(share, ZERO)))
        return Branch(law, share, self.moments(mark, first, second))


@inference()
def traffic(process: Process, tidy: Tidier = lambda term, _: term) -> Traffic:
    if (network := single_server(process.model)) is None or not is_plain(process, network):
        raise Unsupported("the model is not an M/G/1 queue")
    work, laws = _Working(process, tidy), list(_laws(process.model, network))
    rate = t.add(*(x.rate for x in network.arrivals))
    work.require("customers arrive at a positive rate", t.Gt(rate, ZERO))
    check_arrivals(process, network)
    branches = tuple(
        work.branch(t.div(part, rate), law, f"_{k}" * (len(laws) > 1))
        for k, (part, law) in enumerate(laws, 1)
    )
    shares = t.add(*(x.share for x in branches))
    work.require("the chances of the service times add up to 1", t.Eq(shares, ONE))
    mixed = (t.add(*(t.mul(x.share, x.moments[k].named) for x in branches)) for k in (0, 1))
    moments = work.moments("", *mixed) if len(laws) > 1 else branches[0].moments
    load = work.quantity(work.name("rho"), t.mul(rate, moments[0].named))
    return Traffic(network.nodes[0].name, rate, branches, moments, load)


@inference(
    cites="with a load below 1 and a finite second moment, M/G/1 has one equilibrium, "
    "with finite means"
)
def stable(process: Process, offered: Theorem[Traffic]) -> Traffic:
    found = premise(process, offered, Traffic)
    discharge([Obligation("the load is below 1", found.stability)], process.parameters)
    return found


@inference(cites="PASTA, Little's law, and the mean residual life of a renewal process")
def pollaczek(process: Process, offered: Theorem[Traffic], tidy: Tidier) -> Holds:
    given, work = stable(process, offered).statement, _Working(process, tidy)
    (first, second), rho = (x.named for x in given.moments), given.load.named
    residual = work.quantity(expected(work.name("R")), t.div(second, t.mul(_TWO, first)))
    wq, lq, busy = work.name("W_q"), work.name("L_q"), t.mul(rho, residual.named)
    equations = t.Eq(wq, t.add(busy, t.mul(lq, first))), t.Eq(lq, t.mul(given.rate, wq))
    wait = work.quantity(wq, t.div(busy, t.sub(ONE, rho)))
    follows = Obligation("the equations give this wait", t.Eq(wq, wait.value))
    discharge([follows], assuming(equations, process.parameters))
    stay = work.quantity(work.name("W"), t.add(wait.named, first))
    line = work.quantity(lq, t.mul(given.rate, wait.named))
    others = stay, line, work.quantity(work.name("L"), t.add(line.named, rho))
    found = MeanValues(
        **vars(given), residual=residual, equations=equations, wait=wait, others=others
    )
    every = (*given.moments, given.load, residual, wait, *others)
    return Holds("pollaczek", found, tuple(x.formula for x in every))


@inference(cites=OVERLOAD)
def by_overload(process: Process, found: Counterexample) -> Fails:
    return confirmed(process, "pollaczek", found.point, overload)


def overload(process: Process, point: Point) -> Counterexample | None:
    offered = traffic(process).statement
    if point.value(offered.stability) is not t.FALSE:
        return None
    why, sides = "the queue is overloaded", ("load", "must be below")
    load = point.value(offered.load.value)
    return Counterexample(why, point.parameters, None, load, ONE, sides, point=point)


@inference(cites=OVERLOAD)
def never_stable(process: Process, offered: Theorem[Traffic]) -> NoEquilibrium:
    found = premise(process, offered, Traffic)
    if not is_true(process, t.negate(found.stability)):
        raise Unsupported("no parameter values were found at which the queue is stable")
    blamed = Overload(found.node, found.load.value)
    return NoEquilibrium("a node is overloaded", overloads=(blamed,))


@dataclass(eq=False)
class MeansLaw(Law):
    """Of the distribution, only the mean number and the chance of a busy server are known."""

    process: Process
    found: MeanValues

    def average(self, measure: Mean | Prob | Flow) -> Term:
        if not isinstance(measure, Flow):
            return self.mean(averaged(measure, self.process))
        if measure.events != m.Events(self.found.node):
            raise Unsupported(f"{text(measure)} does not follow from the mean values")
        return self.found.rate

    def mean(self, term: Term) -> Term:
        n, number = t.integer(self.found.node), self.found.others[-1].value
        empty, one, two = (substitute(term, {n: t.number(k)}) for k in range(3))
        slope = t.sub(two, one)
        jump = t.sub(t.sub(one, empty), slope)
        shape = t.add(empty, t.mul(slope, n), t.when(t.Ge(n, ONE), jump))
        is_total = free(term) & self.process.variables.keys() <= {n}
        if not (is_total and equal(term, shape, self.process.states)):
            raise Unsupported(f"{text(Mean(term))} does not follow from the mean values")
        return t.add(empty, t.mul(slope, number), t.mul(jump, self.found.load.value))

    def usual(self) -> tuple[Sequence[m.Measure], Mapping[str, Sequence[m.Measure]]]:
        found, (stay, line, number) = self.found, self.found.others
        usual = {"utilisation": found.load.value, "throughput": found.rate, "L": number.value}
        usual |= {"Lq": line.value, "W": stay.value, "Wq": found.wait.value}
        return self.process.model.measures or [m.Measure(*x) for x in usual.items()], {}


@inference()
def means_law(process: Process, proof: Theorem[Any]) -> Equilibria:
    if not isinstance(found := premise(process, proof, Holds).evidence, MeanValues):
        raise Unsupported("the queue was not shown to be stable")
    remark = "the service is not exponential, so only the means of the distribution are worked out"
    return Equilibria((MeansLaw(process, found),), unique=True, remark=remark)
