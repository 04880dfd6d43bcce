"""The law of a network with classes: a row for each node and class, and the `find` lines.

The times in a node's row are those of one visit, and in that of the whole network of a stay.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.classes import kinds, site, stream_name, streams
from symq.model.folding import Folder
from symq.model.measures import Flow, Mean, Prob, flow
from symq.model.model import Events, Measure, Model
from symq.model.naming import unused
from symq.theory.chain.obligations import Tidier
from symq.theory.chain.process import Process, factors
from symq.theory.conclusion import Findings, conclude
from symq.theory.laws.law import Equilibria, Law
from symq.theory.networks.equilibrium import has_property, is_true, stable_form
from symq.theory.networks.law import Factors, folded
from symq.theory.networks.nodes import Own
from symq.theory.networks.traffic import drains
from symq.theory.theorem import Theorem, Unsupported, inference, succeeds

Solver = Callable[[Model], Findings]

_LONGEST = 256  # the queue length beyond which a condition in `prob` must have settled
_OTHERS = "there may be other stationary distributions; what follows is about the product form"


@inference(cites="sums over orders and populations by the multinomial theorem, and Little's law")
def network_law(process: Process, proof: Theorem[Any], tidy: Tidier, solve: Solver) -> Equilibria:
    """`solve` is asked about each node of the user's by itself."""
    form = stable_form(process, proof)
    own = {x.station.name: _alone(x, solve) for x in form.owned}
    unique = succeeds(has_property, process, proof, "unique")
    is_doubtful = not unique and (form.closed or not drains(process, form.chains[0]))
    law = NetworkLaw(Factors(process, form, tidy), own)
    return Equilibria((law,), unique or None, remark=_OTHERS if is_doubtful else "")


class Alone(NamedTuple):
    """The law and the measures of a node of the user's, at the values that the network gives."""

    pi: Term
    values: Mapping[str, Term]


def _alone(node: Own, solve: Solver) -> Alone:
    found, guess = conclude(node.model, solve(node.model)), node.model.guess
    is_ours = found.unique and found.pi is not None and not (found.conditions or found.roots)
    if not (guess and (is_ours or guess.exact)):
        problem = f"the guess for `{node.station.name}` could not be normalised; give it with `=`"
        raise Unsupported(problem)
    known = (x for x in found.values if is_ours and x.exact not in (None, INFINITY))
    values = {x.name: folded(substitute(x.exact, node.values)) for x in known}
    return Alone(folded(substitute(guess.term if guess.exact else found.pi, node.values)), values)


class NetworkLaw(Law):
    """Methods take a node and a class, where "" stands for all of them."""

    def __init__(self, factors: Factors, own: Mapping[str, Alone]) -> None:
        self.factors, self.own = factors, own
        self.process, self.form, self.queues = factors.process, factors.form, factors.queues
        self.streams = streams(self.form.network)
        # The mean count at each node of the user's that has one class, where that is known.
        self.lengths = {
            name: x.values["L"]
            for name, x in own.items()
            if "L" in x.values and len(self._sites(name, "")) == 1
        }

    def _shown(self, term: Term) -> Term:
        """Loads that are numbers need no names."""
        return term if self.process.model.parameters else folded(term)

    @cached_property
    def _weight(self) -> Term:
        law = self.factors
        parts = (law.factor(x) if x in law.coupled else law.marginal(x) for x in self.queues)
        return t.mul(*parts, *(x.pi for x in self.own.values()))

    @cached_property
    def nonzero(self) -> tuple[Term, ...]:
        """G, if any nodes are coupled."""
        if not self.factors.coupled:
            return ()
        total = self.factors.constant
        body = self._shown(total) if self.factors.obstacle else self.factors.neat(total)
        return (t.Named(unused("G", self.process.model), body),)

    @cached_property
    def pi(self) -> Term:
        return t.div(self._shown(self._weight), t.mul(*self.nonzero))

    @property
    def plain_pi(self) -> Term:
        return folded(t.div(self._weight, t.mul(*self.nonzero)))

    @cached_property
    def names(self) -> tuple[t.Named, ...]:
        return (*(self.factors.names if self.process.model.parameters else ()), *self.nonzero)

    def _sites(self, node: str, kind: str) -> list[tuple[str, str]]:
        return [x for x in self.form.sites if node in ("", x[0]) and kind in ("", x[1])]

    def length(self, node: str, kind: str) -> Term:
        def at(node: str, kind: str) -> Term:
            if node in self.queues:
                return t.mul(self.factors.load(node, kind), self.factors.per_load(node, kind))
            if node not in self.lengths:
                raise Unsupported(f"the number at `{node}` is not known; give it one class and `L`")
            return self.lengths[node]

        if node in self.queues and node not in self.factors.coupled and not kind:
            return t.mul(self.factors.offered(node), self.factors.sums(node)[1])
        return t.add(*(at(*x) for x in self._sites(node, kind)))

    def busy(self, node: str) -> Term:
        """The mean number of servers at work."""
        if self.queues[node].is_varying:
            c = self.queues[node].servers
            if not c.is_Integer:
                raise Unsupported(f"the servers at `{node}` need a number")
            spare = (t.mul(c - k, self.factors.chance(node, k)) for k in range(c.p))
            return t.sub(c, t.add(*spare))
        if node not in self.factors.coupled:
            return self.factors.offered(node)
        return t.add(
            *(t.mul(self.factors.load(*x), self.factors.scale(*x)) for x in self._sites(node, ""))
        )

    def throughput(self, node: str, kind: str) -> Term:
        """Completions at a node. For a class, entries to it, or else the cycles that it makes."""
        form, scale = self.form, self.factors.scale
        if node:
            return t.add(*(t.mul(form.flow(*x), scale(*x)) for x in self._sites(node, kind)))
        parts = []
        for chain in form.chains:
            entries = [x for stop, x in chain.arrivals.items() if stop.kind == kind]
            for source, targets in chain.moves.items():
                shares = (p for x, p in targets.items() if x.kind == kind != source.kind)
                entries += [t.mul(form.flows[source], p) for p in shares]
            if not entries and chain.stops[0].kind == kind:
                entries = [ONE]
            parts += [t.mul(t.add(*entries), scale(*chain.stops[0][:2]))] if entries else []
        return t.add(*parts)

    # The usual measures

    def usual(self) -> tuple[Sequence[Measure], Mapping[str, Sequence[Measure]]]:
        pairs = () if self.factors.obstacle else self._rows()
        rows = {site(*x) if x[0] else x[1]: _measures(self._row(*x)) for x in pairs}
        return self.process.model.measures or _measures(self._whole()), rows

    def _rows(self) -> Iterator[tuple[str, str]]:
        """Each node with its classes if it has several, then each class."""
        for node in (x.station.name for x in self.form.nodes):
            sites = [(node, x) for x in kinds(self.form.network) if (node, x) in self.form.sites]
            yield from [(node, ""), *sites * (len(sites) > 1)]
        yield from (pair for pair in self.streams.values() if not pair[0])

    def _row(self, node: str, kind: str) -> dict[str, Term]:
        n = t.integer(site(node, kind) if node else kind)
        row = self._timed(n, _flow(node, kind), self._sites(node, kind))
        if not kind and node in self.own:
            return row | {name: x for name, x in self.own[node].values.items() if name not in row}
        queue = None if kind else self.queues[node]
        if queue and queue.servers is not INFINITY:
            row["utilisation"] = t.div(Mean(t.Min(n, queue.servers)), queue.servers)
        if queue and queue.station.discipline == "fifo":
            row["Lq"] = Mean(t.Max(t.sub(n, queue.servers), ZERO))
            row["Wq"] = _per_customer(row, "Lq")
        return row

    def _whole(self) -> dict[str, Term]:
        """Beside other customers, or in classes, closed ones have a throughput of their own."""
        form, network = self.form, self.form.network
        n = t.add(*(t.integer(x.station.name) for x in form.nodes))
        entries = t.add(*form.chains[0].arrivals.values())
        rate = _flow(*form.chains[0].stops[0][:2]) if form.closed else entries
        row = self._timed(n, rate, list(form.sites))
        is_split = form.closed and (network.classes or network.paths or len(form.chains) > 1)
        return {name: x for name, x in row.items() if name == "L" or not is_split}

    def _timed(self, n: Term, rate: Term, sites: Sequence[tuple[str, str]]) -> dict[str, Term]:
        row = {"throughput": rate}
        if all(x in self.queues or x in self.lengths for x, _ in sites):
            row["L"] = Mean(n)
            row["W"] = _per_customer(row, "L")
        if len(sites) == 1 and sites[0][0] in self.queues and self.form.sites[sites[0]] is None:
            row |= self._cancelled(*sites[0], rate)
        return row

    def _cancelled(self, node: str, kind: str, rate: Term) -> dict[str, Term]:
        """The same time for one open class at one node, where a positive `rate` cancels."""
        rate = self.average(rate) if isinstance(rate, Flow) else rate
        if self.factors.obstacle or not (free(rate) and is_true(self.process, t.Gt(rate, ZERO))):
            return {}
        work = self.factors.neat(t.div(self.form.load(self.queues[node], kind), rate))
        return {"W": t.mul(work, self.factors.per_load(node, kind))}

    # Any measure

    def average(self, measure: Mean | Prob | Flow) -> Term:
        if isinstance(measure, Flow):
            return self._shown(self.throughput(*self.streams[stream_name(measure.events)]))
        work = self._probability if isinstance(measure, Prob) else self.mean
        return self._shown(work(measure.args[0]))

    def is_positive(self, measure: Mean | Prob | Flow) -> bool:
        """Customers pass a node if it has a positive share of a chain that is not empty."""
        node, kind = (
            self.streams[stream_name(measure.events)] if type(measure) is Flow else ("", "")
        )
        for place in self._sites(node, kind) if node else ():
            chain = self.form.sites[place]
            size = ONE if chain is None else self.form.closed[chain].population
            if all(is_true(self.process, t.Gt(x, ZERO)) for x in (size, self.form.flow(*place))):
                return True
        return False

    def _counts(self, term: Term) -> dict[Term, tuple[str, str]]:
        state = free(term) & self.process.variables.keys()
        if any(x.name not in self.streams for x in state):
            raise Unsupported("ask about a node of your own by a `find` line in its discipline")
        return {x: self.streams[x.name] for x in sorted(state, key=str)}

    def mean(self, term: Term) -> Term:
        counts = self._counts(term)
        if all(x in counts for x in t.operands(t.Add, term)):
            return t.add(*(self.length(*counts[x]) for x in t.operands(t.Add, term)))
        for node in (x for x, kind in counts.values() if x in self.queues and not kind):
            n, c = t.integer(node), self.queues[node].servers
            if c is not INFINITY and term == t.Min(n, c):
                return self.busy(node)
            if c is not INFINITY and term == t.Max(t.sub(n, c), ZERO):
                return t.sub(self.length(node, ""), self.busy(node))
        empty = dict.fromkeys(counts, ZERO)
        base = substitute(term, empty)
        slopes = {x: t.sub(substitute(term, {**empty, x: ONE}), base) for x in counts}
        line = t.add(base, *(t.mul(slope, x) for x, slope in slopes.items()))
        if not equal(term, line, self.process.states):
            return self._nonlinear(term)
        return t.add(base, *(t.mul(slopes[x], self.length(*counts[x])) for x in counts))

    def _nonlinear(self, term: Term) -> Term:
        """Of a function of one count, or a product of such at independent nodes."""
        own: dict[tuple[str, str], list[Term]] = {}
        fixed = [x for x in factors(term) if not self._counts(x)]
        for factor in (x for x in factors(term) if x not in fixed):
            [place, *others] = self._counts(factor).values()
            own.setdefault(("", "") if others else place, []).append(factor)
        nodes = [node for node, _ in own]
        is_apart = len(set(nodes)) == len(nodes) and len({*nodes} & {*self.factors.coupled}) < 2
        if not (is_apart and all(x in self.queues for x in nodes)):
            raise Unsupported("in a network with classes, the joint law of counts is not summed")
        return t.mul(*fixed, *(self.factors.mean(*x, t.mul(*y)) for x, y in own.items()))

    def _probability(self, condition: Term) -> Term:
        counts = self._counts(condition)
        node, kind = next(iter(counts.values()), ("", ""))
        if len(counts) == 1 and node in self.queues and not kind:
            for size in (2**k for k in range(_LONGEST.bit_length())):
                context = self.process.parameters.given(t.Ge(t.integer(node), t.number(size)))
                for rare, flipped in ((condition, False), (t.negate(condition), True)):
                    if holds(t.negate(rare), context):
                        chance = self._among_first(rare, node, size)
                        return t.sub(ONE, chance) if flipped else chance
        return self._nonlinear(t.mul(*(t.when(x, ONE) for x in t.operands(t.And, condition))))

    def _among_first(self, condition: Term, node: str, size: int) -> Term:
        tests = (Folder().term(condition, {t.integer(node): t.number(k)}) for k in range(size))
        return t.add(
            *(
                t.when(x, self.factors.chance(node, k))
                for k, x in enumerate(tests)
                if x is not t.FALSE
            )
        )


def _flow(node: str, kind: str) -> Term:
    return flow(Events(node, (t.integer(kind),)) if node and kind else Events(node or kind))


def _per_customer(row: Mapping[str, Term], name: str) -> Term:
    """The time that Little's law gives for the mean number called `name`."""
    return t.div(*(t.Named(Symbol(x), row[x]) for x in (name, "throughput")))


def _measures(row: Mapping[str, Term]) -> list[Measure]:
    return [Measure(name, x) for name, x in row.items()]
