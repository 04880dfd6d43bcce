"""One server with Poisson arrivals and any laws of service, under each discipline.

A newcomer must let some `Work` pass. While that is done, those who may overtake it bring more,
and so the time is `Stretched` by their busy periods. Order of arrival, both kinds of priority and
newest first differ only in whose work counts, and in who overtakes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from sympy.core.symbol import Str

from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import kinds, service, site
from symq.model.folding import fold
from symq.model.measures import Stay, Wait
from symq.theory.chain.process import Process
from symq.theory.networks.nodes import check_law
from symq.theory.networks.product import check_arrivals, is_isolated, is_plain
from symq.theory.notation import chance
from symq.theory.theorem import Unsupported, inference
from symq.theory.waiting.exponentials import power
from symq.theory.waiting.times import Instant, Service, Sum, Time, Visit, binomial
from symq.theory.waiting.worksheet import Worksheet

_TWO, _HALF = t.number(2), t.number(Fraction(1, 2))


class Stream(NamedTuple):
    """The customers of one class. `mark` tells its letters from those of the others."""

    kind: str
    rate: Term
    service: Service
    mark: str

    @property
    def load(self) -> Term:
        sheet, work = self.service.sheet, t.mul(self.rate, self.service.moment(1))
        return sheet.let("load", sheet.letter("rho", self.mark), work, name=self.kind)


def load(streams: Sequence[Stream]) -> Term:
    return t.add(*(x.load for x in streams))


def idle(streams: Sequence[Stream]) -> Term:
    return t.add(ONE, *(t.neg(x.load) for x in streams))


def _offered(streams: Sequence[Stream], k: int) -> Term:
    return t.add(*(t.mul(x.rate, x.service.moment(k)) for x in streams))


def _thinned(streams: Sequence[Stream], s: Term) -> list[Term]:
    return [t.mul(x.rate, t.sub(ONE, x.service.transform(s))) for x in streams]


def _common_rate(streams: Sequence[Stream]) -> Term | None:
    """If all their services are exponential with one rate."""
    rates = {x.service.rate for x in streams}
    return rates.pop() if len(rates) == 1 else None


def times(node: str, kind: str) -> tuple[Term, Term]:
    return Wait(Str(node), Str(kind)), Stay(Str(node), Str(kind))


@inference(
    cites="PASTA, and the Pollaczek-Khinchine transform of the work that an arrival finds, "
    "with priorities as in Takács (1964)"
)
def work_found(_: Process) -> None: ...


@inference(cites="the branching equation of the busy period of M/G/1")
def busy_periods(_: Process) -> None: ...


@inference(cites="the stay under processor sharing (Coffman, Muntz and Trotter 1970)")
def sharing(_: Process) -> None: ...


@dataclass(eq=False)
class Work(Time):
    """What an arrival finds of the streams `ahead`, and of a service in hand of the `lower` ones.

    Its transform f has f(s) (s - sum over `ahead` of rate (1 - B(s))) = idle s + the same sum over
    `lower`, where B is the transform of a service. The moments compare the powers of s.
    """

    ahead: Sequence[Stream]
    lower: Sequence[Stream]
    mark: str = ""

    @property
    def _all(self) -> list[Stream]:
        return [*self.ahead, *self.lower]

    def _moment(self, k: int) -> Term:
        work_found(self.sheet.process)
        spare, left = idle(self.ahead), t.div(_offered(self._all, k + 1), t.number(k + 1))
        if k == 1:
            left = self.sheet.let("residual", self.sheet.letter("R", self.mark), left)
        earlier = (
            t.mul(binomial(k, j) / (j + 1), _offered(self.ahead, j + 1), self.moment(k - j))
            for j in range(1, k)
        )
        about = {"load": load(self.ahead), "left": left, "is_plain": len(self._all) == 1}
        return self.let_moment("work moment", k, t.div(t.add(*earlier, left), spare), **about)

    def transform(self, s: Term) -> Term:
        work_found(self.sheet.process)
        top = t.add(t.mul(idle(self._all), s), *_thinned(self.lower, s))
        below = t.add(s, *map(t.neg, _thinned(self.ahead, s)))
        return self.let_transform("work transform", s, t.div(top, below), lower=bool(self.lower))

    def positive(self) -> Term:
        work_found(self.sheet.process)
        return self.let_positive("busy", load(self._all))

    def tail(self, x: Term) -> Term:
        lengths = {y.service.length for y in self.ahead}
        if self.lower or len(lengths) > 1 or (length := lengths.pop()) is None:
            return super().tail(x)
        work_found(self.sheet.process)
        k, rate = t.integer(self.sheet.letter("k").name), t.add(*(y.rate for y in self.ahead))
        y = t.mul(rate, t.sub(t.mul(k, length), x))
        term = t.div(t.mul(t.Pow(y, k), t.Exp(t.neg(y))), t.Factorial(k))
        last = self.sheet.tidy(t.Floor(t.div(x, length)))
        working = t.sub(ONE, t.mul(idle(self.ahead), t.Sum(term, k, ZERO, last)))
        return self.sheet.keep("constant tail", chance(t.Gt(self.symbol, x)), working)


@dataclass(eq=False)
class Stretched(Time):
    """The time to do the work `base`, and all that the streams `higher` bring until it is done."""

    base: Time
    higher: Sequence[Stream]

    def _cumulant(self, k: int) -> Term:
        """Of the time that one unit of work takes. It is a Lévy process in the amount of work."""
        more = (t.mul(_offered(self.higher, j), self._bell(k, j)) for j in range(2, k + 1))
        top = t.add(*more) if k > 1 else ONE
        return t.div(top, idle(self.higher))

    def _bell(self, k: int, j: int) -> Term:
        """The sum, over the partitions of k things into j blocks, of products of cumulants."""
        if j == 1:
            return self._cumulant(k)
        if j == k:
            return t.div(ONE, power(idle(self.higher), k))
        return t.add(
            *(
                t.mul(binomial(k - 1, i - 1), self._cumulant(i), self._bell(k - i, j - 1))
                for i in range(1, k - j + 2)
            )
        )

    def _moment(self, k: int) -> Term:
        busy_periods(self.sheet.process)
        spare, base = idle(self.higher), self.base.moment
        terms = [t.mul(base(j), self._bell(k, j)) for j in range(k - 1, 0, -1)]
        if k == 2:
            terms = [t.div(t.mul(base(1), _offered(self.higher, 2)), power(spare, 3))]
        working = t.add(t.div(base(k), power(spare, k)), *terms)
        about = {"base": self.base.symbol, "load": load(self.higher)}
        return self.let_moment("stretched moment", k, working, **about)

    def transform(self, s: Term) -> Term:
        """That of `base` at s + rate (1 - G(s)), where G is the transform of a busy period."""
        if (mu := _common_rate(self.higher)) is None:
            raise Unsupported("the transform of a busy period has no formula for this service")
        busy_periods(self.sheet.process)
        rate = t.add(*(x.rate for x in self.higher))
        square = t.sub(power(t.add(rate, mu, s), 2), t.mul(t.number(4), rate, mu))
        root = t.div(t.add(s, rate, t.neg(mu), t.Pow(square, _HALF)), _TWO)
        head = t.Ref(self.sheet.letter("eta", self._mark), t.Vector(), t.Vector(s))
        slowed = self.sheet.keep("exponent", head, root, rate=rate, mu=mu, s=s)
        return self.let_transform("stretched transform", s, self.base.transform(slowed))

    @property
    def _mark(self) -> str:
        return self.higher[-1].mark

    def positive(self) -> Term:
        return self.base.positive()

    def atom(self, x: Term) -> Term:
        raise Unsupported("the law of a time with interruptions is known only by its transform")

    def tail(self, x: Term) -> Term:
        return self.atom(x)


@dataclass(eq=False)
class Shared(Time):
    """The stay of a customer with this `service`, when all of `streams` share the server."""

    service: Service
    streams: Sequence[Stream]

    def _moment(self, k: int) -> Term:
        sharing(self.sheet.process)
        if k == 1:
            working = t.div(self.service.moment(1), idle(self.streams))
            return self.let_moment("shared moment", k, working)
        if k > 2 or _common_rate(self.streams) is None:
            return super()._moment(k)
        scale = t.div(t.number(4), t.sub(_TWO, load(self.streams)))
        return self.let_moment("shared moment", k, t.mul(scale, power(self.moment(1), 2)))

    def atom(self, x: Term) -> Term:
        if all(law.rate is not None for law in self.service.branches):
            return ZERO
        raise Unsupported("no formula is known for the law of this time")


@dataclass(eq=False)
class Server:
    """The `streams` are in order of priority. The node is stable only if `stability` holds."""

    sheet: Worksheet
    node: str
    discipline: str
    streams: Sequence[Stream]

    @cached_property
    def stability(self) -> Term:
        return t.TRUE if self.discipline == "infinite" else t.Lt(load(self.streams), ONE)

    @cached_property
    def rate(self) -> Term:
        return fold(t.Add, [x.rate for x in self.streams])

    def visit(self, stream: Stream) -> Visit:
        sheet, streams, own = self.sheet, self.streams, stream.service
        sheet.require(self.stability, f"the load of `{self.node}` is below 1")
        wait, stay = times(self.node, stream.kind * (len(streams) > 1))
        if self.discipline in ("infinite", "ps", "lifo"):
            sheet.say(self.discipline, node=self.node)
            whole: Time = own
            if self.discipline != "infinite":
                whole = (Shared if self.discipline == "ps" else Stretched)(
                    sheet, stay, own, streams
                )
            return Visit(Instant(sheet, wait), whole, whole)
        if self.discipline == "fifo":  # The wait does not depend on the class.
            wait = times(self.node, "")[0]
        first, rest = self._wait(stream, wait), self._rest(stream)
        return Visit(first, Sum(sheet, stay, first, rest), rest)

    def _higher(self, stream: Stream) -> Sequence[Stream]:
        return () if self.discipline == "fifo" else self.streams[: self.streams.index(stream)]

    def _wait(self, stream: Stream, symbol: Term) -> Time:
        sheet, higher = self.sheet, self._higher(stream)
        work = sheet.letter("V", stream.mark) if higher else symbol
        names = [x.kind for x in higher]
        sheet.say(self.discipline, node=self.node, name=stream.kind, higher=names, work=work)
        if self.discipline == "fifo":
            return Work(sheet, symbol, self.streams, (), self.mark)
        ahead = [*higher, stream]
        if self.discipline == "preemptive":
            found = Work(sheet, work, ahead, (), stream.mark)
        else:
            found = Work(sheet, work, ahead, self.streams[len(ahead) :], self.mark)
        return Stretched(sheet, symbol, found, higher) if higher else found

    @property
    def mark(self) -> str:
        return node_mark(self.sheet, self.node)

    def _rest(self, stream: Stream) -> Time:
        if self.discipline != "preemptive" or not (higher := self._higher(stream)):
            return stream.service
        symbol = self.sheet.letter("C", stream.mark)
        self.sheet.say("interrupted", time=symbol)
        return Stretched(self.sheet, symbol, stream.service, higher)


def node_mark(sheet: Worksheet, node: str) -> str:
    network = sheet.process.model.declared
    return node if network and len(network.nodes) > 1 else ""


def stream_of(
    sheet: Worksheet, node: str, kind: str, rate: Term, law: Sequence[m.Service], is_alone: bool
) -> Stream:
    check_law(sheet.process, tuple(law), site(node, kind))
    mark = ",".join(filter(None, (node_mark(sheet, node), "" if is_alone else kind)))
    return Stream(kind, rate, Service(sheet, sheet.letter("S", mark), law), mark)


def server(sheet: Worksheet, node: m.Station) -> Server:
    """An isolated node of a network with classes."""
    network = sheet.process.model.multiclass
    if not (network and is_isolated(network, node) and is_plain(sheet.process, network)):
        raise Unsupported(f"`{node.name}` is not one server with Poisson arrivals")
    check_arrivals(sheet.process, network)
    names, rates = kinds(network), dict[str, list[Term]]()
    for line in (x for x in network.arrivals if x.node == node.name):
        rates.setdefault(line.kind or names[0], []).append(line.rate)
    streams = [
        stream_of(sheet, node.name, x, t.add(*rates[x]), service(network, node, x), len(rates) == 1)
        for x in names
        if x in rates
    ]
    return Server(sheet, node.name, node.discipline, streams)
