"""Sections packed into Beamer frames.

A slide is as wide as the article's page, so formulas break as they do there. Heights are
estimated, and frames are chosen by least total cost, as lines are in `breaking`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from . import blocks as b
from .atoms import atoms
from .breaking import wrapped
from .diagrams import from_tikz, to_tikz
from .widths import TEXT_WIDTH, text_width, width

_ROOM, _LINE, _PARAGRAPH = 250.0, 13.6, 6.0  # heights, in points
_PICTURE = 185.0  # the tallest, which leaves room for a caption
# The cost of a frame, and of starting one at each kind of place.
_FRAME, _CASE, _SENTENCE, _AFTER, _ROW, _INSIDE = 6, 0, 1, 5, 12, 40


@dataclass(frozen=True, eq=False)
class _Wrap:
    """An environment, which is closed and opened again if a frame ends inside it."""

    opening: str
    closing: str
    height: float
    joint: str = "\n"


@dataclass(frozen=True)
class _Piece:
    tex: str
    height: float
    cost: float
    wraps: tuple[_Wrap, ...] = ()


def frames(latex: str) -> str:
    """Each heading in `latex` gives its title to the frames that follow it."""
    document = b.read(latex)
    parts, titles = [], dict[str, str]()
    for is_heading, run in groupby(document.blocks, lambda block: isinstance(block, b.Heading)):
        for block in (blocks := list(run)):
            if isinstance(block, b.Heading):
                titles = {x: titles[x] for x in titles if x == "section" != block.level}
                titles[block.level] = block.text
                if block.level == "section":
                    parts.append(rf"\section{{{block.text}}}")
                    titles["section"] = (
                        block.number + r"\enspace " * bool(block.number) + block.text
                    )
        if not is_heading:
            title = r"\enspace$\cdot$\enspace ".join(titles.values())
            room = _ROOM - 18 * (math.ceil(1.25 * text_width(title) / TEXT_WIDTH) - 1)
            for pieces in _packed(list(_pieces(blocks)), room):
                body = _source(pieces, None, 0).strip()
                body += _recalled(body, document, room - _total(pieces))
                parts.append(f"\\begin{{frame}}{{{title}}}\n{body}\n\\end{{frame}}")
    numbers = document.numbers
    return re.sub(r"\\ref\{(.*?)\}", lambda x: numbers.get(x[1], "??"), "\n\n".join(parts)) + "\n"


def _recalled(body: str, document: b.Document, room: float) -> str:
    """An audience cannot turn back, so what a frame cites goes at its foot, if there is room."""
    cited, lines, used = set(re.findall(r"\\eqref\{(.*?)\}", body)), [], TEXT_WIDTH
    room -= 12
    for label, row in document.rows.items():
        tex = f"{row.left} {row.right}".strip().rstrip(",.")
        wide = 0.85 * width(tex, display=False) + 45
        if label not in cited or rf"\label{{{label}}}" in body or r"\begin" in tex:
            continue
        more = _LINE * (used + wide > TEXT_WIDTH)
        if wide <= TEXT_WIDTH and more <= room:
            room, used = room - more, wide if more else used + wide
            lines.append(rf"  \mbox{{\eqref{{{label}}}\enspace ${tex}$}}")
    return "\n\n\\recall{%\n" + "\\qquad\n".join(lines) + "}" if lines else ""


def _source(pieces: Sequence[_Piece], outer: _Wrap | None, depth: int) -> str:
    parts = []
    for wraps, run in groupby(pieces, lambda piece: piece.wraps[depth : depth + 1]):
        if wraps:
            [wrap], inner = wraps, _source(list(run), wraps[0], depth + 1).strip("\n")
            parts.append(f"{wrap.opening}\n{inner}\n{wrap.closing}")
        else:
            parts += (piece.tex for piece in run)
    return (outer.joint if outer else "\n").join(parts)


def _total(pieces: Sequence[_Piece]) -> float:
    wraps = {wrap for piece in pieces for wrap in piece.wraps}
    return sum(piece.height for piece in pieces) + sum(wrap.height for wrap in wraps)


def _packed(pieces: Sequence[_Piece], room: float) -> list[Sequence[_Piece]]:
    best = [(0.0, 0)]  # for each end of a frame, the least cost, and where that frame starts
    for end in range(1, len(pieces) + 1):
        options: list[tuple[float, int]] = []
        for start in reversed(range(end)):
            slack = 1 - _total(pieces[start:end]) / room
            if slack < 0 and options:
                break
            options.append((best[start][0] + _FRAME + pieces[start].cost + 4 * slack**2, start))
        best.append(min(options))
    found, end = [], len(pieces)
    while end:
        found.append(pieces[best[end][1] : end])
        end = best[end][1]
    return found[::-1]


def _pieces(blocks: Sequence[b.Block], room: float = TEXT_WIDTH) -> Iterator[_Piece]:
    for block in blocks:
        match block:
            case b.Heading(_, text):
                yield from _paragraph(b.Paragraph("", text), room)
            case b.Paragraph():
                yield from _paragraph(block, room)
            case b.Display():
                yield from _display(block)
            case b.Table():
                yield from _table(block)
            case b.Drawing():
                yield _drawing(block)
            case b.Group():
                yield from _group(block, room)


def _paragraph(paragraph: b.Paragraph, room: float) -> Iterator[_Piece]:
    lead = paragraph.lead and rf"\structure{{{paragraph.lead}}} "
    text = "\n" * paragraph.is_new + lead + paragraph.text
    cost = _CASE if lead else _SENTENCE if paragraph.is_new else _AFTER
    if paragraph.text.startswith(r"{\small"):  # a caption
        cost = _INSIDE
    line = _LINE + 3 * bool(re.search(r"\\(sum|prod|binom|t?frac)", text))
    height, gap = line * math.ceil(text_width(text) / room), _PARAGRAPH * paragraph.is_new
    if height <= _ROOM / 2:
        yield _Piece(text, height + gap, cost)
        return
    first, *others = wrapped(text.strip().replace("\n", " "), 0.93 * room)
    yield _Piece("\n" * paragraph.is_new + first, line + gap, cost)
    yield from (_Piece(x, line, _ROW) for x in others)


def _display(display: b.Display) -> Iterator[_Piece]:
    name = display.environment
    wrap = _Wrap(rf"\begin{{{name}}}", rf"\end{{{name}}}", 13, " \\\\\n")
    for k, row in enumerate(display.rows):
        for j, line in enumerate(row.lines):
            cost = _ROW if k and not j else _INSIDE
            yield _Piece(f"  {line}", 3 + _height(line), cost, (wrap,))


def _height(tex: str, display: bool = True) -> float:
    """The height and depth of a line of a formula, with the space between lines."""
    heights = [_LINE + 1.5 * ("^{" in tex and "_" in tex)]
    for atom in atoms(tex):
        match atom.head, atom.arguments:
            case r"\begin", (_, body):
                heights.append(sum(1.2 * _height(x, False) + 1 for x in b.split(body, r"\\")))
            case r"\frac" | r"\binom", (top, bottom) if display:
                heights.append(_height(top, False) + _height(bottom, False) + 1)
            case r"\sum" | r"\prod", ():
                heights.append((36 if display else 17) + 9 * (r"\substack" in atom.below))
            case r"\biggl" | r"\biggr", _:
                heights.append(28 + 3 * bool(atom.above))
            case _, (inner,):
                heights.append(_height(inner, display) + 3 * (atom.head == r"\sqrt"))
    return max(heights)


def _table(table: b.Table) -> Iterator[_Piece]:
    rows = [("  " + " & ".join(row) + r" \\", _height(" ".join(row), False)) for row in table.rows]
    heads = rows[: table.heads]
    opening = [rf"\begin{{tabular}}{{{table.columns}}}", r"\toprule", *(x for x, _ in heads)]
    height = 12 + sum(x + 5 for _, x in heads)
    wrap = _Wrap(
        "\n".join(opening + [r"\midrule"] * bool(heads)), "\\bottomrule\n\\end{tabular}", height
    )
    yield from (_Piece(*row, _ROW, (wrap,)) for row in rows[table.heads :])


def _drawing(drawing: b.Drawing) -> _Piece:
    if (picture := from_tikz(drawing.tikz)) is None:
        return _Piece(drawing.tikz, _PICTURE, _SENTENCE)
    tall = picture.bounds.size.imag
    scale = round(min(picture.scale, _PICTURE / tall), 2)
    return _Piece(to_tikz(replace(picture, scale=scale)), scale * tall + 4, _SENTENCE)


def _group(group: b.Group, room: float) -> Iterator[_Piece]:
    title = group.title and f"[{group.title}]"
    if group.kind == "item":
        first, *others = [*_pieces(group.blocks, room - 24)] or [_Piece("", _LINE, 0)]
        yield _Piece(rf"\item{title}", 0, _AFTER)
        yield from (replace(first, tex=first.tex.lstrip("\n"), cost=math.inf), *others)
        return
    height = 30 if group.kind in b.THEOREMS else 14 if group.kind == "center" else 4
    wrap = _Wrap(rf"\begin{{{group.kind}}}{title}", rf"\end{{{group.kind}}}", height)
    for k, piece in enumerate(_pieces(group.blocks, room)):
        cost = piece.cost + _ROW if k else _AFTER if group.kind == "itemize" else _SENTENCE
        yield replace(piece, cost=cost, wraps=(wrap, *piece.wraps))
