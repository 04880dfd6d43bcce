"""Our own LaTeX read back as headings, paragraphs, displays, tables and pictures.

The prose exists once, in the LaTeX templates. Web pages, Markdown and slides are made from these
blocks. Text and formulas inside them are still LaTeX.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from .atoms import argument, atoms

LEVELS = ("title", "part", "chapter", "section", "subsection", "subsubsection")
THEOREMS = ("theorem", "lemma", "proposition", "corollary", "definition", "remark", "proof")

_DISPLAYS = ("equation", "align", "gather", "multline")
_TOKEN = re.compile(r"\\(?:begin|end)\{[a-zA-Z*]+\}|\\[a-zA-Z]+\*?|\\.|[{}&$]|\n\s*\n", re.DOTALL)
_COMMENT = re.compile(r"(?m)^((?:\\.|[^\\%\n])*)%.*\n?")
_UNSEEN = re.compile(
    r"(?m)\\(appendix|centering|noindent|leavevmode|smallskip)\b|^\\ifcsname.*\\fi$"
)
_RULE = re.compile(r"\\(?:(?:top|mid|bottom)rule|hline|addlinespace|end(?:first)?head)\b")


@dataclass(frozen=True)
class Heading:
    level: str
    text: str
    number: str = ""


@dataclass(frozen=True)
class Paragraph:
    """With a `lead` it has a run-in heading. Unless `is_new`, it goes on after a display."""

    text: str
    lead: str = ""
    is_new: bool = True


@dataclass(frozen=True)
class Row:
    """One statement or step, whole again if it was broken to fit the page into `lines`."""

    left: str
    right: str
    note: str
    lines: tuple[str, ...]
    label: str = ""
    number: str = ""
    # The two sides of each further statement on the same line.
    beside: tuple[tuple[str, str], ...] = ()

    @property
    def formulas(self) -> list[tuple[str, str]]:
        """The two sides on each line."""
        return [(row.left, row.right) for row in map(_row, self.lines) if row.left or row.right]


@dataclass(frozen=True)
class Display:
    environment: str
    rows: tuple[Row, ...]

    @property
    def is_chain(self) -> bool:
        return len(self.rows) > 1 and not any(row.left or row.number for row in self.rows[1:])


@dataclass(frozen=True)
class Table:
    """The first `heads` of the `rows` are headings."""

    columns: str
    rows: tuple[tuple[str, ...], ...]
    heads: int

    @property
    def alignments(self) -> list[str]:
        names = {"c": "center", "r": "right"}
        letters = re.findall("[lcrp]", re.sub(r"\{(?:[^{}]|\{[^{}]*\})*\}", "", self.columns))
        letters += "l" * max(map(len, self.rows), default=0)
        return [names.get(letter, "left") for letter in letters]


@dataclass(frozen=True)
class Drawing:
    tikz: str


@dataclass(frozen=True)
class Group:
    """An environment, an item of a list, the table of "contents", or a hidden "solution"."""

    kind: str
    blocks: tuple[Block, ...] = ()
    title: str = ""


Block = Heading | Paragraph | Display | Table | Drawing | Group


@dataclass(frozen=True)
class Document:
    """`numbers` has what each label stands for, and `rows` the formulas that have one."""

    blocks: tuple[Block, ...]
    numbers: dict[str, str]
    rows: dict[str, Row]

    @property
    def headings(self) -> list[Heading]:
        return [block for block in self.blocks if isinstance(block, Heading)]

    @property
    def contents(self) -> list[Heading]:
        """The numbered headings down to sections."""
        return [x for x in self.headings if x.number and not x.level.startswith("sub")]

    def rank(self, level: str) -> int:
        """1 for the title, 2 for the highest other level in use, and so on."""
        used = {x.level for x in self.headings} | {"title", level}
        return 1 + sorted(used, key=LEVELS.index).index(level)


def read(latex: str) -> Document:
    """A whole document, or a part of one."""
    latex = _COMMENT.sub(r"\1", latex)
    title = argument(latex, found.end())[0] if (found := re.search(r"\\title\b", latex)) else ""
    reader = _Reader(title)
    body = latex.rpartition(r"\begin{document}")[2].partition(r"\end{document}")[0]
    return Document(tuple(reader.blocks(body)), reader.numbers, reader.labelled)


def outermost(tex: str) -> Iterator[tuple[str, int, int]]:
    """Commands, ampersands, blank lines and whole environments, outside braces and formulas."""
    depth, start, opening, math = 0, 0, "", False
    for found in _TOKEN.finditer(tex):
        token = found[0]
        if token == "{" or token.startswith((r"\begin{", r"\ifsolutions")) or token == r"\[":
            start, opening = (start, opening) if depth else (found.start(), token)
            depth += 1
        elif depth and (token in ("}", r"\fi", r"\]") or token.startswith(r"\end{")):
            depth -= 1
            if not (depth or math) and opening != "{":
                yield opening, start, found.end()
        elif not depth:
            math ^= token == "$"
            if not math:
                yield token, found.start(), found.end()


def split(tex: str, separator: str) -> list[str]:
    cuts = [x for token, *span in outermost(tex) if token == separator for x in span]
    ends = [0, *cuts, len(tex)]
    return [tex[a:b].strip() for a, b in zip(ends[::2], ends[1::2], strict=True)]


def optional(tex: str, position: int = 0) -> tuple[str, int]:
    """What is in square brackets at `position`, if anything, and the position after it."""
    found = re.compile(r"\[((?:\{[^{}]*\}|[^\]])*)\]").match(tex, position)
    return (found[1], found.end()) if found else ("", position)


@dataclass
class _Reader:
    """Numbers headings and equations as LaTeX would."""

    title: str
    numbers: dict[str, str] = field(default_factory=dict)
    labelled: dict[str, Row] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    latest: str = ""
    lettered: str = ""

    def blocks(self, tex: str) -> Iterator[Block]:
        position, lead, is_new = 0, "", True
        for token, start, end in (*outermost(tex), (r"\par", len(tex), len(tex))):
            name = token.strip("\\*")
            if token == r"\appendix":
                self.lettered = "chapter" if self.counts["chapter"] else "section"
                self.counts[self.lettered] = 0
            if token == r"\label":
                self.numbers[argument(tex, end)[0]] = self.latest
            ends = token.isspace() or name in ("par", "paragraph", "maketitle", "tableofcontents")
            encloses = name.startswith(("begin{", "ifsolutions", "["))
            if start < position or not (ends or encloses or name in LEVELS[1:]):
                continue
            if (text := _UNSEEN.sub("", tex[position:start]).strip()) or lead:
                yield Paragraph(text, lead, is_new)
            position, lead, is_new = end, "", not encloses
            if encloses:
                yield from self.environment(token, tex[start:end])
            elif name == "paragraph":
                lead, position = argument(tex, end)
            elif name == "maketitle":
                yield Heading("title", self.title)
            elif name == "tableofcontents":
                yield Group("contents")
            elif name in LEVELS:
                text, position = argument(tex, optional(tex, end)[1])
                yield Heading(name, text, "" if token.endswith("*") else self.count(name))

    def count(self, name: str) -> str:
        self.counts[name] += 1
        if name in LEVELS[2:]:
            for lower in (*LEVELS[LEVELS.index(name) + 1 :], *["equation"] * (name == "chapter")):
                self.counts[lower] = 0
        within = LEVELS[2 : LEVELS.index(name)] if name in LEVELS else ("chapter",)
        self.latest = ".".join(self.shown(x) for x in (*within, name) if self.counts[x])
        return self.latest

    def shown(self, name: str) -> str:
        count = self.counts[name]
        return chr(ord("A") + count - 1) if name == self.lettered else str(count)

    def environment(self, opening: str, source: str) -> Iterator[Block]:
        body = source[len(opening) : source.rindex("\\")]
        plain = {r"\[": "equation*", r"\ifsolutions": "solution"}
        name = plain.get(opening) or opening[len(r"\begin{") : -1]
        if name.rstrip("*") in _DISPLAYS:
            yield Display(name, tuple(self.rows(body, not name.endswith("*"))))
        elif name == "tikzpicture":
            yield Drawing(source)
        elif name in ("tabular", "longtable"):
            yield _table(body)
        elif name == "center" and body.strip().startswith(r"\LARGE"):
            yield Heading("title", body.strip())
        elif name == "minipage":
            yield from self.blocks(body[argument(body, optional(body)[1])[1] :])
        elif name in ("itemize", "enumerate", "description"):
            yield Group(name, tuple(self.group("item", x) for x in split(body, r"\item")[1:]))
        else:
            yield self.group(name, body)

    def group(self, kind: str, body: str) -> Group:
        title, start = optional(body)
        body = body.replace(r"\textbf{Solution.}", "", kind == "solution")  # it is the fold's name
        return Group(kind, tuple(self.blocks(body[start:])), title)

    def rows(self, body: str, numbered: bool) -> Iterator[Row]:
        rows: list[Row] = []
        for row in map(_row, filter(None, split(body, r"\\"))):
            rows[-1:] = _continued(rows[-1], row) if rows else [row]
        for row in rows:
            counts = numbered and not re.search(r"\\(notag|nonumber|tag)\b", row.lines[-1])
            number = self.count("equation") if counts else ""
            if row.label:
                self.numbers[row.label], self.labelled[row.label] = number, row
            yield replace(row, number=number)


def _row(line: str) -> Row:
    label, tex = _taken(r"\label", re.sub(r"\\(notag|nonumber)\b", "", line))
    reason, tex = _taken(r"\tag*", tex)
    left, right, *notes = cells if len(cells := split(tex, "&")) > 1 else ("", *cells)
    beside: list[tuple[str, str]] = []
    while len(notes) > 1 and notes[0]:
        beside, notes = [*beside, (notes[0], notes[1])], notes[2:]
    note = r" \quad ".join(filter(None, (*notes, reason and rf"\text{{{reason}}}")))
    return Row(left, right, note, (line,), label, beside=tuple(beside))


def _taken(command: str, tex: str) -> tuple[str, str]:
    """The argument of `command`, and `tex` without the two."""
    before, found, after = tex.partition(command)
    value, end = argument(after, 0) if found else ("", 0)
    return value, before + after[end:]


def _continued(before: Row, row: Row) -> list[Row]:
    """Two rows, or one if the second is only a further line of the first."""
    right = re.sub(r"^\\q?quad\b\s*", "", row.right)
    relates = right and atoms(right)[0].kind == "relation" and not row.right.startswith(r"\qquad")
    both = replace(row, lines=before.lines + row.lines)
    if row.left or before.label or "&" not in row.lines[0]:
        return [before, row]
    if relates and not before.left and not before.note and _is_start(before.right):
        return [replace(both, left=before.right, right=right)]
    if relates and r"\notag" not in before.lines[-1]:
        return [before, replace(row, right=right)]
    gap = r" \quad " if right and before.right.endswith(",") else " "
    note = r"\ ".join(filter(None, (before.note, row.note)))
    return [replace(both, left=before.left, right=(before.right + gap + right).strip(), note=note)]


def _is_start(tex: str) -> bool:
    return not tex or atoms(tex)[0].kind != "relation"


def _table(body: str) -> Table:
    columns, start = argument(body, optional(body)[1])
    lines = split(body[start:], r"\\")
    ruled = (k for k, line in enumerate(lines) if k and re.match(r"\\(midrule|hline)", line))
    rows = tuple(tuple(split(x, "&")) for line in lines if (x := _RULE.sub("", line).strip()))
    return Table(columns, rows, next(ruled, 0) % (len(rows) or 1))
