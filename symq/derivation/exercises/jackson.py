"""An open network solved by Jackson's theorem. Each formula is compared with the proved law."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from sympy import Symbol

from symq.derivation.exercises.mean_sums import whole
from symq.derivation.exercises.traffic import Network, Row
from symq.derivation.steps import Display, Section
from symq.derivation.writer import applied
from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import fold
from symq.model.measures import Mean
from symq.model.model import Definition
from symq.model.naming import subscripted
from symq.search.working import Line
from symq.theory.laws.identities import same
from symq.theory.laws.product import Part, ProductLaw
from symq.theory.solution import Solution
from symq.theory.theorem import Unsupported

Kind = Literal["single", "several", "infinite"]
_MOST_TERMS, _MOST_LISTED = 6, 4
_LONGEST = 1000  # A load with a longer denominator is left under its name.


@dataclass(frozen=True)
class NetworkLoads(Section):
    """Each load has the label of the definition that it is, if any. `definitions` are the rest."""

    rows: tuple[Row, ...]
    loads: tuple[tuple[Line, str], ...]
    definitions: tuple[Display, ...]
    conditions: tuple[Display, ...]
    solution: Solution
    # The names in `loads` that are the work offered to more than one server.
    offered: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Marginal:
    """The law of one node, and with several servers the `total` by which it is divided."""

    row: Row
    kind: Kind
    law: Line
    total: Line | None = None
    # With several servers: the work offered to the node, and its load.
    letters: tuple[Term, ...] = ()
    # With numbers and few servers: the probabilities while one is idle, and then `tail`, which is
    # a number times a power.
    first: tuple[Term, ...] = ()
    tail: Term = ZERO


@dataclass(frozen=True)
class JacksonLaw(Section):
    """`names` are the other totals that the measures may mention."""

    marginals: tuple[Marginal, ...]
    names: tuple[Definition, ...]
    # The textbook formula for the mean number at a node, or in its line, with the node's kind.
    means: Mapping[Term, tuple[tuple[Term, ...], str]] = field(default_factory=dict)


def kind_of(row: Row) -> Kind:
    return "single" if row.servers is ONE else "infinite" if row.servers is INFINITY else "several"


class OpenNetwork:
    """`definitions` are the solver's. One that is a load lends that its name."""

    def __init__(self, network: Network, definitions: Sequence[Display]) -> None:
        self.network, self.definitions = network, definitions
        self.flows: Mapping[Symbol, Term] = network.named_flows()
        # For each node, the work offered to it, and that to each of its servers.
        self.offered: dict[Symbol, Term] = {}
        self.load: dict[Symbol, Term] = {}
        self.lines = [line for row in network.rows for line in self._loads(row)]

    def _named(self, letter: str, row: Row, body: Term) -> Term:
        network, body = self.network, self.network.neat(body)
        taken = {x.head for x in (*self.offered.values(), *self.load.values())}
        for x in network.process.model.definitions:
            is_alike = x.head.is_Symbol and x.head not in taken and free(x.body) == free(body)
            if is_alike and network.scope.equal(x.body, body):
                return t.Named(x.head, x.body)
        return network.named(letter, row, body)

    def _loads(self, row: Row) -> Iterator[Line]:
        network, flow, n = self.network, self.flows[row.count], row.count
        ratio = t.div(flow, row.rate)
        work = self.offered[n] = self._named("rho" if row.servers is ONE else "a", row, ratio)
        yield network.line(work, ratio, work.body)
        if row.servers is ONE:
            self.load[n] = work
        elif row.servers is not INFINITY:
            share = t.div(work, row.servers)
            load = self.load[n] = self._named("rho", row, share)
            yield network.line(load, share, share if free(load) else load.body)

    def loads(self, conditions: Sequence[Display], solution: Solution) -> NetworkLoads:
        is_stable = (self.network.scope.holds(t.Lt(x, ONE)) for x in self.load.values())
        if not (solution.overloads if solution.is_refuted else all(is_stable)):
            raise Unsupported("the loads do not decide it")
        labels = {x.term.left: x.label for x in self.definitions}
        loads = tuple((x, labels.pop(x.sides[0].head, "")) for x in self.lines)
        others = tuple(x for x in self.definitions if x.term.left in labels)
        offered = tuple(x.head for n, x in self.offered.items() if self.load.get(n) is not x)
        return NetworkLoads(self.network.rows, loads, others, tuple(conditions), solution, offered)

    def law(self, law: ProductLaw, solution: Solution) -> JacksonLaw:
        parts = {n: part for part in law.parts for n in part.process.variables}
        marginals = tuple(self._marginal(x, parts[x.count]) for x in self.network.rows)
        said = {x.head for x in self.network.process.model.definitions}
        said |= {x.total.sides[0].head for x in marginals if x.total}
        names = tuple(x for x in solution.definitions if x.head not in said)
        means = {
            mean: ((formula,), str(x.kind)) for x in marginals for mean, formula in self._means(x)
        }
        means |= {Mean(x.row.count): (_summed(x), "tail") for x in marginals if x.first}
        return JacksonLaw(marginals, names, means)

    def _means(self, marginal: Marginal) -> Iterator[tuple[Term, Term]]:
        n, c = marginal.row.count, marginal.row.servers
        work, two = self.offered[n], t.number(2)
        if c is INFINITY:
            yield Mean(n), work
            return
        gap = t.Add(ONE, t.Mul(t.MINUS_ONE, self.load[n]))
        if marginal.total is None:
            waiting, present = t.div(t.Pow(work, two), gap), t.div(work, gap)
        else:
            below = t.mul(t.Factorial(c), t.Pow(gap, two), marginal.total.sides[0])
            waiting = t.div(t.mul(t.Pow(work, c), self.load[n]), below)
            present = t.add(work, waiting)
        yield from ((Mean(n), present), (Mean(t.Max(t.sub(n, c), ZERO)), waiting))

    def _marginal(self, row: Row, part: Part) -> Marginal:
        n, work = row.count, self.offered[row.count]
        total = self._total(row, part) if kind_of(row) == "several" else None
        constant = total.sides[0] if total else ONE
        forms = [self._formula(row, work, constant)]
        if not free(constant) and work.body.is_Rational and work.body.q < _LONGEST:
            numbers = self._formula(row, work.body, self.network.neat(constant))
            forms = [numbers] if total else [*forms, numbers]
        if not all(same(x, part.pi, part.states, [part.total]) for x in forms):
            raise Unsupported("the theorem's formula was not matched with the proved one")
        name = Symbol(subscripted("pi", n, self.network.process.model))
        law = Line((applied(name, [n], part.pi), *forms))
        if total is None:
            return Marginal(row, kind_of(row), law)
        found = Marginal(row, "several", law, total, (work, self.load[n]))
        if (
            free(last := forms[-1]) != {n}
            or not isinstance(last, t.If)
            or row.servers > _MOST_LISTED
        ):
            return found
        first = (substitute(last.then, {n: t.number(k)}) for k in range(int(row.servers)))
        return replace(found, first=tuple(map(self.network.neat, first)), tail=last.otherwise)

    def _formula(self, row: Row, work: Term, total: Term) -> Term:
        n, c, neat = row.count, row.servers, self.network.neat
        power, is_number = ONE if work is ONE else t.Pow(work, n), work.is_Rational
        if c is ONE:
            return t.mul(neat(t.sub(ONE, work)) if is_number else t.sub(ONE, work), power)
        if c is INFINITY:
            return t.mul(t.Exp(t.neg(work)), t.div(power, t.Factorial(n)))
        if is_number and c.is_Integer:
            tail = neat(t.div(t.Pow(c, c), t.mul(t.Factorial(c), total)))
            head = t.mul(neat(t.div(ONE, total)), t.div(power, t.Factorial(n)))
            return t.If(t.Lt(n, c), head, t.mul(tail, t.Pow(neat(t.div(work, c)), n)))
        beyond = t.mul(t.Factorial(c), t.Pow(c, t.sub(n, c)), total)
        return t.If(t.Le(n, c), t.div(power, t.mul(t.Factorial(n), total)), t.div(power, beyond))

    def _total(self, row: Row, part: Part) -> Line:
        """The terms with an idle server, and then a geometric series."""
        network, c, k = self.network, row.servers, t.integer("k")
        work, load = self.offered[row.count], self.load[row.count]
        if k.name in {x.name for x in network.process.names}:
            k = t.integer("k'")
        term, last = t.div(t.Pow(work, k), t.Factorial(k)), fold(t.Add, (c, -ONE))
        tail = t.div(t.Pow(work, c), t.mul(t.Factorial(c), t.sub(ONE, load)))
        name = part.total if part.is_named else network.named("G", row, part.total)
        sides = [t.add(t.Sum(term, k, ZERO, last), tail)]
        if not free(name) and c.is_Integer and c <= _MOST_TERMS:
            terms = (term.xreplace({k: t.number(j)}) for j in range(int(c)))
            sides.append(t.add(*map(network.neat, (*terms, tail))))
        return network.line(name, *sides, *([] if t.Sum in kinds(name.body) else [name.body]))


def _summed(marginal: Marginal) -> tuple[Term, ...]:
    """The mean, with the tail as a series and then in closed form."""
    *factors, power = t.operands(t.Mul, marginal.tail)
    k, c, x = t.integer("k"), marginal.row.servers, whole(power.base)
    head = [t.Mul(t.number(j), whole(p)) for j, p in enumerate(marginal.first) if j]
    gap = t.Add(ONE, t.Mul(t.MINUS_ONE, x))
    series = t.Sum(t.mul(k, t.Pow(power.base, k)), k, c, INFINITY)
    added = t.Mul(t.Pow(x, c), t.Add(t.div(whole(c), gap), t.div(x, t.Pow(gap, t.number(2)))))
    return tuple(t.Add(*head, t.mul(*map(whole, factors), y)) for y in (series, added))
