"""The words and signs of a statement. Pasted mathematics becomes what one would type."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from symq.readers.source import Passage

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_NAMES.split(), strict=True))
GREEK |= {letter.upper(): name.title() for letter, name in GREEK.items()}

_SIGNS = {
    **dict.fromkeys(("→", "⟶", "↦", "−>", "–>"), "->"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∗∙•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("∝∼", "~"),
    "≠": "!=",
    "**": "^",
    "==": "=",
    "…": "..",
}
_WORDS = {"∈": "in", "∧": "and", "∨": "or", "¬": "not", "∞": "∞", "√": "sqrt"}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱʲᵏᶜᵐᴺᴷ"
_FRACTIONS = "¼½¾⅐-⅞"
_TOKEN = re.compile(
    rf"""(?P<space>\s+|\#[^\n]*)
      | (?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?%?|[{_FRACTIONS}])
      | (?P<raised>[{_RAISED}]+)
      | (?P<NAME>[^\W\d{_RAISED}][^\W{_RAISED}{_FRACTIONS}]*['′’]*|[{"".join(_WORDS)}])
      | (?P<QUOTED>"(?:[^"\n]|"")+")
      | (?P<sign>{"|".join(map(re.escape, _SIGNS))}|->|\.\.|[<>!]=|[-+*/^!<>=~:,()\[\]{{}}])
      | (?P<other>.)""",
    re.VERBOSE,
)
_ADVICE = {
    "\\": "write lambda or a / b, without LaTeX commands",
    "%": "write a mod b for a remainder; a comment starts with #",
    "&": "write `and`",
    "|": "write `or`, or abs(x)",
    ";": "write one statement on each line",
    ".": "write a range with two dots, as in 0..K",
    '"': "close the quotation on the same line",
    "∑": "write sum(x for k in 1..n)",
    "∏": "write prod(x for k in 1..n)",
}


class Word(NamedTuple):
    """`kind` is NAME, QUOTED, NUMBER or sign."""

    kind: str
    value: str
    start: int
    end: int


def words(passage: Passage, start: int = 0, end: int | None = None) -> list[Word]:
    found = []
    for match in _TOKEN.finditer(passage.text[start:end].translate(_FULL_WIDTH)):
        first, last = start + match.start(), start + match.end()
        kind = match.lastgroup or ""
        if kind == "other":
            hint = _ADVICE.get(match[0], "remove it, or start a comment with #")
            raise passage.error(first, f"`{match[0]}` has no meaning here", hint)
        written = passage.text[first:last] if kind == "QUOTED" else match[0]
        found += [Word(*spelling, first, last) for spelling in _spell(kind, written)]
    return found


def _plain(written: str) -> str:
    """Subscripts, superscripts, italics and the micro sign as ordinary characters."""
    return unicodedata.normalize("NFKC", written).replace("−", "-").replace("⁄", "/")


def _spell(kind: str, written: str) -> Iterator[tuple[str, str]]:
    if kind == "sign":
        yield kind, _SIGNS.get(written, written)
    elif kind == "NUMBER":
        yield kind, _plain(written)
    elif kind == "QUOTED":
        yield kind, written[1:-1].replace('""', '"')
    elif kind == "NAME":
        yield from ((kind, name) for name in _names(_WORDS.get(written, written)))
    elif kind == "raised":
        for part in ("^", "(", *re.findall(r"\d+|.", _plain(written)), ")"):
            yield "NUMBER" if part.isdigit() else "NAME" if part.isalpha() else "sign", part


def _names(written: str) -> list[str]:
    """λ₁ is lambda1. A Greek letter after a letter or digit starts a factor: cμ is c mu."""
    plain = _plain(written).replace("′", "'").replace("’", "'")
    parts = re.split(f"(?<=[^_])(?=[{''.join(GREEK)}])", plain)
    return ["".join(GREEK.get(letter, letter) for letter in part) for part in parts]
