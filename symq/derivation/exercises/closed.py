"""A closed network solved by the theorem of Gordon and Newell: Buzen's table, or mean values.

Both are worked in exact arithmetic, and their results are compared with those of the proved law.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import accumulate
from typing import cast

from symq.derivation.detail import most
from symq.derivation.exercises.jackson import kind_of
from symq.derivation.exercises.mean_sums import whole
from symq.derivation.exercises.traffic import Network, Row
from symq.derivation.steps import Display, Section
from symq.derivation.writer import applied
from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.folding import closed
from symq.model.measures import MEASURES, Flow, Mean, Prob
from symq.model.naming import subscripted, unused
from symq.search.working import Line
from symq.theory.laws.identities import same
from symq.theory.laws.law import averaged
from symq.theory.laws.product import ProductLaw
from symq.theory.theorem import Unsupported

MOST_CUSTOMERS = 200
_MOST_ROWS, _MOST_TERMS, _LARGEST_DEMAND = 12, 6, 12

Series = list[Fraction]


@dataclass(frozen=True)
class GordonNewell(Section):
    """With symbols, `guess` is the product of the `factors` as the solver wrote it."""

    rows: tuple[Row, ...]
    population: Term
    demands: tuple[Line, ...]
    factors: tuple[Line, ...]
    constant: Term
    definitions: tuple[Display, ...] = ()
    conditions: tuple[Display, ...] = ()
    guess: Display | None = None


@dataclass(frozen=True)
class BuzenTable(Section):
    """A column for each of `rows`, and a line for each population that is shown."""

    rows: tuple[Row, ...]
    demands: tuple[Term, ...]
    table: tuple[tuple[Term, ...], ...]
    # How the last entry comes about, if its node has one server.
    example: Line | None
    constant: Term


@dataclass(frozen=True)
class BuzenMeans(Section):
    """`ratio` is G(N - 1)/G(N). If a node's mean is what the others leave, it is the `rest`."""

    rows: tuple[Row, ...]
    ratio: Line
    throughputs: tuple[Line, ...]
    means: tuple[Line, ...]
    rest: Row | None
    # The probabilities of long queues that were asked for.
    tails: tuple[Line, ...] = ()
    # The measures of the `find` lines, each with its name here.
    asked: Mapping[Term, Term] = field(default_factory=dict)


@dataclass(frozen=True)
class Round:
    """Mean value analysis with so many `customers`: the stay and the number at each node."""

    customers: int
    stays: tuple[Term, ...]
    throughput: Term
    means: tuple[Term, ...]


@dataclass(frozen=True)
class MeanValues(Section):
    rows: tuple[Row, ...]
    visits: tuple[Term, ...]
    rounds: tuple[Round, ...]


class ClosedNetwork:
    def __init__(self, network: Network, law: ProductLaw, *, is_scaled: bool) -> None:
        self.network, self.law, self.rows = network, law, network.rows
        self.population: Term = cast(Term, network.population)
        demands = [network.neat(t.div(network.flows[x.count], x.rate)) for x in self.rows]
        weight = t.mul(*map(_factor, self.rows, demands))
        if not all(network.scope.holds(t.Gt(x, ZERO)) for x in demands):
            raise Unsupported("some node may never be visited")
        self._check_weight(weight, demands)
        sizes = [self.population, *(x.servers for x in self.rows if x.servers is not INFINITY)]
        self.is_numeric = all(x.is_Integer for x in sizes) and 0 < self.size <= MOST_CUSTOMERS
        self.is_numeric &= all(x.is_Rational for x in (*demands, *network.flows.values()))
        self.flows = network.named_flows(_scale(demands) if self.is_numeric and is_scaled else ONE)
        self.demands = {
            x: network.named("x", x, network.neat(t.div(self.flows[x.count].body, x.rate)))
            for x in self.rows
        }
        self.total = unused("G", network.process.model)

    def _check_weight(self, weight: Term, demands: Sequence[Term]) -> None:
        """Node by node if possible, since the cases of all the nodes together are many."""
        process, proved = self.network.process, t.operands(t.Mul, self.law.weight)
        owns = [t.mul(*(y for y in proved if x.count in free(y))) for x in self.rows]
        is_apart = all(len(free(x) & process.variables.keys()) == 1 for x in proved)
        pairs = zip(map(_factor, self.rows, demands), owns, strict=True)
        if is_apart and all(same(*pair, process.states) for pair in pairs):
            return
        if not same(weight, self.law.weight, process.states):
            raise Unsupported("the theorem's formula was not matched with the proved one")

    def theorem(self) -> GordonNewell:
        network, size = self.network, self.population
        demands = (
            network.line(x, t.div(self.flows[row.count], row.rate), x.body)
            for row, x in self.demands.items()
        )
        factors = []
        for row, x in self.demands.items():
            factor = _factor(row, x.body if self.is_numeric else x)
            name = unused(subscripted("f", row.count, network.process.model), network.process.model)
            factors.append(Line((applied(name, [row.count], factor), factor)))
        constant = t.Ref(self.total, t.Vector(), t.Vector(size))
        return GordonNewell(self.rows, size, tuple(demands), tuple(factors), constant)

    # Buzen's algorithm

    @property
    def size(self) -> int:
        return int(self.population)

    def _factors(self, row: Row) -> Series:
        x = t.fraction(self.demands[row].body)
        steps = (x / _busy(row, k) for k in range(1, self.size + 1))
        return list(accumulate(steps, Fraction.__mul__, initial=Fraction(1)))

    def _columns(self, rows: Iterable[Row]) -> Iterator[Series]:
        column: Series = []
        for row in rows:
            x, own = t.fraction(self.demands[row].body), self._factors(row)
            if not column:
                column = own
            elif row.servers is ONE:
                column = column.copy()
                for n in range(1, self.size + 1):
                    column[n] += x * column[n - 1]
            else:
                column = [_dot(own[: n + 1], column[n::-1]) for n in range(self.size + 1)]
            yield column

    def buzen(self) -> tuple[BuzenTable, BuzenMeans]:
        """Nodes with one server come last, since each of their entries takes a single step."""
        rows = tuple(sorted(self.rows, key=lambda x: x.servers is ONE))
        columns, size = list(self._columns(rows)), self.size
        table = ((n, *(column[n] for column in columns)) for n in _shown(range(size + 1)))
        totals = [
            applied(self.total, [t.number(n)], t.number(x)) for n, x in enumerate(columns[-1])
        ]
        example = None
        if rows[-1].servers is ONE:
            step = t.mul(self.demands[rows[-1]].body, totals[-2].body)
            both = t.add(t.number(columns[-2][-1]), step)
            example = self.network.line(totals[-1], both, totals[-1].body)
        demands = tuple(self.demands[x] for x in rows)
        numbers = tuple(tuple(map(t.number, x)) for x in table)
        return BuzenTable(rows, demands, numbers, example, totals[-1]), self._read(totals)

    def _read(self, totals: Sequence[Term]) -> BuzenMeans:
        network = self.network
        ratio = t.div(totals[-2], totals[-1])
        value = network.neat(ratio)
        throughputs = []
        for row in self.rows:
            name = network.named("X", row, self._throughput(row))
            throughputs.append(
                network.line(name, t.mul(self.flows[row.count].body, value), name.body)
            )
        several = [x for x in self.rows if kind_of(x) == "several"]
        rest = several[0] if len(several) == 1 else None
        names = {x: network.named("L", x, self.law.mean(x.count)) for x in self.rows}
        means = [
            network.line(name, self._mean(row, totals, value), name.body)
            for row, name in names.items()
            if row is not rest
        ]
        if rest:
            others = (t.neg(x) for row, x in names.items() if row is not rest)
            left = t.add(self.population, *others)
            means.append(network.line(names[rest], left, names[rest].body))
        found = BuzenMeans(self.rows, Line((ratio, value)), tuple(throughputs), tuple(means), rest)
        return self._asked(found, totals) if network.process.model.measures else found

    def _asked(self, found: BuzenMeans, totals: Sequence[Term]) -> BuzenMeans:
        """With only the lines that the `find` lines need."""
        process, asked, tails = self.network.process, dict[Term, Term](), list[Line]()
        terms = (x for line in process.model.measures for x in subterms(line.term))
        means = {x.sides[0].head: x for x in found.means}
        for term in dict.fromkeys(x for x in terms if type(x) in MEASURES):
            for row, rate in zip(self.rows, found.throughputs, strict=True):
                if isinstance(term, Prob) and (tail := self._tail(term, row, totals)):
                    tails.append(tail)
                    asked[term] = tail.sides[-1]
                elif isinstance(term, Flow) and same(
                    averaged(term, process), self._service(row), process.states
                ):
                    asked[term] = rate.sides[0]
                elif isinstance(term, Mean) and row.count in free(term):
                    name = self.network.named("L", row, ZERO).head
                    asked[Mean(row.count)] = means[name].sides[0]
        needed = set(asked.values())
        is_whole = found.rest is not None and found.means[-1].sides[0] in needed
        kept = tuple(x for x in found.means if is_whole or x.sides[0] in needed)
        heads = {x.sides[0].head for x in kept}
        return replace(
            found,
            rows=tuple(x for x in self.rows if self.network.named("L", x, ZERO).head in heads),
            throughputs=tuple(x for x in found.throughputs if x.sides[0] in needed),
            means=kept,
            rest=found.rest if is_whole else None,
            tails=tuple(tails),
            asked=asked,
        )

    def _tail(self, asked: Prob, row: Row, totals: Sequence[Term]) -> Line | None:
        """If it is the probability of at least k customers at a single server, or of fewer."""
        condition, n = asked.args[0], row.count
        if row.servers is not ONE or free(condition) != {n}:
            return None
        holds = [
            closed(t.when(substitute(condition, {n: t.number(k)}), ONE))
            for k in range(self.size + 1)
        ]
        k = holds.count(holds[0])
        if k > self.size or holds[0] in holds[k:]:
            return None
        x = self.demands[row]
        sides = (
            t.div(t.mul(y if k == 1 else t.Pow(y, t.number(k)), top), total)
            for y, top, total in (
                (x, totals[-1 - k], totals[-1]),
                map(whole, (x.body, totals[-1 - k].body, totals[-1].body)),
            )
        )
        value = self.network.neat(self.law.mean(t.when(condition, ONE)))
        sides = (t.sub(ONE, side) if holds[0] else side for side in sides)
        return self.network.line(t.Named(asked, value), *sides, value)

    def _service(self, row: Row) -> Term:
        n = row.count
        return t.mul(row.rate, n if row.servers is INFINITY else t.Min(n, row.servers))

    def _throughput(self, row: Row) -> Term:
        return self.network.neat(self.law.mean(self._service(row)))

    def _mean(self, row: Row, totals: Sequence[Term], ratio: Term) -> Term:
        x, own = self.demands[row].body, self._factors(row)
        if row.servers is INFINITY:
            return t.mul(x, ratio)
        if row.servers is ONE:
            weights, others = own, [t.fraction(total.body) for total in totals]
        else:
            weights = [k * factor for k, factor in enumerate(own)]
            *_, others = self._columns(other for other in self.rows if other is not row)
        pairs = list(zip(weights[1:], others[-2::-1], strict=True))
        if len(pairs) > most(_MOST_TERMS):
            return t.number(sum(a * b for a, b in pairs) / t.fraction(totals[-1].body))
        above = t.add(*(t.mul(t.number(a), t.number(b)) for a, b in pairs))
        return t.div(above, totals[-1].body)

    # Mean value analysis

    def mean_values(self) -> MeanValues:
        rounds = list(self._rounds())
        visits = tuple(self.flows[x.count] for x in self.rows)
        for row, visit, mean in zip(self.rows, visits, rounds[-1].means, strict=True):
            self.network.line(mean, self.law.mean(row.count))
            self.network.line(t.mul(visit, rounds[-1].throughput), self._throughput(row))
        return MeanValues(self.rows, visits, tuple(rounds[n] for n in _shown(range(len(rounds)))))

    def _rounds(self) -> Iterator[Round]:
        visits = {x: t.fraction(self.flows[x.count].body) for x in self.rows}
        means = dict.fromkeys(self.rows, Fraction(0))
        laws = {x: [Fraction(1)] for x in self.rows if kind_of(x) == "several"}
        for n in range(1, self.size + 1):
            # Of each node with several servers, P(k - 1 others) over the speed with k.
            terms = {
                x: [p / (_busy(x, k) * _rate(x)) for k, p in enumerate(law, 1)]
                for x, law in laws.items()
            }
            stays = {
                x: _dot(terms[x], range(1, n + 1))
                if x in laws
                else (1 + means[x] * (x.servers is ONE)) / _rate(x)
                for x in self.rows
            }
            throughput = n / _dot(visits.values(), stays.values())
            means = {x: throughput * visits[x] * stays[x] for x in self.rows}
            for x in laws:
                occupied = [throughput * visits[x] * term for term in terms[x]]
                laws[x] = [1 - sum(occupied, Fraction(0)), *occupied]
            shown = (tuple(map(t.number, x.values())) for x in (stays, means))
            yield Round(n, next(shown), t.number(throughput), next(shown))


def _factor(row: Row, demand: Term) -> Term:
    n, c = row.count, row.servers
    power = ONE if demand is ONE else t.Pow(demand, n)
    if c is ONE or c is INFINITY:
        return power if c is ONE else t.div(power, t.Factorial(n))
    beyond = t.mul(t.Factorial(c), t.Pow(c, t.sub(n, c)))
    return t.If(t.Le(n, c), t.div(power, t.Factorial(n)), t.div(power, beyond))


def _scale(demands: Sequence[Term]) -> Term:
    """What makes the demands into small whole numbers, if anything does."""
    numbers = list(map(t.fraction, demands))
    scale = math.lcm(*(x.denominator for x in numbers))
    return t.number(scale) if max(numbers) * scale <= _LARGEST_DEMAND else ONE


def _rate(row: Row) -> Fraction:
    return Fraction(closed(row.rate))


def _busy(row: Row, count: int) -> int:
    return count if row.servers is INFINITY else min(count, int(row.servers))


def _dot(left: Iterable[Fraction], right: Iterable[Fraction | int]) -> Fraction:
    return sum((a * b for a, b in zip(left, right, strict=True)), Fraction(0))


def _shown(levels: range) -> list[int]:
    """Of a long table, the first lines and the last."""
    is_long = len(levels) > most(_MOST_ROWS)
    return [*levels[: _MOST_ROWS // 2], *levels[-2:]] if is_long else list(levels)
