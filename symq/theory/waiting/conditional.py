"""Variances, conditional measures and what events see, in terms of plain means in equilibrium."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, kinds, substitute, subterms
from symq.kernel.terms import Term
from symq.model.folding import fold
from symq.model.measures import ABSENT, PASSAGES, VISITS, Mean, Query, flow, query
from symq.model.model import Events, Network
from symq.theory.chain.jumps import Jump, matches, summed
from symq.theory.chain.process import Process
from symq.theory.networks.product import is_isolated
from symq.theory.quantity import Quantity, known
from symq.theory.theorem import Theorem, Unsupported, inference

_TWO = t.number(2)


@dataclass(frozen=True)
class Reduction:
    """For a reader: the definition of a measure, and the values of those in it."""

    formula: Term
    values: Mapping[Term, Term]

    @staticmethod
    def of(formula: Term, found: Theorem[Quantity]) -> Reduction:
        parts = (x.statement for x in found.tree() if isinstance(x.statement, Quantity))
        return Reduction(formula, {x.measure: x.value for x in parts if x.value is not None})


def is_stationary(asked: Term) -> bool:
    """Whether it is a question about equilibrium, and not about a start."""
    if not isinstance(asked, Query) or PASSAGES & kinds(asked):
        return False
    return bool(asked.time == ABSENT and asked.start == ABSENT)


def reduced(asked: Term, process: Process) -> Term | None:
    """`asked` by its definition, with one clause fewer. None if it has none to lose."""
    if not is_stationary(asked):
        return None
    x, given, seen = asked.argument, asked.given, asked.seen
    if asked.kind == "var":
        square, mean = (query("mean", y, given=given, seen=seen.args) for y in (t.Pow(x, _TWO), x))
        return t.sub(square, t.Pow(mean, _TWO))
    if given is not t.TRUE:
        both = t.all_of(given, x) if asked.kind == "prob" else t.when(given, x)
        return t.div(query(asked.kind, both, seen=seen.args), query("prob", given, seen=seen.args))
    if not seen.args:
        is_sum = asked.kind == "mean" and isinstance(x, t.Add)
        sites = {y.site for y in subterms(x) if type(y) in VISITS}
        return t.add(*(query("mean", y) for y in x.args)) if is_sum and len(sites) > 1 else None
    if process.model.multiclass:
        return _left_behind(asked, process, process.model.multiclass)
    rate = event_rate(asked, process)
    weighted = t.when(x, rate) if asked.kind == "prob" else _wherever(rate, x)
    return t.div(Mean(weighted), seen.args[0] if len(seen.args) == 1 else Mean(rate))


def _left_behind(asked: Query, process: Process, network: Network) -> Term:
    """Departures leave behind what arrivals find, and Poisson arrivals find the time averages."""
    for node in network.nodes:
        n = t.integer(node.name)
        is_own = free(asked.argument) & process.variables.keys() <= {n}
        is_own = is_own and asked.seen.args == (flow(Events(node.name)),)
        rate = t.add(*(x.rate for x in network.arrivals if x.node == node.name))
        if is_own and is_isolated(network, node) and holds(t.Gt(rate, t.ZERO), process.parameters):
            return query(asked.kind, substitute(asked.argument, {n: t.plus(n, 1)}))
    raise Unsupported("with classes, `seen by` is known only of one server's own departures")


def event_rate(asked: Query, process: Process) -> Term:
    """The total rate of the events that look. One that is named twice counts once."""
    events = [x.events for x in asked.seen.args]
    chosen = ((jump, matches(jump, events)) for jump in process.jumps)
    return t.add(
        *(summed(plainly(jump), jump.rate, test) for jump, test in chosen if test is not t.FALSE)
    )


def plainly(jump: Jump) -> Jump:
    """With n <= 3 in its guard for n + 1 <= 4."""

    def moved(test: Term) -> Term:
        match test:
            case t.Compare(t.Add(args=(n, step)), limit) if step.is_Integer:
                return type(test)(n, fold(t.Add, (limit, -step)))
        return test

    return replace(jump, guard=t.all_of(*map(moved, t.operands(t.And, jump.guard))))


def _wherever(rate: Term, x: Term) -> Term:
    """rate * x, where x need have no value in the states in which the events cannot happen."""
    if isinstance(rate, t.If) and rate.otherwise is t.ZERO:
        return t.when(rate.condition, _wherever(rate.then, x))
    if isinstance(rate, t.Add) and t.If in kinds(rate):
        return t.add(*(_wherever(y, x) for y in rate.args))
    return t.mul(rate, x)


@inference(uses="events see each state in proportion to their flow from it")
def by_definition(process: Process, asked: Term, found: Theorem[Quantity]) -> Quantity:
    """`found` is about what `asked` reduces to."""
    if (formula := reduced(asked, process)) is None:
        raise Unsupported("it is no variance or conditional measure")
    value = known(process, found, formula)
    evidence = Reduction.of(formula, found)
    method = "visits" if VISITS & kinds(asked) else "conditional"
    return replace(value, measure=asked, method=method, evidence=evidence)
