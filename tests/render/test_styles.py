"""Slides, exercise sheets and fragments; levels of detail, chosen symbols and plots."""

import re
import subprocess
from dataclasses import replace
from functools import partial

import pytest
import sympy
from documents import HOSTILE, derivation, written

import symq
from symq.derivation.plot import plot
from symq.readers.language import read_model
from symq.render import blocks
from symq.render.breaking import Link, chain
from symq.render.document import render
from symq.render.options import Options
from symq.render.slides import frames

HOST = r"""\documentclass[11pt]{article}\usepackage{amsmath, amssymb, amsthm, booktabs, tikz}
\newtheorem{theorem}{Theorem}\begin{document}%s\end{document}"""
QUEUE = """
state n in 0..
arrival: n -> n + 1 at 1
service: n -> n - 1 at 2
guess pi = (1/2)^(n + 1)
"""


@pytest.fixture
def clean(typeset):
    """A function that typesets a document without a fault, and gives the words on its pages."""

    def words(source):
        done = typeset(source, passes=2)
        assert not re.findall(r".*(?:undefined|multiply).*", done.log)
        assert (
            max(map(float, re.findall(r"Overfull \\.box \(([\d.]+)pt", done.log)), default=0) <= 5
        )
        return subprocess.check_output(["pdftotext", done.pdf, "-"], text=True)

    return words


def hostile(**choices):
    whole = derivation("mm1")
    model = replace(whole.model, title=(HOSTILE,), text=((HOSTILE,), (r"\end{frame}",)))
    return render(replace(whole, model=model), Options(**choices))


def test_slides_hold_every_formula_of_the_article(clean):
    slides = written("jackson", style="slides", detail="full")
    assert "The total rates agree" in clean(slides)
    rows = [x.strip(" \\") for x in written("jackson", detail="full").splitlines() if "&" in x]
    assert len(rows) > 25
    bare = partial(re.sub, r"\\uncover<\d+->|[{}\s]", "")
    assert [x for x in rows if bare(x) not in bare(slides)] == []
    assert r"\mbox{\eqref{guess}\enspace $\pi(n) = " in slides


def test_what_is_taller_than_a_slide_is_shared_among_several(clean):
    steps = chain("x", [Link(rf"\sum_{{k=0}}^{{{k}}} \frac{{a}}{{k!}}") for k in range(15)])
    table = r"\begin{tabular}{ll} a & b \\ \midrule " + 30 * r"$1$ & $2$ \\ " + r"\end{tabular}"
    items = (
        r"\begin{theorem}\begin{itemize}" + 25 * r"\item It holds. " + r"\end{itemize}\end{theorem}"
    )
    body = frames(r"\section{Long}" + "\n\n".join((700 * "word ", steps, table, items)))
    opening = hostile(style="slides").partition(r"\section{The guess}")[0]
    words = clean(opening + body + r"\end{document}")
    assert (words.count("word"), words.count("It holds"), words.count("alert(1)")) == (700, 25, 2)


def test_one_switch_shows_the_solutions_of_an_exercise(clean):
    sheet = hostile(style="exercise")
    questions = clean(sheet)
    assert re.findall(r"(?m)^\([a-z]\)", questions) == ["(a)", "(b)", "(c)", "(d)"]
    assert "Hint" in questions and "Solution" not in questions and "This proves" not in questions
    answers = clean(sheet.replace(r"\solutionsfalse", r"\solutionstrue"))
    assert answers.count("Solution") == 4 and "This proves" in answers


def test_fragments_share_a_narrow_page(clean):
    parts = [written(name, style="fragment") for name in ("mm1", "jackson")]
    parts.append(written("mm1", style="fragment", prefix="again"))
    assert r"\label{again:guess}" in parts[-1]
    assert clean(HOST % "".join(parts)).count("The guess\n") == 3


def test_detail_is_the_number_of_steps():
    report = symq.prove(symq.load("mm1"), "detailed")

    def last_display(detail):
        found = blocks.read(report.latex(detail=detail).partition(r"\section{Conclusion")[0])
        return [x for x in found.blocks if isinstance(x, blocks.Display)][-1].rows

    brief, normal, full = map(last_display, ("brief", "normal", "full"))
    assert (len(brief), len(normal), len(full)) == (1, 3, 4)
    assert (brief[0].left, brief[0].right) == (full[0].left, full[-1].right)
    assert all(x in brief[0].note for x in ("guess", "rate:1", "rate:2"))


def test_in_full_no_case_is_left_out():
    lines = (f"hop[{k}]: n -> {(k + 1) % 16} at 1 when n = {k}" for k in range(16))
    model = symq.parse("\n".join(("state n in 0..15", *lines, "guess pi ~ 1")))
    report = symq.prove(model, "kelly")
    normal, full = report.latex(), report.latex(detail="full")
    assert "not written out" in normal and "not written out" not in full
    assert full.count(r"\paragraph{Hop") == 16


def test_a_chosen_symbol_is_printed_everywhere():
    source = written("mm1", symbols={"lambda": r"\tilde\nu_0", "mu": "m"})
    assert r"\lambda" not in source and r"\mu" not in source
    assert r"{$\tilde{\nu}_0$};" in source
    assert r"\pi(m')\,q(m', n)" in source


def test_symbols_may_be_sympys():
    model = symq.load("mm1")
    chosen = {model.symbols["mu"]: sympy.Symbol("sigma")}
    assert r"\frac{\lambda}{\sigma}" in symq.prove(model, "detailed").latex(symbols=chosen)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ("-o a.tex --style poster", "choose article, slides, exercise or fragment"),
        ("-o a.tex --detail all", "not a level of detail"),
        ("-o a.html --style slides", "Beamer"),
        ("-o a.pdf --style fragment", "cannot be typeset by itself"),
        ("-o a.tex --style fragment --prefix a}b", "cannot begin a label"),
        ("-o a.tex --prefix a", "only a fragment"),
        ("--style slides", "add -o FILE"),
        ("-o a.tex --templates none", "no folder of templates"),
        ("-o a.tex --symbol mu", "gives no symbol"),
        ("-o a.tex --symbol mu=a --symbol mu=b", "two symbols"),
        ("-o a.tex --symbol nu=a", "no `nu` to print"),
        ("-o a.tex --symbol mu=λ", "so is `lambda`"),
        ("-o a.tex --symbol mu=pi", "so is `π`"),
        (r"-o a.tex --symbol mu=\input{/x}", "cannot be the symbol"),
    ],
)
def test_bad_choices_are_refused_before_any_work(run, tmp_path, monkeypatch, options, problem):
    monkeypatch.chdir(tmp_path)
    ran = run("prove", "mm1", *options.split())
    assert (ran.code, ran.out, list(tmp_path.iterdir())) == (2, "", [])
    assert problem in ran.err


def test_a_plot_shows_nearly_all_of_the_law():
    [(_, law)] = (found := plot(read_model(QUEUE), is_irreducible=True)).laws
    assert found.is_normalised
    assert law == {n: 2.0 ** -(n + 1) for n in range(10)}


def test_a_plot_of_several_variables_has_the_law_of_each():
    model = read_model("""
state a, b in 0..3
where a + b = 3
there: a -> a - 1, b -> b + 1 at 1
back: a -> a + 1, b -> b - 1 at 2
guess pi ~ 2^a
""")
    (_, first), (_, second) = plot(model, is_irreducible=True).laws
    assert first == pytest.approx({k: 2**k / 15 for k in range(4)})
    assert second == pytest.approx({3 - k: 2**k / 15 for k in range(4)})
    assert plot(model, is_irreducible=False) is None


def test_independent_variables_are_plotted_however_many_states_they_need():
    guess = " * ".join(f"(1/{k}) * (1 - 1/{k})^n{k}" for k in (20, 30, 40))
    model = read_model(f"state n20, n30, n40 in 0..\nup: n20 -> n20 + 1 at 1\nguess pi = {guess}")
    laws = [law for _, law in plot(model, is_irreducible=True).laws]
    assert [law[1] for law in laws] == pytest.approx([19 / 400, 29 / 900, 39 / 1600], rel=1e-3)


def test_a_solution_has_every_style(run, tmp_path, clean):
    for name, style in {"a.tex": "slides", "b.tex": "exercise", "c.html": "fragment"}.items():
        options = ("--set", "lambda=1", "--set", "mu=2", "--style", style, "-o", tmp_path / name)
        assert run("solve", "M/M/1", *options).code == 0
    assert "The bars show" in clean((tmp_path / "a.tex").read_text())
    assert "Use the cut equations" in clean((tmp_path / "b.tex").read_text())
    assert "merror" not in (tmp_path / "c.html").read_text("utf-8")


def test_an_infinite_sum_that_is_not_known_gives_no_scale():
    assert not plot(read_model(QUEUE.replace("pi =", "pi ~")), is_irreducible=True).is_normalised


def test_only_a_proved_law_in_numbers_is_plotted(clean):
    def article(text):
        return symq.prove(symq.parse(text), "stationary").latex()

    assert "The bars show" in clean(article(QUEUE))
    assert "The bars" not in article(QUEUE.replace("at 2", "at 3")) + written("mm1")
