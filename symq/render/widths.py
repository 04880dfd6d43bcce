"""How wide TeX will set a formula, in points, in 11-point Computer Modern.

Documents must be written where no TeX is installed, so this follows TeX's spacing rules with
its fonts' widths, rounded up to half a point.
"""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import pairwise

from .atoms import Atom, Kind, atoms, pieces

TEXT_WIDTH = 455.0  # A4 less the margins of the preamble
_MU = 10.95 / 18
_SCALES = (1.0, 0.79, 0.69)  # of text, scripts and scripts of scripts


def _table(rows: dict[float, str]) -> dict[str, float]:
    return {name: size for size, names in rows.items() for name in names.split()}


_ITALIC = _table(
    {
        0: r"\allowbreak",
        1.9: r"\,",
        3.1: r"[ ] ! , . : ; | ' \; \cdot \lvert \rvert \vert",
        4.3: r"i l t ( ) \iota \epsilon \ell",
        5: r"b c e j s \varepsilon \varsigma \lfloor \rfloor",
        5.5: r"g o p q r z 0 1 2 3 4 5 6 7 8 9 / * \{ \} \delta \zeta \theta \xi",
        6: r"a d k v y I \eta \nu \rho \tau \varrho",
        6.5: r"f h n u x \gamma \kappa \lambda \mu \pi \sigma \upsilon \vartheta \phi",
        7.5: r"J L S \alpha \beta \chi \Gamma \varphi \psi \omega \Lambda \Xi \in",
        10: r"m D H K N X \varpi",
        11: r"\to \infty \quad",
        12: "M W",
        15: r"\dots \cdots",
        22: r"\qquad",
    }
)
_UPRIGHT = _table(
    {
        3.1: "i l [ ] ! , . : ; ' `",
        4.3: "f j I - r s t ( )",
        5.5: "c e z a g o J 0 1 2 3 4 5 6 7 8 9 / ?",
        6.1: "b d h k n p q u v x y S",
        8: "F L Z E P w B C R T",
        9.2: "m",
        11.3: "M W",
    }
)
_OTHER = 8.6  # capitals, signs and relations
_BRACKETS = {r"\bigl": 5.3, r"\bigr": 5.3, r"\biggl": 8.1, r"\biggr": 8.1}
_BIG = {r"\sum": (15.9, 11.6), r"\prod": (14.0, 10.4)}  # in a display, and elsewhere
_WORDS = (r"\min", r"\max", r"\exp", r"\log", r"\lim", r"\bmod")


@lru_cache(maxsize=1 << 14)
def width(tex: str, display: bool = True, level: int = 0) -> float:
    """The width of a formula, `level` scripts deep."""
    return sum(advances(tex, display, level))


def advances(tex: str, display: bool = True, level: int = 0) -> list[float]:
    """The width of each of the formula's atoms, with the space that follows it."""
    row = atoms(tex)
    sizes = [_scripted(atom, display, level) for atom in row]
    visible = [i for i, atom in enumerate(row) if atom.kind != "space"]
    for i, j in pairwise(visible):
        sizes[i] += _MU * _gap(row[i].kind, row[j].kind, level)
    return sizes


def text_width(text: str) -> float:
    """The width of a line of text-mode LaTeX."""
    return sum(width(x, False) if math else _upright(x) for x, math in pieces(text))


def _upright(text: str) -> float:
    text = re.sub(r"\\(eq)?ref\{[^}]*\}", "(00)", text)
    text = re.sub(r"\\allowbreak|\\[^a-zA-Z](?=\{.*\})|\\[a-zA-Z]+(?=\{)|[{}]", "", text)
    return sum(3.7 if c in " ~" else _UPRIGHT.get(c, _OTHER) for c in text.replace("\\", ""))


def _gap(left: Kind, right: Kind, level: int) -> int:
    """The space between two atoms, in eighteenths of a quad."""
    if level == 0 and "relation" in (left, right):
        return 5
    if level == 0 and "binary" in (left, right):
        return 4
    beside_operator = "operator" in (left, right) and "open" not in (left, right)
    return 3 if beside_operator or (left == "comma" and level == 0) else 0


def _scripted(atom: Atom, display: bool, level: int) -> float:
    scripts = max(width(x, False, level + 1) + 0.5 if x else 0 for x in (atom.below, atom.above))
    if atom.head in _BIG and display:
        return max(_BIG[atom.head][0], scripts)
    return _nucleus(atom, display, level) + scripts


def _nucleus(atom: Atom, display: bool, level: int) -> float:
    head, scale = atom.head, _SCALES[min(level, 2)]
    match head, atom.arguments:
        case r"\begin", (name, body):
            rows = [[width(x, False) for x in row.split("&")] for row in body.split(r"\\")]
            count = max(map(len, rows))
            columns = (max(row[i] for row in rows if i < len(row)) for i in range(count))
            return sum(columns) + 11 * count + (1 if name == "cases" else 9)
        case _, (above, below):
            inner = level if display and head != r"\tfrac" else level + 1
            frame = 2.4 if head != r"\binom" else 16.2 if display else 10.2
            return max(width(above, False, inner), width(below, False, inner)) + frame
        case r"\substack", (rows,):
            return max(width(row, False, level) for row in rows.split(r"\\"))
        case r"\text" | r"\mathrm" | r"\operatorname", (text,):
            return scale * text_width(text)
        case _, (inner,) if head not in _BRACKETS:
            extra = {r"\sqrt": 11, r"\mathbf": 0.9, r"\left": 4, r"\right": 4}.get(head, 0)
            return width(inner, display, level) + extra
    if head in _WORDS:
        return scale * (_upright(head[-3:]) + 2)
    return scale * (
        _BIG[head][1] if head in _BIG else _BRACKETS.get(head, _ITALIC.get(head, _OTHER))
    )
