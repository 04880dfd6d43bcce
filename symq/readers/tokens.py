"""The words and signs of a statement. Pasted mathematics becomes what one would type."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from symq.model.limits import MAX_DEPTH, TOO_DEEP
from symq.readers.source import Passage

MAX_WORDS = 50_000
MAX_NAME = 200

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
    **dict.fromkeys(("≠", "<>"), "!="),
    "=<": "<=",
    ":=": "=",
    "...": "..",
    "⌋": ")",
    "**": "^",
    "==": "=",
    "…": "..",
}
_WORDS = {"∈": "in", "∧": "and", "∨": "or", "¬": "not", "∞": "∞", "√": "sqrt"}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱʲᵏᶜᵐᴺᴷ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉"
_INDICES = "ᵢⱼₖₗₘₙ"
_FRACTIONS = "¼½¾⅐-⅞"
_TOKEN = re.compile(
    rf"""(?P<space>\s+|\#[^\n]*)
      | (?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?%?|[{_FRACTIONS}])
      | (?P<raised>[{_RAISED}]+)
      | (?P<lowered>[{_LOWERED}]*[{_INDICES}][{_LOWERED}{_INDICES}₊₋]*)
      | (?P<floor>⌊)
      | (?P<NAME>[^\W\d{_RAISED}](?:(?![{_LOWERED}]?[{_INDICES}])[^\W{_RAISED}{_FRACTIONS}])*['′’]*
          |[{"".join(_WORDS)}])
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
    "@": "write `at`",
    "⌈": "write -floor(-x)",
    "$": "write the expression without dollar signs",
    **dict.fromkeys("“”‘’'", 'put a name that has spaces in plain quotation marks, "like this"'),
    "∑": "write sum(x for k in 1..n)",
    "∏": "write prod(x for k in 1..n)",
}


_BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


class Word(NamedTuple):
    """`kind` is NAME, QUOTED, NUMBER or sign."""

    kind: str
    value: str
    start: int
    end: int

    @property
    def nesting(self) -> int:
        """1 for an opening bracket, and -1 for a closing one."""
        return _BRACKETS.get(self.value, 0) if self.kind == "sign" else 0


def words(passage: Passage, start: int = 0, end: int | None = None) -> list[Word]:
    found: list[Word] = []
    depth = 0
    for match in _TOKEN.finditer(passage.text[start:end].translate(_FULL_WIDTH)):
        first, last = start + match.start(), start + match.end()
        kind = match.lastgroup or ""
        if kind == "other":
            hint = _ADVICE.get(match[0], "remove it, or start a comment with #")
            raise passage.error(first, f"`{match[0]}` has no meaning here", hint)
        written = passage.text[first:last] if kind == "QUOTED" else match[0]
        if kind in ("NAME", "QUOTED") and len(written) > MAX_NAME:
            problem = f"this name has more than {MAX_NAME} characters"
            raise passage.error(first, problem, "shorten it")
        if kind == "NAME":
            found += _names(written, first)
            continue
        spelled = [Word(*spelling, first, last) for spelling in _spell(kind, written)]
        if (depth := depth + sum(word.nesting for word in spelled)) > MAX_DEPTH:
            raise passage.error(first, TOO_DEEP, "remove the brackets that are not needed")
        found += spelled
    if len(found) > MAX_WORDS:
        problem = f"this statement has more than {MAX_WORDS:,} names, numbers and signs"
        raise passage.error(found[0].start, problem, "use sum(...) or prod(...) for what repeats")
    return found


def factored(passage: Passage, found: Sequence[Word], declared: Container[str]) -> list[Word]:
    """μn is mu n, if those two names are declared and `mun` is not."""

    def factors(word: Word) -> list[Word]:
        written = passage.text[word.start : word.end]
        if word.kind == "NAME" and word.value not in declared and _plain(written[0]) in GREEK:
            parts = [*_names(written[0], word.start), *_names(written[1:], word.start + 1)]
            if all(part.value in declared for part in parts):
                return parts
        return [word]

    return [part for word in found for part in factors(word)]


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
    elif kind == "floor":
        yield from _pieces("floor", "(")
    elif kind == "raised":
        yield from _pieces("^", "(", *re.findall(r"\d+|.", _plain(written)), ")")
    elif kind == "lowered":  # rᵢⱼ is r[i, j]
        yield from _pieces(
            "[", *re.sub(r"(?<=\w)(?=[a-z])|(?<=[a-z])(?=\d)", ",", _plain(written)), "]"
        )


def _pieces(*parts: str) -> Iterator[tuple[str, str]]:
    return (("NUMBER" if x.isdigit() else "NAME" if x.isalpha() else "sign", x) for x in parts)


def _names(written: str, start: int) -> Iterator[Word]:
    """λ₁ is lambda1. A Greek letter after a letter or digit starts a factor: cμ is c mu."""
    letters = [_plain(x).replace("′", "'").replace("’", "'") for x in written]
    # A word of the Greek language has an accent or a final sigma, and stays as it is.
    if any("ά" <= x <= "ώ" and x not in GREEK for x in letters) or written[:1] in "ΆΈΉΊΌΎΏ":
        yield Word("NAME", written, start, start + len(written))
        return
    cuts = [k for k, x in enumerate(letters) if not k or (x in GREEK and letters[k - 1] != "_")]
    for a, b in pairwise([*cuts, len(letters)]):
        name = "".join(GREEK.get(x) or _WORDS.get(x, x) for x in letters[a:b])
        yield Word("NAME", name, start + a, start + b)
