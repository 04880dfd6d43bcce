"""Plots of some measures against one parameter, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from sympy import Symbol

from symq.derivation.sweeps import ValueTable

from .diagrams.picture import Box, Node, Picture
from .notation import Notation
from .widths import width

_WIDE, _HIGH, _GAP, _MOST = 165.0, 95.0, 60.0, 8


def curves(table: ValueTable, notation: Notation) -> Picture | None:
    parts: list[Node | Box] = []
    axes: list[Box] = []
    for k, (name, points) in enumerate(list(table.curves.items())[:_MOST]):
        origin = complex(k % 2 * (_WIDE + _GAP), -(k // 2) * (_HIGH + _GAP))
        parts += _chart(points, origin)
        parts.append(Node(origin + complex(_WIDE / 2, _HIGH + 14), notation.tex(Symbol(name))))
        parts.append(Node(origin + complex(_WIDE / 2, -24), notation.tex(table.parameters[0])))
        axes.append(Box(origin + _WIDE / 2, complex(_WIDE, 0.6)))
    nodes, lines = (tuple(x for x in parts if isinstance(x, kind)) for kind in (Node, Box))
    return Picture(nodes, (), lines, bars=tuple(axes)) if parts else None  # type: ignore[arg-type]


def _chart(points: Mapping[float, float], origin: complex) -> Iterator[Node | Box]:
    left, right = min(points), max(points)
    across = [
        x for x in _ticks(left, right, all(map(float.is_integer, points))) if left <= x <= right
    ]
    up = _ticks(min(0, *points.values()), max(0, *points.values()))

    def at(x: float, y: float) -> complex:
        share = 0.05 + 0.9 * (x - left) / (right - left)
        return origin + complex(_WIDE * share, _HIGH * (y - up[0]) / (up[-1] - up[0]))

    for y in up:
        level = complex(origin.real, at(left, y).imag)
        yield Box(level + _WIDE / 2, complex(_WIDE, 1))
        yield Node(level - 4 - width(_label(y)) / 2, _label(y))
    yield from (Node(at(x, up[0]) - 9j, _label(x)) for x in across)
    yield from (
        Node(at(x, y), shape="spot" if len(points) < 30 else "dot") for x, y in points.items()
    )


def _ticks(low: float, high: float, is_whole: bool = False) -> list[float]:
    """A few round numbers, from at most `low` to at least `high`."""
    least = max((high - low) / 5 or 1, is_whole)
    unit = 10 ** math.floor(math.log10(least))
    step = next(k * unit for k in (1, 2, 5, 10) if k * unit >= least)
    first = math.floor(low / step)
    return [k * step for k in range(first, max(math.ceil(high / step), first + 1) + 1)]


def _label(number: float) -> str:
    digits, _, exponent = f"{number:.6g}".partition("e")
    return digits + (rf" \cdot 10^{{{int(exponent)}}}" if exponent else "")
