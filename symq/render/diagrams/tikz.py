"""A picture as TikZ source, and back. It needs the library arrows.meta."""

from __future__ import annotations

import re
from typing import get_args

from .picture import Arrow, Box, Node, Picture, Shape, enclosing

_STYLES = r"""x=1pt, y=1pt, transform shape, inner sep=0pt, >={Stealth[length=5pt]},
    state/.style={draw, rounded corners=#1, minimum height=24pt},
    box/.style={draw, fill=black!6, minimum height=24pt},
    dot/.style={circle, fill=black!45, minimum size=3pt},
    spot/.style={circle, fill, minimum size=6pt},
    marked/.style={red!75!black, thick}"""
_FAINT, _BAR = "black!7", "blue!55!black!60"


def to_tikz(picture: Picture) -> str:
    """A tikzpicture environment, without the caption."""
    # TikZ scales a node but not the radius of its corners.
    styles = _STYLES.replace("#1", f"{11.9 * picture.scale:.1f}pt")
    lines = [
        r"\useasboundingbox " + _rectangle(picture.bounds),
        *(
            rf"\fill[{colour}] " + "\n    ".join(map(_rectangle, boxes))
            for colour, boxes in ((_FAINT, picture.regions), (_BAR, picture.bars))
            if boxes
        ),
        *(_node(node) for node in picture.nodes if node.box.size),
        *(line for arrow in picture.arrows for line in (_arrow(arrow), _node(arrow.label))),
    ]
    body = "".join(f"  {line};\n" for line in lines)
    return f"\\begin{{tikzpicture}}[scale={picture.scale}, {styles}]\n{body}\\end{{tikzpicture}}"


def from_tikz(source: str) -> Picture | None:
    """The picture that `to_tikz` wrote. None if `source` is some other drawing."""
    scale = re.match(r"\\begin\{tikzpicture\}\[scale=([\d.]+), x=1pt", source)
    if scale is None:
        return None
    nodes, arrows, boxes = list[Node](), list[Arrow](), dict[str, tuple[Box, ...]]()
    commands = re.finditer(r"(?sm)^ *\\(node|draw|fill)(?:\[(.*?)\])? (.*?);$", source)
    for command in commands:
        style, points = command[2] or "", _points(command[3])
        if command[1] == "node":
            nodes.append(_read_node(command))
        elif command[1] == "draw":
            a, b, c, d = points
            label = _read_node(next(commands))
            arrows.append(Arrow((a, b, c, d), "", "", label, "marked" in style, "dashed" in style))
        else:
            boxes[style] = tuple(map(enclosing, zip(points[::2], points[1::2], strict=True)))
    regions, bars = (boxes.get(colour, ()) for colour in (_FAINT, _BAR))
    return Picture(tuple(nodes), tuple(arrows), regions, scale=float(scale[1]), bars=bars)


def _points(source: str) -> list[complex]:
    pairs = re.findall(r"\((-?[\d.]+), (-?[\d.]+)\)", source)
    return [complex(float(x), float(y)) for x, y in pairs]


def _read_node(command: re.Match[str]) -> Node:
    options, (place, _, writing) = (command[2] or "").split(", "), command[3].partition("{")
    shape: Shape = next((x for x in get_args(Shape) if x in options), "text")
    return Node(_points(place)[0], writing[1:-2], shape, "marked" in options)


def _point(point: complex) -> str:
    return f"({round(point.real, 1) + 0:g}, {round(point.imag, 1) + 0:g})"


def _rectangle(box: Box) -> str:
    return " rectangle ".join(map(_point, box.corners))


def _node(node: Node) -> str:
    options: list[str] = [] if node.shape == "text" else [node.shape]
    options += [f"minimum width={node.box.size.real:.0f}pt"] * (node.shape in ("state", "box"))
    options += ["marked"] * node.marked
    style = f"[{', '.join(options)}]" if options else ""
    return rf"\node{style} at {_point(node.at)} {{{node.tex and f'${node.tex}$'}}}"


def _arrow(arrow: Arrow) -> str:
    a, b, c, d = map(_point, arrow.curve)
    options = ", ".join(["->"] + ["marked"] * arrow.marked + ["dashed"] * arrow.dashed)
    return rf"\draw[{options}] {a} .. controls {b} and {c} .. {d}"
