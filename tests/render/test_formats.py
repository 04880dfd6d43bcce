"""Web pages and Markdown, which are read back from LaTeX."""

import base64
import html as entities
import re
from xml.etree import ElementTree

import pytest
from documents import HOSTILE, written
from markdown_it import MarkdownIt

from symq.readers.load import load
from symq.render import blocks
from symq.render.breaking import Link, chain, equation
from symq.render.diagrams import diagram, from_tikz, to_tikz
from symq.render.escape import escape
from symq.render.html import html
from symq.render.markdown import markdown
from symq.render.mathml import mathml

pytestmark = pytest.mark.lowest

LONG = " + ".join(f"x_{{{k}}}" for k in range(60))
BOOK = r"""\title{A course}\begin{document}\maketitle\tableofcontents
\chapter{One}\section{Rates}\label{rates} % a comment
\begin{equation}\label{a} x = 1 \end{equation}
\chapter{Two}\begin{align} y &= 2 \label{b} \\ z &= 3 \label{c} \end{align}
\begin{tabular}{l@{ }r}\toprule state & $p$ \\ \midrule a \& b & $1/2$ \\ \bottomrule\end{tabular}

See \ref{rates}, \eqref{a}, \eqref{c} and \ref{more}. \appendix\chapter{More}\label{more}
\end{document}"""


def text_of(page):
    return entities.unescape(re.sub(r"<[^>]*>", "", page))


def test_numbers_are_those_that_latex_gives(typeset):
    numbers = blocks.read(source := written("jackson")).numbers
    aux = typeset(source).pdf.with_suffix(".aux").read_text()
    assert len(numbers) > 10
    assert numbers == dict(re.findall(r"\\newlabel\{(.*?)\}\{\{(.*?)\}", aux))


def test_a_broken_step_is_whole_again():
    source = chain("y", [Link(LONG, r"by \eqref{a}"), Link("z", "since " + 40 * "very " + "so")])
    [display] = blocks.read(source).blocks
    assert [(row.left, row.right) for row in display.rows] == [("y", f"= {LONG}"), ("", "= z")]
    assert all(len(row.lines) > 1 for row in display.rows)
    assert display.rows[1].note.count("very") == 40


def test_a_broken_equation_has_one_number():
    document = blocks.read(equation(f"{LONG} = {LONG} = 0", "a") + equation("x = 1", "b"))
    assert document.numbers == {"a": "1", "b": "2"}
    assert [len(display.rows) for display in document.blocks] == [1, 1]


def test_statements_side_by_side_come_one_below_the_other():
    source = r"\begin{align*} a &= 1 & b &= 2 \end{align*}"
    assert "a &= 1 \\cr\nb &= 2" in markdown(source)
    assert html(source).count('<div class="row">') == 2


def test_a_book_has_chapters_contents_and_tables():
    assert "See 1.1, (1.1), (2.2) and A." in text_of(page := html(BOOK))
    assert "<title>A course</title>" in page and "a comment" not in page
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r'id="(.*?)"', page))
    assert "| state | $p$ |\n| :-- | --: |\n| a \\& b | $1/2$ |" in markdown(BOOK)


@pytest.mark.parametrize(
    ("tex", "shown"),
    [
        (r"\mu\,\mathbf{1}(n \ge 12.5)", "μ𝟏(n≥12.5)"),
        (r"\tilde{r}_{ij}' - \lvert x\rvert", "r˜ij′−|x|"),
        (r"\binom{n}{k} \min(a, b) \bmod \mathbb{Z}", "(nk)min(a,b)modℤ"),
        (r"\begin{cases} 1 & \text{if } a < b, \\ 0 \end{cases}", "{1if\xa0a<b,0"),
    ],
)
def test_a_formula_shows_its_signs(tex, shown):
    row = ElementTree.fromstring(f"<p>{mathml(tex).replace('<wbr>', '')}</p>")
    assert "".join(row.itertext()) == shown


def test_an_unknown_command_is_marked():
    assert r"<merror><mtext>\nonsense</mtext>" in mathml(r"a + \nonsense")


@pytest.mark.parametrize("name", ["mmc", "jackson", "shared-waiting-room"])
def test_a_picture_is_read_back(name):
    picture = diagram(load(name))
    again = from_tikz(to_tikz(picture))

    def drawing(x):
        return [line for line in to_tikz(x).splitlines() if "useasboundingbox" not in line]

    assert drawing(again) == drawing(picture)


@pytest.mark.parametrize("name", ["jackson", "lifo", "swapped-geometric"])
def test_no_latex_is_left_in_a_page_and_every_link_has_its_end(name):
    body = re.sub(r"(?s)<(style|script)>.*?</\1>", "", written(name, format="html"))
    assert not re.search(r"\\|\?\?|merror", body)
    assert set(re.findall(r'href="#(.*?)"', body)) <= set(re.findall(r'id="(.*?)"', body))


@pytest.mark.parametrize("name", ["jackson", "lifo", "mmc"])
def test_markdown_leaves_every_formula_as_it_is(name):
    """GitHub looks for formulas only after it has read the Markdown."""

    def formulas(text):
        return [" ".join(x.split()) for x in re.findall(r"\$\$[^$]+\$\$|\$[^$]+\$", text)]

    source = written(name, format="md")
    assert len(formulas(source)) > 20
    assert formulas(text_of(MarkdownIt().render(source))) == formulas(source)


@pytest.mark.parametrize(
    "text", [HOSTILE, "1. a", "- b", "# c", "Gauß, Erdős, naïve 排队 ≤ 5 £", "www http://a.b/c_d_"]
)
def test_text_stays_text(text):
    shown = text.replace('"', "”").replace("'", "’").replace("`", "‘")
    page = html(escape(text)).partition("</style>\n<p>")[2].partition("</p>")[0]
    assert "<" not in page and entities.unescape(page) == shown
    rendered = MarkdownIt().enable("strikethrough").render(markdown(escape(text)))
    assert set(re.findall(r"</?(\w+)", rendered)) <= {"p", "span"}
    assert text_of(rendered).strip() == shown


def test_text_in_a_formula_stays_text():
    source = rf"$\text{{{escape(HOSTILE)}}}$"
    assert "<script" not in mathml(source[1:-1])
    formula = markdown(source).strip()
    assert set(re.findall(r"\\\w+|[$<%#&]", formula[1:-1])) == {r"\text"}


def test_markdown_is_written_with_its_pictures_beside_it(run, tmp_path):
    page = tmp_path / "a b.md"
    assert run("prove", "mm1", "-o", page).code == 0
    [link] = re.findall(r"!\[Diagram\]\((.*)\)", page.read_text("utf-8"))
    [inside] = re.findall(r"base64,(.*)\)", written("mm1", format="md"))
    assert (tmp_path / link.replace("%20", " ")).read_bytes() == base64.b64decode(inside)


def test_a_fragment_of_a_page_has_no_head():
    assert written("mm1", format="html", style="fragment").startswith('<div class="symq">')
