"""A picture as plain geometry, which any backend can draw.

A point is a complex number, in TeX points, with the imaginary axis upwards. Every piece of
writing is math-mode LaTeX, except the caption, which is text-mode LaTeX.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from symq.render.widths import width

# A state is an oval, a queue a box, and a point of a lattice a faint dot or a dark spot.
Shape = Literal["state", "box", "dot", "spot", "text"]

_LINE_HEIGHT, _NODE_HEIGHT = 12.0, 24.0


@dataclass(frozen=True)
class Box:
    """A rectangle with corners rounded to `radius`."""

    centre: complex
    size: complex
    radius: float = 0

    @property
    def corners(self) -> tuple[complex, complex]:
        return self.centre - self.size / 2, self.centre + self.size / 2

    def distance(self, point: complex) -> float:
        """How far outside `point` is; negative inside."""
        x = abs(point.real - self.centre.real) - self.size.real / 2 + self.radius
        y = abs(point.imag - self.centre.imag) - self.size.imag / 2 + self.radius
        return (abs(complex(x, y)) if x > 0 and y > 0 else x if x > y else y) - self.radius

    def meets(self, other: Box, margin: float = 0) -> bool:
        radius = self.radius + other.radius
        return Box(self.centre, self.size + other.size, radius).distance(other.centre) <= margin


@dataclass(frozen=True)
class Node:
    """A shape with writing in it. A label is a node of the shape "text"."""

    at: complex
    tex: str = ""
    shape: Shape = "text"
    marked: bool = False

    @cached_property
    def box(self) -> Box:
        wide = width(self.tex, display=False)
        if self.shape == "text":
            tall = re.search(r"\\(sum|prod|binom|sqrt)|\^", self.tex)
            return Box(self.at, complex(wide, _LINE_HEIGHT + 3 * bool(tall) if self.tex else 0))
        if self.shape in ("dot", "spot"):
            radius = 1.5 if self.shape == "dot" else 3
            return Box(self.at, 2 * radius * (1 + 1j), radius)
        size = complex(max(_NODE_HEIGHT, wide + 10), _NODE_HEIGHT)
        return Box(self.at, size, _NODE_HEIGHT / 2 if self.shape == "state" else 0)


Curve = tuple[complex, complex, complex, complex]  # a cubic Bézier curve


@dataclass(frozen=True)
class Arrow:
    """An arrow from one node to another, each given by its writing."""

    curve: Curve
    source: str
    target: str
    label: Node
    marked: bool = False
    dashed: bool = False


@dataclass(frozen=True)
class Picture:
    """Shaded `regions` lie under the rest, and `bars` are solid. All is drawn at `scale`."""

    nodes: tuple[Node, ...]
    arrows: tuple[Arrow, ...]
    regions: tuple[Box, ...] = ()
    caption: str = ""
    scale: float = 1
    bars: tuple[Box, ...] = ()

    @cached_property
    def bounds(self) -> Box:
        boxes = (*self.regions, *(n.box for n in self.nodes), *(a.label.box for a in self.arrows))
        points = [corner for box in (*boxes, *self.bars) for corner in box.corners]
        points += [point for arrow in self.arrows for point in trace(arrow.curve)]
        box = enclosing(points)
        return Box(box.centre, box.size + 4 + 4j)


def enclosing(points: Sequence[complex]) -> Box:
    xs, ys = [p.real for p in points], [p.imag for p in points]
    low, high = complex(min(xs), min(ys)), complex(max(xs), max(ys))
    return Box((low + high) / 2, high - low)


def blossom(curve: Curve, r: float, s: float, t: float) -> complex:
    """De Casteljau's construction with a parameter for each round."""
    a, b, c, d = curve
    a, b, c = a + (b - a) * r, b + (c - b) * r, c + (d - c) * r
    a, b = a + (b - a) * s, b + (c - b) * s
    return a + (b - a) * t


def trace(curve: Curve) -> list[complex]:
    """Points along a curve, about three points apart."""
    a, b, c, d = curve
    count = 2 + int((abs(b - a) + abs(c - b) + abs(d - c)) / 3)
    return [blossom(curve, k / count, k / count, k / count) for k in range(count + 1)]
