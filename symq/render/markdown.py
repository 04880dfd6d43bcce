"""A LaTeX document of ours as Markdown whose formulas show both on GitHub and in Jupyter.

GitHub reads a formula as Markdown first, so none has a backslash before punctuation, or anything
that could be taken for emphasis or a tag. Pictures are SVG images inside their links.
"""

from __future__ import annotations

import base64
import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from . import blocks as b
from .atoms import argument
from .diagrams import from_tikz, to_svg
from .options import IMAGE
from .spans import spans

_SPELLED = {
    r"\,": r"\thinspace ",
    r"\;": r"\enspace ",
    "\\ ": r"\space ",
    "\\\\": r"\cr ",
    r"\{": r"\lbrace ",
    r"\}": r"\rbrace ",
    r"\_": "＿",
    r"\$": "＄",
    r"\!": "",
    r"\allowbreak": "",
    r"\operatorname": r"\mathrm",
    "*": r"\ast ",
    "<": r"\lt ",
    ">": r"\gt ",
    "|": r"\vert ",
    "[": r"\lbrack ",
    "]": r"\rbrack ",
}
# Inside \text no escape works everywhere, so these become their full-width forms.
_FULL_WIDTH = {ord(x): ord(x) + 0xFEE0 for x in "\\{}$%#&_^*<>[]|`~"}
_ALIGNMENTS = {"left": ":--", "center": ":-:", "right": "--:"}


def markdown(latex: str) -> str:
    document = b.read(latex)
    return _Writer(document).blocks(document.blocks) + "\n"


@dataclass(frozen=True)
class _Writer:
    document: b.Document

    def text(self, tex: str) -> str:
        text, after_math = "", False
        for kind, content in spans(tex):
            piece = self.span(kind, content)
            # GitHub sees a formula only if it stands apart from the words round it.
            opens = kind == "math" and text[-1:] not in " ("
            text += " " * bool(opens or (after_math and piece[:1].isalnum())) + piece
            after_math = kind == "math"
        return text.strip()

    def span(self, kind: str, content: str) -> str:
        match kind:
            case "text":
                escaped = re.sub(r"[\\`*_\[\]<>#|~&$]|:(?=\S)", r"\\\g<0>", content)
                return re.sub(r"\\[\\$]", r"<span>\g<0></span>", escaped)
            case "math":
                return f"${self.math(content)}$"
            case "ref" | "eqref":
                number = self.document.numbers.get(content, "??")
                return f"({number})" if kind == "eqref" else number
            case "em" | "strong":
                mark = "*" if kind == "em" else "**"
                return mark + self.text(content) + mark
        return self.text(content) if kind == "code" else ""

    def math(self, tex: str) -> str:
        parts, position = [], 0
        for found in re.finditer(r"\\[a-zA-Z]+|\\.|.", tex, re.DOTALL):
            token, start = found[0], found.start()
            if start < position:
                continue
            if token in (r"\text", r"\textrm"):
                inner, position = argument(tex, found.end())
                parts.append("{" + "".join(self.words(inner)) + "}")
            elif token == "_" and not tex[start - 1 : start].isalnum():
                parts.append(" _ ")
            else:
                parts.append(_SPELLED.get(token, token))
        return " ".join("".join(parts).split())

    def words(self, tex: str) -> Iterator[str]:
        for kind, content in spans(tex):
            if kind == "math":
                yield f"{{{self.math(content)}}}"
            elif kind in ("em", "strong", "code"):
                yield from self.words(content)
            else:
                plain = content if kind == "text" else self.span(kind, content)
                yield rf"\text{{{plain.translate(_FULL_WIDTH)}}}"

    def blocks(self, blocks: Iterable[b.Block]) -> str:
        return "\n\n".join(filter(None, map(self.block, blocks)))

    def block(self, block: b.Block) -> str:
        match block:
            case b.Heading(level, text, number):
                rank = self.document.rank(level)
                return " ".join(filter(None, ("#" * rank, number, self.text(text))))
            case b.Paragraph(text, lead):
                whole = f"**{self.text(lead)}** {self.text(text)}" if lead else self.text(text)
                return re.sub(r"^\d+(?=[.)](\s|$))|^(?=[-+=])", r"\g<0>\\", whole.strip())
            case b.Display():
                return "\n".join(("$$", *self.display(block), "$$"))
            case b.Table():
                return "\n".join(f"| {' | '.join(row)} |" for row in self.table(block))
            case b.Drawing(tikz):
                return _image(tikz)
        return self.group(block)

    def display(self, display: b.Display) -> Iterator[str]:
        rows = display.rows
        if len(rows) == 1 and len(rows[0].lines) == 1 and not rows[0].beside:
            ends = (rows[0].note, rows[0].number and f"({rows[0].number})")
            parts = (f"{rows[0].left} {rows[0].right}", *filter(None, ends))
            yield self.math(r" \qquad ".join(parts))
            return
        yield r"\begin{aligned}"
        yield " \\cr\n".join(self.math(line) for row in rows for line in _lines(row))
        yield r"\end{aligned}"

    def table(self, table: b.Table) -> Iterator[list[str]]:
        count = max(map(len, table.rows), default=0)
        rows = [[*map(self.text, row), *[""] * (count - len(row))] for row in table.rows]
        yield rows.pop(0) if table.heads else [""] * count
        yield [_ALIGNMENTS[side] for side in table.alignments[:count]]
        yield from rows

    def group(self, group: b.Group) -> str:
        inner, title = self.blocks(group.blocks), self.text(group.title)
        match group.kind:
            case "contents":
                listed = self.document.contents
                return "\n".join(f"- {x.number} {self.text(x.text)}" for x in listed)
            case "item":  # GitHub shows no display inside a list
                inner = re.sub(r"(?ms)^\$\$\n(.*?)\n\$\$$", _in_line, inner)
                return "- " + textwrap.indent(f"**{title}** {inner}" if title else inner, "  ")[2:]
            case "hint" | "solution":
                return f"<details><summary>{group.kind.title()}</summary>\n\n{inner}\n\n</details>"
            case kind if kind in b.THEOREMS:
                return f"**{kind.title()}{title and f' ({title})'}.**\n\n{inner}"
        return inner


def _in_line(display: re.Match[str]) -> str:
    return rf"$\displaystyle {' '.join(display[1].split())}$"


def _lines(row: b.Row) -> Iterator[str]:
    """A row in the columns of `aligned`, broken where the page broke it."""
    *lines, last = [f"{left} &{right}" for left, right in row.formulas] or ["&"]
    ends = (row.note, row.number and f"({row.number})")
    yield from lines
    yield " && ".join((last, *ends)).rstrip("& ")
    yield from (f"{left} &{right}" for left, right in row.beside)


def _image(tikz: str) -> str:
    """An image cannot take the colour of the text, so it brings its own background."""
    if (picture := from_tikz(tikz)) is None:
        return ""
    svg = to_svg(picture).replace('style="', 'style="background: white; ', 1)
    return f"![Diagram]({IMAGE}{base64.b64encode(svg.encode()).decode()})"
