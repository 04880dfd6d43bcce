"""Text-mode LaTeX read back as plain characters, formulas, references and emphasis."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from .atoms import argument
from .escape import MATHEMATICS, unescape

_TOKEN = re.compile(
    r"\$(?P<math>(?:\\text\{(?:[^{}]|\{[^{}]*\})*\}|\\.|[^$\\])*)\$"
    r"|\{\[\}(?:\\allowbreak\{\})?U\+(?P<point>[0-9A-F]{4,5})\{\]\}"
    r"|(?P<accent>\\(?:[`'^~=.\"]|[urHvdc])(?=\{))"
    r"|\\[a-zA-Z]+\*?\s*|\\.|-{2,3}|``|''|[!?]`|[^\\{}$`'!?~-]+|.",
    re.DOTALL,
)
_CHARACTERS = {tex: character for character, tex in reversed(MATHEMATICS.items())}
_CHARACTERS |= {r"\{": "{", r"\}": "}"}
_SIGNS = {
    **dict(
        zip(("--", "---", "``", "''", "`", "'", "!`", "?`", "~"), "–—“”‘’¡¿\u00a0", strict=True)
    ),
    **dict.fromkeys((r"\ ", r"\\", r"\quad", r"\qquad", r"\hfill", r"\par", r"\newline"), " "),
    **dict.fromkeys((r"\-", r"\/", r"\@", "}"), ""),
    r"\,": "\u2009",
}
_STYLES = {r"\emph": "em", r"\textit": "em", r"\textbf": "strong", r"\texttt": "code"}
_NAMED = {r"\eqref": "eqref", r"\ref": "ref", r"\label": "label"}
# Commands that only arrange the page, with the number of their arguments.
_LAYOUT = {
    **dict.fromkeys((r"\vspace", r"\hspace", r"\pagestyle", r"\thispagestyle", r"\markright"), 1),
    **dict.fromkeys((r"\usetikzlibrary", r"\pagenumbering", r"\title", r"\author", r"\date"), 1),
    **dict.fromkeys((r"\setlength", r"\setcounter", r"\renewcommand", r"\markboth"), 2),
    r"\addcontentsline": 3,
}


class Span(NamedTuple):
    """Of the kind "text" it holds characters. Of any other it holds LaTeX, or a label."""

    kind: str
    content: str


def spans(tex: str) -> Iterator[Span]:
    for kind, run in groupby(_spans(tex), lambda span: span.kind):
        if kind == "text":
            yield Span(kind, re.sub(r"[ \t\n]+", " ", "".join(span.content for span in run)))
        else:
            yield from run


def _spans(tex: str) -> Iterator[Span]:
    position = 0
    while found := _TOKEN.match(tex, position):
        token, position = found[0], found.end()
        command = token.rstrip().rstrip("*")
        if found["math"] is not None:
            yield Span("math", found["math"])
        elif found["point"]:
            character = chr(int(found["point"], 16))
            yield Span("text", character if character.isprintable() else unescape(token))
        elif found["accent"]:
            inner, position = argument(tex, position)
            yield Span("text", unescape(f"{token}{{{inner}}}"))
        elif command == r"\ensuremath":
            inner, position = argument(tex, position)
            yield Span("text", _CHARACTERS[inner]) if inner in _CHARACTERS else Span("math", inner)
        elif kind := _STYLES.get(command) or _NAMED.get(command):
            inner, position = argument(tex, position)
            yield Span(kind, inner)
        elif command in _LAYOUT:
            for _ in range(_LAYOUT[command]):
                position = argument(tex, position)[1]
        elif token != "{":
            yield Span("text", _SIGNS.get(token, _SIGNS.get(command, _characters(token))))


def _characters(token: str) -> str:
    """Nothing for a command such as \\small, but the letter for one such as \\ss."""
    if not token.startswith("\\"):
        return token
    shown = unescape(token.rstrip())
    return "" if shown[:1].isascii() and shown[:1].isalpha() else shown
