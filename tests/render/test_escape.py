"""Users' text stays text in LaTeX."""

import re
import subprocess
import unicodedata

import pytest

from symq.render.escape import escape, unescape
from symq.render.latex import message

COMMANDS = r"\input{other} \write18{ls} \end{document} ^^5cinput $x$ 100% a_b #1 & ~ {"
LETTERS = "Café Müller Erdős Łukasz Ørsted façade naïve Straße Dvořák Å"


@pytest.mark.parametrize("text", ["Café naïve Erdős", "Łukasz Straße", "a_b 100% #1 & [x]"])
def test_escaping_can_be_undone(text):
    assert escape(text).isascii()
    assert unescape(escape(text)) == text


def test_a_character_without_a_glyph_is_shown_by_its_code_point():
    assert unescape(escape("中")) == "[U+4E2D]"


def test_an_accent_on_a_greek_letter_is_a_mathematical_one():
    assert escape("ά") == r"\ensuremath{\acute{\alpha}}"


def test_composite_characters_keep_their_meaning():
    assert escape("ﬁ 2½ xⁿ") == r"fi 2~1/2 x\ensuremath{^{\textrm{n}}}"


def test_any_text_compiles_and_is_shown_as_it_was_written(typeset):
    blocks = [(0, 0x250), (0x300, 0x450), (0x1E00, 0x1F20), (0x2000, 0x2300), (0x1F600, 0x1F610)]
    everything = [chr(code) for block in blocks for code in range(*block)]
    lines = [" ".join(everything[k : k + 40]) for k in range(0, len(everything), 40)]
    body = "\n\n".join(map(escape, [COMMANDS, LETTERS, "λ μ άφιξη", *lines]))
    done = typeset(
        r"\documentclass{article}\usepackage{amsmath, amssymb}\begin{document}"
        rf"\section{{{escape(COMMANDS + LETTERS + ' λ')}}}{body}\end{{document}}"
    )
    assert "Missing character" not in done.log
    shown = subprocess.check_output(["pdftotext", "-enc", "UTF-8", done.pdf, "-"], encoding="utf-8")
    shown = re.sub(r"\s", "", unicodedata.normalize("NFKC", shown))
    for part in (r"\input{other}", r"\end{document}", "$x$100%", "Café", "Müller", "λμ"):
        assert part in shown


def test_what_a_message_quotes_is_set_as_code():
    assert message("the events `a_1` and 5% of `") == r"the events \texttt{a\_1} and 5\% of {}`"
