"""One measure after another, each from its definition to its value."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from sympy import Symbol

from symq.derivation.detail import most
from symq.derivation.exercises.mean_sums import (
    Calculation,
    ProductSums,
    Sums,
    is_legible,
    whole,
)
from symq.derivation.exercises.node_means import Formulas, formulas, from_means, is_open
from symq.derivation.steps import Chain
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.equality import equal
from symq.kernel.syntax import free, kinds, mapped, plain, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.measures import MEASURES, Flow, Mean, Prob
from symq.model.model import Model
from symq.theory.chain.obligations import OBSTACLES, equivalent
from symq.theory.chain.pairs import translation
from symq.theory.chain.process import Process, process_of
from symq.theory.laws.identities import divisors_in
from symq.theory.laws.law import averaged
from symq.theory.names import unnamed
from symq.theory.queues.migration import Queue, migration, nodes
from symq.theory.queues.usual import usual
from symq.theory.solution import Value
from symq.theory.theorem import Unsupported

_MOST_MEASURES = 16
_STEPS = 45_000  # for one measure
_ORDER = ("utilisation", "L", "Lq", "throughput", "W", "Wq", "loss")
_BY_LINE = ("throughput", "utilisation", "Lq", "L", "W", "Wq", "loss")  # if L comes from Lq
_RATES = ("throughput", "loss")
_UNDEFINED = t.Mul(ZERO, t.Pow(ZERO, t.MINUS_ONE))
_FAILURES = (*OBSTACLES, ArithmeticError)


@dataclass(frozen=True)
class Meaning:
    """`kind` is one of the usual names, or else "mean", "prob", "flow" or "built"."""

    kind: str
    # The queue that it is about, unless that is the whole.
    node: str = ""
    # A time is so many times that which Little's law gives.
    scale: Term = ONE


@dataclass(frozen=True)
class Working:
    """The name of `value`, equal to `sides`, equal to `result`, wherever it is `defined`."""

    value: Value
    meaning: Meaning
    result: Term | None
    defined: Term = t.TRUE
    sides: tuple[Term, ...] = ()
    # The means that it is made of, each as a list of equal terms.
    parts: tuple[tuple[Term, ...], ...] = ()
    series: tuple[str, ...] = ()
    # False if a sum behind it is not shown.
    is_worked: bool = False
    # Whether it comes from the other measures of its queue, and not from its definition.
    has_formula: bool = False
    is_arrival_rate: bool = False
    # For a probability: the Poisson arrivals that are turned away in just those states.
    refused: tuple[str, ...] = ()
    is_one_state: bool = False


@dataclass(frozen=True)
class Group:
    """The measures of one `node`, or of the whole where `condition` holds."""

    workings: tuple[Working, ...]
    node: str = ""
    condition: Term = t.TRUE
    queue: Queue | None = None
    formulas: Formulas = field(default_factory=Formulas)

    @property
    def cited(self) -> set[str]:
        """The names that the measures use."""
        parts = (y for x in self.workings for y in subterms(x.value.asked))
        return {str(x.head) for x in parts if isinstance(x, t.Named)}


def shared_nodes(model: Model) -> tuple[str, ...]:
    return tuple(x.name for x, node in nodes(process_of(model)).items() if node.discipline == "ps")


def _stated(value: Value, meaning: Meaning) -> Working:
    """With no steps. A formula that has a value only somewhere is parted from that condition."""
    result = value.exact if value.shown is None or value.shown == value.asked else value.shown
    if isinstance(result, t.If) and result.otherwise == _UNDEFINED:
        return Working(value, meaning, result.then, result.condition)
    return Working(value, meaning, result)


class Work:
    """Works out one measure after another, and remembers their values for those that follow."""

    def __init__(
        self,
        model: Model,
        sums: Sums | None,
        has_means: bool = False,
        read: Mapping[Term, tuple[tuple[Term, ...], str]] | None = None,
    ) -> None:
        self.read = read or {}
        self.model, self.sums, self.has_means = model, sums, has_means
        self.process = sums.process if sums else process_of(model)
        self._state = frozenset(self.process.variables)
        self.known: dict[Term, Term] = {}
        self.chains: list[Chain] = []
        self.left = most(_MOST_MEASURES)

    @cached_property
    def queues(self) -> Mapping[str, Queue]:
        found = None if self.model.discrete else migration(process_of(self.model))
        return {x.name: queue for x, queue in found.queues.items()} if found else {}

    def whole(self, values: Sequence[Value], has_nodes: bool) -> Group:
        if self.model.measures:
            return Group(tuple(self._working(x, self._meaning(x.asked)) for x in values))
        [queue] = self.queues.values() if len(self.queues) == 1 and not has_nodes else [None]
        return Group(self._usual(values, "", queue, Formulas()), queue=queue)

    def node(self, name: str, values: Sequence[Value], is_shown: bool) -> Group:
        queue, found = self.queues.get(name), Formulas()
        if not is_shown:
            stated = tuple(_stated(x, Meaning(x.name, name)) for x in values)
            self.known |= {plain(x.value.asked): x.result for x in stated if x.result is not None}
            return Group(stated, name, queue=queue)
        if queue is not None and self.has_means:
            found = from_means(queue, _results(values))
        elif queue is not None and isinstance(self.sums, ProductSums):
            with suppress(*_FAILURES), clock.allowance(_STEPS):
                found = formulas(self.sums, queue, _results(values), self.model)
        self.left += len(values)
        return Group(self._usual(values, name, queue, found), name, t.TRUE, queue, found)

    def _usual(
        self, values: Sequence[Value], node: str, queue: Queue | None, found: Formulas
    ) -> tuple[Working, ...]:
        """Those that need a sum come before those that follow from them."""
        names = {x: t.Named(Symbol(x), y) for x, y in _results(values).items()}
        formula = {**self._by_servers(queue, names), **found.formula}
        order = _BY_LINE if names.get("Lq") in formula.get("L", ZERO).args else _ORDER
        return tuple(
            self._working(x, Meaning(x.name, node), formula.get(x.name))
            for x in sorted(values, key=lambda x: order.index(x.name))
        )

    def _by_servers(self, queue: Queue | None, names: Mapping[str, Term]) -> dict[str, Term]:
        """Customers leave at the rate of one server, times the mean number that are busy."""
        if queue is None or not queue.is_plain or queue.rate is None or queue.servers is None:
            return {}
        if not {"L", "throughput"} <= names.keys():
            return {}
        if "utilisation" not in names:
            return {"throughput": t.mul(queue.rate, names["L"])}
        capacity, busy = (t.mul(queue.servers, x) for x in (queue.rate, names["utilisation"]))
        if queue.servers is ONE or (arrivals := self._arrivals()) is None or "Lq" not in names:
            return {"throughput": t.mul(queue.rate, busy), "Lq": t.sub(names["L"], busy)}
        return {
            "throughput": arrivals,
            "utilisation": t.div(names["throughput"], capacity),
            "L": t.add(names["Lq"], busy),
        }

    def _arrivals(self) -> Term | None:
        """The rate of arrivals at a single queue, if it is constant and all are let in."""
        found = migration(process_of(self.model))
        events = [x for x in found.events if x.source is None] if found else []
        rate = t.add(*(x.accepted for x in events))
        return None if len(self.queues) > 1 or self.process.mentions_state(rate) else rate

    def _working(self, value: Value, meaning: Meaning, formula: Term | None = None) -> Working:
        found, self.left = _stated(value, meaning), self.left - 1
        is_usual = not self.model.measures and isinstance(value.asked, Mean)
        is_evident = is_usual and (meaning.node or not self.process.mentions_state(value.asked))
        if MEASURES & kinds(value.asked) and not is_evident:
            found = replace(found, sides=(_plainer(value.asked),))
        if (result := found.result) is None:
            return found
        if isinstance(value.asked, Prob) and self.model.measures:
            found = replace(found, is_one_state=self._is_one_state(value.asked.args[0]))
            found = replace(
                found,
                refused=briefly(_STEPS, lambda: refused(self.process, value.asked.args[0])) or (),
            )
        if self.sums is not None and self.left >= 0:
            with suppress(*_FAILURES), clock.allowance(_STEPS):
                found = self._with_steps(self.sums, found, result, formula)
        if found.defined is t.TRUE and result is not INFINITY:
            self.known[plain(value.asked)] = result
        return found

    def _is_one_state(self, condition: Term) -> bool:
        is_fixed = isinstance(condition, t.Eq) and not self.process.mentions_state(condition.right)
        return is_fixed and self._state == {condition.args[0]}

    def _with_steps(
        self, sums: Sums, found: Working, result: Term, formula: Term | None
    ) -> Working:
        asked, sides = found.value.asked, found.sides
        if result is INFINITY:
            return replace(found, sides=(*sides, *sums.definition(averaged(asked, self.process))))
        if formula is not None and sums.agree(formula, result, *divisors_in(formula)):
            sides = (formula, numbers) if is_legible(numbers := _filled(formula)) else (formula,)
            found = replace(found, sides=sides, is_worked=True, has_formula=True)
            return replace(found, is_arrival_rate=formula == self._arrivals())
        if not self.model.measures and found.value.name in _RATES and isinstance(asked, Mean):
            asked = Mean(sums.tidied(asked.argument))
            sides = sides and (_plainer(asked),)
        parts: list[tuple[Term, ...]] = []
        if type(asked) in MEASURES:
            steps = self._average(sums, asked, result, parts)
        else:
            steps = self._built(sums, asked, result, parts)
        found = replace(found, sides=(*sides, *steps.sides), parts=tuple(parts))
        return replace(found, series=steps.series, is_worked=steps.is_worked)

    def _average(
        self, sums: Sums, measure: Term, value: Term, parts: list[tuple[Term, ...]]
    ) -> Calculation:
        term, varies = averaged(measure, self.process), self.process.mentions_state
        if isinstance(measure, Flow):
            term = sums.tidied(term)
        if not varies(term) or plain(measure) in self.known:
            return Calculation()
        summands = t.operands(t.Add, term)
        is_split = len({free(x) & self._state for x in summands if varies(x)}) > 1
        if self.model.measures and measure in self.read:
            (*forms, last), why = self.read[measure]
            if all(sums.agree(x, value, *divisors_in(x)) for x in (*forms, last)):
                numbers = _filled(last)
                is_shown = why != "above" and not (forms or free(numbers)) and is_legible(numbers)
                return Calculation((*forms, last, *[numbers] * is_shown), (why,), is_worked=True)
        if self.has_means and self._is_read(term, isinstance(measure, Flow)):
            return Calculation(series=("above",))
        if shorter := self._in_network(sums, measure, term, value, parts):
            return shorter
        if is_split and isinstance(sums, ProductSums):
            apart = t.add(*(Mean(x) if varies(x) else x for x in summands))
            found = self._built(sums, apart, value, parts)
            first = (_plainer(apart),) if parts else ()
        else:
            found = sums.worked(term, value)
            first = (_plainer(Mean(term), True),) if isinstance(measure, Flow) else ()
        if found.chain is not None and len(found.chain.links) > 1:
            self.chains.append(replace(found.chain, start=t.Named(measure, found.chain.start.body)))
        return replace(found, sides=(*first, *found.sides))

    def _is_read(self, term: Term, is_flow: bool) -> bool:
        """Whether its mean is the mean number at a node, or the throughput there."""
        own = (x for x in self.queues.values() if x.is_plain and x.symbol in free(term))
        states = self.process.states
        return any(term == x.symbol or (is_flow and equal(term, _service(x), states)) for x in own)

    def _in_network(
        self, sums: Sums, measure: Term, term: Term, value: Term, parts: list[tuple[Term, ...]]
    ) -> Calculation | None:
        """At a node of an open network, the throughput spares a sum."""
        [n, *others] = free(term) & self._state
        queue = self.queues.get(n.name)
        if others or len(self.queues) < 2 or not (queue and queue.is_plain and queue.servers):
            return None
        if not (isinstance(sums, ProductSums) and is_open(sums, queue, self._flow(sums, queue))):
            return None
        if isinstance(measure, Flow) and equal(term, _service(queue), self.process.states):
            return Calculation(series=("traffic",))
        if term == n and queue.servers not in (ONE, INFINITY):
            serving = t.div(whole(self._flow(sums, queue)), whole(queue.rate))
            apart = t.Add(Mean(t.Max(t.sub(n, queue.servers), ZERO)), serving)
            found = self._built(sums, apart, value, parts)
            if found.sides:
                return replace(found, sides=(apart, *found.sides), series=(*found.series, "busy"))
        return None

    def _flow(self, sums: ProductSums, queue: Queue) -> Term:
        return sums.law.mean(_service(queue))

    def _built(
        self, sums: Sums, term: Term, value: Term, parts: list[tuple[Term, ...]]
    ) -> Calculation:
        """A formula in means, with the value of each put in."""
        series, worked = list[str](), [True]

        def put(part: Term) -> Term:
            if plain(part) in self.known:
                return whole(self.known[plain(part)])
            if type(part) not in MEASURES:
                if isinstance(part, t.Named) and MEASURES & kinds(part):
                    return put(part.body)
                return mapped(part, put) if MEASURES & kinds(part) else part
            inner = averaged(part, self.process)
            if MEASURES & kinds(inner) or (mean := sums.value(inner)) is None:
                raise Unsupported("a mean has no formula of its own")
            steps = self._average(sums, part, mean, parts)
            parts.append((_plainer(part), *steps.sides, mean))
            series.extend(steps.series)
            worked.append(steps.is_worked)
            self.known[plain(part)] = mean
            return whole(mean)

        numbers = put(term)
        is_shown = is_legible(numbers) and sums.agree(numbers, value, *divisors_in(numbers))
        sides = (numbers,) if is_shown else ()
        return Calculation(sides, tuple(dict.fromkeys(series)), is_worked=all(worked))

    @cached_property
    def _usual_rows(self) -> Mapping[str, Mapping[str, Term]]:
        whole, rows = usual(process_of(self.model))
        return {
            name: {x.name: unnamed(x.term) for x in row}
            for name, row in {"": whole, **rows}.items()
        }

    def _meaning(self, asked: Term) -> Meaning:
        """A `find` line may be a usual measure, by its form and by the value of its divisor."""
        bare, pairs = (
            _merged(unnamed(asked)),
            [("L", "W")] + [("Lq", "Wq")] * (not shared_nodes(self.model)),
        )
        with suppress(*_FAILURES), clock.allowance(_STEPS):
            rows = self._usual_rows.items() if self.queues else ()
            for (node, row), (number, time) in product(rows, pairs):
                if bare == row.get(number):
                    return Meaning(number, node)
                if time in row and (scale := self._scale(bare, row[number], row[time])):
                    return Meaning(time, node, scale)
        return Meaning({Mean: "mean", Prob: "prob", Flow: "flow"}.get(type(asked), "built"))

    def _value(self, sums: Sums, rate: Term) -> Term:
        found = sums.value(averaged(rate, self.process)) if type(rate) in MEASURES else rate
        return rate if found is None else found

    def _scale(self, asked: Term, number: Term, time: Term) -> Term | None:
        """The constant c, if `asked` is c times `number`, over the same rate as in `time`."""
        match [x for x in t.operands(t.Mul, asked) if not x.is_Rational], self.sums:
            case [top, t.Pow(rate, t.MINUS_ONE)], Sums() as sums if top == number:
                ours, theirs = (self._value(sums, x) for x in (rate, time.args[-1].base))
                if not MEASURES & kinds(t.Vector(ours, theirs)):
                    scale = t.mul(*(x for x in t.operands(t.Mul, asked) if x.is_Rational))
                    return scale if sums.agree(ours, theirs) else None
            case [top], Sums() as sums if top == number and asked != number:
                rate = time.args[-1].base if isinstance(time.args[-1], t.Pow) else None
                share = t.mul(*(x for x in t.operands(t.Mul, asked) if x.is_Rational))
                if time == asked or (
                    rate is not None and sums.agree(t.mul(share, self._value(sums, rate)), ONE)
                ):
                    return ONE
        return None


def refused(process: Process, condition: Term) -> tuple[str, ...]:
    """The labels of the Poisson streams of arrivals that are blocked exactly under `condition`."""
    labels = [x.label for x in process.jumps]
    steady = (x for x in process.jumps if not (x.ranges or process.mentions_state(x.rate)))
    arrivals = (x for x in steady if [step for _, step in translation(x) or ()] == [1])
    return tuple(
        x.label
        for x in arrivals
        if labels.count(x.label) == 1
        and not (process.model.discrete or any(v.names for v in process.variables.values()))
        and equivalent(t.negate(x.guard), condition, process.states)
    )


def _merged(term: Term) -> Term:
    """A sum of means is the mean of the sum."""
    if isinstance(term, t.Add) and all(isinstance(x, Mean) for x in term.args):
        return Mean(t.add(*(x.args[0] for x in term.args)))
    return mapped(term, _merged) if isinstance(term, t.Mul) else term


def _service(queue: Queue) -> Term:
    busy = queue.symbol if queue.servers is INFINITY else t.Min(queue.symbol, queue.servers)
    return t.mul(queue.rate, busy)


def _results(values: Iterable[Value]) -> dict[str, Term]:
    stated = (_stated(x, Meaning(x.name)) for x in values)
    finite = (x for x in stated if x.result not in (None, INFINITY) and x.defined is t.TRUE)
    return {x.value.name: x.result for x in finite}


def _filled(formula: Term) -> Term:
    """With the value in the place of each name."""
    if isinstance(formula, t.Named):
        return whole(formula.body)
    return mapped(formula, _filled)


def _plainer(term: Term, is_flow: bool = False) -> Term:
    """The mean of an indicator is a probability. A flow keeps its rate, even if that is 1."""
    match term:
        case Mean(t.If(condition, then, otherwise)) if otherwise is ZERO and _is_rate(then):
            return t.mul(whole(then) if is_flow and then is ONE else then, Prob(condition))
        case t.Add() | t.Mul() | t.Pow():
            return mapped(term, _plainer)
    return term


def _is_rate(term: Term) -> bool:
    """Whether it is plainly the same in every state, whose variables are integers."""
    return not any(x.is_integer for x in free(term))
