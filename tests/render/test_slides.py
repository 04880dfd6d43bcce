"""What makes frames slides, and not pages."""

import re
import subprocess

import pytest
from documents import written

from symq.model.model import Model
from symq.render.breaking import Link, chain
from symq.render.latex import environment
from symq.render.options import Options
from symq.render.slides import frames

STEPS = chain("first", [Link(x, f"by {x}") for x in ("u", "v", "w")])


def titled(source):
    """Each frame's title and body."""
    return re.findall(r"(?s)\\begin\{frame\}\{(.*?)\}\{.*?\}\n(.*?)\\end\{frame\}", source)


def test_a_sentence_is_a_bullet():
    text = (
        r"Take $a. B$ first. See F. P. Kelly, e.g. page 3. \emph{It holds. Always.} [So] it ends."
    )
    [(_, body)] = titled(frames(r"\section{A}\label{a} " + text))
    assert re.findall(r"\\item (.*)", body) == [
        "Take $a. B$ first.",
        "See F. P. Kelly, e.g. page 3.",
        r"\emph{It holds. Always.} [So] it ends.",
    ]


def test_a_long_sentence_turns_at_a_pause():
    half = 9 * "words " + "more"
    [(_, body)] = titled(frames(rf"\section{{A}} Some {half}, so {half}."))
    assert "more, \\newline\n    so words" in body


def test_a_case_has_a_frame_and_gives_it_its_title():
    cases = "".join(f"\n\n\\paragraph{{{x}.}} We have\n{STEPS}" for x in ("Up", "Down"))
    assert [title for title, _ in titled(frames(r"\section{A}" + cases))] == ["Up", "Down"]


def test_what_is_too_little_for_a_frame_shares_one():
    [(_, body)] = titled(frames(r"\section{A}\paragraph{Up.} Yes. \paragraph{Down.} No."))
    assert re.findall(r"\\structure\{(\w+)\}", body) == ["Up", "Down"]


def test_steps_are_revealed_in_turn_and_then_what_follows(typeset):
    opening = written("mm1", style="slides").partition(r"\begin{frame}")[0]
    body = frames(f"\\section{{A}} We have\n{STEPS}\nSo it holds.")
    pdf = typeset(opening + body + r"\end{document}", passes=1).pdf
    # Beamer moves what is covered off the page.
    pages = subprocess.check_output(["pdftotext", pdf, "-"], text=True).split("\f")[:-1]
    shown = [(page.count("by "), "holds" in page) for page in pages]
    assert shown == [(1, False), (2, False), (3, False), (3, True)]


@pytest.mark.parametrize("name", ["mm1", "mmc", "jackson"])
def test_the_diagram_comes_before_the_rates(name):
    slides = written(name, style="slides")
    assert slides.index(r"\begin{tikzpicture}") < slides.index(r"\label{rate:1}")


@pytest.mark.parametrize(
    ("style", "detail", "shown"),
    [("slides", "normal", "short"), ("slides", "full", "long"), ("article", "normal", "long")],
)
def test_only_slides_shorten_an_aside(style, detail, shown):
    templates = environment(Model((), ()), Options(style=style, detail=detail))
    assert templates.filters["aside"]("long", "short").strip() == shown
