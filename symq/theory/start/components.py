"""The communicating classes of a finite graph on 0, 1, ..., and their periods."""

from __future__ import annotations

import math
from collections.abc import Sequence

Arrows = Sequence[tuple[int, int]]


def classes(size: int, arrows: Arrows) -> list[list[int]]:
    import networkx

    graph = networkx.DiGraph(arrows)
    graph.add_nodes_from(range(size))
    return sorted(map(sorted, networkx.strongly_connected_components(graph)))


def closed_classes(size: int, arrows: Arrows) -> list[list[int]]:
    every = classes(size, arrows)
    owners = {i: k for k, members in enumerate(every) for i in members}
    left = {owners[i] for i, j in arrows if owners[i] != owners[j]}
    return [x for k, x in enumerate(every) if k not in left]


def period(arrows: Arrows) -> int:
    """Of one class, from the arrows within it. It is 0 if there is no loop."""
    targets: dict[int, list[int]] = {}
    for i, j in arrows:
        targets.setdefault(i, []).append(j)
    queue = [i for i, _ in arrows[:1]]
    depths = dict.fromkeys(queue, 0)
    for i in queue:
        for j in (x for x in targets.get(i, ()) if x not in depths):
            depths[j] = depths[i] + 1
            queue.append(j)
    return math.gcd(*(depths[i] + 1 - depths[j] for i, j in arrows))
