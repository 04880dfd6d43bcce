"""`symq solve`."""

import json
from decimal import Decimal
from fractions import Fraction

import pytest
from paths import MODELS

from symq.api import solving


@pytest.fixture
def solved(run):
    def solve(*arguments):
        code, out, _ = run("solve", *arguments, "--json")
        return code, json.loads(out)

    return solve


def test_the_json_can_be_pasted_back(run, solved, tmp_path):
    code, answer = solved("M/M/1")
    assert (code, answer["format"], answer["values"]["L"]["decimal"]) == (0, 1, None)
    lines = [f"guess pi = {answer['pi']}", *(f"assume {x}" for x in answer["conditions"])]
    (tmp_path / "a.symq").write_text(run("show", "M/M/1").out + "\n".join(lines))
    assert run("prove", tmp_path / "a.symq", "--claim=stationary").code == 0


def test_numbers_give_exact_and_decimal_values(solved):
    _, answer = solved("M/M/1", "--set=lambda=0.6", "--set=mu=1")
    assert answer["values"]["L"] == {"exact": "3/2", "decimal": 1.5}


def test_an_overloaded_node_is_named(run, tmp_path):
    (tmp_path / "a.symq").write_text("node till: fifo at 2\narrive till at 5")
    code, out, _ = run("solve", tmp_path / "a.symq")
    assert code == 1
    assert "till is overloaded: it has load 5/2 (2.5), and needs 3 servers" in out


def test_every_closed_class_is_given(run, solved):
    matrix = MODELS / "matrices" / "two-closed-classes.csv"
    code, answer = solved(matrix)
    assert (code, answer["pi"], answer["unique"]) == (0, None, False)
    assert [x["probabilities"] for x in answer["classes"]] == [["1/2", "1/2"], ["4/19", "15/19"]]
    assert "not unique" in run("solve", matrix).out


def test_a_transient_state_has_its_chances(run, solved, tmp_path):
    (tmp_path / "ruin.csv").write_text("1,0,0\n0.25,0,0.75\n0,0,1")
    [transient] = solved(tmp_path / "ruin.csv")[1]["transient"]
    assert transient == {"state": {"s": 2}, "absorption": ["1/4", "3/4"]}
    assert "1/4 (0.25)  3/4 (0.75)" in run("solve", tmp_path / "ruin.csv").out


def test_a_special_value_has_its_own_case(run, solved, tmp_path):
    path = tmp_path / "a.symq"
    path.write_text(run("show", "M/M/1/K").out + "find idle = prob(n = 0)")
    assert [x["condition"] for x in solved(path)[1]["cases"]] == ["lambda != mu", "lambda = mu"]
    assert "idle = 1 / (K + 1)" in run("solve", path).out


def test_a_long_fraction_is_whole_only_in_the_json(run, solved):
    arguments = "M/M/1/5", "--set=lambda=1", "--set=mu=10^1000"
    exact = solved(*arguments)[1]["values"]["L"]["exact"]
    weights = [Fraction(1, 10**1000) ** n for n in range(6)]
    top, bottom = (Fraction(Decimal(x)) for x in exact.split("/"))
    assert top / bottom == sum(n * x for n, x in enumerate(weights)) / sum(weights)
    assert exact not in run("solve", *arguments).out


def stuck(model, seconds):
    pow(9, 9**9)


def test_running_out_of_time_is_unknown(solved, monkeypatch):
    monkeypatch.setattr(solving, "_solve", stuck)
    code, answer = solved("M/M/1", "--timeout=0.1")
    assert (code, answer["verdict"], answer["pi"]) == (3, "unknown", None)
    assert "time limit" in answer["reason"]


def test_the_worked_solution_is_written(run, tmp_path):
    assert run("solve", "M/M/1", "-o", tmp_path / "a.tex").code == 0
    assert r"\end{document}" in (tmp_path / "a.tex").read_text("utf-8")


def test_a_mean_is_added_up_in_steps_and_the_constant_is_given_once(run, tmp_path):
    assert run("solve", "M/M/1", "-o", tmp_path / "queue.tex").code == 0
    source = (tmp_path / "queue.tex").read_text()
    assert r"(1 - \rho) \sum_{n=0}^{\infty} n \rho^n" in source.partition("{Measures}")[2]
    assert "over the states is" not in source
