"""A picture as SVG, in the colour of the text round it. Labels are text, not images."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from symq.render.atoms import Atom, atoms, pieces
from symq.render.escape import GREEK, unescape
from symq.render.widths import width

from .picture import Arrow, Box, Node, Picture

_SIZE, _PIXELS = 11, 1.5  # of the writing, in points; to a point
_MARKED, _BAR = "#d22", "#5f86c2"
_COMMANDS = r"""\le \ge \ne \to \infty \cdot \dots \cdots \vdots \sum \prod \ell \lvert \rvert
    \lfloor \rfloor - ' \, \quad"""
_SIGNS = {
    **{command: letter for letter, command in GREEK.items()},
    **dict(zip(_COMMANDS.split(), "≤≥≠→∞·…⋯⋮∑∏ℓ||⌊⌋−′\u2009\u2003", strict=True)),
    r"\times": "×",
    r"\bmod": "mod",
    r"\allowbreak": "",
}
_ACCENTS = {r"\tilde": "\u0303˜", r"\hat": "\u0302ˆ", r"\bar": "\u0304¯"}  # combining, and spacing
_TALL = r"[A-Zbdfhkl]|\\([A-Z]\w+|beta|delta|zeta|theta|lambda|xi|phi|psi)"

Run = tuple[str, str, float, float]  # characters, their attributes, height and size


def to_svg(picture: Picture) -> str:
    """An svg element that needs nothing else, without the caption."""
    box = picture.bounds
    wide, high = box.size.real, box.size.imag
    view = f"{box.corners[0].real:.1f} {-box.corners[1].imag:.1f} {wide:.1f} {high:.1f}"
    pixels = round(wide * picture.scale * _PIXELS)
    parts = [
        *(_rectangle(region, 'opacity="0.07"') for region in picture.regions),
        *(_rectangle(bar, f'fill="{_BAR}"') for bar in picture.bars),
        *(part for node in picture.nodes for part in _node(node)),
        *(part for arrow in picture.arrows for part in (*_arrow(arrow), *_node(arrow.label))),
    ]
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="{view}" '
            f'width="{pixels}" style="--width: {pixels}px; max-width: 100%" '
            f'fill="currentColor" stroke-width="0.6" font-size="{_SIZE}" '
            "font-family=\"'STIX Two Text', 'Times New Roman', serif\">",
            *parts,
            "</svg>",
        ]
    )


def _colour(marked: bool) -> str:
    return _MARKED if marked else "currentColor"


def _point(point: complex) -> str:
    return f"{point.real:.1f},{-point.imag:.1f}"


def _rectangle(box: Box, attributes: str) -> str:
    low, high = box.corners
    return (
        f'<rect x="{low.real:.1f}" y="{-high.imag:.1f}" width="{box.size.real:.1f}" '
        f'height="{box.size.imag:.1f}" rx="{box.radius:g}" {attributes}/>'
    )


def _node(node: Node) -> Iterator[str]:
    colour = _colour(node.marked)
    if node.shape != "text":
        opacity = {"state": 0, "box": 0.06, "dot": 0.45, "spot": 1}[node.shape]
        border = f' stroke="{colour}"' if node.tex else ""
        yield _rectangle(node.box, f'fill="{colour}" fill-opacity="{opacity}"{border}')
    if node.tex:
        spans, level = [], 0.0
        for text, attributes, height, size in _runs(node.tex, 0, _SIZE):
            attributes += f' dy="{level - height:.1f}"' * (height != level)
            attributes += f' font-size="{size:.1f}"' * (size != _SIZE)
            spans.append(f"<tspan{attributes}>{html.escape(text)}</tspan>")
            level = height
        # Whatever the reader's font, the writing takes the room that was kept for it.
        room = width(node.tex, display=False)
        fit = f' textLength="{room:.1f}" lengthAdjust="spacingAndGlyphs"' * (room > 30)
        place = f'x="{node.at.real:.1f}" y="{3 - node.at.imag:.1f}" text-anchor="middle"'
        yield f'<text {place} fill="{colour}"{fit}>{"".join(spans)}</text>'


def _arrow(arrow: Arrow) -> Iterator[str]:
    a, b, c, d = arrow.curve
    colour, back = _colour(arrow.marked), 5 * (c - d) / abs(c - d)
    style = ' stroke-width="1"' * arrow.marked + ' stroke-dasharray="3"' * arrow.dashed
    path = f"M{_point(a)} C{_point(b)} {_point(c)} {_point(d + back / 2)}"
    yield f'<path d="{path}" fill="none" stroke="{colour}"{style}/>'
    head = (d, d + back * (1 + 0.38j), d + back * 0.7, d + back * (1 - 0.38j))
    yield f'<polygon points="{" ".join(map(_point, head))}" fill="{colour}"/>'


def _runs(tex: str, height: float, size: float) -> Iterator[Run]:
    for atom in atoms(tex):
        gap = "\u2009" * (size == _SIZE)
        before = gap if atom.kind in ("binary", "relation") else ""
        after = gap if atom.kind in ("binary", "relation", "comma") else ""
        runs = [(before, "", height, size), *_nucleus(atom, height, size)]
        runs += _runs(atom.below, height - 0.22 * size, 0.75 * size)
        runs += _runs(atom.above, height + 0.38 * size, 0.75 * size)
        yield from (run for run in (*runs, (after, "", height, size)) if run[0])


def _nucleus(atom: Atom, height: float, size: float) -> Iterator[Run]:
    match atom.head, atom.arguments:
        case r"\text" | r"\texttt" | r"\mathrm" | r"\operatorname", (text,):
            for piece, math in pieces(text):
                upright = [(unescape(piece).replace(" ", "\u00a0"), "", height, size)]
                yield from _runs(piece, height, size) if math else upright
        case r"\mathbf", (text,):
            yield text, ' font-weight="bold"', height, size
        case r"\binom", (top, bottom):
            yield from _runs(rf"\mathrm{{C}}({top}, {bottom})", height, size)
        case r"\sqrt", (inner,):
            yield from _runs(f"√({inner})", height, size)
        case head, (inner,) if head in _ACCENTS and re.fullmatch(_TALL, inner):
            # Few fonts lift a combining mark clear of a tall letter.
            yield from _runs(inner, height, size)
            yield _ACCENTS[head][1], f' dx="{-0.45 * size:.1f}"', height + 0.25 * size, size
        case head, (inner,):
            accent = _ACCENTS.get(head, "")[:1]
            for i, run in enumerate(_runs(inner.replace(r"\\", ","), height, size)):
                yield (run[0] + accent * (i == 0), *run[1:])
        case head, _:
            text = _SIGNS.get(head, head.removeprefix("\\"))
            italic = len(text) == 1 and text.isalpha() and (text.isascii() or text.islower())
            yield text, ' font-style="italic"' * italic, height, size
