"""Bar charts of the law of each state variable, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from sympy import Symbol

from symq.derivation.plot import Plot
from symq.model.model import Variable
from symq.render.notation import Notation
from symq.render.widths import width

from .picture import Box, Node, Picture

_WIDTH, _HEIGHT, _GAP, _MOST_BARS = 440.0, 90.0, 45.0, 100
_VISIBLE = 0.004  # of the tallest bar


def bars(plot: Plot, notation: Notation) -> Picture:
    columns = len(plot.laws) if len(plot.laws) < 4 else math.ceil(len(plot.laws) / 2)
    wide = min(_WIDTH / columns - _GAP, 320)
    parts: list[tuple[Node | Box, bool]] = []
    for k, (variable, law) in enumerate(plot.laws):
        row, column = divmod(k, columns)
        origin = complex(column * (wide + _GAP), -row * (_HEIGHT + _GAP))
        parts += _chart(variable, law, notation, origin, wide)
        parts += _scale(max(law.values()), origin, wide) if plot.is_normalised else ()
    boxes = [(x, is_faint) for x, is_faint in parts if isinstance(x, Box)]
    return Picture(
        tuple(x for x, _ in parts if isinstance(x, Node)),
        arrows=(),
        regions=tuple(x for x, is_faint in boxes if is_faint),
        bars=tuple(x for x, is_faint in boxes if not is_faint),
        scale=0.9,
    )


def _chart(
    variable: Variable, law: Mapping[int, float], notation: Notation, origin: complex, wide: float
) -> Iterator[tuple[Node | Box, bool]]:
    def label(value: int) -> str:
        return notation.tex(Symbol(variable.names[value - 1])) if variable.names else str(value)

    top = max(law.values())
    shown = [x for x in law if law[x] >= _VISIBLE * top or len(law) <= 12]
    low, high = min(shown), max(shown)
    low = min(law) if low - min(law) < (high - low) / 2 else low
    values = range(1, len(variable.names) + 1) if variable.names else range(low, high + 1)
    slot = wide / len(values)
    room = max(width(label(x)) for x in (values if variable.names else (low, high))) + 8
    every = _round(room / slot) if room > slot else 1
    # Too many bars to tell apart become one for each few values, as tall as the tallest of them.
    group = math.ceil(len(values) / _MOST_BARS)
    for k in range(0, len(values), group):
        run = values[k : k + group]
        tall = _HEIGHT * max(law.get(x, 0) for x in run) / top
        size = complex(min(0.75 * slot * len(run), 30), tall)
        yield Box(origin + complex((k + len(run) / 2) * slot, tall / 2), size), False
    for k, value in enumerate(values):
        if value % every == 0:
            yield Node(origin + complex((k + 0.5) * slot, -9), label(value)), False
    yield Box(origin + wide / 2, complex(wide, 0.6)), False
    yield Node(origin + complex(wide / 2, -24), notation.tex(variable.symbol)), False


def _scale(top: float, origin: complex, wide: float) -> Iterator[tuple[Node | Box, bool]]:
    step = _round(top / 4)
    for k in range(int(top / step + 1e-9) + 1):
        level, text = origin + 1j * _HEIGHT * k * step / top, f"{k * step:.6f}".rstrip("0")
        text = text.rstrip(".")
        yield Node(level - 4 - width(text) / 2, text), False
        yield Box(level + wide / 2, complex(wide, 1)), True


def _round(least: float) -> float:
    """The first of ..., 0.5, 1, 2, 5, 10, ... that is at least this."""
    unit: float = 10 ** math.floor(math.log10(least))
    return next(k * unit for k in (1, 2, 5, 10) if k * unit >= least)
