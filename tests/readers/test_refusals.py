"""Bad input is refused with its file, line and column, its cause, and what to try."""

import time

import pytest

from symq.errors import ModelError
from symq.readers.language import read_model
from symq.readers.load import load

QUEUE = """\
param lambda, mu > 0
state n in 0..
up: n -> n + 1 at lambda
down: n -> n - 1 at mu
"""
VECTOR = "state x[i] in 0.. for i in 1..3\n"

# More lines for QUEUE, with ‸ where the error should point; part of the cause; part of the advice.
REFUSALS = [
    # Characters and syntax
    ("guess pi = ‸\\lambda", "has no meaning", "without LaTeX"),
    ("guess pi = n ‸% 2", "has no meaning", "mod"),
    ("a: n -> 0 ‸@ mu", "has no meaning", "`at`"),
    ("text a‸\x1b[31m", "control character U+001B", "UTF-8"),
    ("‸gues pi ~ 1", "no statement starts with `gues`", "guess pi"),
    ("‸rho = 2", "no statement starts with `rho`", "let rho"),
    ("‸0.5, 0.5", "no statement starts", ".csv"),
    ("‸n -> n + 2 at mu", "starts with a label", "arrival:"),
    ("‸big jump: n -> n + 2 at mu", "one word", "arrival:"),
    ("a: n -> n + 2‸", "found the end of the line", "at lambda"),
    ("a: n -> 0 at mu if n > 0‸", "expected `else`", "when n > 0"),
    ("  a‸: n -> 0 at mu", "found `:`", "at the margin"),
    ("guess pi = ‸(1 - mu", "never closed", "close it"),
    ("guess pi = 1 - mu‸)", "closes no bracket", "remove it"),
    ("guess pi = 1 +\n    ‸* 2", "expected an expression", "guess pi"),
    ("guess pi = mu^‸{n + 1}", "expected an expression", "round brackets"),
    ("guess pi = 1 if n in 1‸..3 else 0", "found `..`", "1 <= n <= K"),
    ("guess pi = ‸(0,5)", "only a function", "with a point"),
    ("guess pi = ‸n!!", "two ways", "(n!)!"),
    ("param x‸", "expected `in` or `real` or a comparison", "param a, b > 0"),
    ("state m ‸>= 0", "expected `in`", "state n in 0.."),
    ("title $‸\\mu$", "has no meaning", "without LaTeX"),
    ("title Between $5 and‸ $6", "expected an expression", "dollar sign"),
    # Names
    ("guess pi = ‸lamda", "`lamda` is not declared", "`lambda`"),
    ("guess pi = ‸Mu", "`Mu` is not declared", "`mu`"),
    ("guess pi = ‸nmu", "`nmu` is not declared", "`n * mu`"),
    ("guess pi = ‸zeta", "`zeta` is not declared", "param zeta > 0"),
    ("guess pi = ‸e^n", "`e` is not declared", "exp(x)"),
    ("guess pi = ‸mn(n + 1)", "`mn` is not declared", "`min`"),
    ("guess pi = ‸log n", "is a function", "log(...)"),
    ("guess pi = ‸∞", "end of a range", "0.."),
    ("a: n -> 0 at ‸rate mu", "`rate` is not declared", "without the word"),
    ("guess pi = 1 ‸when n > 0", "found `when`", "if condition else"),
    ("param r[i] > 0 for i in 1..2\nguess pi = ‸r_1", "not declared", "`r[1]`"),
    ("guess pi = ‸__import__(os)", "not declared", "declare it"),
    ("param ‸λ > 1", "already declared, on line 1", "another name"),
    ("let ‸x = y\nlet y = x", "in terms of itself", "closed form"),
    ("prove global, ‸stationery", "not a claim", "`stationary`"),
    ("prove ‸kelly\ndisprove kelly", "both proved and disproved", "keep one"),
    ("output ‸dwn", "no transition has the label", "`down`"),
    ("guess ‸p = 1", "neither `pi` nor", "guess pi"),
    ("guess pi = 1\n‸guess pi = 2", "more than one `guess`", "keep one"),
    ("find L = mean(n)\nprove ‸L", "not a claim", "guess L"),
    # Sorts
    ("assume ‸mu", "a condition is needed", "compare"),
    ("assume ‸n > 0", "cannot depend on the state", "`where`"),
    ("guess pi = 2 * (‸n > 0)", "a number is needed", "indicator"),
    ("guess pi = ‸[1 - mu] * 2", "is a list", "round brackets"),
    ("guess pi = ‸min(n)", "2 or more arguments", "commas"),
    ("guess pi = ‸sum(n)", "and a `for`", "for k in"),
    ("guess pi = ‸mean(n)", "only stand in a `find`", "find L"),
    ("find L = ‸n", "cannot depend on the state", "mean(n)"),
    ("a: n -> ‸n / 2 at mu", "must be an integer", "floor"),
    ("a: ‸mu -> 1 at 1", "not a state variable", "`n`"),
    ("a: n -> 1, n -> ‸2 at 1", "two new values", "two transitions"),
    ("a: n -> 0 at 1 for ‸n in 1..2", "name of a parameter", "another letter"),
    ("state m in 0..‸mu", "must be an integer", "param c in 1.."),
    ("state m in 0..‸n", "cannot depend on the state", "`where`"),
    ("state m in ‸3..2", "is empty", "smaller end"),
    ("param ‸r[i] > 0", "has no range", "for i in"),
    ("param r > 0 for ‸i in 1..2", "nothing here has the index", "r[i]"),
    ("param f(k) > 0\nguess pi = ‸f(n, n)", "takes 1 argument, not 2", "f(k)"),
    ("let r = ‸[[1, 2], [3]]", "differ in length", "with 0"),
    ("let r = [1, 2]\nguess pi = ‸r[3]", "has no index 3", "widen"),
    (VECTOR + "guess pi = 2^‸x", "is a vector", "n[i]"),
    (VECTOR + "a: x -> x + ‸e[i + 1] at 1 for i in 1..3", "has no index 4", "widen"),
    (VECTOR + "guess pi = len(‸x)", "a sequence is needed", "sequences of"),
    ("state s in {a, b}\nstate u in {c}\nj: s -> ‸c at 1", "not a value of `s`", "`a` and `b`"),
    # Limits
    ("guess pi = 9^‸9^9^9", "too large", "parameter"),
    ("guess pi = ‸(10^9)!", "too large", "parameter"),
    ("guess pi = ‸binomial(10^9, 10^4)", "too large", "parameter"),
    ("guess pi = ‸1e999999", "4,000 digits", "parameter"),
    ("guess pi = ‸" + "9" * 5000, "4,000 digits", "parameter"),
    ("guess pi = " + "(" * 150 + "‸" + "(" * 100_000, "150 deep", "brackets"),
    ("‸guess pi = " + "1+" * 30_000 + "1", "50,000 names", "sum("),
    ("param ‸" + "x" * 201 + " > 0", "200 characters", "shorten"),
]


@pytest.mark.parametrize(("marked", "cause", "advice"), REFUSALS, ids=[x[0][:40] for x in REFUSALS])
def test_a_refusal_names_the_place_the_cause_and_a_remedy(marked, cause, advice):
    with pytest.raises(ModelError) as caught:
        read_model(QUEUE + marked.replace("‸", ""), "queue.symq")
    error, before = caught.value, (QUEUE + marked.partition("‸")[0]).split("\n")
    assert str(error.place) == f"queue.symq:{len(before)}:{len(before[-1]) + 1}"
    assert cause in error.problem
    assert advice in error.hint


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("", "no state variable"),
        ("state n in 0..", "no transition"),
        ("\n" * 200_000, "100,000 lines"),
        ("#" * 1_000_001, "1,000,000 characters"),
        (QUEUE + "let x = " + "-" * 5000 + "1", "150 deep"),
        (QUEUE + "let x = " + "1 if n = 1 else " * 1000 + "0", "150 deep"),
        (QUEUE + "a: n -> 0 at 1" + "".join(f" for i{k} in 1..2" for k in range(999)), "150 deep"),
        (
            QUEUE + "let a0 = n" + "".join(f"\nlet a{k + 1} = a{k} * a{k}" for k in range(99)),
            "parts",
        ),
    ],
    ids=lambda x: x[-20:],
)
def test_what_is_empty_or_enormous_is_refused_at_once(written, cause):
    start = time.process_time()
    with pytest.raises(ModelError, match=cause) as caught:
        read_model(written)
    assert caught.value.place
    assert time.process_time() - start < 3


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("queu.symq", "`queue.symq`"),
        ("queue", "`queue.symq`"),
        ("jakson", "`jackson`"),
        ("rates.xlsx", "as CSV"),
        (".", "file in it"),
        ("x" * 5000, "M/M/c/K"),
    ],
    ids=lambda x: x[:20],
)
def test_a_model_that_is_not_there_suggests_one_that_is(name, advice, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in ("queue.symq", "rates.xlsx"):
        (tmp_path / file).touch()
    with pytest.raises(ModelError) as caught:
        load(name)
    assert advice in caught.value.hint


def test_the_command_line_exits_with_2_and_shows_the_place(run, tmp_path):
    (path := tmp_path / "q.symq").write_text(QUEUE + "guess pi ~ 9^9^9^9")
    code, _, err = run("show", path)
    assert code == 2
    assert "q.symq:5:14" in err.replace("\n", "")
