"""The worked solution for a network with classes, in the order of the product-form theorem."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from sympy import Symbol

from symq.derivation.claims.pollaczek import general_queue
from symq.derivation.detail import is_full
from symq.derivation.exercises.class_means import Means
from symq.derivation.exercises.class_tables import mean_values
from symq.derivation.outline import Derivation, Refutation, Unsettled, derive_chain
from symq.derivation.setting import Declaration, declarations
from symq.derivation.steps import Display, Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model import model as m
from symq.model.classes import Chain, Stop, chains, count, kinds, service
from symq.model.naming import unused
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked
from symq.tactics.networks import form_of
from symq.tactics.prove import examine
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import Process
from symq.theory.networks.general import Rules, rules
from symq.theory.networks.law import Factors, folded
from symq.theory.networks.nodes import Own, Standard
from symq.theory.networks.pollaczek import is_general
from symq.theory.networks.product import ProductForm
from symq.theory.networks.traffic import inflow
from symq.theory.solution import Solution
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem
from symq.theory.verdicts import Result

_MOST_CONSTANTS = 16
_STEPS = 600_000


@dataclass(frozen=True)
class NetworkSetting(Section):
    """`services` has the classes that visit each node, with their service times."""

    declarations: tuple[Declaration, ...]
    definitions: tuple[Display, ...]
    hypotheses: tuple[Display, ...]
    chains: tuple[Chain, ...]
    services: tuple[tuple[m.Station, str, tuple[m.Service, ...]], ...]


@dataclass(frozen=True)
class NetworkTraffic(Section):
    """For each chain: its equations, and their solution."""

    parts: tuple[tuple[Chain, tuple[Term, ...], tuple[Term, ...]], ...]


@dataclass(frozen=True)
class NetworkNodes(Section):
    """`appendices` has the place of the proof for each general node and each of the user's."""

    queues: tuple[tuple[Standard, Rules], ...]
    owned: tuple[Own, ...]
    loads: tuple[tuple[Term, ...], ...]
    appendices: Mapping[str, int]


@dataclass(frozen=True)
class NetworkKinds(Section):
    """That each node is of a kind that the product-form theorem allows, and the loads."""

    queues: tuple[Standard, ...]
    owned: tuple[Own, ...]
    loads: tuple[tuple[Term, ...], ...]
    appendices: Mapping[str, int]
    # Whether there is one class and all service is exponential, so that any discipline will do.
    is_classical: bool = False
    is_closed: bool = False


@dataclass(frozen=True)
class NetworkLaw(Section):
    law: Factors
    factors: tuple[Term, ...]
    conditions: tuple[Term, ...]
    # Each stream that leaves the network, with its rate.
    exits: tuple[tuple[Stop, Term], ...]
    # None unless stationarity was proved.
    facts: Mapping[str, bool | None] | None
    # Whether the theorem is only named, as in an exercise.
    is_named: bool = False
    is_classical: bool = False


@dataclass(frozen=True)
class NetworkMeasures(Section):
    """`totals` has B and B'/B for each node that only open classes visit."""

    law: Factors
    solution: Solution
    totals: tuple[tuple[str, Term, Term], ...]
    constants: tuple[tuple[tuple[int, ...], Term], ...]
    constant: Term | None
    # False if the measures are worked out in a section of their own.
    has_values: bool = True


@dataclass(frozen=True)
class NetworkOverload(Section):
    solution: Solution


@dataclass(frozen=True)
class NoProductForm(Section):
    reason: str


@dataclass(frozen=True)
class Formula(Section):
    """A guess at a measure that was proved."""

    name: str
    term: Term


@dataclass(frozen=True)
class Appendix(Section):
    """The proof that a node is quasi-reversible, in a notation of its own."""

    name: str
    is_own: bool
    place: int
    derivation: Derivation


def derive_network(
    model: m.Model, results: Sequence[Result], solution: Solution | None = None, method: str = ""
) -> Derivation:
    """With a `solution`, the law is normalised and the measures follow."""
    writer, sections = Writer(model), list[Section]()
    if (network := writer.process.model.multiclass) is None:
        raise TypeError("the model is not a network with classes")
    sections.append(_setting(writer, network))
    if is_general(model) or any(x.claim in ("pollaczek", "transform") for x in results):
        sections += general_queue(writer, results, solution)
        return Derivation(model, Symbol("x"), Symbol("y"), tuple(sections))
    try:
        law = Factors(writer.process, _form(writer.process, results))
    except OBSTACLES as obstacle:
        if solution is None or solution.proof is None:
            sections.append(NoProductForm(reason(obstacle)))
        else:
            from symq.derivation.quantities.visits import servers  # Few models need it.

            sections.append(servers(solution))
    else:
        sections += _Argument(law, Scope.of(writer.process)).sections(results, solution, method)
    return Derivation(model, Symbol("x"), Symbol("y"), tuple(sections))


def _form(process: Process, results: Sequence[Result]) -> ProductForm:
    """The one that a verdict rests on, or without a verdict the one that the attempt left."""
    statements = (x.statement for result in results if result.proof for x in result.proof.tree())
    found = next((x for x in statements if isinstance(x, ProductForm)), None)
    return found or form_of(process, examine).statement


def _is_classical(form: ProductForm) -> bool:
    laws = [law for queue in form.queues for law in queue.services.values()]
    is_exponential = all(
        len(x) == 1 and x[0].rate is not None and x[0].stages is t.ONE for x in laws
    )
    return (
        is_exponential
        and not any(x.is_varying for x in form.queues)
        and not (form.network.classes or form.network.paths or form.owned)
        and len(form.chains) == 1
    )


def _with_balance(lemma: Theorem[Holds]) -> tuple[Result, ...]:
    steps = (x for x in lemma.tree() if isinstance(x.statement, Holds))
    balance = next(x for x in steps if x.statement.claim == "global")
    return Result("quasireversible", lemma), Result("global", balance)


def _setting(writer: Writer, network: m.Network) -> NetworkSetting:
    found = chains(network, writer.process.model.assumptions)
    sites = {stop[:2] for chain in found for stop in chain.stops}
    owned = {x.name for x in network.disciplines}
    services = (
        (node, kind, () if node.discipline in owned else service(network, node, kind))
        for node in network.nodes
        for kind in kinds(network)
        if (node.name, kind) in sites
    )
    declared = tuple(declarations(writer.model.parameters))
    return NetworkSetting(declared, writer.definitions, writer.hypotheses, found, tuple(services))


class _Argument:
    def __init__(self, law: Factors, scope: Scope) -> None:
        self.law, self.form, self.scope = law, law.form, scope

    def sections(
        self, results: Sequence[Result], solution: Solution | None, method: str
    ) -> Iterator[Section]:
        is_exercise = solution is not None and not is_full()
        appendices = tuple(self._appendices(with_general=not is_exercise))
        yield NetworkTraffic(tuple(map(self._traffic, self.form.chains)))
        nodes, is_classical = self._nodes(appendices), _is_classical(self.form)
        known = NetworkKinds(
            self.form.queues,
            nodes.owned,
            nodes.loads,
            nodes.appendices,
            is_classical,
            len(self.form.closed) == len(self.form.chains),
        )
        yield known if is_exercise else nodes
        proved = {x.claim: x for x in results if x.is_proved}
        if is_exercise and solution and solution.overloads:
            yield NetworkOverload(solution)
            yield from appendices
            return
        law = self._law(proved.get("stationary"))
        yield replace(law, is_named=is_exercise and not self.form.owned, is_classical=is_classical)
        if solution and solution.is_proved:
            worked = self._worked(solution, method)
            if not (worked and is_exercise):
                yield replace(self._measures(solution), has_values=not worked)
            yield from worked
        elif solution and not any(x.counterexample for x in results):
            yield NoProductForm(solution.reason)
        guesses = {x.name: x.term for x in self.law.process.model.measure_guesses}
        for result in results:
            if result.counterexample:
                yield Refutation(result, None, False)
            elif result.is_unknown and not solution:
                yield Unsettled(result)
            elif result.claim in guesses:
                yield Formula(result.claim, guesses[result.claim])
        yield from appendices

    def _neat(self, term: Term) -> Term:
        term = folded(term)
        return checked(term, self.scope) if free(term) else term

    def _name(self, letter: str, body: Term, *indices: str | int) -> Term:
        """A subscripted letter, which is primed if the model has such a one already."""
        model = self.law.process.model
        is_taken = any(
            x.name.startswith((f"{letter}_", f"{letter}[")) for x in self.law.process.names
        )
        symbol = unused(f"{letter}'", model) if is_taken else Symbol(letter)
        subscripts = (t.number(x) if isinstance(x, int) else t.integer(x) for x in indices if x)
        return t.Named(t.Ref(symbol, t.Vector(*subscripts), t.Vector()), body)

    def _flow(self, stop: Stop) -> Term:
        letter = "lambda" if self.form.sites[stop[:2]] is None else "v"
        return self._name(letter, self.form.flows[stop], *stop)

    def _traffic(self, chain: Chain) -> tuple[Chain, tuple[Term, ...], tuple[Term, ...]]:
        names = {stop: self._flow(stop) for stop in chain.stops}
        equations = (t.Eq(x, inflow(chain, stop, names)) for stop, x in names.items())
        return chain, tuple(equations), tuple(t.Eq(x, self._neat(x)) for x in names.values())

    def _nodes(self, appendices: Sequence[Appendix]) -> NetworkNodes:
        def load(queue: Standard, kind: str) -> tuple[Term, ...]:
            name = self.law.load(queue.station.name, kind)
            flows = (self._flow(x) for x in self.form.flows if x[:2] == (queue.station.name, kind))
            return name, t.mul(queue.mean(kind), t.add(*flows)), self._neat(name)

        def offered(node: str) -> tuple[Term, ...]:
            return (name := self.law.offered(node)), name.body, self._neat(name)

        loads = []
        for queue in self.form.queues:
            loads += [load(queue, kind) for kind in queue.services]
            if len(self.form.kinds(queue, None)) > 1:
                loads.append(offered(queue.station.name))
        i, n = t.integer("i"), t.integer("n")
        queues = tuple((x, rules(x.station, i, n)) for x in self.form.queues)
        places = {x.name: x.place for x in appendices}
        return NetworkNodes(queues, self.form.owned, tuple(loads), places)

    def _law(self, stationary: Result | None) -> NetworkLaw:
        def counts(node: str, kind: str) -> Term:
            return self._name("n", count(node, kind), node, kind)

        def named(node: str, factor: Term) -> Term:
            return t.Eq(self._name("w", factor, node), factor)

        factors = [named(x, self.law.factor(x, counts)) for x in self.law.queues]
        factors += [named(x.station.name, folded(x.weight)) for x in self.form.owned]
        conditions = (
            t.Lt(self.law.offered(x.station.name), x.capacity)
            if isinstance(x, Standard)
            else folded(c)
            for x, c in self.form.stability
        )
        return NetworkLaw(
            self.law,
            tuple(factors),
            tuple(x for x in conditions if x is not t.TRUE),
            tuple((stop, self._neat(rate)) for stop, rate in self.form.exits),
            stationary.properties if stationary else None,
        )

    def _worked(self, solution: Solution, method: str) -> list[Section]:
        """None at all unless each measure has a textbook formula, which gives the proved value."""
        for law in getattr(solution.proof and solution.proof.statement, "laws", ()):
            with suppress(*OBSTACLES, ArithmeticError), clock.allowance(_STEPS):
                rounds = mean_values(law) if method == "mva" else None
                return Means(law, self._name, rounds).sections(solution)
        return []

    def _measures(self, solution: Solution) -> NetworkMeasures:
        law, constants, constant = self.law, [], None
        totals = tuple((x, *law.sums(x)) for x in law.queues if x not in law.coupled)
        if law.coupled:
            constant = solution.definitions[-1].body
            if not law.obstacle and not free(constant):
                constants = [*islice(law.convolution.constants(), _MOST_CONSTANTS + 1)]
        few = tuple(constants) if len(constants) <= _MOST_CONSTANTS else ()
        return NetworkMeasures(law, solution, totals, few, constant)

    def _appendices(self, *, with_general: bool) -> Iterator[Appendix]:
        nodes: list[tuple[str, bool, m.Model, Sequence[Result]]] = []
        lemmas = {x.family: x.lemma for x in self.form.queues if with_general}
        for family, lemma in sorted(lemmas.items()):
            nodes.append((family, False, lemma.model, _with_balance(lemma)))
        nodes += [(f"node {x.station.name}", True, x.model, x.results) for x in self.form.owned]
        for place, (name, is_own, model, results) in enumerate(nodes):
            whole = derive_chain(model, results)
            yield Appendix(name, is_own, place, replace(whole, sections=whole.sections[:-1]))
