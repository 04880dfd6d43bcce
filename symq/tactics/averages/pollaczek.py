"""The means of the M/G/1 queue, from the first two moments of its service time.

An arrival waits for the rest of the service in progress, and for a whole service of each customer
in line. PASTA, Little's law and the mean residual life make that a linear equation for the wait.
Those three are cited. The moments and the solution of the equation are checked by the kernel.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.normal import is_defined
from symq.kernel.syntax import free, kinds, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import chains, service
from symq.model.measures import MEASURES, Flow, Mean, Prob
from symq.model.space import assumed
from symq.model.spelling import text
from symq.refute.admissible import admit
from symq.refute.search import counterexample, witness
from symq.simplify import constants
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked, comparison
from symq.tactics.averages.quantities import Quantity
from symq.tactics.premises import expected, unused
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process, process_of
from symq.theory.queues.stability import Overload
from symq.theory.solution import Solution, Value
from symq.theory.statements import Counterexample
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

CITED = (
    "with a load below 1 and a finite second moment, M/G/1 has one equilibrium, with finite means",
    "PASTA, Little's law, and the mean residual life of a renewal process",
)
_TWO = t.number(2)


@dataclass(frozen=True)
class Branch:
    """With probability `share`, the service time follows `law`, which has these two moments."""

    law: m.Service
    share: Term
    moments: tuple[Quantity, Quantity]


@dataclass(frozen=True)
class MeanValues:
    rate: Term
    branches: tuple[Branch, ...]
    moments: tuple[Quantity, Quantity]
    load: Quantity
    residual: Quantity
    # What the arrival waits for, and Little's law for the line.
    equations: tuple[Term, Term]
    wait: Quantity
    # W, Lq and L.
    others: tuple[Quantity, Quantity, Quantity]


def _queue(model: m.Model) -> m.Network | None:
    """The network, if it is one server that takes customers from outside in order, once each."""
    network = model.multiclass or model.network
    if network is None or len(network.nodes) > 1 or not network.arrivals:
        return None
    is_plain = network.nodes[0].discipline == "fifo" and network.nodes[0].servers is ONE
    is_open = network.population is None and not network.populations
    return network if is_plain and is_open and not (network.routes or network.paths) else None


def is_general(model: m.Model) -> bool:
    """Whether `model` is such a queue, and has no product form."""
    if not model.multiclass or _queue(model) is None:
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
    def __init__(self, process: Process) -> None:
        if (network := _queue(process.model)) is None:
            problem = "`pollaczek` is about one `fifo` node with one server, arrivals and no routes"
            raise ModelError(problem, hint="node server: fifo lasting 0 to 2")
        self.model, self.scope, self.values = process.model, Scope.of(process), dict[Term, Term]()
        self.node, laws = network.nodes[0], list(_laws(process.model, network))
        self.rate = t.add(*(x.rate for x in network.arrivals))
        self._require("customers arrive at a positive rate", t.Gt(self.rate, ZERO))
        marks = [""] if len(laws) == 1 else [f"_{k + 1}" for k in range(len(laws))]
        self.branches = tuple(self._branch(*x, mark) for x, mark in zip(laws, marks, strict=True))
        shares = t.add(*(x.share for x in self.branches))
        self._require("the chances of the service times add up to 1", t.Eq(shares, ONE))
        self.moments = self.branches[0].moments
        if len(laws) > 1:
            mixed = (
                t.add(*(t.mul(x.share, x.moments[k].named) for x in self.branches)) for k in (0, 1)
            )
            self.moments = self._pair("", *mixed)
        self.load = self.quantity(self.name("rho"), t.mul(self.rate, self.moments[0].named))

    def _require(self, what: str, condition: Term) -> None:
        discharge([Obligation(what, condition)], self.scope.context)

    def name(self, letter: str) -> Symbol:
        return unused(letter, replace(self.model, measures=()))

    def quantity(self, head: Term, working: Term) -> Quantity:
        value = constants.simplest(checked(working.xreplace(self.values), self.scope))
        self.values[t.Named(head, value)] = value
        return Quantity(head, working, value)

    def _pair(self, mark: str, first: Term, second: Term) -> tuple[Quantity, Quantity]:
        time = self.name(f"S{mark}")
        return self.quantity(expected(time), first), self.quantity(
            expected(t.Pow(time, _TWO)), second
        )

    def _branch(self, rate: Term, law: m.Service, mark: str) -> Branch:
        first, second, valid = _moments(law)
        share = checked(t.mul(t.div(rate, self.rate), law.probability), self.scope)
        self._require("the service time has a proper law", t.all_of(valid, t.Ge(share, ZERO)))
        return Branch(law, share, self._pair(mark, first, second))

    @property
    def stability(self) -> Term:
        return t.Lt(self.load.value, ONE)

    def solved(self) -> MeanValues:
        self._require("the load is below 1", self.stability)
        (first, second), rho = (x.named for x in self.moments), self.load.named
        residual = self.quantity(expected(self.name("R")), t.div(second, t.mul(_TWO, first)))
        wq, lq, busy = self.name("W_q"), self.name("L_q"), t.mul(rho, residual.named)
        equations = t.Eq(wq, t.add(busy, t.mul(lq, first))), t.Eq(lq, t.mul(self.rate, wq))
        wait = self.quantity(wq, t.div(busy, t.sub(ONE, rho)))
        follows = Obligation("the equations give this wait", t.Eq(wq, wait.value))
        discharge([follows], self.scope.given(*equations).context)
        stay = self.quantity(self.name("W"), t.add(wait.named, first))
        line = self.quantity(lq, t.mul(self.rate, wait.named))
        number = self.quantity(self.name("L"), t.add(line.named, rho))
        parts = self.branches, self.moments, self.load, residual, equations, wait
        return MeanValues(self.rate, *parts, (stay, line, number))


def examine(process: Process) -> Result:
    working = _Working(process)
    is_stable = working.scope.holds(working.stability)
    if not is_stable and (point := counterexample(process.model, working.stability, steps=45_000)):
        why, sides = "the queue is overloaded", ("load", "must be below")
        load = point.value(working.load.value)
        found = Counterexample(why, point.parameters, None, load, ONE, sides)
        return Result("pollaczek", "refuted", found)
    x = working.solved()
    formulas = tuple(y.formula for y in (*x.moments, x.load, x.residual, x.wait, *x.others))
    return Result("pollaczek", "proved", formulas=formulas, cited=CITED, evidence=x)


def solve_queue(model: m.Model) -> Solution:
    """The means alone: they do not determine the distribution."""
    admit(process := process_of(model))
    working, conditions = _Working(process), tuple[Term, ...]()
    if working.scope.holds(t.negate(working.stability)):
        overload = Overload(working.node.name, working.load.value)
        return Solution("refuted", "a node is overloaded", overloads=(overload,))
    if not working.scope.holds(working.stability):
        conditions = (comparison(working.stability, working.scope),)
        if witness(process.model, conditions, steps=45_000) is None:
            raise Unsupported("no parameter values were found at which the queue is stable")
    process = process_of(stable := assumed(model, conditions))
    result = examine(process)
    if not isinstance(found := result.evidence, MeanValues):
        raise Unsupported("the queue was not shown to be stable")
    return Solution(
        "proved",
        "the service is not exponential, so only the means of the distribution are worked out",
        conditions=conditions,
        values=tuple(_values(process, t.integer(working.node.name), found)),
        unique=True,
        model=stable,
        results=(result,),
        cited=CITED,
    )


def _values(process: Process, n: Symbol, found: MeanValues) -> Iterator[Value]:
    (stay, line, number), scope = found.others, Scope.of(process)

    def filled(term: Term) -> Term:
        match term:
            case t.Named(_, body) if MEASURES & kinds(body):
                return filled(body)
            case Flow() if term.events == m.Events(n.name):
                return found.rate
            case Prob(condition):
                return filled(Mean(t.when(condition, ONE)))
            case Mean(body) if free(body) & process.variables.keys() <= {n}:
                # Only the mean number and the chance of a busy server are known.
                empty, one, two = (substitute(body, {n: t.number(k)}) for k in range(3))
                slope = t.sub(two, one)
                jump = t.sub(t.sub(one, empty), slope)
                shape = t.add(empty, t.mul(slope, n), t.when(t.Ge(n, ONE), jump))
                if scope.within(process.states).equal(body, shape):
                    return t.add(empty, t.mul(slope, number.value), t.mul(jump, found.load.value))
        if isinstance(term, Mean | Flow):
            raise Unsupported(f"{text(term)} does not follow from the mean values")
        return type(term)(*map(filled, term.args)) if MEASURES & kinds(term) else term

    usual = {"utilisation": found.load.value, "throughput": found.rate, "L": number.value}
    usual |= {"Lq": line.value, "W": stay.value, "Wq": found.wait.value}
    for name, asked in [(x.name, x.term) for x in process.model.measures] or usual.items():
        try:
            term = filled(asked)
            if not is_defined(term, scope.context):
                raise Unsupported("it was not shown to be defined")
        except Unsupported as obstacle:
            yield Value(name, asked, reason=str(obstacle))
        else:
            exact = constants.simplest(checked(term, scope))
            yield Value(name, asked, exact, constants.decimal(exact), exact)
