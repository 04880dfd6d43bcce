"""A finite chain, loop by loop.

A loop whose product is not zero splits into simple cycles, so it is enough to check those. Where
no rate vanishes, the cycles that close a spanning tree are enough.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from math import prod
from typing import Any

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.terms import ZERO, Term
from symq.theory.chain.listing import Listing, State
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported, inference, remembered

_FEW_STATES, _MOST_CYCLES = 8, 5_000


@dataclass(frozen=True)
class Cycle:
    """`states` in order, with the rates met going round them, and those met going back."""

    states: tuple[State, ...]
    forwards: tuple[Term, ...]
    backwards: tuple[Term, ...]


@dataclass(frozen=True)
class Cycles:
    """These balance. They are all the simple cycles, unless they are a `basis` of them."""

    cycles: tuple[Cycle, ...]
    basis: bool


def is_small(process: Process) -> bool:
    """Whether listing the states is no more work than reading the model."""
    with suppress(Unsupported):
        sides = (None if a is None or b is None else b - a + 1 for a, b in Listing(process).box)
        most = max(_FEW_STATES, len(process.jumps))
        return prod(most + 1 if side is None else side for side in sides) <= most
    return False


@remembered
@inference(uses="a loop splits into simple cycles")
def by_cycles(process: Process) -> Cycles:
    import networkx

    listing = Listing(process)
    rates = {(n, m): q for n in listing.states for m, q in listing.jumps(n).items() if m != n}
    rates = {pair: q for pair, q in rates.items() if not holds(t.Eq(q, ZERO), process.parameters)}
    classes = networkx.strongly_connected_components(networkx.DiGraph(list(rates)))
    member = {n: k for k, states in enumerate(classes) for n in states}
    arrows = [(n, m) for n, m in rates if member[n] == member[m]]
    needed = {rates.get(pair, ZERO) for n, m in arrows for pair in ((n, m), (m, n))}
    basis = all(holds(t.Ne(q, ZERO), process.parameters) for q in needed)
    graph = networkx.Graph(arrows)
    found = _basis(graph) if basis else networkx.simple_cycles(graph)
    cycles = []
    for states in found if basis else islice(found, _MOST_CYCLES):
        cycles.append(cycle := _cycle(states, rates))
        balance = t.Eq(t.mul(*cycle.forwards), t.mul(*cycle.backwards))
        discharge(
            [Obligation("a loop has the same product both ways", balance)], process.parameters
        )
    if not basis and len(cycles) == _MOST_CYCLES:
        raise Unsupported("there are too many loops to check one by one")
    return Cycles(tuple(cycles), basis)


def _basis(graph: Any) -> Iterator[Sequence[State]]:
    """The cycle that each other edge closes in a breadth-first tree, which keeps them short."""
    import networkx

    for part in networkx.connected_components(graph):
        paths = networkx.single_source_shortest_path(graph, min(part))
        for n, m in graph.edges(sorted(part)):
            clock.tick()
            fork = sum(a == b for a, b in zip(paths[n], paths[m], strict=False))
            if len(cycle := (*paths[n][fork - 1 :], *reversed(paths[m][fork:]))) > 2:
                yield cycle


def _cycle(states: Sequence[State], rates: Mapping[tuple[State, State], Term]) -> Cycle:
    start = states.index(min(states))
    states = (*states[start:], *states[:start])
    steps = list(zip(states, (*states[1:], states[0]), strict=True))
    forwards = tuple(rates.get((n, m), ZERO) for n, m in steps)
    return Cycle(states, forwards, tuple(rates.get((m, n), ZERO) for n, m in reversed(steps)))
