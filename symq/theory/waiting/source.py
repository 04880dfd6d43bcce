"""One server with any law of service, fed by a finite source (M/G/1//N).

Let Y be the number of working machines just before a repair ends. Each survives the next repair
independently, given its length, so the binomial moments of Y solve a recurrence of first order.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import model as m
from symq.model.classes import chains, own_model, service
from symq.model.folding import fold
from symq.theory.chain.process import Process
from symq.theory.networks.nodes import check_law
from symq.theory.networks.product import is_plain
from symq.theory.notation import chance, expected, function
from symq.theory.theorem import Unsupported, inference
from symq.theory.waiting.times import Service
from symq.theory.waiting.worksheet import Worksheet


@inference(cites="the machine interference problem with general repair times (Takács 1957)")
def takacs(_: Process) -> None: ...


@dataclass(eq=False)
class Source:
    """`size` customers each leave `home` at `rate`, are served at `node` in order, and go back."""

    sheet: Worksheet
    node: str
    home: str
    size: Term
    rate: Term
    service: Service

    def _index(self, letter: str) -> Term:
        return t.integer(self.sheet.letter(letter).name)

    @property
    def _others(self) -> Term:
        return fold(t.Add, (self.size, t.MINUS_ONE))

    def _odds(self, last: Term) -> Term:
        j = self._index("j")
        f = self.service.formula(fold(t.Mul, (j, self.rate)))
        is_constant = isinstance(f, t.Exp)
        inverse = t.Exp(fold(t.Mul, (t.MINUS_ONE, f.argument))) if is_constant else t.div(ONE, f)
        body = t.Prod(t.sub(inverse, ONE), j, ONE, last)
        return t.Named(function(self.sheet.letter("D"), last), body)

    def _from(self, first: Term) -> Term:
        k = self._index("k")
        return t.Sum(t.mul(t.Binomial(self._others, k), self._odds(k)), k, first, self._others)

    @cached_property
    def _total(self) -> Term:
        takacs(self.sheet.process)
        odds = self._odds(self._index("k"))
        about = {"node": self.node, "size": self.size, "rate": self.rate}
        self.sheet.say("source", *odds.args, **about)
        return self.sheet.keep("source total", self.sheet.letter("H"), self._from(ZERO))

    @cached_property
    def idle(self) -> Term:
        busy = t.mul(fold(t.Mul, (self.size, self.rate)), self.service.moment(1), self._total)
        head = chance(t.Eq(t.integer(self.node), ZERO))
        return self.sheet.keep("source idle", head, t.div(ONE, t.add(ONE, busy)))

    @cached_property
    def throughput(self) -> Term:
        working = t.div(t.sub(ONE, self.idle), self.service.moment(1))
        return self.sheet.keep("source throughput", self.sheet.letter("Lambda"), working)

    @property
    def length(self) -> Term:
        working = t.sub(self.size, t.div(self.throughput, self.rate))
        return self.sheet.keep("source length", expected(t.integer(self.node)), working)

    def mean(self, term: Term) -> Term:
        """Of a function of the number at the node. Repairs and failures balance at each level."""
        n, i, r = t.integer(self.node), self._index("i"), self._index("r")
        moment = t.div(self._from(r), t.mul(self._odds(r), self._total))
        sign = t.Pow(t.MINUS_ONE, t.sub(r, i))
        seen = t.Sum(t.mul(sign, t.Binomial(r, i), moment), r, i, self._others)
        share = t.div(t.mul(self.throughput, seen), t.mul(t.plus(i, 1), self.rate))
        named = t.Named(function(self.sheet.letter("p"), i), share)
        self.sheet.say("source law", *named.args, count=t.plus(i, 1))
        full, here = (substitute(term, {n: x}) for x in (self.size, t.sub(self._others, i)))
        return t.add(full, t.Sum(t.mul(t.sub(here, full), named), i, ZERO, self._others))


def parts(process: Process) -> tuple[m.Station, m.Station, str, Term] | None:
    """The server, the source, the class and its population, if the network is just that cycle."""
    network = process.model.multiclass
    if network is None or len(network.nodes) != 2 or not is_plain(process, network):
        return None
    home, node = sorted(network.nodes, key=lambda x: x.discipline != "infinite")
    [chain, *others] = chains(network, process.model.assumptions)
    is_pair = home.discipline == "infinite" and node.discipline == "fifo" and node.servers is ONE
    if others or not is_pair or chain.population is None or len(chain.stops) != 2:
        return None
    a, b = chain.stops
    is_cycle = a.kind == b.kind and all(list(chain.moves[x]) == [y] for x, y in ((a, b), (b, a)))
    is_standard = a.node != b.node and not any(own_model(network, x) for x in network.nodes)
    return (node, home, a.kind, chain.population) if is_cycle and is_standard else None


def source(sheet: Worksheet) -> Source:
    network, found = sheet.process.model.multiclass, parts(sheet.process)
    if network is None or found is None:
        raise Unsupported("the network is not one server with a finite source")
    node, home, kind, size = found
    laws = {x.name: service(network, x, kind) for x in (node, home)}
    for name, law in laws.items():
        check_law(sheet.process, law, name)
    rate = Service(sheet, ZERO, laws[home.name]).rate
    if rate is None:
        raise Unsupported(f"no product form, and the times at `{home.name}` are not exponential")
    sheet.require(t.Ge(size, ONE), "there is a customer")
    own = Service(sheet, sheet.letter("S"), laws[node.name])
    return Source(sheet, node.name, home.name, size, rate, own)
