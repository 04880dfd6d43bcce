"""A chain that meets the hypotheses of Jackson's theorem or of Gordon and Newell's, as a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from sympy import Symbol

from symq.derivation.setting import Declaration, declarations
from symq.derivation.steps import Display, Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.model.naming import names_in, subscripted, unused
from symq.search.working import Line
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked
from symq.theory.chain.process import Process
from symq.theory.queues.migration import Migration, Place, migration, population
from symq.theory.queues.stability import gathers
from symq.theory.queues.traffic import eliminated
from symq.theory.theorem import Unsupported

_MOST_SUBSTITUTED = 6  # nodes. The equations of more are solved without steps.


@dataclass(frozen=True)
class Row:
    """A node that holds `count` customers, and the `routes` from it. None is the outside."""

    count: Symbol
    name: str
    servers: Term
    rate: Term
    discipline: str | None
    arrivals: Term
    routes: tuple[tuple[str | None, Term], ...]


@dataclass(frozen=True)
class NetworkTable(Section):
    """The model said back. Unless it `is_opening`, a section before has given the rates."""

    rows: tuple[Row, ...]
    population: Term | None
    is_opening: bool
    declarations: tuple[Declaration, ...]
    definitions: tuple[Display, ...]
    hypotheses: tuple[Display, ...]


@dataclass(frozen=True)
class Unknown:
    """How one flow is found. On a cycle, `alone` is its equation with the others eliminated."""

    line: Line
    alone: Line | None = None


@dataclass(frozen=True)
class NetworkFlows(Section):
    """In a closed network one flow is `chosen`. If it is not 1, that is to clear fractions."""

    equations: tuple[Line, ...]
    chosen: Term | None
    unknowns: tuple[Unknown, ...]


class Network:
    """Exponential servers, Poisson arrivals or a fixed population, and Markov routing."""

    def __init__(self, process: Process) -> None:
        found = migration(process)
        if found is None or not _is_classical(found):
            raise Unsupported("the chain is not a network of the classical kind")
        self.process, self.found, self.scope = process, found, Scope.of(process)
        self.population = population(process)
        self.shares = {pair: self.neat(x) for pair, x in (found.routing or {}).items()}
        self.flows = {x: self.neat(flow) for x, flow in (found.throughputs or {}).items()}
        self.rows = tuple(map(self._row, found.queues))

    def neat(self, term: Term) -> Term:
        if is_rational(value := closed(term)):
            return t.number(value)
        return checked(term, self.scope)

    def line(self, *sides: Term) -> Line:
        """Without repeats, once each equality is checked."""
        if not all(closed(t.sub(*x)) == 0 or self.scope.equal(*x) for x in pairwise(sides)):
            raise Unsupported("a step of the worked solution could not be checked")
        return Line(tuple(dict.fromkeys(sides)))

    def named(self, letter: str, row: Row, body: Term) -> Term:
        model = self.process.model
        return t.Named(unused(subscripted(letter, row.count, model), model), body)

    def _label(self, count: Symbol) -> str:
        """2 for n2, and cpu for cpu."""
        index = subscripted("", count, self.process.model)[1:]
        return index if index.isdigit() else count.name

    def _row(self, n: Symbol) -> Row:
        queue = self.found.queues[n]
        onward = {self._label(j): x for (i, j), x in self.shares.items() if i == n}
        routes = (*onward.items(), (None, self.neat(self.found.share(n, None))))
        return Row(
            n,
            self._label(n),
            queue.servers,
            queue.rate,
            queue.discipline,
            self.shares.get((None, n), ZERO),
            tuple(x for x in routes if x[1] is not ZERO),
        )

    def table(self, writer: Writer, is_opening: bool) -> NetworkTable:
        declared = tuple(declarations(writer.model.parameters))
        return NetworkTable(
            self.rows, self.population, is_opening, declared, writer.definitions, writer.hypotheses
        )

    def named_flows(self, scale: Term = ONE) -> dict[Symbol, Term]:
        others = names_in(self.process.model) - {"lambda"}
        is_taken = any(x.startswith("lambda") for x in others)
        letter = "v" if self.population is not None else "Lambda" if is_taken else "lambda"
        return {
            x.count: self.named(letter, x, self.neat(t.mul(scale, self.flows[x.count])))
            for x in self.rows
        }

    def traffic(self, flows: Mapping[Symbol, Term]) -> NetworkFlows:
        equations = tuple(self.line(x, self._inflow(n, flows)) for n, x in flows.items())
        if self.population is None:
            return NetworkFlows(equations, None, tuple(self._unknowns(flows, {})))
        first = next(n for n, x in self.flows.items() if x is ONE)
        unknowns = self._unknowns(flows, {first: flows[first].body})
        return NetworkFlows(equations, flows[first], tuple(unknowns))

    def _sources(self, node: Symbol) -> dict[Place, Term]:
        return {i: x for (i, j), x in self.shares.items() if j == node and x is not ZERO}

    def _inflow(self, node: Symbol, flows: Mapping[Symbol, Term]) -> Term:
        parts = self._sources(node).items()
        return t.add(*(x if i is None else t.mul(x, flows[i]) for i, x in parts))

    def _unknowns(
        self, flows: Mapping[Symbol, Term], known: dict[Symbol, Term]
    ) -> Iterator[Unknown]:
        """By substitution, as long as some equation has only known flows on its right."""
        if len(flows) > _MOST_SUBSTITUTED:
            yield from (Unknown(Line((x, x.body))) for n, x in flows.items() if n not in known)
            return
        while left := [x for x in flows if x not in known]:
            ready = [x for x in left if self._sources(x).keys().isdisjoint(left)]
            fed = [x for x in left if self._sources(x).keys() - set(left)]
            flow = flows[node := (ready or fed or left)[0]]
            if ready and not free(flow):
                yield Unknown(self.line(flow, self._inflow(node, known), flow.body))
            else:
                alone = None if ready else self._alone(node, flow, left)
                yield Unknown(Line((flow, flow.body)), alone)
            known[node] = flow.body

    def _alone(self, node: Symbol, flow: Term, left: list[Symbol]) -> Line | None:
        """The flow as that of first visits, plus the share of itself that comes back."""
        moves: dict[Place, dict[Symbol, Term]] = {
            i: {j: self.shares[i, j] for j in left if (i, j) in self.shares} for i in left
        }
        back = self.neat(self._inflow_among(node, eliminated(moves, left, node)))
        fresh = self.neat(t.mul(flow.body, t.sub(ONE, back)))
        return None if back is ZERO else self.line(flow, t.add(fresh, t.mul(back, flow)))

    def _inflow_among(self, node: Symbol, flows: Mapping[Symbol, Term]) -> Term:
        return t.add(*(t.mul(x, flows[i]) for i, x in self._sources(node).items() if i in flows))


def _is_classical(found: Migration) -> bool:
    process, is_closed = found.process, population(found.process) is not None
    return (
        len(found.queues) > 1
        and not (process.model.discrete or found.idle)
        and len(process.model.constraints) == is_closed
        and is_closed == all(x.source is not None for x in found.events)
        and any(None not in x[:2] for x in found.events)
        and found.is_free
        and all(x.is_plain for x in found.queues.values())
        and found.throughputs is not None
        and gathers(process)
    )
