"""A document answers the question in its own words, and says only what is true of the model."""

import pytest

WASH = """
state n in 0..4
arrival: n -> n + 1 at 3
departure: n -> n - 1 at 2 * min(n, 2)
find lost = prob(n = 4)
find busy = prob(n > 2)
meaning lost: the share of cars turned away, by & large
"""
CLINIC = """
node desk: fifo at 10
node nurse: fifo(2) at 4
arrive desk at 6
route desk -> nurse with 2/3
find L = mean(desk) + mean(nurse)
"""
QUEUE = """
param lambda, mu > 0
let rho = lambda / mu
assume rho < 1
state n in 0..
up: n -> n + 1 at lambda
down: n -> n - 1 at mu
"""


@pytest.fixture
def written(run, tmp_path):
    def document(command, text):
        (model := tmp_path / "model.symq").write_text(text)
        run(command, model, "-o", tmp_path / "a.tex")
        return " ".join((tmp_path / "a.tex").read_text("utf-8").split())

    return document


def test_the_answer_is_a_sentence_in_the_authors_words(written):
    answer = written("solve", WASH).partition(r"\section*{Answer}")[2]
    assert r"The share of cars turned away, by \& large, is $81/653 \approx 0.124$." in answer
    assert "busy" not in answer


def test_pasta_is_invoked_only_where_a_poisson_stream_is_turned_away(written):
    assert written("solve", WASH).count("are turned away exactly when") == 1
    assert "PASTA" not in written("solve", WASH.replace("at 3", "at 5 - n"))


def test_a_rate_with_cases_gets_a_cut_equation_for_each(written):
    source = written("solve", QUEUE.replace("at mu", "at mu if n = 1 else 2 * mu"))
    cuts = source.partition("The cut equations")[2].partition(r"\section")[0]
    assert r"n \ge 2" in cuts and r"\mathbf{1}" not in cuts


def test_littles_law_is_named_only_for_the_true_rate(written):
    assert "Little" in written("solve", CLINIC + "find W = L / 6")
    assert "Little" not in written("solve", CLINIC + "find W = L / 5")


def test_a_law_that_stops_is_not_called_geometric(written):
    guess = "guess pi ~ rho^n{}\nprove stationary"
    assert "is geometric" in written("prove", QUEUE + guess.format(""))
    stopped = QUEUE.replace("at lambda", "at lambda when n < 3") + guess.format(" if n <= 3 else 0")
    source = written("prove", stopped)
    assert r"\begin{theorem}" in source and "is geometric" not in source


def test_a_refutation_derives_its_condition(written):
    source = written("prove", QUEUE + "guess pi = rho * (1 - rho)^n\ndisprove global")
    assert "These are equal only if" in source
