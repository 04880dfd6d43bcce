"""Least squares in floating point, for proposals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import mul, sub

from symq.kernel import clock

Row = list[float]

_ROUNDS, _TINY, _NEARLY = 60, 1e-11, 1e-8


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return float(sum(map(mul, a, b)))


@dataclass
class Basis:
    """Orthonormal vectors, by Gram and Schmidt. `rows` write each vector that was given in them."""

    vectors: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def parts(self, vector: Row) -> tuple[Row, Row]:
        """Its coordinates, and what is left of it."""
        shares = []
        for unit in self.vectors:
            shares.append(share := dot(vector, unit))
            vector = [x - share * y for x, y in zip(vector, unit, strict=True)]
        clock.tick(1 + len(vector) * len(shares) // 500)
        return shares, vector

    def extends(self, vector: Row, least: float = _NEARLY) -> bool:
        shares, rest = self.parts(vector)
        if (length := math.hypot(*rest)) <= least:
            return False
        self.vectors.append([x / length for x in rest])
        self.rows.append([*shares, length])
        return True


def least_squares(columns: Sequence[Row], target: Row) -> Row:
    """A column that adds nothing to the earlier ones gets 0."""
    basis = Basis()
    used = [k for k, column in enumerate(columns) if basis.extends(column)]
    shares, found = basis.parts(target)[0], [0.0] * len(columns)
    for k, row in reversed(list(zip(used, basis.rows, strict=True))):
        found[k] = shares.pop() / row[-1]
        shares = [x - found[k] * y for x, y in zip(shares, row, strict=False)]
    return found


def zero_of(function: Callable[[Row], tuple[Row, list[Row]]], point: Row) -> Row | None:
    """By Levenberg and Marquardt. `function` gives its values, and the derivatives of each."""
    (values, slopes), damping, stalled = function(point), 0.03, 0
    for _ in range(_ROUNDS):
        if (before := math.hypot(*values)) < _TINY:
            return point
        brakes = ([damping * (i == k) for i in range(len(point))] for k in range(len(point)))
        columns = [[*x, *y] for x, y in zip(zip(*slopes, strict=True), brakes, strict=True)]
        moved = list(map(sub, point, least_squares(columns, values + [0.0] * len(point))))
        after = math.hypot(*(there := function(moved))[0])
        if after < before:
            point, (values, slopes) = moved, there
        damping *= 1 / 3 if after < before else 4
        if (stalled := stalled + 1 if after > 0.98 * before else 0) > 5:
            break
    return None
