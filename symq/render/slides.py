"""Sections as Beamer frames: a topic to a frame, a sentence to a line, a step at a time.

A slide is as wide as the article's page, so formulas break as they do there. Heights are
estimated, and frames are chosen by least total cost, as lines are in `breaking`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, takewhile

from . import blocks as b
from .atoms import atoms
from .breaking import wrapped
from .diagrams import from_tikz, to_tikz
from .widths import TEXT_WIDTH, text_width, width

_ROOM, _LINE, _PARAGRAPH = 250.0, 13.6, 6.0  # heights, in points
_BETWEEN, _JOT = 9.0, 6.0  # the space between bullets, and between the lines of a display
_PICTURE = 185.0  # the tallest, which leaves room for a caption
_LARGEST = 1.2  # the scale of a small picture
# The cost of a frame, and of starting one at each kind of place.
_FRAME, _CASE, _SENTENCE, _AFTER, _NEXT, _ROW, _INSIDE = 2, 0, 1, 2, 5, 16, 40
# The cost of a second topic in a frame, of a frame with nothing in it, and of each word too many.
_MIXED, _EMPTY, _WORDY = 14, 60, 0.4
_LEAST, _BEST, _MOST_WORDS = 0.3, 0.65, 60  # the first two are shares of a frame
_POINT, _TITLE = TEXT_WIDTH - 24, 370.0  # the widths of a bullet's text, and of two titles
_GAP = r"\enspace "

_Topic = tuple[str, ...]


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
    topic: _Topic = ()
    words: int = 0
    is_step: bool = False  # whether it begins a further step of a chain
    leads_on: bool = False  # whether its sentence ends in the next piece


_BULLETS = _Wrap(r"\begin{itemize}\itemsep=7pt", r"\end{itemize}", 3)


def frames(latex: str, opening: int = 0) -> str:
    """The first section's picture comes straight after the `opening` paragraphs."""
    document = b.read(latex)
    parts, sections = [], set[str]()
    for pieces in _packed(list(_topics(_picture_first(document.blocks, opening)))):
        for section in dict.fromkeys(x.topic[0] for x in pieces if x.topic):
            parts += [rf"\section{{{section.rpartition(_GAP)[2]}}}"] * (section not in sections)
            sections.add(section)
        parts.append(_frame(pieces, document))
    numbers = document.numbers
    return re.sub(r"\\ref\{(.*?)\}", lambda x: numbers.get(x[1], "??"), "\n\n".join(parts)) + "\n"


def _picture_first(blocks: Sequence[b.Block], opening: int) -> list[b.Block]:
    found = list(blocks)
    for k, block in enumerate(found[1:], 1):
        if isinstance(block, b.Heading):
            break
        if isinstance(block, b.Group) and any(isinstance(x, b.Drawing) for x in block.blocks):
            found.insert(min(k, opening + isinstance(found[0], b.Heading)), found.pop(k))
            break
    return found


def _topics(blocks: Iterable[b.Block]) -> Iterator[_Piece]:
    """The pieces, each under its section, its subsection and its case."""
    headings: _Topic = ()
    topic, before = headings, None
    for block in blocks:
        if isinstance(block, b.Heading):
            title = block.number + _GAP * bool(block.number) + block.text
            topic = headings = (title,) if block.level == "section" else (*headings[:1], block.text)
            continue
        if isinstance(block, b.Paragraph) and block.lead:
            topic, block = (*headings, block.lead.rstrip(".")), replace(block, lead="")
        for piece in _points(block) if isinstance(block, b.Paragraph) else _pieces([block]):
            yield (before := replace(piece, topic=topic, cost=_cost(before, piece, topic)))


def _cost(before: _Piece | None, piece: _Piece, topic: _Topic) -> float:
    """Of starting a frame at `piece`. A sentence stays with the formula or table that it brings."""
    if before is None or before.topic != topic:
        return _CASE
    if before.leads_on:
        return max(piece.cost, _INSIDE)
    if piece.wraps and piece.wraps[0] not in (*before.wraps, _BULLETS):
        is_table = any("tabular" in x.opening for x in piece.wraps)
        if is_table or piece.cost == _INSIDE:
            return _ROW if before.words else _NEXT
    return piece.cost


def _points(paragraph: b.Paragraph) -> Iterator[_Piece]:
    """A bullet for each sentence. What only carries a sentence on after a display has none."""
    for k, sentence in enumerate(_sentences(re.sub(r"\\label\{.*?\}", "", paragraph.text))):
        goes_on = not (k or paragraph.is_new) and sentence[0].islower()
        clauses = _clauses(sentence)
        cost = _ROW if goes_on else _NEXT if k else _SENTENCE if paragraph.is_new else _AFTER
        lines = [x for text in clauses for x in _paragraph(b.Paragraph(text, "", False), _POINT)]
        if len(lines) > len(clauses):  # It is longer than a frame.
            yield from lines
            continue
        tex = "  \\item" + "[]" * goes_on + " {}"[: 1 + 2 * sentence.startswith(("[", "<"))]
        tex += " \\newline\n    ".join(x.tex for x in lines)
        height = _BETWEEN + sum(x.height for x in lines)
        leads_on = not re.search(r"[.?!][)}'$]*$", sentence)
        yield _Piece(tex, height, cost, (_BULLETS,), words=_words(sentence), leads_on=leads_on)


def _sentences(text: str) -> list[str]:
    return _divided(text, r"(?<=[.?!])(?<!\b[A-Za-z]\.)(?<!\b(?:cf|Dr|Mr|St|vs)\.)\s+(?![a-z])")


def _clauses(sentence: str) -> list[str]:
    """A sentence that is too long for a line turns where a speaker would pause."""
    if text_width(sentence) <= _POINT:
        return [sentence]
    if len(items := _divided(sentence, r"(?<=;)\s+")) > 1:
        return items
    for pause in (r"(?<=:)\s+|(?<=,)\s+(?=(?:and|but|so|which|for)\b)", r"(?<=,)\s+|\s+(?=and\b)"):
        parts = _divided(sentence, pause)
        halves = [[" ".join(parts[:k]), " ".join(parts[k:])] for k in range(1, len(parts))]
        longer, best = min(((max(map(text_width, x)), x) for x in halves), default=(math.inf, []))
        if longer <= _POINT:
            return best
    return [sentence]


def _divided(text: str, gap: str) -> list[str]:
    """`text` cut at each `gap` that is outside formulas and braces."""
    parts = [""]
    for part in re.split(gap, text):
        bare = re.sub(r"\\.", "", parts[-1])
        is_open = bare.count("$") % 2 or bare.count("{") > bare.count("}")
        parts[-1:] = [f"{parts[-1]} {part}"] if is_open else [parts[-1], part]
    return [" ".join(x.split()) for x in parts if x.strip()]


def _words(text: str) -> int:
    return len(re.sub(r"\$.*?\$", "x", text).split())


def _title(pieces: Sequence[_Piece]) -> _Topic:
    """The one topic of a frame, with what introduces it, or else what its topics share."""
    topics = list(dict.fromkeys(x.topic for x in pieces))
    if all(topics[-1][: len(x)] == x for x in topics):
        return topics[-1]
    shared = takewhile(lambda names: len({*names}) == 1, zip(*topics, strict=False))
    return tuple(names[0] for names in shared) or topics[0][:1]


def _frame(pieces: Sequence[_Piece], document: b.Document) -> str:
    title, parts = _title(pieces), []
    for topic, run in groupby(_in_turn(pieces), lambda piece: piece.topic):
        parts += [rf"\structure{{{topic[-1]}}}" + "\n"] if title[: len(topic)] != topic else []
        parts.append(_source(list(run), None, 0).strip())
    body = "\n\n".join(parts)
    if recalled := _recalled(body, document, _ROOM - _total(pieces)):
        body += "\n\\onslide<1->" * (r"\onslide" in body) + recalled
    *outer, name = title or ("",)
    above = f"{{{outer[-1]}}}" if outer and text_width(outer[-1] + name) < _TITLE else "{}"
    return f"\\begin{{frame}}{{{name}}}{above}\n{body}\n\\end{{frame}}"


def _in_turn(pieces: Sequence[_Piece]) -> Iterator[_Piece]:
    """Each further step of a chain has an overlay, and what follows the chain waits for it."""
    overlay = shown = 1
    for k, piece in enumerate(pieces):
        overlay += piece.is_step and k > 0
        if overlay > shown and piece.wraps and piece.wraps[-1] in pieces[k - 1].wraps:
            piece = replace(piece, tex=_uncovered(piece.tex, overlay))
        elif overlay > shown:
            shown = overlay = overlay + (not piece.is_step)
            yield _Piece(rf"\onslide<{overlay}->", 0, 0, topic=piece.topic)
        yield piece


def _uncovered(line: str, overlay: int) -> str:
    """Beamer cannot pause inside an alignment, so each cell is uncovered by itself."""
    command = rf"\uncover<{overlay}->"
    line, tag, reason = line.partition(r"\tag*")
    first, *others = b.split(line, "&")
    cells = [first and f"{command}{{{first}}}", *(x and f"{command}{{{{}}{x}}}" for x in others)]
    return "  " + " &".join(cells) + (tag and f" {tag}{{{command}{reason}}}")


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
    height = 0.0
    before = _Piece("", 0, 0, topic=pieces[0].topic)
    for piece in pieces:
        is_new = piece.topic != before.topic
        height += piece.height + sum(
            x.height for x in piece.wraps if is_new or x not in before.wraps
        )
        before = piece
    topics, title = {x.topic for x in pieces}, _title(pieces)
    return height + (_LINE + _PARAGRAPH) * sum(title[: len(x)] != x for x in topics)


def _badness(pieces: Sequence[_Piece], share: float) -> float:
    """The cost of a frame, `share` of which these pieces fill."""
    topics = list(dict.fromkeys(x.topic for x in pieces))
    mixed = sum(0.3 if y[: len(x)] == x else 1 + (x[:1] != y[:1]) for x, y in pairwise(topics))
    wordy = max(0, sum(x.words for x in pieces) - _MOST_WORDS)
    empty = max(0, 1 - share / _LEAST)
    fullness = (share - _BEST) ** 2 * (60 if share > _BEST else 8)
    return _FRAME + _MIXED * mixed + _WORDY * wordy + _EMPTY * empty + fullness


def _packed(pieces: Sequence[_Piece]) -> list[Sequence[_Piece]]:
    best = [(0.0, 0)]  # for each end of a frame, the least cost, and where that frame starts
    for end in range(1, len(pieces) + 1):
        options: list[tuple[float, int]] = []
        for start in reversed(range(end)):
            share = _total(frame := pieces[start:end]) / _ROOM
            if share > 1 and options:
                break
            options.append((best[start][0] + frame[0].cost + _badness(frame, share), start))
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
    wrap = _Wrap(rf"\begin{{{name}}}", rf"\end{{{name}}}", 14, " \\\\\n")
    for k, row in enumerate(display.rows):
        for j, line in enumerate(row.lines):
            cost = _ROW if k and not j else _INSIDE
            is_step = display.is_chain and k > 0 and not j
            yield _Piece(f"  {line}", _JOT + _height(line), cost, (wrap,), is_step=is_step)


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
    wide, tall = picture.bounds.size.real, picture.bounds.size.imag
    enlarged = min(_LARGEST, _POINT / wide, 0.7 * _PICTURE / tall)
    scale = round(min(max(picture.scale, enlarged), _PICTURE / tall), 2)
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
