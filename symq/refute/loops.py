"""Loops of states on which Kolmogorov's criterion fails.

Such a loop either has a jump that cannot be undone, or shows that the ratios q(n, m)/q(m, n)
multiply to different weights along two paths. Both are found by breadth-first search.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from symq.kernel import clock
from symq.kernel.terms import TRUE, Term
from symq.model import exact
from symq.model.exact import Number
from symq.model.family import Family
from symq.model.instance import Instance
from symq.model.model import Model
from symq.model.point import Point
from symq.model.states import State
from symq.refute import hints
from symq.refute.sampling import Sampler
from symq.refute.search import STEPS, first
from symq.theory.counterexamples.loops import confirm_loop
from symq.theory.statements import Counterexample

Loop = Sequence[State]
# For each state, the rates to its neighbours.
Graph = Mapping[State, Mapping[State, Number]]

# How many states to explore round a point, and how many points to try, as in `search.ROUNDS`.
STAGES = ((30, (24, 2)), (400, (8, 1)), (30, (200, 12)), (4_000, (3, 1)), (40_000, (1, 0)))
# In a larger region, a loop is shortened only from the states that lie on it.
SMALL = 500


def unbalanced_loop(
    model: Model, *, hint: Term = TRUE, steps: float = STEPS
) -> Counterexample | None:
    """A loop with different products of rates in its two directions, the shortest near a point."""
    sampler, leads = Sampler.of_states(model), hints.of_model(model, model.transitions)
    chains: dict[object, tuple[Instance, set[State]]] = {}

    def test(size: int, point: Point) -> Counterexample | None:
        chain, cleared = chains.setdefault(_key(point), (Instance(model, point.values), set()))
        if (start := tuple(point.values[symbol] for symbol in chain.symbols)) in cleared:
            return None
        graph = _explore(chain, start, size)
        if loop := _shortest(graph):
            return confirm_loop(model, loop, point)
        if len(graph) < size:
            cleared.update(graph)
        return None

    with clock.attempt(steps):
        for size, counts in STAGES:
            if found := first(sampler, partial(test, size), hints.parts(hint), leads, (counts,)):
                return found
    return None


def _key(point: Point) -> object:
    """The same for points that were given the same parameters."""
    values = (point.values[p.name] for p in point.model.parameters)
    return tuple(x.choose if isinstance(x, Family) else x for x in values)


def _explore(chain: Instance, start: State, size: int) -> Graph:
    """The rates between the `size` states that are soonest reached from `start`."""
    order, seen = [start], {start}
    for n in order:
        fresh = [m for m in chain.neighbours(n) if m not in seen][: size - len(order)]
        order += fresh
        seen.update(fresh)
    return {n: {m: chain.q(n, m) for m in chain.neighbours(n) if m in seen} for n in order}


def _shortest(graph: Graph) -> Loop | None:
    import networkx

    classes = networkx.strongly_connected_components(networkx.DiGraph(_edges(graph)))
    member = {n: k for k, states in enumerate(classes) for n in states}
    graph = {
        n: {m: x for m, x in row.items() if member[m] == member[n]} for n, row in graph.items()
    }
    # One state from each class, and from each jump that cannot be undone, meets any such loop.
    one_way = [n for n, m in _edges(graph) if n not in graph[m]]
    roots = one_way[:1] or {member[n]: n for n in reversed(graph) if graph[n]}.values()
    best = next((x for root in roots if (x := _loop_near(graph, root, len(graph)))), None)
    if best is None:
        return None
    for root in graph if len(graph) <= SMALL else best[:: 1 + len(best) // 20]:
        best = _loop_near(graph, root, len(best) - 1) or best
    rank = {n: k for k, n in enumerate(graph)}
    turn = best.index(min(best, key=rank.__getitem__))
    return (*best[turn:], *best[:turn])


def _edges(graph: Graph) -> list[tuple[State, State]]:
    return [(n, m) for n, row in graph.items() for m in row]


def _loop_near(graph: Graph, root: State, longest: int) -> Loop | None:
    """An unbalanced loop of at most `longest` states, no longer than any through `root`."""
    loops = (*_one_way(graph, root, longest), *_two_way(graph, root, longest))
    return min((loop for loop in loops if len(loop) <= longest), key=len, default=None)


def _one_way(graph: Graph, root: State, longest: int) -> Iterator[Loop]:
    """The shortest loop that leaves `root` by a jump that cannot be undone."""
    parents = {m: root for m in graph[root] if root not in graph[m]}
    queue = deque((m, 2) for m in parents)
    while queue and queue[0][1] <= longest:
        clock.tick()
        n, length = queue.popleft()
        if root in graph[n]:
            yield _path(parents, n)
            return
        for m in graph[n]:
            if m not in parents:
                parents[m] = n
                queue.append((m, length + 1))


def _two_way(graph: Graph, root: State, longest: int) -> Iterator[Loop]:
    """The first loops closed by a jump that disagrees with the weights along a tree."""
    parents: dict[State, State] = {}
    weights, level = {root: 1}, [root]
    for _ in range((longest + 1) // 2):
        following, found = [], False
        for n, m in [(a, b) for a in level for b in graph[a] if a in graph[b]]:
            clock.tick()
            weight = exact.quotient(exact.product((weights[n], graph[n][m])), graph[m][n])
            if m not in weights:
                parents[m], weights[m] = n, weight
                following.append(m)
            elif exact.compare(weight, weights[m]):
                there, back = _path(parents, n), _path(parents, m)
                fork = sum(a == b for a, b in zip(there, back, strict=False))
                found = True
                yield (*there[fork - 1 :], *reversed(back[fork:]))
        if found or not (level := following):
            return


def _path(parents: Mapping[State, State], end: State) -> Loop:
    """The way from the root of a tree to `end`."""
    path = [end]
    while path[-1] in parents:
        path.append(parents[path[-1]])
    return path[::-1]
