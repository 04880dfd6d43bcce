"""The catalogue, the measures in its documents, and the book."""

import re
import tomllib
from collections import Counter

import pytest
from catalogue_page import cited, listed

from symq import resources
from symq.api.catalogue import catalogue, chosen
from symq.readers.load import load
from symq.render.book import Lesson, Part, book
from symq.render.options import Options

ENTRIES = {entry.name: entry for chapter in catalogue() for entry in chapter.entries}

QUEUE = """
param lambda, mu > 0
assume lambda < mu
state n in 0..
up: n -> n + 1 at lambda
down: n -> n - 1 at mu
find W = mean(n) / flow(up)
"""


@pytest.fixture
def written(run, tmp_path):
    """A function that gives the document that a command writes, with its spaces taken out."""

    def document(*arguments, code=0):
        assert run(*arguments, "-o", tmp_path / "out.tex").code == code
        return re.sub(r"\s|\\,|&", "", (tmp_path / "out.tex").read_text())

    return document


def test_names_are_unique_across_folders():
    names = Counter(path.stem for path in resources.contents().parent.rglob("*.symq"))
    assert names == Counter(list(ENTRIES))
    assert len(names) >= 50


def test_the_contents_name_only_what_is_there():
    contents = tomllib.loads(resources.contents().read_text())
    for chapter in catalogue():
        assert {*contents["chapters"][chapter.topic]["order"]} <= {x.name for x in chapter.entries}
    assert {*contents["repairs"], *contents["repairs"].values()} <= ENTRIES.keys()


def test_each_entry_poses_a_problem_of_its_own_and_is_listed_as_it_reads():
    models = {name: load(name) for name in ENTRIES}
    assert len({model.text for model in models.values() if model.text}) == len(models)
    assert len({entry.title for entry in ENTRIES.values() if entry.title}) == len(models)
    for name, model in models.items():
        entry = ENTRIES[name]
        listed = {(x, True) for x in entry.proves} | {(x, False) for x in entry.refutes}
        assert listed == {(x.claim, x.holds) for x in model.assertions}
        assert listed or entry.finds
        assert entry.finds == tuple(x.name for x in model.measures)


def test_each_slip_is_refuted_and_has_a_repair_that_is_proved():
    [slips] = (x for x in catalogue() if x.topic == "slips")
    for slip in slips.entries:
        assert slip.refutes
        assert "stationary" in ENTRIES[slip.repair].proves


def test_the_table_cites_what_the_document_does(run, tmp_path):
    assert run("prove", "uniform-service", "-o", tmp_path / "out.tex").code == 0
    theorems = "stability of M/G/1, renewal-reward, PASTA, Little's law"
    assert cited((tmp_path / "out.tex").read_text()) == listed()["uniform-service"] == theorems


def test_the_supermarket_shows_its_figures(written):
    source = written("prove", "supermarket")
    assert "trafficequations" in source
    assert re.search(r"W_q=\\frac\{60L_q\}.{,120}\\approx1\.135", source)
    assert re.search(r"L=\\mathbb\{E\}\[n_1\+n_2\].{,90}\\approx33\.42", source)


def test_too_few_checkouts_are_told_how_many_are_needed(written):
    assert "wouldneed$3$servers" in written("prove", "supermarket-counters")


def test_a_trap_has_no_stationary_distribution(written):
    assert "neverfalls" in written("prove", "routing-trap")


def test_a_sum_that_can_stop_rising_is_not_said_to_escape(run, tmp_path):
    path = tmp_path / "stuck.symq"
    path.write_text("state a, b in 0..\nx: a -> a - 1, b -> b + 1 at 1\ny: b -> b + 1 at a")
    assert "never falls" not in run("solve", path).out


@pytest.mark.parametrize(
    ("guess", "code"), [("~ (lambda / mu)^n", 0), ("~ (1/3)^n", 1)], ids=["right", "wrong"]
)
def test_measures_come_from_the_true_law_whatever_the_guess(written, tmp_path, guess, code):
    path = tmp_path / "queue.symq"
    path.write_text(f"{QUEUE}guess pi {guess}\nprove stationary")
    source = written("prove", path, code=code)
    assert re.search(r"\{up\}\)\}=.{,60}\\frac\{1\}\{\\mu-\\lambda\}", source)
    assert "Thenormaliseddistribution" in source


def test_a_counterexample_is_in_the_simplest_state(run):
    assert "in the state n = 0" in run("prove", "swapped-geometric").out


def test_topics_names_and_models_are_chosen_in_the_order_of_the_course():
    found = chosen(["M/M/2", "swapped-geometric", "chains", "AGE"])
    assert [x.topic for x in found] == ["queues", "chains", "slips", ""]
    assert [x.entries[0].name for x in found if x.topic != "chains"] == [
        "mm1",
        "swapped-geometric",
        "M/M/2",
    ]


def test_a_book_typesets_with_its_references_and_its_appendix(run, tmp_path, typeset):
    path, names = tmp_path / "book.tex", ["swapped-geometric", "own-node"]
    assert run("book", *names, "-o", path, "--title", "Week #3 & 4").code == 0
    source = path.read_text()
    assert r"\title{Week \#3 \& 4}" in source
    lemma = r"\section{A symmetric node with stages}"
    assert source.count(lemma) == source.count(r"\appendix") == 1
    assert source.index(r"\pagenumbering{arabic}") < source.index(r"\chapter{")
    assert r"Section~\ref{mm1:title}" in source.partition("The repair")[2]
    labels = re.findall(r"\\label\{(.*?)\}", source)
    assert len(labels) == len(set(labels))
    assert set(re.findall(r"\\(?:eq)?ref\{(.*?)\}", source)) <= set(labels)
    overfull = re.findall(r"Overfull \\hbox \(([\d.]+)pt", typeset(source).log)
    assert all(float(points) <= 5 for points in overfull)


def test_an_appendix_that_two_lessons_need_is_printed_once():
    lessons = tuple((Lesson(x, x, f"Text {x}", "", {"node": "Shared proof"}), None) for x in "ab")
    source = book("", [Part("Networks", "", lessons)], Options())
    assert [source.count(x) for x in ("Text a", "Text b", "Shared proof")] == [1, 1, 1]


def test_a_book_as_a_web_page_has_contents_that_lead_to_its_sections(run, tmp_path):
    assert run("book", "swapped-geometric", "-o", tmp_path / "book.html").code == 0
    page = (tmp_path / "book.html").read_text()
    contents = re.findall(r'href="#(.*?)"', page.partition("<nav>")[2].partition("</nav>")[0])
    assert contents == ["chapter-1", "section-1.1", "chapter-2", "section-2.1"]
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r' id="(.*?)"', page))


def test_a_mistyped_name_is_refused_and_nothing_is_written(run, tmp_path):
    code, _, err = run("book", "mm1", "jakson", "-o", tmp_path / "book.tex")
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert "did you mean `jackson`?" in err


def test_a_bad_model_is_left_out_and_the_rest_is_written(run, tmp_path):
    path = tmp_path / "bad.symq"
    path.write_text("state n in 0..\nup: n -> n + 1 at 2 - n\nguess pi ~ 1\nprove global")
    code, _, err = run("book", "ehrenfest", path, "-o", tmp_path / "book.tex")
    assert code == 2
    assert "bad.symq is left out" in err
    assert "Ehrenfest" in (tmp_path / "book.tex").read_text()
