"""From a sketch, which only places nodes, to a picture in which no label touches anything.

Arrows between neighbours are drawn first, straight or in pairs, then the others, each with the
least bend that clears what is already there. If a label finds no room the sketch is stretched,
and if the page is too narrow for that, long labels move to the caption.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from symq.kernel import clock
from symq.render.widths import width

from .picture import Arrow, Box, Curve, Node, Picture, blossom, enclosing, trace

_WIDEST, _TALLEST = 422.0, 380.0  # the width is just under 15 cm
_LARGEST, WIDEST_LABEL = 0.9, 130
# The least scale and the widest label that is not moved to the caption, best first.
_STANDARDS = ((0.78, WIDEST_LABEL), (0.68, WIDEST_LABEL), (0.68, 50), (0.68, 24))
_STRETCHES = (1, 1.15, 1.35, 1.6, 1.9, 2.3)
_MOST_EDGES, _LETTERS = 48, "abcdefgh"
_BETWEEN = 30.0  # two panels
_TITLES = (r"\text{forward}", r"\text{reversed}")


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


def arrange(choices: Sequence[Sequence[Sketch]]) -> Picture | None:
    """The first legible choice. Each is one sketch, or the forward and the reversed one."""
    panel = cache(_panel)
    for (least, limit), sketches in product(_STANDARDS, choices):
        long = [e.tex for s in sketches for e in s.edges if width(e.tex, False) > limit]
        if len(set(long)) > len(_LETTERS):
            continue
        letters = dict(zip(dict.fromkeys(long), _LETTERS, strict=False))
        panels = [x for sketch in sketches if (x := panel(_abridged(sketch, letters)))]
        if len(panels) == len(sketches) and (scale := _scale(whole := _joined(panels))) >= least:
            legend = "; ".join(f"({letter})~${tex}$" for tex, letter in letters.items())
            captions = max((sketch.caption for sketch in sketches), key=len)
            return replace(whole, caption=captions + f" Key: {legend}." * bool(legend), scale=scale)
    return None


def _abridged(sketch: Sketch, letters: Mapping[str, str]) -> Sketch:
    edges = (
        replace(e, tex=rf"\text{{({letters[e.tex]})}}") if e.tex in letters else e
        for e in sketch.edges
    )
    return replace(sketch, edges=tuple(edges))


def _scale(picture: Picture) -> float:
    size = picture.bounds.size
    return round(min(_LARGEST, _WIDEST / size.real, _TALLEST / size.imag), 2)


def _joined(panels: Sequence[Picture]) -> Picture:
    """Panels side by side if they fit, else one under another."""
    if len(panels) == 1:
        return panels[0]
    across = sum(p.bounds.size.real for p in panels) + _BETWEEN <= _WIDEST / 0.78
    panels = [_moved(panel, -_middle(panel.nodes)) for panel in panels]
    top = max(panel.bounds.corners[1].imag for panel in panels)
    whole, edge = Picture((), ()), 0.0
    for panel, title in zip(panels, _TITLES, strict=True):
        low, high = panel.bounds.corners
        shift = edge - low.real if across else -1j * (edge + high.imag)
        edge += ((high - low).real if across else (high - low).imag) + _BETWEEN
        heading = Node(shift + 1j * ((top if across else high.imag) + 9), title)
        moved = _moved(panel, shift)
        nodes, arrows = (*whole.nodes, heading, *moved.nodes), whole.arrows + moved.arrows
        whole = Picture(nodes, arrows, whole.regions + moved.regions)
    return whole


def _middle(nodes: Sequence[Node]) -> complex:
    """The centre of the queues, or if there are none, of the states."""
    boxes = [x.at for x in nodes if x.shape == "box"]
    return sum(points := boxes or [x.at for x in nodes if x.shape != "text"]) / len(points)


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
    if len(sketch.edges) > _MOST_EDGES:
        return None
    for factor in _STRETCHES if sketch.elastic else (1,):
        nodes = tuple(replace(node, at=_stretched(node.at, factor)) for node in sketch.nodes)
        if _scale(Picture(nodes, ())) < _STANDARDS[-1][0]:
            break
        regions = (
            Box(_stretched(box.centre, factor), _stretched(box.size, factor))
            for box in sketch.regions
        )
        if (arrows := _Canvas(nodes, sketch.edges).arrows()) is not None:
            return Picture(nodes, arrows, tuple(regions))
    return None


def _stretched(point: complex, factor: float) -> complex:
    """Labels are wider than they are tall, so width is what helps most."""
    return complex(point.real * factor, point.imag * factor**0.4)


class _Canvas:
    """What has been drawn so far."""

    def __init__(self, nodes: Sequence[Node], edges: Sequence[Edge]) -> None:
        self.nodes, self.pairs = nodes, {(edge.source, edge.target) for edge in edges}
        self.edges = sorted(edges, key=lambda e: abs(self.chord(e)) or float("inf"))
        self.middle = _middle(nodes)
        self.labels: list[Box] = []
        self.ink: dict[Curve, list[complex]] = {}
        self.cells: set[tuple[int, int]] = set()

    def arrows(self) -> tuple[Arrow, ...] | None:
        boxes = [node.box for node in self.nodes if node.tex]
        if any(a.meets(b, -1) for i, a in enumerate(boxes) for b in boxes[:i]):
            return None
        direct: dict[int, Curve] = {}
        for k, edge in enumerate(self.edges):
            if self.chord(edge) and (curve := self.cleared(next(self.curves(edge)), edge)):
                direct[k] = curve
                self.draw(curve)
        drawn = []
        for k, edge in sorted(enumerate(self.edges), key=lambda x: x[0] not in direct):
            clock.tick()
            curves = [direct[k]] if k in direct else self.detours(edge)
            if not (arrow := next(filter(None, (self.arrow(x, edge) for x in curves)), None)):
                return None
            self.draw(arrow.curve)
            self.labels.append(arrow.label.box)
            drawn.append(arrow)
        return tuple(drawn)

    def chord(self, edge: Edge) -> complex:
        return self.nodes[edge.target].at - self.nodes[edge.source].at

    def draw(self, curve: Curve) -> None:
        self.ink[curve] = trace(curve)
        self.cells.update(map(_cell, self.ink[curve]))

    def curves(self, edge: Edge) -> Iterator[Curve]:
        """The ways to draw an edge, best first."""
        start, chord = self.nodes[edge.source].at, self.chord(edge)
        if not chord:
            in_row = all(x.at.imag == start.imag for x in self.nodes if x.shape != "text")
            outward = cmath.pi / 2 if in_row else cmath.phase(start - self.middle)
            for turn in (0, 4, 1, -1, 2, -2, 3, -3):
                way = cmath.rect(48, outward + turn * cmath.pi / 4)
                yield start, start + way * (1 + 0.5j), start + way * (1 - 0.5j), start
            return
        along, lead = chord / abs(chord), min(abs(chord) / 3, 16 + abs(chord) / 12)
        # Bending to the left keeps a pair of opposite arrows apart.
        small = 16 if self.nodes[edge.source].tex else 8
        shapes = [complex(lead)] * ((edge.target, edge.source) not in self.pairs)
        shapes += [complex(lead, small)]
        for side, bends in ((1, range(30, 130, 14)), (-1, range(12, 130, 14))):
            shapes += [complex(x, side * bend) for bend in bends for x in (lead, 0)]
        end = start + chord
        yield from ((start, start + along * x, end - along * x.conjugate(), end) for x in shapes)

    def detours(self, edge: Edge) -> Iterator[Curve]:
        """The curves that clear everything; last, those that cross another arrow."""
        crossing = []
        for curve in filter(None, (self.cleared(whole, edge) for whole in self.curves(edge))):
            middle = (p for p in trace(curve) if min(abs(p - curve[0]), abs(p - curve[3])) > 24)
            if self.cells.isdisjoint(map(_cell, middle)):
                yield curve
            else:
                crossing.append(curve)
        yield from crossing

    def cleared(self, whole: Curve, edge: Edge) -> Curve | None:
        """The curve between the borders of its nodes, unless something is in its way."""
        source, target = self.nodes[edge.source], self.nodes[edge.target]
        curve = _clipped(whole, source.box, target.box)
        points = trace(curve)
        reach = enclosing(points)
        # An arrow may start on the border of a box.
        others = [x.box for x in self.nodes if x.box.size and x.box.distance(source.at) > 0.1]
        others = [box for box in others if box.distance(target.at) > 0.1]
        near = [box for box in others + self.labels if box.meets(reach, 3)]
        if any(box.distance(point) < 3 for box in near for point in points):
            return None
        shared = sum(_cell(point) in self.cells for point in points)
        return curve if shared <= 2 + len(points) / 6 and len(points) > 3 else None

    def arrow(self, curve: Curve, edge: Edge) -> Arrow | None:
        """The curve with a label beside it, nearer to it than to any other."""
        size, points = Node(0, edge.tex).box.size, trace(curve)
        taken = [(x.box, 4 if x.shape == "box" else 2) for x in self.nodes if x.box.size]
        taken += [(box, 7) for box in self.labels]
        ink = [point for other in self.ink if other != curve for point in self.ink[other]]
        middle = (curve[0] + curve[3]) / 2
        bulge = blossom(curve, 0.5, 0.5, 0.5) - middle
        outward = bulge if abs(bulge) > 0.5 else middle - self.middle + 0.5j
        # The inside of a bend belongs to the opposite arrow.
        sides = (1,) if (edge.target, edge.source) in self.pairs else (1, -1)
        for t, side in product((0.5, 0.4, 0.6, 0.3, 0.7), sides):
            tangent = blossom(curve, t, t, 1) - blossom(curve, t, t, 0)
            normal = 1j * tangent / abs(tangent)
            normal *= side if (normal * outward.conjugate()).real >= 0 else -side
            box = Box(blossom(curve, t, t, t) + _beside(normal, size), size)
            if (
                not any(box.meets(other, margin) for other, margin in taken)
                and all(box.distance(point) > 1 for point in points)
                and all(box.distance(point) > 4.5 for point in ink)
            ):
                label = Node(box.centre, edge.tex, marked=edge.marked)
                source, target = (self.nodes[k].tex for k in (edge.source, edge.target))
                return Arrow(curve, source, target, label, edge.marked, edge.dashed)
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
        outside, gap = 0.5 if source == target else 1 - inside, 1.0 if box.radius else 1.5
        for _ in range(11):
            t = (inside + outside) / 2
            is_inside = box.distance(blossom(curve, t, t, t)) < gap
            inside, outside = (t, outside) if is_inside else (inside, t)
        return inside

    s, t = border(source, 0), border(target, 1)
    a, b, c, d = (blossom(curve, *x) for x in ((s, s, s), (s, s, t), (s, t, t), (t, t, t)))
    return a, b, c, d
