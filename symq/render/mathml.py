"""Formulas as MathML Core, which browsers set with no script and no download.

Browsers cannot break a formula, and general converters leave TeX's spacing to attributes that
Chromium ignores. So a formula is set from its atoms, in pieces between which a line may end.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise

from latex2mathml.symbols_parser import convert_symbol

from .atoms import Atom, atoms
from .blocks import split
from .spans import spans
from .widths import advances

_SIGNS = {
    **dict(zip("-'*", "−′∗", strict=True)),
    **dict.fromkeys((r"\lvert", r"\rvert", r"\vert"), "|"),
    **{rf"\{name}": name for name in ("min", "max", "exp", "log", "lim", "ln", "sup", "inf")},
    **{rf"\{sign}": sign for sign in "{}_$%&#"},
    r"\dots": "…",
    r"\dotsb": "⋯",
    r"\dotsm": "⋯",
    r"\bmod": "mod",
    r"\cdot": "⋅",
    r"\|": "‖",
}
_SPACES = {r"\,": 0.17, r"\;": 0.28, "\\ ": 0.33, "~": 0.33, r"\quad": 1, r"\qquad": 2}
_UNSEEN = (r"\allowbreak", r"\!", r"\displaystyle", r"\textstyle", r"\limits", r"\nolimits")
_ACCENTS = {r"\tilde": "˜", r"\hat": "ˆ", r"\bar": "¯", r"\overline": "¯", r"\acute": "´"}
_ACCENTS |= {r"\grave": "`", r"\ddot": "¨", r"\dot": "˙", r"\widetilde": "˜", r"\widehat": "ˆ"}
_RAISED = 'height="0.32em" depth="0" lspace="0.07em" voffset="-0.38em"'
_ALPHABETS = {r"\mathbf": "BOLD", r"\mathbb": "DOUBLE-STRUCK", r"\mathcal": "SCRIPT"}
_FENCES = {"cases": ("{", ""), "pmatrix": ("(", ")"), "bmatrix": ("[", "]")}
_WORDS = (r"\text", r"\texttt", r"\textrm")
_PIECE = 70.0  # a piece this wide may end between factors, and one twice as wide inside brackets


def mathml(tex: str, display: bool = False) -> str:
    """`tex` as math elements in a row."""
    style = ' displaystyle="true"' * display
    row, setter = atoms(tex), _Setter()
    elements = list(setter.elements(row))
    ranks = dict(_cuts(row, advances(tex, display), display))

    def part(start: int, end: int) -> str:
        """A line ends at a weaker place only inside a part that is too long for any line."""
        inner = {k: rank for k, rank in ranks.items() if start < k < end}
        if not inner:
            return f"<math{style}>{''.join(elements[start:end])}</math>"
        best = min(inner.values())
        cuts = [start, *(k for k in inner if inner[k] == best), end]
        parts = "<wbr>".join(part(a, b) for a, b in pairwise(cuts))
        return parts if end - start == len(row) else f'<span class="term">{parts}</span>'

    return part(0, len(row)) if row else ""


def _cuts(row: Sequence[Atom], widths: Sequence[float], display: bool) -> Iterator[tuple[int, int]]:
    """Where a line may end, each with a rank: relations first, then terms, then factors."""
    depth, used, stretched = 0, 0.0, 0
    for k, atom in enumerate(row):
        before = row[k - 1]
        natural = atom.kind in ("relation", "binary") or before.head in (r"\quad", r"\qquad")
        possible = natural or before.kind in ("comma", "space") or atom.kind == "operator"
        limit = 2 * _PIECE if depth else _PIECE
        if display:
            limit = _PIECE if depth else 10 if natural else 30
        if possible and not stretched and used > limit:
            rank = 1 if atom.head in ("+", "-") else 0 if natural and atom.kind != "binary" else 2
            yield k, (3 * depth + rank) * display
            used = 0
        depth += {"open": 1, "close": -1}.get(atom.kind, 0)
        stretched += {r"\left": 1, r"\right": -1}.get(atom.head, 0)
        used += widths[k]


def _tag(name: str, *children: str, attributes: str = "") -> str:
    return f"<{name}{attributes and ' '}{attributes}>{''.join(children)}</{name}>"


def _operator(sign: str, left: float = 0, right: float = 0, more: str = 'stretchy="false"') -> str:
    return _tag("mo", escape(sign), attributes=f'lspace="{left}em" rspace="{right}em" {more}')


def _fence(sign: str, size: str = "") -> str:
    limits = f' minsize="{size}" maxsize="{size}"' * bool(size)
    return _operator(sign.strip("."), more='stretchy="true" symmetric="true"' + limits)


def _sign(head: str) -> str | None:
    if head in _SIGNS or len(head) == 1:
        return _SIGNS.get(head, head)
    return chr(int(point, 16)) if (point := convert_symbol(head)) else None


def _lettered(alphabet: str, character: str) -> str:
    """A letter of a mathematical alphabet, some of which Unicode keeps in an older block."""
    name = unicodedata.name(character, "").replace("LATIN ", "").replace("LETTER ", "")
    for prefix in ("MATHEMATICAL ", ""):
        try:
            return unicodedata.lookup(f"{prefix}{alphabet} {name}")
        except KeyError:
            continue
    return character


@dataclass(frozen=True)
class _Setter:
    """In a script, TeX leaves no space round a sign."""

    in_script: bool = False

    def row(self, tex: str) -> str:
        return _tag("mrow", *self.elements(atoms(tex)))

    def elements(self, row: Sequence[Atom]) -> Iterator[str]:
        """One string for each atom. The digits of a number all go with the last of them."""
        digits = ""
        for k, atom in enumerate(row):
            following = "".join(x.head[0] for x in row[k + 1 : k + 3])
            goes_on = re.match(r"\.?\d", following) and not (atom.below or atom.above)
            if goes_on and (atom.head.isdigit() or (digits and atom.head == ".")):
                digits += atom.head
                yield ""
                continue
            base = _tag("mn", digits, atom.head) if atom.head.isdigit() else self.nucleus(atom)
            digits, element = "", self.scripted(base, atom)
            if atom.kind == "operator":
                gap = '<mspace width="0.17em"></mspace>'
                after = row[k + 1].kind != "open" or atom.below if following else False
                before = k and row[k - 1].kind in ("ordinary", "close")
                element = gap * bool(before) + element + gap * bool(after)
            yield element

    def scripted(self, base: str, atom: Atom) -> str:
        scripts = [_Setter(True).row(x) for x in (atom.below, atom.above) if x]
        limits = atom.head in (r"\sum", r"\prod", r"\lim")
        below, above = ("under", "over") if limits else ("sub", "sup")
        name = "m" + below * bool(atom.below) + above * bool(atom.above)
        if atom.below and base.startswith(
            ("<mi", "<mover")
        ):  # or a tail, as on μ, pushes the index down
            base = _tag("mpadded", base, attributes='depth="0"')
        return _tag(name, base, *scripts) if scripts else base

    def nucleus(self, atom: Atom) -> str:
        match atom.head, atom.arguments:
            case r"\begin", (name, body):
                body = re.sub(r"^\{[lcr|]+\}", "", body) if name == "array" else body
                left, right = _FENCES.get(name, ("", ""))
                return _tag("mrow", _fence(left), _table(body, self.row, name), _fence(right))
            case r"\binom", (top, bottom):
                parts = _tag(
                    "mfrac", self.row(top), self.row(bottom), attributes='linethickness="0"'
                )
                return _tag("mrow", _fence("("), parts, _fence(")"))
            case head, (top, bottom):
                small = 'displaystyle="false"' * (head == r"\tfrac")
                return _tag("mfrac", self.row(top), self.row(bottom), attributes=small)
            case head, (inner,):
                return self.command(head, inner)
        return self.symbol(atom)

    def command(self, head: str, inner: str) -> str:
        if head in _WORDS:
            return _tag("mrow", *self.words(inner))
        if head in (r"\mathrm", r"\operatorname"):
            word = escape(inner.replace("\\", ""))
            return _tag("mi", word, attributes='mathvariant="normal"')
        if head in _ALPHABETS:
            return _tag("mtext", escape("".join(_lettered(_ALPHABETS[head], x) for x in inner)))
        if head in _ACCENTS:
            # Chromium sinks an accent into its letter, unless the two are kept apart by hand.
            mark = _tag("mtext", _ACCENTS[head])
            raised = _tag("mpadded", mark, attributes=_RAISED)
            return _tag("mover", self.row(inner), raised, attributes='accent="true"')
        if head.startswith((r"\big", r"\left", r"\right")):
            size = "2.4em" if r"\bigg" in head else "1.2em" if r"\big" in head else ""
            return _fence(_sign(inner) or "", size)
        if head == r"\substack":
            return _table(inner, self.row, "substack")
        return _tag("msqrt", self.row(inner)) if head == r"\sqrt" else self.row(inner)

    def words(self, tex: str) -> Iterator[str]:
        for kind, content in spans(tex):
            if kind == "text":
                yield _tag("mtext", escape(content.replace(" ", "\u00a0")))
            else:
                yield from [self.row(content)] if kind == "math" else self.words(content)

    def symbol(self, atom: Atom) -> str:
        if atom.head in _SPACES or atom.head in _UNSEEN:
            return _tag("mspace", attributes=f'width="{_SPACES.get(atom.head, 0)}em"')
        if (sign := _sign(atom.head)) is None:
            return _tag("merror", _tag("mtext", escape(atom.head)))
        if atom.kind != "binary" and sign.isalpha():
            upright = sign.isupper() and not sign.isascii()
            return _tag("mi", sign, attributes='mathvariant="normal"' * upright)
        gaps = {"relation": (0.28, 0.28), "binary": (0.22, 0.22), "comma": (0, 0.17)}
        return _operator(sign, *gaps.get("" if self.in_script else atom.kind, ()))


def _table(body: str, cell: Callable[[str], str], kind: str) -> str:
    rows = ([_tag("mtd", cell(x)) for x in split(row, "&")] for row in split(body, r"\\"))
    return _tag("mtable", *(_tag("mtr", *row) for row in rows), attributes=f'class="{kind}"')
