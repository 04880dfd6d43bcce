"""Users' text as LaTeX that can only ever be text.

The result is ASCII and uses Computer Modern alone, so that the smallest pdflatex sets it in
outline fonts. A character that those fonts lack is shown by its code point, as [U+4E2D].
"""

from __future__ import annotations

import re
import unicodedata


def _table(characters: str, commands: str) -> dict[str, str]:
    return {c: "\\" + name for c, name in zip(characters, commands.split(), strict=True)}


GREEK = _table(
    "αβγδεζηθικλμνξπρστυφχψωϵϑϖϱςϕΓΔΘΛΞΠΣΥΦΨΩ",
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega epsilon vartheta varpi varrho varsigma phi "
    "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
)
MATHEMATICS = {
    **GREEK,
    **_table(
        "£«»≤≥≠≈∞→←↔⇒×·±∈∑∏∝•ℓ\\|~$",
        "mathsterling ll gg le ge ne approx infty to leftarrow leftrightarrow Rightarrow times "
        "cdot pm in Sigma Pi propto bullet ell backslash vert sim $",
    ),
    **dict(zip("µ−<>°′", (r"\mu", "-", "<", ">", r"^\circ", "'"), strict=True)),
    **{c: f"^{digit}" for digit, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{c: f"_{digit}" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{c: rf"\mathbb{{{letter}}}" for c, letter in zip("ℕℤℚℝ", "NZQR", strict=True)},
}
_LETTERS = _table("ßæÆœŒøØłŁıȷ…", "ss ae AE oe OE o O l L i j dots")
_TEXT = {
    **{c: rf"\ensuremath{{{tex}}}" for c, tex in MATHEMATICS.items()},
    **{c: f"{{{tex}}}" for c, tex in _LETTERS.items()},
    **{c: "\\" + c for c in "#%&_"},
    **{c: rf"\ensuremath{{\{c}}}" for c in "{}"},
    # Braces keep a bracket from being read as an optional argument, and ` from a ligature.
    **{c: f"{{{c}}}" for c in "[]"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **dict(zip('^`"–—¡¿', (r"\^{}", "{}`", "''", "--", "---", "!`", "?`"), strict=True)),
    "⁄": "/",
    "€": "EUR",
    **dict(zip("‘’“”", ("{}`", "'", "{}``", "''"), strict=True)),
}
# These fonts have no comma below and no ogonek, so a cedilla stands for both.
_ACCENTS = _table(
    "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0328\u0327",
    "` ' ^ ~ = u . \" r H v d c c c",
)
_GREEK_ACCENTS = _table("\u0300\u0301\u0308\u0342", "grave acute ddot tilde")
_LONGEST_WORD = 24


def escape(text: str) -> str:
    """`text` for LaTeX's text mode, on one line."""
    text = re.sub(r"\s+", " ", unicodedata.normalize("NFC", text))
    text = re.sub(r'(?<![^ (\[])"(?=\S)', "“", text)
    return " ".join(map(_word, text.split(" ")))


def unescape(tex: str) -> str:
    """The characters that escaped text shows, apart from any mathematics in it."""
    letters = {command: letter for letter, command in _LETTERS.items()}
    marks = {command: mark for mark, command in _ACCENTS.items()}
    tex = re.sub(r"\\[a-zA-Z]+", lambda m: letters.get(m[0], m[0]), tex.replace(r"\^{}", "^"))
    count = 1
    while count:
        tex, count = re.subn(r"(\\.)\{([^{}]+)\}", lambda m: m[2] + marks.get(m[1], ""), tex)
    tex = re.sub(r"\\allowbreak|[\\{}]", "", re.sub("ı(?=[\u0300-\u036f])", "i", tex))
    return unicodedata.normalize("NFC", tex)


def code_point(character: str) -> str:
    """What stands for a character that cannot be set."""
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _word(word: str) -> str:
    letters = [_letter(x) for x in re.findall(r".[\u0300-\u036f]*", word)]
    length = sum(8 if "U+" in letter else 1 for letter in letters)
    joint = r"\allowbreak{}" if length > _LONGEST_WORD else ""
    return joint.join(x + "{}" if x == "-" and "--" in word else x for x in letters)


def _unusual(letter: str) -> str:
    """A character by the plain ones that it is made of, as with ﬁ, ⁿ and ½, if there are any."""
    if (plain := unicodedata.normalize("NFKC", letter)) == letter:
        return "".join(map(code_point, letter))
    tex = "".join(map(_letter, plain))
    form = unicodedata.decomposition(letter[0]).partition(" ")[0]
    if script := {"<super>": "^", "<sub>": "_"}.get(form):
        return rf"\ensuremath{{{script}{{\textrm{{{tex}}}}}}}"
    return "~" * (form == "<fraction>") + tex  # 2½ is not 21/2.


def _letter(letter: str) -> str:
    """One character with the accents that follow it."""
    base, *marks = list(letter if letter in _TEXT else unicodedata.normalize("NFD", letter))
    if base not in _TEXT and not " " <= base <= "~":
        return _unusual(letter)
    if base in GREEK and marks:
        tex = GREEK[base]
        for accent in filter(None, map(_GREEK_ACCENTS.get, marks)):
            tex = f"{accent}{{{tex}}}"
        return rf"\ensuremath{{{tex}}}"
    tex = _TEXT.get(base, base)
    marks.sort(key=lambda mark: mark >= "\u0323")  # An accent above needs the bare letter.
    if base in "ij" and marks and marks[0] in _ACCENTS and marks[0] < "\u0323":
        tex = "\\" + base
    for mark in marks:
        tex = f"{_ACCENTS[mark]}{{{tex}}}" if mark in _ACCENTS else tex + code_point(mark)
    return tex
