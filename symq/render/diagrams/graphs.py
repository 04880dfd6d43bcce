"""Small chains in full, and the loop of a counterexample by itself."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, product

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.folding import closed
from symq.model.model import Variable

from .layout import Edge, Sketch
from .picture import Node
from .scene import Scene, State, Subject, Undrawable

MOST_NODES, _MOST_CROSSINGS = 10, 3
_SIDE = 92.0


def few_values(variable: Variable) -> list[Term]:
    """The values of a variable, if it has few."""
    lo, hi = closed(variable.lo), closed(variable.hi)
    few = type(lo) is int and type(hi) is int and hi - lo < MOST_NODES
    return [t.number(k) for k in range(lo, hi + 1)] if few else []


def finite(subject: Subject) -> Iterator[Sketch]:
    """Every state and every jump."""
    values = [few_values(variable) for variable in subject.model.variables]
    if not 0 < math.prod(map(len, values)) <= 1000:
        raise Undrawable
    scene = Scene(subject.model, {})
    states = [state for state in product(*values) if scene.contains(state)]
    yield from _graph(subject, states, subject.caption())


def loop(subject: Subject) -> Iterator[Sketch]:
    """Only the states that a counterexample goes through."""
    if not subject.marks.jumps:
        raise Undrawable
    states = [tuple(map(t.number, point)) for point in subject.marks.states]
    yield from _graph(subject, states, subject.caption("Some"))


def _graph(subject: Subject, states: Sequence[State], caption: str) -> Iterator[Sketch]:
    if not 1 < len(states) <= MOST_NODES or any(x.ranges for x in subject.model.transitions):
        raise Undrawable
    scene, marks = Scene(subject.model, {}), subject.marks
    points = [scene.point(state) for state in states]
    edges = tuple(
        Edge(i, j, subject.rate(rate), (points[i], points[j]) in marks.jumps)
        for i, state in enumerate(states)
        for target, rate in scene.moves(state).items()
        for j in range(len(states))
        if states[j] == target
    )
    if not edges:
        raise Undrawable
    for where in placements(len(states), {(e.source, e.target) for e in edges}):
        nodes = (
            Node(at, subject.name(state), "state", point in marks.states)
            for at, state, point in zip(where, states, points, strict=True)
        )
        yield Sketch(tuple(nodes), edges, caption)


def placements(count: int, pairs: Collection[tuple[int, int]]) -> Iterator[list[complex]]:
    """Positions for the nodes of a graph: in a row if it is a path, else round a circle."""
    import networkx

    links = {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}
    graph = networkx.Graph(sorted(links))
    graph.add_nodes_from(range(count))
    ends_first = sorted(graph, key=lambda node: (graph.degree(node) > 1, node))
    walks = (networkx.dfs_preorder_nodes(graph, start) for start in ends_first)
    order = list(dict.fromkeys(node for walk in walks for node in walk))
    if all(abs(order.index(a) - order.index(b)) == 1 for a, b in links):
        yield [complex(_SIDE * order.index(node)) for node in range(count)]
    if count > 2 and len(links) <= 2 * count:
        order = _untangled(order, links)
        if _crossings(order, links) > _MOST_CROSSINGS:
            return
        turn = 2 * math.pi / count
        radius = 0.6 * _SIDE / math.sin(turn / 2)
        first = math.pi - turn / 4 if count == 3 else math.pi - turn / 2
        yield [cmath.rect(radius, first - turn * order.index(node)) for node in range(count)]


def _crossings(order: Sequence[int], links: Collection[tuple[int, int]]) -> int:
    chords = [sorted((order.index(a), order.index(b))) for a, b in links]
    return sum(a < c < b < d for (a, b), (c, d) in product(chords, repeat=2))


def _untangled(order: list[int], links: Collection[tuple[int, int]]) -> list[int]:
    """An order round a circle that no swap of two nodes improves."""
    swaps = (
        [b if x == a else a if x == b else x for x in order] for a, b in combinations(order, 2)
    )
    best = min([order, *swaps], key=lambda x: _crossings(x, links))
    return order if best is order else _untangled(best, links)
