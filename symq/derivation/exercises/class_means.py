"""The measures of a network with classes, each by its textbook formula.

A quantity is worked out when it is first needed, and is compared with the proved law.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from sympy import Symbol

from symq.derivation.exercises.class_tables import (
    ClassRounds,
    convolution,
    listed,
    population_name,
)
from symq.derivation.exercises.mean_sums import is_legible, whole
from symq.derivation.steps import Section
from symq.derivation.writer import applied
from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, kinds, mapped
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.classes import stream_name
from symq.model.exact import is_rational
from symq.model.folding import Folder, closed
from symq.model.measures import MEASURES, Flow, Mean, Prob
from symq.model.naming import unused
from symq.search.working import Line
from symq.theory.laws.identities import same
from symq.theory.networks.measures import NetworkLaw
from symq.theory.solution import Solution, Value
from symq.theory.theorem import Unsupported

_MOST_SIZES = 8  # the numbers of customers whose probabilities are added up one by one

# A letter, its value and its subscripts.
Namer = Callable[..., Term]


@dataclass(frozen=True)
class Calculation:
    """The `lines` that rest on one `formula`, about one node or, with none, about several."""

    formula: str
    node: str
    lines: tuple[Line, ...]


@dataclass(frozen=True)
class ClassMeans(Section):
    """`answers` has the `find` lines, or the measures of the whole network."""

    calculations: tuple[Calculation, ...]
    answers: tuple[tuple[Value, Line], ...]
    solution: Solution

    @property
    def has_time(self) -> bool:
        """Whether a measure is a mean number over a flow."""
        quotients = (t.operands(t.Mul, x.asked) for x, _ in self.answers)
        return any(
            len(x) == 2
            and isinstance(x[0], Mean)
            and isinstance(x[1], t.Pow)
            and isinstance(x[1].base, Flow)
            for x in quotients
        )

    @property
    def renamed(self) -> set[str]:
        """The measures that are just one of the quantities that were worked out."""
        worked = {line.sides[0] for x in self.calculations for line in x.lines}
        return {x.name for x, line in self.answers if worked.intersection(line.sides[1:3])}


# Each rests only on those before it.
_FORMULAS = (
    *("listed", "served", "cycles", "throughput", "entries"),
    *("single", "several", "delay", "tails", "convolution", "rest", "slope", "analysis", "total"),
    *("busy", "idle", "chance", "open chance", "visit", "stay", "waiting", "wait"),
)


class Means:
    """Methods take a node and a class, where "" stands for all of them."""

    def __init__(self, law: NetworkLaw, name: Namer, rounds: ClassRounds | None) -> None:
        if law.own or law.factors.obstacle or any(x.is_varying for x in law.queues.values()):
            raise Unsupported("the nodes have no textbook formulas")
        self.law, self.factors, self.form, self.name = law, law.factors, law.form, name
        self.rounds, self.listed = rounds, None if rounds else listed(law.factors)
        self.lines: dict[tuple[str, str], dict[Line, None]] = {}
        self.repeated: list[str] = []
        self.neat = cache(self.factors.neat)

    def sections(self, solution: Solution) -> list[Section]:
        is_asked = bool(self.law.process.model.measures)
        for row in () if is_asked else solution.nodes:
            for value in (x for x in row.values if x.exact is not None):
                self._usual(value.name, *self.law.streams[row.name])
        answers = tuple((x, self._answer(x, is_asked)) for x in solution.values)
        order = (("listed", "total") if self.listed else ()) + _FORMULAS
        keys = sorted(self.lines, key=lambda x: order.index(x[0]))
        worked = tuple(Calculation(*x, tuple(self.lines[x])) for x in keys)
        table: Section | None = self.rounds or self.listed
        if self.factors.coupled and not table:
            table = convolution(self.factors, self.repeated)
        return [*filter(None, [table]), ClassMeans(worked, answers, solution)]

    def _line(self, name: Term, formula: Term, value: Term) -> Line:
        numbers = _filled(formula)
        is_shown = not free(numbers) and is_legible(numbers) and not isinstance(formula, t.Named)
        sides = (name, formula, *[numbers] * is_shown, value)
        if not all(self._equal(*x) for x in pairwise(sides[1:])):
            raise Unsupported("a step of the worked solution could not be checked")
        return Line(tuple(dict.fromkeys(sides)))

    def _equal(self, a: Term, b: Term) -> bool:
        return closed(t.sub(a, b)) == 0 or same(a, b, self.law.process.parameters)

    def _worked(self, why: str, node: str, name: Term, formula: Term) -> Term:
        """`name` stands for the proved value."""
        self.lines.setdefault((why, node), {})[self._line(name, formula, name.body)] = None
        return name

    def _named(self, letter: str, value: Term, *indices: str) -> Term:
        return self.name(letter, self.neat(value), *indices)

    def _sites(self, node: str, kind: str) -> list[tuple[str, str]]:
        return [x for x in self.form.sites if node in ("", x[0]) and kind in ("", x[1])]

    def _added(self, name: Term, parts: Iterable[Term], why: str) -> Term:
        parts = list(parts)
        return parts[0] if len(parts) == 1 else self._worked(why, "", name, t.add(*parts))

    # The closed populations

    def _constant(self, chain: int | None, share: Term, node: str = "") -> Term:
        """G at the populations less one customer of `chain`. It is `share` times G(N)."""
        found = self.factors.convolution
        level = (t.number(x - (r == chain)) for r, x in enumerate(found.ring.limits))
        letter = unused("G", self.law.process.model)
        head = t.Ref(letter, t.Vector(*[t.integer(node)] * bool(node)), t.Vector(*level))
        return t.Named(head, self.neat(t.mul(share, found.constant)))

    def _cycles(self, chain: int | None) -> Term:
        if chain is None:
            return ONE
        value = self.factors.convolution.throughput(chain)
        name = self._named("X", value, population_name(self.factors, chain))
        if self.listed:
            places = (x for x, r in self.form.sites.items() if r == chain)
            site = next(x for x in places if self.factors.queues[x[0]].servers is INFINITY)
            return self._worked("served", "", name, t.div(self.length(*site), self._time(*site)))
        if self.rounds or value is ZERO:
            return self._worked("cycles", "", name, name.body)
        ratio = t.div(self._constant(chain, value), self._constant(None, ONE))
        return self._worked("cycles", "", name, ratio)

    def _time(self, node: str, kind: str) -> Term:
        """The mean time of the visits in one cycle."""
        mean = whole(self.neat(self.factors.queues[node].mean(kind)))
        return t.mul(self.neat(self.form.flow(node, kind)), mean)

    # The usual measures

    def throughput(self, node: str, kind: str) -> Term:
        value, sites = self.law.throughput(node, kind), self._sites(node, kind)
        chains = {self.form.sites[x] for x in sites}
        if not node and len(chains) == 1 and chains != {None}:
            cycles = self._cycles(*chains)
            if self._equal(cycles, value):
                return cycles
        name = self._named("lambda", value, node, kind)
        if not node:
            return self._worked("entries", "", name, name.body)
        if len(sites) > 1:
            return self._added(name, (self.throughput(*x) for x in sites), "throughput")
        name = self._named("lambda", value, *sites[0])
        if chains == {None}:
            return name
        visits = self._named("v", self.form.flow(*sites[0]), *sites[0])
        if visits.body is ONE:
            return self._cycles(*chains)
        return self._worked("throughput", "", name, t.mul(visits, self._cycles(*chains)))

    def length(self, node: str, kind: str) -> Term:
        sites = self._sites(node, kind)
        is_alone = bool(node) and len(self._sites(node, "")) == 1
        name = self._named("L", self.law.length(node, kind), node, "" if is_alone else kind)
        if not node:
            rows = dict.fromkeys((x, kind) for x, _ in sites)
            return self._added(name, (self.length(*x) for x in rows), "total")
        kind = sites[0][1] if len(sites) == 1 else kind
        if node not in self.factors.coupled:
            load = self.factors.load(node, kind) if kind else self.factors.offered(node)
            return self._open(node, name, load)
        if len(sites) > 1:
            return self._added(name, (self.length(*x) for x in sites), "total")
        return self._coupled(node, kind, name)

    def _open(self, node: str, name: Term, load: Term) -> Term:
        servers, (total, slope) = self.factors.queues[node].servers, self.factors.sums(node)
        if servers in (ONE, INFINITY):
            why = "single" if servers is ONE else "delay"
            return self._worked(why, "", name, t.mul(load, slope))
        constant = self._worked("several", node, self._named("B", total, node), total)
        return self._worked("several", node, name, t.mul(load, slope.xreplace({total: constant})))

    def _coupled(self, node: str, kind: str, name: Term) -> Term:
        servers, chain = self.factors.queues[node].servers, self.form.sites[node, kind]
        load, share = self.factors.load(node, kind), self.factors.per_load(node, kind)
        if self.listed:
            place = self.listed.sites.index((node, kind))
            terms = (
                t.mul(t.number(n[place]), whole(w)) for n, _, w in self.listed.states if n[place]
            )
            return self._worked(
                "listed", "", name, t.div(t.add(*terms), whole(self.listed.total.sides[-1]))
            )
        if servers is INFINITY:
            return self._worked("delay", "", name, t.mul(load, self._cycles(chain)))
        if self.rounds and chain is not None:
            return self._analysed(node, chain, load, name)
        others = [x for x, r in self.form.sites.items() if r == chain and x != (node, kind)]
        elsewhere = {self.factors.queues[x].servers for x, _ in others}
        if chain is not None and elsewhere <= ({INFINITY} if servers is ONE else {ONE, INFINITY}):
            size = self.form.closed[chain].population
            formula = t.add(size, *(t.neg(self.length(*x)) for x in others))
            return self._worked("rest", "", name, formula)
        if servers is ONE and (tails := self._tails(node, load)):
            return self._worked("tails", "", name, tails)
        if servers is ONE and share is not ZERO:
            self.repeated.append(node)
            ratio = t.div(self._constant(chain, share, node), self._constant(None, ONE))
            return self._worked("convolution", "", name, t.mul(load, ratio))
        return self._worked("slope", "", name, name.body)

    def _tails(self, node: str, load: Term) -> Term | None:
        """The sum of the probabilities of at least k customers, if they are all of one kind."""
        ring, limits = self.factors.convolution.ring, self.factors.convolution.ring.limits
        if len(limits) > 1 or len(self._sites(node, "")) > 1 or not 0 < limits[0] <= _MOST_SIZES:
            return None
        letter = unused("G", self.law.process.model)
        totals = [
            applied(letter, [t.number(k)], self.neat(ring.term(x)))
            for k, x in enumerate(self.factors.convolution.whole)
        ]
        powers = (load if k == 1 else t.Pow(load, t.number(k)) for k in range(1, len(totals)))
        # As names, the products are multiplied out when the numbers are put in.
        products = (t.Named(x, x) for x in map(t.mul, powers, totals[-2::-1]))
        return t.div(t.add(*products), totals[-1])

    def _analysed(self, node: str, chain: int, load: Term, name: Term) -> Term:
        """A class has its share, by load, of the time that its population spends at the node."""
        assert self.rounds is not None
        stay = t.number(self.rounds.rounds[-1].stays.get((node, chain), 0))
        time = self._named("R", stay, node, population_name(self.factors, chain))
        offered = self.neat(self.form.offered(self.factors.queues[node], chain))
        share = ONE if offered is ZERO else self.neat(t.div(load, offered))
        return self._worked("analysis", "", name, t.mul(share, self._cycles(chain), time))

    def _work(self, node: str) -> Term:
        sites = self._sites(node, "")
        return t.add(
            *(t.mul(self.factors.load(*x), self._cycles(self.form.sites[x])) for x in sites)
        )

    def _busy(self, node: str) -> Term:
        """The mean number of servers at work."""
        if node not in self.factors.coupled:
            return self.factors.offered(node)
        name = self._named("U", self.law.busy(node), node)
        return self._worked("busy", "", name, self._work(node))

    def _waiting(self, node: str) -> Term:
        formula = t.sub(self.length(node, ""), self._busy(node))
        return self._worked("waiting", "", self._named("L", formula, "q", node), formula)

    def _usual(self, measure: str, node: str, kind: str) -> None:
        if measure == "utilisation":
            self._busy(node)
        elif measure in ("W", "Wq"):
            number = self.length(node, kind) if measure == "W" else self._waiting(node)
            if (rate := self.throughput(node, kind)).body is not ZERO:
                time = t.div(number, rate)
                name = self._named("W", time, "q" * (measure == "Wq"), node, kind)
                self._worked(
                    "wait" if measure == "Wq" else "visit" if node else "stay", "", name, time
                )
        else:
            (self.throughput if measure == "throughput" else self.length)(node, kind)

    # The `find` lines

    def _answer(self, value: Value, is_asked: bool) -> Line:
        name = Symbol(value.name)
        if value.exact is None or t.If in kinds(value.exact):
            return Line((name,))
        result = value.exact if value.decimal is not None else value.shown
        found = self._line(name, self._put(value.asked), result)
        is_told = is_asked and Flow not in kinds(value.asked)
        return Line((name, *[value.asked] * is_told, *found.sides[1:]))

    def _put(self, term: Term) -> Term:
        """With a worked quantity in the place of each measure."""
        if isinstance(term, Flow):
            return self.throughput(*self.law.streams[stream_name(term.events)])
        if isinstance(term, Mean):
            return self._mean(term.args[0])
        if isinstance(term, Prob):
            return self._probability(term)
        if isinstance(term, t.Named) and MEASURES & kinds(term):
            return t.Named(term.head, self.neat(self._put(term.body)))
        return mapped(term, self._put) if MEASURES & kinds(term) else term

    def _mean(self, term: Term) -> Term:
        if not self.law.process.mentions_state(term):
            return term
        if isinstance(term, t.Named):
            return self._mean(term.body)
        if isinstance(term, Symbol):
            return self.length(*self.law.streams[term.name])
        for node, queue in self.factors.queues.items():
            if term == t.Min(t.integer(node), queue.servers):
                return self._busy(node)
            if term == t.Max(t.sub(t.integer(node), queue.servers), ZERO):
                return self._waiting(node)
        return mapped(term, self._mean)  # It is linear, or the law would have no value for it.

    def _probability(self, term: Prob) -> Term:
        """As the sum of a few terms, or as what they leave."""
        count, *others = free(term.args[0]) & self.law.process.variables.keys() or [None]
        if others or count is None or count.name not in self.factors.queues:
            return self.neat(self.law.average(term))
        for rare, is_flipped in ((term.args[0], False), (t.negate(term.args[0]), True)):
            beyond = self.law.process.parameters.given(t.Ge(count, t.number(_MOST_SIZES)))
            if holds(t.negate(rare), beyond):
                tests = (Folder().term(rare, {count: t.number(k)}) for k in range(_MOST_SIZES))
                parts = [self._chance(count, k) for k, x in enumerate(tests) if x is t.TRUE]
                return t.add(ONE, *map(t.neg, parts)) if is_flipped else t.add(*parts)
        return self.neat(self.law.average(term))

    def _chance(self, count: Symbol, size: int) -> Term:
        node = count.name
        formula = self.factors.chance(node, size)
        name = t.Named(Prob(t.Eq(count, t.number(size))), self.neat(formula))
        if node not in self.factors.coupled:
            total = self.factors.sums(node)[0]
            if self.factors.queues[node].servers is ONE:
                load = self.factors.offered(node)
                power = t.Pow(load, t.number(size)) if size > 1 else load if size else ONE
                formula = t.mul(t.sub(ONE, load), power)
            elif self.factors.queues[node].servers is not INFINITY:
                constant = self._worked("several", node, self._named("B", total, node), total)
                formula = formula.xreplace({total: constant})
            return self._worked("open chance", "", name, formula)
        is_idle = size == 0 and self.factors.queues[node].servers is ONE
        if is_idle:
            return self._worked("idle", "", name, t.sub(ONE, self._work(node)))
        return self._worked("chance", "", name, name.body)


def _filled(formula: Term) -> Term:
    """With the value in the place of each name."""
    if isinstance(formula, t.Named):
        return whole(t.number(x)) if is_rational(x := closed(formula)) else formula
    return mapped(formula, _filled)
