"""The factors of the product form of a network with classes, and their totals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import islice

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.normal import is_defined
from symq.kernel.syntax import fresh, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model.classes import count, site
from symq.model.exact import is_rational
from symq.model.folding import Bindings, Folder, closed, fold
from symq.model.naming import unused
from symq.theory.chain.obligations import Obligation, Tidier, discharge, restated
from symq.theory.chain.process import Process
from symq.theory.networks import newton
from symq.theory.networks.coupled import Coupled, Loads
from symq.theory.networks.nodes import Standard
from symq.theory.networks.product import Counts, ProductForm, factor
from symq.theory.theorem import Unsupported

_MOST_POPULATIONS, _MOST_TERMS = 200_000, 6


class _Opener(Folder):
    def term(self, term: Term, values: Bindings) -> Term:
        if isinstance(term, t.Named):
            is_count = isinstance(term.head, t.Ref) and term.head.name.is_integer
            return term if is_count and term.body.is_Symbol else self.term(term.body, values)
        if not term.args or isinstance(term, t.Binder | t.Ref):
            return super().term(term, values)
        return fold(type(term), [self.term(part, values) for part in term.args])


def folded(term: Term) -> Term:
    """With the arithmetic done, and no names but those of counts, such as cpu[web]."""
    return t.number(value) if is_rational(value := closed(term)) else _Opener().term(term, {})


class Factors:
    """Nodes that only open classes visit are independent. The others are `coupled`."""

    def __init__(
        self, process: Process, form: ProductForm, tidy: Tidier = lambda term, _: term
    ) -> None:
        self.process, self.form, self._tidy = process, form, tidy
        self.queues = {x.station.name: x for x in form.queues}
        self.coupled = [
            name for name, x in self.queues.items() if len(form.kinds(x, None)) < len(x.services)
        ]
        self.rho, self.k = unused("rho", process.model), fresh(t.integer("k"), self._taken)
        self._loads: dict[tuple[str, str], Term] = {}
        self._sums: dict[str, tuple[Term, Term]] = {}

    @property
    def _taken(self) -> set[Symbol]:
        return {t.integer(x.name) for x in self.process.names}

    # Loads. Each has a name, under which a document can show it.

    def _named(self, body: Term, *indices: str) -> Term:
        subscripts = t.Vector(*(t.integer(x) for x in indices if x))
        return t.Named(t.Ref(self.rho, subscripts, t.Vector()), body)

    def load(self, node: str, kind: str) -> Term:
        if (node, kind) not in self._loads:
            queue = self.queues[node]
            body = self.neat(self.form.load(queue, kind))
            self._loads[node, kind] = self._named(body, node, kind * (len(queue.services) > 1))
        return self._loads[node, kind]

    def neat(self, term: Term) -> Term:
        term, context = folded(term), self.process.parameters
        return restated(term, self._tidy(term, context), context)

    def offered(self, node: str) -> Term:
        """The load of the open classes."""
        loads = [self.load(node, x) for x in self.form.kinds(self.queues[node], None)]
        return self._named(t.add(*loads), node) if len(loads) > 1 else t.add(*loads)

    @property
    def names(self) -> Iterator[Term]:
        for node, queue in self.queues.items():
            yield from (self.load(node, kind) for kind in queue.services)
            if len(self.form.kinds(queue, None)) > 1:
                yield self.offered(node)

    # A node by itself

    def _speeds(self, queue: Standard, n: Term) -> Term:
        """phi(1) ... phi(n)."""
        c, last = queue.capacity, len(queue.speeds)
        if queue.is_varying:
            products = [fold(t.Mul, queue.speeds[:k]) for k in range(last + 1)]
            found = t.mul(products[-1], fold(t.Pow, (c, fold(t.Add, (n, t.number(-last))))))
            for k in reversed(range(last)):
                found = fold(t.If, (fold(t.Eq, (n, t.number(k))), products[k], found))
            return found
        if c is ONE or n is ZERO or n is ONE:
            return ONE
        if c is INFINITY:
            return fold(t.Factorial, (n,))
        extra = fold(t.Max, (fold(t.Add, (n, t.neg(c))), ZERO))
        return t.mul(fold(t.Factorial, (fold(t.Min, (n, c)),)), fold(t.Pow, (c, extra)))

    def sums(self, node: str) -> tuple[Term, Term]:
        """B and B'/B at the node's load. The kernel checks them against the series."""
        if node not in self._sums:
            queue, x, k = self.queues[node], Symbol("#load"), self.k
            total, slope = self._formulas(queue, x)
            term = t.div(t.Pow(x, k), self._speeds(queue, k))
            context = self.process.parameters.given(t.Gt(x, ZERO))
            if queue.capacity is not INFINITY:
                context = context.given(t.Lt(x, queue.capacity))
            pairs = ((term, total), (t.mul(k, term), t.mul(x, slope, total)))
            series = (t.Eq(t.Sum(body, k, ZERO, INFINITY), value) for body, value in pairs)
            discharge((Obligation(f"the weights at `{node}` add up", x) for x in series), context)
            self._sums[node] = self._formulas(queue, self.offered(node))
        return self._sums[node]

    def _varying(self, queue: Standard, x: Term) -> tuple[Term, Term]:
        """The first terms one by one, and then a geometric series."""
        size, gap = len(queue.speeds), t.sub(queue.capacity, x)
        powers = [fold(t.Pow, (x, t.number(k))) if k else ONE for k in range(size)]
        below = [self._speeds(queue, t.number(k)) for k in range(size)]
        rest = t.div(t.mul(x, powers[-1]), t.mul(below[-1], gap))
        total = t.add(*map(t.div, powers, below), rest)
        slopes = (t.div(t.mul(t.number(k), powers[k - 1]), below[k]) for k in range(1, size))
        last = t.div(
            t.mul(powers[-1], t.add(t.mul(t.number(size), gap), x)), t.mul(below[-1], gap, gap)
        )
        return total, t.div(t.add(*slopes, last), total)

    def _formulas(self, queue: Standard, x: Term) -> tuple[Term, Term]:
        if queue.is_varying:
            return self._varying(queue, x)
        if (c := queue.servers) is INFINITY:
            return t.Exp(x), ONE
        if c is ONE:
            return t.div(ONE, t.sub(ONE, x)), t.div(ONE, t.sub(ONE, x))
        k, last, gap = self.k, fold(t.Add, (c, -ONE)), t.sub(c, x)
        head = t.Sum(t.div(t.Pow(x, k), t.Factorial(k)), k, ZERO, last)
        if type(size := closed(c)) is int and size <= _MOST_TERMS:
            powers = (fold(t.Pow, (x, t.number(j))) for j in range(1, size))
            head = t.add(
                ONE, *(t.div(a, t.number(math.factorial(j))) for j, a in enumerate(powers, 1))
            )
        below = fold(t.Factorial, (last,))
        total = t.add(head, t.div(t.Pow(x, c), t.mul(below, gap)))
        waiting = t.div(t.Pow(x, c), t.mul(below, t.Pow(gap, t.number(2)), total))
        return total, t.add(ONE, waiting)

    # The coupled nodes

    @cached_property
    def obstacle(self) -> str:
        """Why there can be no convolution."""
        sizes = [closed(x.population) for x in self.form.closed]
        servers = [closed(self.queues[x].station.servers) for x in self.coupled]
        if None in (*sizes, *servers):
            return "the populations, and the servers that they visit, need numbers; use --set"
        if math.prod(size + 1 for size in sizes) > _MOST_POPULATIONS:
            return f"the convolution would take more than {_MOST_POPULATIONS:,} populations"
        return ""

    @cached_property
    def convolution(self) -> Coupled:
        if self.obstacle:
            raise Unsupported(self.obstacle)

        def node(queue: Standard) -> Loads:
            loads = tuple(self.form.offered(queue, r) for r in range(len(self.form.closed)))
            servers = 0 if queue.servers is INFINITY else closed(queue.servers)
            speeds = queue.speeds or tuple(map(t.number, range(1, servers + 1)))
            return Loads(speeds, self.form.offered(queue), loads)

        sizes = [closed(x.population) for x in self.form.closed]
        return Coupled([node(self.queues[x]) for x in self.coupled], sizes)

    def _left_out(self, node: str) -> Term:
        """The factor that the convolution leaves out."""
        is_mixed = self.queues[node].capacity is INFINITY and self.offered(node) is not ZERO
        return t.Exp(self.offered(node)) if is_mixed else ONE

    @cached_property
    def constant(self) -> Term:
        """G, the total weight of the coupled nodes."""
        if not self.obstacle:
            return t.mul(self.convolution.constant, *map(self._left_out, self.coupled))
        indices, ranges, taken = {}, [], self._taken
        sizes: list[list[Term]] = [[] for _ in self.form.closed]
        for (node, kind), chain in self.form.sites.items():
            if node in self.coupled:
                taken.add(index := fresh(self.k, taken))
                indices[t.integer(site(node, kind))] = index
                most = INFINITY if chain is None else self.form.closed[chain].population
                ranges.append(Range(index, ZERO, most))
                if chain is not None:
                    sizes[chain].append(index)
        full = (t.Eq(t.add(*x), c.population) for x, c in zip(sizes, self.form.closed, strict=True))
        weights = (
            self.factor(x, lambda node, kind: t.integer(site(node, kind))) for x in self.coupled
        )
        body = t.when(t.all_of(*full), substitute(t.mul(*weights), indices))
        return t.over(t.Sum, body, ranges)

    # The whole

    def factor(self, node: str, counts: Counts = count) -> Term:
        queue = self.queues[node]
        return factor(queue, {x: self.load(node, x) for x in queue.services}, counts)

    def marginal(self, node: str, counts: Counts = count) -> Term:
        """The factor of a node that is not coupled, normalised."""
        c, x = self.queues[node].servers, self.offered(node)
        total, weight = self.sums(node)[0], self.factor(node, counts)
        if c in (ONE, INFINITY) and not self.queues[node].is_varying:
            return t.mul(t.sub(ONE, x) if c is ONE else t.Exp(t.neg(x)), weight)
        return t.div(weight, total)

    def scale(self, node: str, kind: str) -> Term:
        """What turns the flows of a class at a node into throughputs."""
        chain = self.form.sites[node, kind]
        return ONE if chain is None else self.convolution.throughput(chain)

    def per_load(self, node: str, kind: str) -> Term:
        """The mean count over the load."""
        if node not in self.coupled:
            return self.sums(node)[1]
        return self.convolution.per_load(self.coupled.index(node), self.form.sites[node, kind])

    def chance(self, node: str, size: int) -> Term:
        """The probability that there are `size` customers at the node."""
        speeds = self._speeds(self.queues[node], t.number(size))
        if node in self.coupled:
            share = next(islice(self.convolution.powers(self.coupled.index(node)), size, None))
            return t.div(share, t.mul(speeds, self._left_out(node)))
        power = fold(t.Pow, (self.offered(node), t.number(size))) if size else ONE
        return t.div(power, t.mul(speeds, self.sums(node)[0]))

    def chances(self, node: str, kind: str | None = None) -> list[Term]:
        """The whole law at a node that only closed chains visit.

        With a `kind`, it is that of the others whom such a customer finds on arrival: the law of
        the network with one fewer in its chain.
        """
        if (most := self.form.most(node)) is None:
            raise Unsupported(f"the customers who can be at `{node}` are not a fixed number")
        chain = None if kind is None else self.form.sites[node, kind]
        scale = ONE if chain is None else self.convolution.throughput(chain)
        if scale is ZERO:
            raise Unsupported(f"nobody comes to `{site(node, kind or '')}`")
        powers = self.convolution.powers(self.coupled.index(node), chain)
        sizes = map(t.number, range(most + (chain is None)))
        below = (t.mul(scale, self._speeds(self.queues[node], x)) for x in sizes)
        return [t.div(x, y) for y, x in zip(below, powers, strict=False)]

    def mean(self, node: str, kind: str, term: Term) -> Term:
        """Of a function of the number of a class at a node, or of all its customers."""
        n, queue = t.integer(site(node, kind)), self.queues[node]
        is_all = not kind or list(queue.services) == [kind]
        if node in self.coupled and (is_all or kind in queue.services):
            return self._coupled_mean(node, "" if is_all else kind, term, n)
        is_simple = queue.servers in (ONE, INFINITY) and not queue.is_varying
        if node in self.coupled or not (is_all or (is_simple and kind in queue.services)):
            raise Unsupported(f"only the mean of `{n}` is known")
        x = self.offered(node) if is_all else self.load(node, kind)
        if not is_all and queue.servers is ONE:  # A geometric number, thinned, is geometric.
            x = t.div(x, t.add(ONE, t.neg(self.offered(node)), x))
        weight = t.div(t.Pow(x := self.neat(x), self.k), self._speeds(queue, self.k))
        series = t.Sum(t.mul(substitute(term, {n: self.k}), weight), self.k, ZERO, INFINITY)
        if not is_defined(series, self.process.parameters):
            raise Unsupported("its series was not shown to converge")
        return self.neat(t.div(series, self._formulas(queue, x)[0]))

    def _coupled_mean(self, node: str, kind: str, term: Term, n: Term) -> Term:
        place, chain = self.coupled.index(node), self.form.sites.get((node, kind)) if kind else None
        if not kind and self.form.most(node) is not None:
            chances = enumerate(self.chances(node))
            return t.add(*(t.mul(Folder().term(term, {n: t.number(k)}), x) for k, x in chances))
        counter = self.convolution

        def moment(k: int) -> Term:
            if not kind:
                return counter.moment(place, k)
            return t.mul(
                t.Pow(self.load(node, kind), t.number(k)), counter.per_load(place, chain, k)
            )

        if chain is None:
            form = newton.eventually(term, n, self.process.parameters)
        else:
            form = newton.up_to(term, n, counter.ring.limits[chain])
        if kind and any(x is not ZERO for x in form.gaps):
            raise Unsupported(f"only the moments of `{n}` are known")
        return form.mean(moment, partial(self.chance, node))
