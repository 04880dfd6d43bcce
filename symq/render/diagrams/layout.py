"""From a sketch, which only places nodes, to a picture in which no label touches anything.

Arrows are drawn shortest first, each with the least bend that clears what is already there. If
one finds no room the sketch is stretched, and if the page is too narrow for that, long labels
move to the caption.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase

from symq.render.widths import TEXT_WIDTH, width

from .picture import Arrow, Box, Curve, Node, Picture, blossom, trace

_LARGEST, _SMALLEST = 0.9, 0.68  # scales
_TALLEST = 400.0
_STRETCHES = (1, 1.2, 1.45, 1.75, 2.1)
_LABEL_WIDTHS = (150, 70, 30)
_BETWEEN = 30.0  # two panels


@dataclass(frozen=True)
class Edge:
    """An arrow to be drawn between two of a sketch's nodes."""

    source: int
    target: int
    tex: str
    marked: bool = False
    dashed: bool = False


@dataclass(frozen=True)
class Sketch:
    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    caption: str
    regions: tuple[Box, ...] = ()
    elastic: bool = True  # whether the nodes may be moved apart


def arrange(sketches: Sequence[Sketch], titles: Sequence[str] = ()) -> Picture | None:
    """The sketches as panels of one picture, or None if they cannot be made legible."""
    for limit in _LABEL_WIDTHS:
        long = [e.tex for s in sketches for e in s.edges if width(e.tex, False) > limit]
        if len(set(long)) > len(ascii_lowercase):
            return None
        letters = dict(zip(dict.fromkeys(long), ascii_lowercase, strict=False))
        panels = []
        for sketch in sketches:
            edges = (
                replace(e, tex=rf"\text{{({letters[e.tex]})}}") if e.tex in letters else e
                for e in sketch.edges
            )
            if panel := _panel(replace(sketch, edges=tuple(edges))):
                panels.append(panel)
        if len(panels) == len(sketches) and _scale(whole := _joined(panels, titles)) >= _SMALLEST:
            legend = "; ".join(f"({letter})~${tex}$" for tex, letter in letters.items())
            caption = sketches[0].caption + (f" Rates: {legend}." if legend else "")
            return replace(whole, caption=caption, scale=_scale(whole))
    return None


def _scale(picture: Picture) -> float:
    size = picture.bounds.size
    return round(min(_LARGEST, (TEXT_WIDTH - 6) / size.real, _TALLEST / size.imag), 2)


def _joined(panels: Sequence[Picture], titles: Sequence[str]) -> Picture:
    """Panels side by side if they fit, else one under another."""
    if not titles:
        return panels[0]
    across = sum(p.bounds.size.real + _BETWEEN for p in panels) - _BETWEEN <= TEXT_WIDTH / 0.8
    top = max(panel.bounds.size.imag for panel in panels) / 2
    whole, edge = Picture((), ()), 0.0
    for panel, title in zip(panels, titles, strict=True):
        size = panel.bounds.size
        centre = complex(edge + size.real / 2, 0) if across else complex(0, -edge - size.imag / 2)
        edge += (size.real if across else size.imag) + _BETWEEN
        heading = Node(centre + 1j * ((top if across else size.imag / 2) + 9), title)
        moved = _moved(panel, centre - panel.bounds.centre)
        nodes, arrows = (*whole.nodes, heading, *moved.nodes), whole.arrows + moved.arrows
        whole = Picture(nodes, arrows, whole.regions + moved.regions)
    return whole


def _moved(picture: Picture, by: complex) -> Picture:
    def arrow(old: Arrow) -> Arrow:
        a, b, c, d = (point + by for point in old.curve)
        return replace(old, curve=(a, b, c, d), label=replace(old.label, at=old.label.at + by))

    return Picture(
        tuple(replace(node, at=node.at + by) for node in picture.nodes),
        tuple(map(arrow, picture.arrows)),
        tuple(replace(box, centre=box.centre + by) for box in picture.regions),
    )


def _panel(sketch: Sketch) -> Picture | None:
    for factor in _STRETCHES if sketch.elastic else (1,):
        nodes = tuple(replace(node, at=_stretched(node.at, factor)) for node in sketch.nodes)
        regions = (
            Box(_stretched(box.centre, factor), _stretched(box.size, factor))
            for box in sketch.regions
        )
        if (arrows := _Canvas(nodes).arrows(sketch.edges)) is not None:
            return Picture(nodes, arrows, tuple(regions))
    return None


def _stretched(point: complex, factor: float) -> complex:
    """Labels are wider than they are tall, so width is what helps most."""
    return complex(point.real * factor, point.imag * factor**0.5)


class _Canvas:
    """What has been drawn so far."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        self.middle = sum(node.at for node in nodes) / len(nodes)
        self.labels: list[Box] = []
        self.ink: list[complex] = []
        self.cells: set[tuple[int, int]] = set()

    def arrows(self, edges: Sequence[Edge]) -> tuple[Arrow, ...] | None:
        boxes = [node.box for node in self.nodes if node.tex]
        if any(a.meets(b, -1) or a == b for i, a in enumerate(boxes) for b in boxes[:i]):
            return None
        pairs = {(edge.source, edge.target) for edge in edges}
        drawn = []
        for edge in sorted(edges, key=lambda e: abs(self.chord(e)) or float("inf")):
            if not (arrow := self.best(edge, two_way=(edge.target, edge.source) in pairs)):
                return None
            points = list(trace(arrow.curve))
            self.labels.append(arrow.label.box)
            self.ink += points
            self.cells |= set(map(_cell, points))
            drawn.append(arrow)
        return tuple(drawn)

    def chord(self, edge: Edge) -> complex:
        return self.nodes[edge.target].at - self.nodes[edge.source].at

    def best(self, edge: Edge, two_way: bool) -> Arrow | None:
        source, target = self.nodes[edge.source], self.nodes[edge.target]
        others = [n for n in self.nodes if n.box.size and n is not source and n is not target]
        obstacles = [node.box for node in others] + self.labels
        least, best = float("inf"), None
        for cost, whole in self.curves(edge, two_way):
            if cost >= least:
                break
            curve = _clipped(whole, source.box, target.box)
            points = list(trace(curve))
            reach = Box(curve[0], 2 * max(abs(p - curve[0]) for p in points) * (1 + 1j))
            near = [box for box in obstacles if box.meets(reach, 3)]
            if any(box.distance(p) < 3 for box in near for p in points):
                continue
            shared = sum(_cell(p) in self.cells for p in points)
            if shared > len(points) / 2 or cost + shared >= least:
                continue
            if label := self.label(curve, points, edge):
                least = cost + shared
                best = Arrow(curve, source.tex, target.tex, label, edge.marked, edge.dashed)
        return best

    def curves(self, edge: Edge, two_way: bool) -> Iterator[tuple[float, Curve]]:
        """The ways to draw an edge, each with its cost, cheapest first."""
        start, chord = self.nodes[edge.source].at, self.chord(edge)
        if not chord:
            outward = cmath.phase(start - self.middle) if abs(start - self.middle) > 1 else 0
            upward = cmath.pi / 2 if abs((start - self.middle).imag) < 20 else outward
            for k, turn in enumerate((0, 4, 1, -1, 2, -2, 3, -3)):
                way = cmath.rect(48, upward + turn * cmath.pi / 4)
                yield k, (start, start + way * (1 + 0.5j), start + way * (1 - 0.5j), start)
            return
        along = chord / abs(chord)
        lead = along * min(abs(chord) / 3, 16 + abs(chord) / 12)
        # Bending to the left keeps a pair of opposite arrows apart.
        small = 13 if self.nodes[edge.source].tex else 8
        bends = [(0.0, 0.0)] * (not two_way) + [(1 + k, small + 14.0 * k) for k in range(11)]
        bends += [(cost + 2.5, -bend) for cost, bend in bends if bend]
        for cost, bend in sorted(bends):
            out = 1j * along * bend
            yield cost, (start, start + lead + out, start + chord - lead + out, start + chord)

    def label(self, curve: Curve, points: Sequence[complex], edge: Edge) -> Node | None:
        """A place beside the curve, nearer to it than to any other."""
        size = Node(0, edge.tex).box.size
        taken = [node.box for node in self.nodes if node.box.size] + self.labels
        bulge = blossom(curve, 0.5, 0.5, 0.5) - (curve[0] + curve[3]) / 2
        outward = bulge if abs(bulge) > 0.5 else curve[0] / 2 + curve[3] / 2 - self.middle + 0.5j
        for side in (1, -1):
            for t in (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8):
                tangent = blossom(curve, t, t, 1) - blossom(curve, t, t, 0)
                normal = side * 1j * tangent / abs(tangent)
                normal *= 1 if (side * normal * outward.conjugate()).real >= 0 else -1
                at = blossom(curve, t, t, t) + _beside(normal, size)
                box = Box(at, size)
                if (
                    not any(box.meets(other, 2) for other in taken)
                    and all(box.distance(p) > 1 for p in points)
                    and all(box.distance(p) > 4.5 for p in self.ink)
                ):
                    return Node(at, edge.tex, marked=edge.marked)
        return None


def _beside(normal: complex, size: complex) -> complex:
    """Where a label's centre goes for its nearest side or corner to face along `normal`."""
    x, y = (max(-1.0, min(1.0, 4 * part)) for part in (normal.real, normal.imag))
    lift = abs(normal.real) * (1 - abs(x)) * size.real / 2
    return complex(x * size.real / 2, y * size.imag / 2) + (2.5 + lift) * normal


def _cell(point: complex) -> tuple[int, int]:
    return int(point.real // 4), int(point.imag // 4)


def _clipped(curve: Curve, source: Box, target: Box) -> Curve:
    """The part of a curve between the borders of its two nodes."""

    def border(box: Box, inside: float) -> float:
        outside, gap = 0.5, 1.0 if box.radius else 1.5
        for _ in range(10):
            t = (inside + outside) / 2
            is_inside = box.distance(blossom(curve, t, t, t)) < gap
            inside, outside = (t, outside) if is_inside else (inside, t)
        return inside

    s, t = border(source, 0), border(target, 1)
    a, b, c, d = (blossom(curve, *x) for x in ((s, s, s), (s, s, t), (s, t, t), (t, t, t)))
    return a, b, c, d
