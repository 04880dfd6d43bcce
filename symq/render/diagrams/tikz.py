"""A picture as TikZ source. It needs the library arrows.meta."""

from __future__ import annotations

from .picture import Arrow, Node, Picture

_STYLES = r"""x=1pt, y=1pt, transform shape, inner sep=0pt, >={Stealth[length=5pt]},
    state/.style={draw, rounded corners=#1, minimum height=24pt},
    box/.style={draw, fill=black!6, minimum height=24pt},
    dot/.style={circle, fill=black!45, minimum size=3pt},
    spot/.style={circle, fill, minimum size=6pt},
    marked/.style={red!75!black, thick}"""


def to_tikz(picture: Picture) -> str:
    """A tikzpicture environment, without the caption."""
    # TikZ scales a node but not the radius of its corners.
    styles = _STYLES.replace("#1", f"{11.9 * picture.scale:.1f}pt")
    regions = (" rectangle ".join(map(_point, box.corners)) for box in picture.regions)
    lines = [
        r"\useasboundingbox " + " rectangle ".join(map(_point, picture.bounds.corners)),
        *([r"\fill[black!7] " + "\n    ".join(regions)] if picture.regions else []),
        *(_node(node) for node in picture.nodes if node.box.size),
        *(line for arrow in picture.arrows for line in (_arrow(arrow), _node(arrow.label))),
    ]
    body = "".join(f"  {line};\n" for line in lines)
    return f"\\begin{{tikzpicture}}[scale={picture.scale}, {styles}]\n{body}\\end{{tikzpicture}}"


def _point(point: complex) -> str:
    return f"({round(point.real, 1) + 0:g}, {round(point.imag, 1) + 0:g})"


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
