"""The measures of a network with classes: a row for each node and class, and the `find` lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.syntax import free, kinds, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.classes import kinds as classes
from symq.model.classes import stream_name, streams
from symq.model.folding import Folder
from symq.model.measures import Flow, Mean, Prob
from symq.theory.networks.law import Law
from symq.theory.theorem import Unsupported

_MEASURES = {Mean, Prob, Flow}
_LONGEST = 256  # the queue length beyond which a condition in `prob` must have settled


@dataclass(frozen=True)
class Measures:
    """Methods take a node and a class, where "" stands for all of them."""

    law: Law
    # The mean count at each node of the user's that has one class, where that is known.
    lengths: Mapping[str, Term]

    def _sites(self, node: str, kind: str) -> list[tuple[str, str]]:
        return [x for x in self.law.form.sites if node in ("", x[0]) and kind in ("", x[1])]

    def length(self, node: str, kind: str) -> Term:
        def at(node: str, kind: str) -> Term:
            if node in self.law.queues:
                return t.mul(self.law.load(node, kind), self.law.per_load(node, kind))
            if node not in self.lengths:
                raise Unsupported(f"the number at `{node}` is not known; give it one class and `L`")
            return self.lengths[node]

        if node in self.law.queues and node not in self.law.coupled and not kind:
            return t.mul(self.law.offered(node), self.law.sums(node)[1])
        return t.add(*(at(*x) for x in self._sites(node, kind)))

    def busy(self, node: str) -> Term:
        """The mean number of servers at work."""
        if node not in self.law.coupled:
            return self.law.offered(node)
        return t.add(*(t.mul(self.law.load(*x), self.law.scale(*x)) for x in self._sites(node, "")))

    def throughput(self, node: str, kind: str) -> Term:
        """Completions at a node. For a class, entries to it, or else the cycles that it makes."""
        form, scale = self.law.form, self.law.scale
        if node:
            return t.add(*(t.mul(form.flow(*x), scale(*x)) for x in self._sites(node, kind)))
        parts = []
        for chain in form.chains:
            entries = [x for stop, x in chain.arrivals.items() if kind in ("", stop.kind)]
            for source, targets in chain.moves.items():
                shares = (p for x, p in targets.items() if x.kind == kind != source.kind)
                entries += [t.mul(form.flows[source], p) for p in shares]
            if not entries and chain.stops[0].kind == kind:
                entries = [ONE]
            parts += [t.mul(t.add(*entries), scale(*chain.stops[0][:2]))] if entries else []
        return t.add(*parts)

    def time(self, node: str, kind: str) -> Term:
        """By Little's law."""
        sites, law = self._sites(node, kind), self.law
        if node in law.queues and len(sites) == 1 and law.form.sites[sites[0]] is None:
            return t.mul(law.queues[node].mean(sites[0][1]), law.per_load(*sites[0]))
        return t.div(self.length(node, kind), self.throughput(node, kind))

    def row(self, node: str, kind: str) -> dict[str, Callable[[], Term]]:
        row = {"throughput": lambda: self.throughput(node, kind)}
        queue = None if kind else self.law.queues.get(node)
        if all(x in self.law.queues or x in self.lengths for x, _ in self._sites(node, kind)):
            row |= {"L": lambda: self.length(node, kind), "W": lambda: self.time(node, kind)}
        if queue and queue.servers is not INFINITY:
            row["utilisation"] = lambda: t.div(self.busy(node), queue.servers)
        if queue and queue.station.discipline == "fifo":
            row["Lq"] = lambda: t.sub(self.length(node, ""), self.busy(node))
            row["Wq"] = lambda: t.div(row["Lq"](), self.throughput(node, ""))
        return row

    def whole(self) -> dict[str, Callable[[], Term]]:
        """The row of the network. Closed classes each have a throughput of their own."""
        form, row = self.law.form, self.row("", "")
        is_split = form.closed and (form.network.classes or form.network.paths)
        return {name: work for name, work in row.items() if name == "L" or not is_split}

    def rows(self) -> Iterator[tuple[str, str]]:
        """Each node with its classes if it has several, then each class."""
        form = self.law.form
        for node in (x.station.name for x in form.nodes):
            sites = [(node, x) for x in classes(form.network) if (node, x) in form.sites]
            yield from [(node, ""), *sites * (len(sites) > 1)]
        yield from (pair for pair in streams(form.network).values() if not pair[0])

    # The `find` lines

    def filled(self, term: Term) -> Term:
        """`term` with its measures worked out."""
        if not _MEASURES & kinds(term):
            return term
        match term:
            case t.Named(_, body):
                return self.filled(body)
            case Mean(argument):
                return self._mean(argument)
            case Prob(condition):
                return self._probability(condition)
            case Flow():
                return self.throughput(*streams(self.law.form.network)[stream_name(term.events)])
        return type(term)(*map(self.filled, term.args))

    def _counts(self, term: Term) -> dict[Term, tuple[str, str]]:
        names, state = streams(self.law.form.network), free(term) & set(self.law.process.variables)
        if any(x.name not in names for x in state):
            raise Unsupported("ask about a node of your own by a `find` line in its discipline")
        return {x: names[x.name] for x in sorted(state, key=str)}

    def _mean(self, term: Term) -> Term:
        counts = self._counts(term)
        empty = dict.fromkeys(counts, ZERO)
        base = substitute(term, empty)
        slopes = {x: t.sub(substitute(term, {**empty, x: ONE}), base) for x in counts}
        line = t.add(base, *(t.mul(slope, x) for x, slope in slopes.items()))
        if not equal(term, line, self.law.process.states):
            raise Unsupported("in a network with classes, a mean must be linear in the counts")
        return t.add(base, *(t.mul(slopes[x], self.length(*counts[x])) for x in counts))

    def _probability(self, condition: Term) -> Term:
        counts = self._counts(condition)
        node, kind = next(iter(counts.values()), ("", ""))
        if len(counts) == 1 and node in self.law.queues and not kind:
            for size in (2**k for k in range(_LONGEST.bit_length())):
                context = self.law.process.parameters.given(t.Ge(t.integer(node), t.number(size)))
                for rare, flipped in ((condition, False), (t.negate(condition), True)):
                    if holds(t.negate(rare), context):
                        chance = self._among_first(rare, node, size)
                        return t.sub(ONE, chance) if flipped else chance
        problem = "in a network with classes, `prob` compares the total at one node with numbers"
        raise Unsupported(problem)

    def _among_first(self, condition: Term, node: str, size: int) -> Term:
        tests = (Folder().term(condition, {t.integer(node): t.number(k)}) for k in range(size))
        return t.add(
            *(t.when(x, self.law.chance(node, k)) for k, x in enumerate(tests) if x is not t.FALSE)
        )
