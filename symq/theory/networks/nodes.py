"""Showing that each node of a network is quasi-reversible, or which hypothesis it breaks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from sympy import Symbol

from symq.errors import ModelError, Place
from symq.kernel import terms as t
from symq.kernel.equality import equal
from symq.kernel.syntax import is_integer, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import site
from symq.model.folding import closed, fold
from symq.model.model import NETWORK_CLAIMS
from symq.model.space import hypotheses
from symq.model.specialise import specialise
from symq.model.spelling import text
from symq.model.unroll import unroll
from symq.model.wording import counted, listed
from symq.theory.chain.obligations import Obligation, Unproved, discharge
from symq.theory.chain.process import Process, process_of
from symq.theory.networks import speeds
from symq.theory.networks.general import Family, general_node, rules
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported, premise, remembered
from symq.theory.verdicts import Result

Branches = tuple[m.Service, ...]


class Provers(NamedTuple):
    """Who is asked for the proofs about a node by itself. What they hand back is checked."""

    general: Callable[[Process], Theorem[Holds]]
    own: Callable[[Process, str], Result]


class Unmet(Unproved):
    """A fact without which there is no network. If it can fail, the line at `place` is bad."""

    def __init__(self, unproved: Unproved, place: Place | None) -> None:
        super().__init__(unproved.obligation, unproved.gap)
        self.place = place


@dataclass(frozen=True)
class Standard:
    """A node that is a special case of a general one. `services` is keyed by class."""

    station: m.Station
    family: Family
    services: Mapping[str, Branches]
    # That the general node is quasi-reversible.
    lemma: Theorem[Holds]
    # If the rates vary with the number there, `services` are those of a lone customer. The whole
    # node then works `speed` times as fast, which is `speeds` for 1, 2, ... and then constant.
    speed: Term = ONE
    speeds: tuple[Term, ...] = ()

    @property
    def is_varying(self) -> bool:
        return bool(self.speeds)

    @property
    def capacity(self) -> Term:
        """The load that it can bear."""
        return self.speeds[-1] if self.speeds else self.servers

    @property
    def servers(self) -> Term:
        return INFINITY if self.station.discipline == "infinite" else self.station.servers

    @property
    def is_general(self) -> bool:
        return any(x.rate is None for law in self.services.values() for x in law)

    def mean(self, kind: str) -> Term:
        def branch(x: m.Service) -> Term:
            length = x.mean if x.rate is None else t.mul(x.stages, fold(t.Pow, (x.rate, -ONE)))
            return fold(t.Mul, (x.probability, length))

        return fold(t.Add, [branch(x) for x in self.services[kind]])


@dataclass(frozen=True)
class Own:
    """A node of the user's, with the network's `values` for its parameters."""

    station: m.Station
    model: m.Model
    values: Mapping[Symbol, Term]
    # That it is quasi-reversible, and that its guess is stationary.
    results: tuple[Result, ...]

    @property
    def conditions(self) -> tuple[Term, ...]:
        return tuple(substitute(x, self.values) for x in hypotheses(self.model))

    @property
    def weight(self) -> Term:
        return substitute(Process(self.model).guess, self.values)


def require(process: Process, statement: Term, what: str, place: Place | None) -> None:
    try:
        if closed(statement) is not True:
            discharge([Obligation(what, statement)], process.parameters)
    except Unproved as unproved:
        raise Unmet(unproved, place) from None


@cache
def _lemma(family: Family, provers: Provers) -> tuple[Process, Theorem[Holds]]:
    """One proof for a general node serves every network."""
    process = process_of(general_node(family))
    return process, _proof_of("quasireversible", process, provers.general(process))


def _proof_of(claim: str, process: Process, theorem: Theorem[Any]) -> Theorem[Holds]:
    if premise(process, theorem, Holds).claim != claim:
        raise Unsupported("a theorem was offered that is about something else")
    return theorem


def standard(
    process: Process,
    node: m.Station,
    services: Mapping[str, Branches],
    provers: Provers,
    most: int | None,
) -> Standard:
    """`most` customers can be there, if that is known."""
    if node.discipline not in m.DISCIPLINES:
        raise Unsupported(f"no product form: the node `{node.name}` serves by priority")
    services, pace = speeds.apart(process, node, services)
    for kind, law in services.items():
        check_law(process, law, site(node.name, kind))
    require(process, t.Ge(node.servers, ONE), f"`{node.name}` has a server", node.place)
    if _is_symmetric(process, m.Station("", None, node.discipline, node.servers)):
        plain = all(len(law) == 1 and _is_one_stage(law[0]) for law in services.values())
        family: Family = "symmetric" if plain else "symmetric-with-stages"
    else:
        _check_alike(process, node, services)
        family = "homogeneous"
    lemma = _proof_of("quasireversible", *_lemma(family, provers))
    if pace is ONE:
        return Standard(node, family, services, lemma)
    n = t.integer(node.name)
    speed = t.mul(pace, rules(node, n, n).speed)
    return Standard(node, family, services, lemma, speed, speeds.table(process, node, speed, most))


def check_law(process: Process, law: Branches, name: str) -> None:
    for x in law:
        size = x.mean if x.rate is None else x.rate
        require(process, t.Gt(size, ZERO), f"service of `{name}` takes a positive time", x.place)
        require(process, t.Ge(x.stages, ONE), f"service of `{name}` has a stage", x.place)
        require(process, t.Ge(x.probability, ZERO), "a probability is not negative", x.place)
        facts = [t.Ge(end, ZERO) for end in x.span]
        facts += [] if x.second is None else [t.Ge(x.second, t.mul(x.mean, x.mean))]
        require(process, t.all_of(*facts), f"service of `{name}` has a possible law", x.place)
    whole = t.Eq(t.add(*(x.probability for x in law)), ONE)
    require(process, whole, f"the service times of `{name}` have total probability 1", x.place)


@remembered
def _is_symmetric(process: Process, node: m.Station) -> bool:
    """Once the rules are shown to be those of a general node. Like nodes share the answer."""
    here, size = t.integer("#position"), t.integer("#length")
    placement, effort, speed = rules(node, here, size)
    context, inside = process.parameters.given(t.Ge(size, ONE)), t.between(ONE, here, size)
    what = f"the rules of `{node.discipline}` share out the whole"
    obligations = [Obligation(what, t.Gt(speed, ZERO))]
    for shares in (placement, effort):
        obligations += [
            Obligation(what, t.Eq(t.Sum(shares, here, ONE, size), ONE)),
            Obligation(what, t.Ge(shares, ZERO), (inside,)),
        ]
    discharge(obligations, context)
    return equal(placement, effort, context.given(*t.operands(t.And, inside)))


def _is_one_stage(branch: m.Service) -> bool:
    return branch.rate is not None and closed(branch.stages) == 1


def _check_alike(process: Process, node: m.Station, services: Mapping[str, Branches]) -> None:
    branches = [(site(node.name, kind), x) for kind, law in services.items() for x in law]
    kind = node.discipline.upper() + " with several servers" * (node.discipline != "fifo")
    start = f"no product form: the node `{node.name}` is {kind}, so its service must be"
    for name, x in branches:
        if not _is_one_stage(x):
            law = "is given only by its mean" if x.rate is None else f"has {text(x.stages)} stages"
            raise Unsupported(f"{start} exponential, but that of `{name}` {law}")
    for name, x in branches[1:]:
        other, first = branches[0]
        if x.rate != first.rate and not equal(x.rate, first.rate, process.parameters):
            if name == other:
                raise Unsupported(f"{start} exponential, but that of `{name}` is a mixture")
            rates = f"`{other}` has rate {text(first.rate)} and `{name}` has rate {text(x.rate)}"
            raise Unsupported(f"{start} the same for every class, but {rates}")


def own(node: m.Station, model: m.Model, flows: Mapping[str, Term], provers: Provers) -> Own:
    """The node by itself, where each class arrives from outside at its rate in `flows`."""
    given = dict(node.settings)
    sizes = {
        x.head: t.number(size)
        for x in model.parameters
        if x.name.is_integer and type(size := closed(given.get(str(x.head), x.name))) is int
    }
    process = process_of(unroll(specialise(model, sizes)))
    found = [Result(claim, _own_proof(node, process, claim, provers)) for claim in NETWORK_CLAIMS]
    heads = {str(x.head): x.head for x in process.model.parameters}
    for name in given.keys() - heads.keys() - set(map(str, sizes)):
        raise ModelError(f"`{name}` is not one parameter of `{node.discipline}`", node.place)
    values = {heads[name]: value for name, value in given.items() if name in heads}
    values |= _inputs(
        node, process, found[0], flows, [x for x in heads.values() if x not in values]
    )
    for head in (x for x, value in values.items() if x.is_integer and not is_integer(value)):
        raise ModelError(f"`{head}` must be an integer", node.place)
    return Own(node, process.model, values, tuple(found))


def _own_proof(node: m.Station, process: Process, claim: str, provers: Provers) -> Theorem[Holds]:
    result = provers.own(process, claim)
    if result.proof is None or not result.is_proved:
        why = result.counterexample.equation if result.counterexample else result.reason
        problem = f"`{claim}` is {result.verdict} for the node `{node.name}`"
        raise Unsupported(f"no product form: {problem}: {why}")
    return _proof_of(claim, process, result.proof)


def _inputs(
    node: m.Station, process: Process, result: Result, flows: Mapping[str, Term], free: list[Term]
) -> dict[Symbol, Term]:
    """The parameters that have no value must be the arrival rates, one for each class."""
    rates = dict(result.rates)
    if any(x.ranges for x in process.model.classes) or len(result.rates) != len(flows):
        problem = f"`{node.name}` is visited by {counted(len(flows), 'class')}"
        hint = f"give `{node.discipline}` as many, with a number for any parameter that counts them"
        raise ModelError(problem, node.place, hint)
    order = rates if rates.keys() == flows.keys() else flows
    values = {}
    for (name, rate), kind in zip(result.rates, order, strict=True):
        spare = (x for x in free if isinstance(x, Symbol) and x not in values)
        head = next((x for x in spare if equal(rate, x, process.parameters)), None)
        if head is None:
            problem = f"the class `{name}` of `{node.discipline}` arrives at rate {text(rate)}"
            hint = "let that be a parameter of its own with no value: the network supplies one"
            raise ModelError(problem, node.place, hint)
        values[head] = flows[kind]
    if missing := [text(x) for x in free if x not in values]:
        problem = f"the node `{node.name}` needs a value for {listed(missing)}"
        raise ModelError(problem, node.place, f"{node.discipline}({missing[0]} = 2)")
    return values
