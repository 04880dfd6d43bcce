"""Networks with no product form that are solved all the same, and the counts at their nodes.

They are servers that all take their customers from outside, and one server with a finite source.
Customers who keep their order leave behind them the arrivals during their stay. So their number
has the generating function E exp(-rate (1 - z) T), and the factorial moments rate^k E T^k.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from symq.kernel import terms as t
from symq.kernel.equality import equal
from symq.kernel.syntax import free, kinds, plain, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import count, site, stream_name, streams
from symq.model.enclosure import approximate
from symq.model.folding import closed, fold
from symq.model.measures import MEASURES, Flow, Mean, Prob
from symq.model.spelling import text
from symq.theory.chain.process import Process
from symq.theory.equilibrium.nonexistence import NoEquilibrium
from symq.theory.laws.law import Equilibria, Law, averaged
from symq.theory.names import unnamed
from symq.theory.networks.equilibrium import OVERLOAD
from symq.theory.networks.newton import eventually, falling
from symq.theory.networks.product import is_isolated, is_plain
from symq.theory.notation import chance, expected, function
from symq.theory.quantity import Quantity
from symq.theory.queues.stability import Overload
from symq.theory.theorem import Unsupported, inference
from symq.theory.waiting.exponentials import decay, factorial, power
from symq.theory.waiting.servers import Server, Stream, idle, load, server
from symq.theory.waiting.source import parts, source
from symq.theory.waiting.times import Service, rising
from symq.theory.waiting.worksheet import Advice, Step, Worksheet

_FEW = 6  # customers of a finite source


def is_separate(process: Process) -> bool:
    """Whether every node is one server with Poisson arrivals, which its customers visit once."""
    network = process.model.multiclass
    if network is None or network.routes or network.paths or not is_plain(process, network):
        return False
    return all(is_isolated(network, x) for x in network.nodes)


def servers_of(sheet: Worksheet) -> list[Server]:
    if not is_separate(sheet.process) or (network := sheet.process.model.multiclass) is None:
        raise Unsupported("the nodes are not single servers with Poisson arrivals")
    return [server(sheet, x) for x in network.nodes]


@inference(cites="Little's law, in its distributional form (Haji and Newell 1971)")
def left_behind(_: Process) -> None: ...


@dataclass(eq=False)
class _Count:
    """The number `symbol` of the customers of some `streams` of a `node`."""

    node: Server
    streams: Sequence[Stream]
    symbol: Term

    @property
    def rate(self) -> Term:
        return fold(t.Add, [x.rate for x in self.streams])

    def _check_order(self) -> None:
        discipline = self.node.discipline
        if discipline != "fifo" and not (discipline in m.PRIORITIES and len(self.streams) == 1):
            raise Unsupported("only the mean is known of customers who overtake one another")

    def moment(self, k: int) -> Term:
        """The mean of n (n - 1) ... (n - k + 1)."""
        if k > 1:
            self._check_order()
        left_behind(self.node.sheet.process)
        times = (t.mul(x.rate, self.node.visit(x).stay.moment(k)) for x in self.streams)
        head = expected(falling(self.symbol, k))
        working = t.mul(power(self.rate, k - 1), t.add(*times))
        return self.node.sheet.let("factorial moment", head, working, k=k)

    def generating(self, z: Term) -> Term:
        self._check_order()
        sheet = self.node.sheet
        sheet.require(t.all_of(t.Ge(z, ZERO), t.Lt(z, ONE)), f"0 <= {text(z)} < 1")
        sheet.require(t.Gt(self.rate, ZERO), "customers come")
        left_behind(sheet.process)
        s = sheet.tidy(t.mul(self.rate, t.sub(ONE, z)))
        shares = (t.div(x.rate, self.rate) if self.streams[1:] else ONE for x in self.streams)
        stays = (self.node.visit(x).stay.transform(s) for x in self.streams)
        working = t.add(*map(t.mul, shares, stays))
        return sheet.let("generating", expected(t.Pow(z, self.symbol)), working, z=z)

    def chance(self, k: int) -> Term:
        sheet, head = self.node.sheet, chance(t.Eq(self.symbol, t.number(k)))
        is_all = len(self.streams) == len(self.node.streams) and self.node.discipline != "infinite"
        if not k and is_all:
            sheet.require(self.node.stability, "the load is below 1")
            return sheet.let("idle", head, idle(self.streams))
        if not k:
            return self.generating(ZERO)
        if not (is_all and self.node.discipline == "fifo"):
            raise Unsupported("of this count, only the moments and the chance of 0 are known")
        return self._chances(k)[k]

    def _chances(self, last: int) -> list[Term]:
        """By the balance equations of the numbers that departures leave behind."""
        sheet, found = self.node.sheet, [self.chance(0)]
        sheet.require(t.Gt(self.rate, ZERO), "customers come")
        left_behind(sheet.process)
        a = [self._arrivals(k) for k in range(last)]
        for k in range(last):
            others = (t.mul(found[j], a[k + 1 - j]) for j in range(1, k + 1))
            top = t.add(found[k], *map(t.neg, (t.mul(found[0], a[k]), *others)))
            head = chance(t.Eq(self.symbol, t.number(k + 1)))
            found.append(sheet.keep("departures", head, t.div(top, a[0])))
        return found

    def _arrivals(self, k: int) -> Term:
        """The chance of k arrivals during one service."""
        ways = (
            t.mul(t.div(x.rate, self.rate), law.probability, _during(x.service, law, self.rate, k))
            for x in self.streams
            for law in x.service.branches
        )
        head = function(self.node.sheet.letter("a", self.node.mark), t.number(k))
        value = self.node.sheet.tidy(t.add(*ways))
        return self.node.sheet.keep("arrivals in service", head, value)

    def mean(self, term: Term, n: Term) -> Term:
        """Of z^n, or of a function that is a polynomial from some value on."""
        sheet = self.node.sheet
        bare = plain(term)
        if isinstance(bare, t.Pow) and plain(bare.exponent) == n and n not in free(bare.base):
            return self.generating(bare.base)
        return eventually(term, n, sheet.context).mean(self.moment, self.chance)


def _during(service: Service, law: m.Service, rate: Term, k: int) -> Term:
    if law.rate is not None:
        ends, comes = (t.div(x, t.add(rate, law.rate)) for x in (law.rate, rate))
        ways = t.div(rising(law.stages, k), factorial(k))
        return t.mul(ways, fold(t.Pow, (ends, law.stages)), power(comes, k))

    def poisson(x: Term, j: int) -> Term:
        return t.div(t.mul(decay(rate, x), power(fold(t.Mul, (rate, x)), j)), factorial(j))

    if len(ends := service.ends(law)) == 1:
        return poisson(ends[0], k)
    first, last = (t.add(*(poisson(x, j) for j in range(k + 1))) for x in ends)
    return t.div(t.sub(first, last), t.mul(rate, t.sub(ends[1], ends[0])))


class _Averages:
    def __init__(self, sheet: Worksheet) -> None:
        if (network := sheet.process.model.multiclass) is None:
            raise Unsupported("the model is not a network with classes")
        self.sheet, self.names = sheet, streams(network)

    def _counts(self, node: str, kind: str) -> list[_Count]:
        nodes = (x for x in servers_of(self.sheet) if node in ("", x.node))
        chosen = ((x, [y for y in x.streams if kind in ("", y.kind)]) for x in nodes)
        return [_Count(x, own, count(x.node, kind)) for x, own in chosen if own]

    def flow(self, node: str, kind: str) -> Term:
        return t.add(*(x.rate for x in self._counts(node, kind)))

    def length(self, node: str, kind: str) -> Term:
        return t.add(*(x.moment(1) for x in self._counts(node, kind)))

    def other(self, term: Term, variables: Sequence[Term]) -> Term:
        counts = [x for n in variables for x in self._counts(*self.names[n.name])]
        if len(variables) > 1 or len(counts) != 1:
            raise Unsupported("the joint law of several counts is not known")
        return counts[0].mean(term, variables[0])

    def average(self, measure: Term) -> Term:
        process = self.sheet.process
        if not isinstance(measure, Mean | Prob | Flow):
            raise Unsupported("it is no plain average in equilibrium")
        if isinstance(measure, Flow):
            return self.flow(*self.names[stream_name(measure.events)])
        if MEASURES & kinds(term := averaged(measure, process)):
            raise Unsupported("a mean inside a mean is not worked out for this queue")
        variables = sorted(free(term) & process.variables.keys(), key=str)
        empty = dict.fromkeys(variables, ZERO)
        base = substitute(term, empty)
        slopes = {x: t.sub(substitute(term, {**empty, x: ONE}), base) for x in variables}
        if not equal(term, t.add(base, *(t.mul(a, x) for x, a in slopes.items())), process.states):
            return self.other(term, variables)
        tidy = self.sheet.tidy
        means = (t.mul(tidy(a), self.length(*self.names[x.name])) for x, a in slopes.items())
        return t.add(tidy(base), *means)

    def rows(self) -> dict[str, dict[str, Term]]:
        """The usual measures of each class at each node, as far as its moments are given."""
        found: dict[str, dict[str, Term]] = {}
        for node in servers_of(self.sheet):
            for stream in node.streams:
                kind, visit = stream.kind * (len(node.streams) > 1), node.visit(stream)
                row = found[site(node.node, kind)] = {"throughput": stream.rate}
                if node.discipline != "infinite":
                    row["utilisation"] = stream.load
                with suppress(Unsupported):
                    row["Wq"], row["W"] = visit.wait.moment(1), visit.stay.moment(1)
                    row["L"] = self.length(node.node, kind)
        return found


class _OfSource(_Averages):
    def __init__(self, sheet: Worksheet) -> None:
        super().__init__(sheet)
        self.source = source(sheet)

    def flow(self, node: str, kind: str) -> Term:
        return self.source.throughput

    def length(self, node: str, kind: str) -> Term:
        if node == self.source.home:
            return t.sub(self.source.size, self.source.length)
        return self.source.length if node else self.source.size

    def other(self, term: Term, variables: Sequence[Term]) -> Term:
        found, n = self.source, t.integer(self.source.node)
        numbers = {found.node: n, found.home: t.sub(found.size, n), "": found.size}
        term = substitute(unnamed(term), {x: numbers[self.names[x.name][0]] for x in variables})
        empty, one, two = (substitute(term, {n: t.number(k)}) for k in range(3))
        slope = t.sub(two, one)
        jump = t.sub(t.sub(one, empty), slope)
        shape = t.add(empty, t.mul(slope, n), t.when(t.Ge(n, ONE), jump))
        if not equal(term, shape, self.sheet.process.states):
            return found.mean(term)
        empty, slope, jump = map(self.sheet.tidy, (empty, slope, jump))
        line = ZERO if slope is ZERO else t.mul(slope, found.length)
        return t.add(self.sheet.tidy(t.add(empty, jump)), line, t.neg(t.mul(jump, found.idle)))

    def rows(self) -> dict[str, dict[str, Term]]:
        found = self.source
        row = {"utilisation": t.sub(ONE, found.idle), "throughput": found.throughput}
        row["L"], row["Lq"] = found.length, t.sub(found.length, row["utilisation"])
        row["W"], row["Wq"] = (t.div(row[x], found.throughput) for x in ("L", "Lq"))
        return {found.node: row}


def _averages(sheet: Worksheet) -> _Averages:
    return (_OfSource if parts(sheet.process) else _Averages)(sheet)


@inference()
def by_times(process: Process, measure: Term, advice: Advice) -> Quantity:
    sheet = Worksheet(process, advice)
    if not parts(process):
        _require_stable(sheet)
    found = sheet.quantity(measure, _averages(sheet).average(measure), "visits")
    size = closed(cycle[-1]) if (cycle := parts(process)) else None
    # A long sum of products is slow to tidy, and says no more than its value.
    near = approximate(found.value) if isinstance(size, int) and size > _FEW else None
    return replace(found, value=None, bounds=near.bounds) if near and near.bounds else found


def _require_stable(sheet: Worksheet) -> None:
    """Checked on a sheet of its own, since a reader has seen it."""
    for node in servers_of(spare := Worksheet(sheet.process, sheet.advice)):
        spare.require(node.stability, f"the load of `{node.node}` is below 1")


@dataclass(eq=False)
class ServedLaw(Law):
    """No formula is known for it. `rows` has the usual measures, unless others were asked for."""

    process: Process
    rows: Mapping[str, Mapping[str, Term]]
    steps: tuple[Step, ...]

    def average(self, measure: Term) -> Term:
        return self.mean(measure)

    def mean(self, term: Term) -> Term:
        raise Unsupported("the stationary distribution has no formula")

    def has_value(self, formula: Term) -> bool:
        return any(formula == unnamed(x) for row in self.rows.values() for x in row.values())

    def usual(self) -> tuple[Sequence[m.Measure], Mapping[str, Sequence[m.Measure]]]:
        rows = {
            name: [m.Measure(key, unnamed(x)) for key, x in row.items()]
            for name, row in self.rows.items()
        }
        if len(rows) == 1:
            return next(iter(rows.values())), {}
        return self.process.model.measures, rows


@inference(
    cites="a server that never idles while there is work has one equilibrium, "
    "if its load is below 1 or its source is finite"
)
def served_law(process: Process, advice: Advice) -> Equilibria:
    sheet = Worksheet(process, advice)
    averages = _averages(sheet)
    for node in () if parts(process) else servers_of(sheet):
        sheet.require(node.stability, f"the load of `{node.node}` is below 1")
        if node.stability is not t.TRUE:
            sheet.say("stable", node=node.node, load=sheet.tidy(load(node.streams)))
    rows = {} if process.model.measures else averages.rows()
    remark = "no product form applies, so the measures are found without the distribution"
    return Equilibria((ServedLaw(process, rows, tuple(sheet.steps)),), unique=True, remark=remark)


@inference(cites=OVERLOAD)
def never_stable(process: Process, advice: Advice) -> NoEquilibrium:
    sheet = Worksheet(process, advice)
    failing = [x for x in servers_of(sheet) if sheet.holds(t.negate(x.stability))]
    if not failing:
        raise Unsupported("no parameter values were found at which every node is stable")
    blamed = (Overload(x.node, sheet.tidy(load(x.streams))) for x in failing)
    return NoEquilibrium("a node is overloaded", overloads=tuple(blamed))
