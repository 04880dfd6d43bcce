"""A LaTeX document of ours as one web page, which needs no other file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from html import escape, unescape

from . import blocks as b
from .atoms import atoms
from .diagrams import from_tikz, to_svg
from .mathml import mathml
from .options import Options
from .sandbox import Sandbox, blaming
from .spans import spans
from .widths import width

_LISTS = {"itemize": "ul", "enumerate": "ol", "description": "ul"}
_WIDE = 150.0  # a left side wider than this stands on a line of its own


def html(latex: str, options: Options | None = None) -> str:
    """A fragment is one element, to put in another page."""
    options, document = options or Options(), b.read(latex)
    writer = _Writer(document)
    heading = next((writer.text(x.text) for x in document.headings), "")
    title = escape(unescape(re.sub(r"<[^>]*>", "", heading)).strip())
    name = "fragment.html.j2" if options.style == "fragment" else "page.html.j2"
    with blaming(options.templates):
        page = Sandbox(options.templates).get_template(name)
        return page.render(title=title, body=writer.blocks(document.blocks))


@dataclass(frozen=True)
class _Writer:
    document: b.Document

    def text(self, tex: str) -> str:
        return "".join(self.span(*span) for span in spans(tex))

    def span(self, kind: str, content: str) -> str:
        match kind:
            case "text":
                return escape(content)
            case "math":
                return mathml(content)
            case "label":
                return f'<span id="{escape(content)}"></span>'
            case "ref" | "eqref":
                number = self.document.numbers.get(content, "??")
                shown = f"({number})" if kind == "eqref" else number
                return f'<a class="{kind}" href="#{escape(content)}">{shown}</a>'
        return f"<{kind}>{self.text(content)}</{kind}>"

    def blocks(self, blocks: Iterable[b.Block]) -> str:
        return "\n".join(filter(None, map(self.block, blocks)))

    def block(self, block: b.Block) -> str:
        match block:
            case b.Heading():
                return self.heading(block)
            case b.Paragraph(text, lead):
                opening = f"<strong>{self.text(lead)}</strong> " if lead else ""
                # A line must not begin with the punctuation that follows a formula.
                content = re.sub(_PUNCTUATED, r'<span class="whole">\g<0></span>', self.text(text))
                return f"<p>{whole}</p>" if (whole := (opening + content).strip()) else ""
            case b.Display():
                return self.display(block)
            case b.Table():
                return "\n".join(
                    ('<div class="wide"><table>', *self.table(block), "</table></div>")
                )
            case b.Drawing(tikz):
                picture = from_tikz(tikz)
                return f'<div class="wide picture">{to_svg(picture)}</div>' if picture else ""
        return self.group(block)

    def heading(self, heading: b.Heading) -> str:
        rank = self.document.rank(heading.level)
        return f"<h{rank}{_id(_anchor(heading))}>{self.numbered(heading)}</h{rank}>"

    def numbered(self, heading: b.Heading) -> str:
        number = f'<span class="count">{heading.number}</span> ' * bool(heading.number)
        return number + self.text(heading.text).strip()

    def group(self, group: b.Group) -> str:
        inner, title = self.blocks(group.blocks), self.text(group.title)
        match group.kind:
            case "contents":
                return "\n".join(("<nav><ul>", *self.contents(), "</ul></nav>"))
            case "item":
                return f"<li>{title and f'<strong>{title}</strong>'}{inner}</li>"
            case "hint" | "solution":
                summary = f"<summary>{group.kind.title()}</summary>"
                return f'<details class="{group.kind}">{summary}\n{inner}\n</details>'
            case kind if kind in _LISTS:
                return f"<{_LISTS[kind]}>\n{inner}\n</{_LISTS[kind]}>"
            case kind if kind in b.THEOREMS:
                name = f"<p><strong>{kind.title()}</strong>{title and f' ({title})'}</p>"
                return f'<div class="statement {kind}">{name}\n{inner}\n</div>'
        return f'<div class="{group.kind}">\n{inner}\n</div>'

    def contents(self) -> Iterator[str]:
        for x in self.document.contents:
            yield f'<li class="{x.level}"><a href="#{_anchor(x)}">{self.numbered(x)}</a></li>'

    def table(self, table: b.Table) -> Iterator[str]:
        for k, row in enumerate(table.rows):
            tag = "th" if k < table.heads else "td"
            cells = zip(row, table.alignments, strict=False)
            yield "<tr>" + "".join(
                f'<{tag} style="text-align: {side}">{self.text(x)}</{tag}>' for x, side in cells
            ) + "</tr>"  # fmt: skip

    def display(self, display: b.Display) -> str:
        stacked = any(width(row.left) > _WIDE for row in display.rows)
        classes = "display" + " chain" * display.is_chain + " stacked" * stacked
        return "\n".join((f'<div class="{classes}">', *map(self.row, display.rows), "</div>"))

    def row(self, row: b.Row) -> str:
        cells = {
            "left": mathml(row.left, display=True),
            "right": mathml(row.right, display=True),
            "note": self.note(row.note),
            "number": row.number and f"({row.number})",
        }
        inner = "".join(f'<span class="{name}">{cell}</span>' for name, cell in cells.items())
        others = "".join(self.row(b.Row(*sides, "", ())) for sides in row.beside)
        return f'<div class="row"{_id(row.label)}>{inner}</div>{others}'

    def note(self, tex: str) -> str:
        """Its words are text of the page, so that they wrap and their references are links."""
        row, parts, start = atoms(tex), [], 0
        for atom, end in zip(row, [*(x.start for x in row[1:]), len(tex)], strict=False):
            if atom.head == r"\text" and not (atom.below or atom.above):
                parts += [mathml(tex[start : atom.start]), self.text(atom.arguments[0])]
                start = end
        return "".join((*parts, mathml(tex[start:])))


_PUNCTUATED = re.compile(r"<math>(?:(?!</math>).)*</math>[,.;:)]+")


def _anchor(heading: b.Heading) -> str:
    return heading.number and f"{heading.level}-{heading.number}"


def _id(name: str) -> str:
    return name and f' id="{escape(name)}"'
