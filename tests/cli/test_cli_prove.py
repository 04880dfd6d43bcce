"""`symq prove`."""

import json
import os
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest

from symq.api import proving
from symq.api.proving import _prove as really_prove
from symq.cli.batch import in_parallel

QUEUE = """
title A queue
param lambda, mu > 0
assume lambda < mu
state n in 0..
arrival: n -> n + 1 at lambda
service: n -> n - 1 at mu
"""
RIGHT, WRONG = "guess pi ~ (lambda / mu)^n", "guess pi ~ (mu / lambda)^n"


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """A function that writes the queue with some more lines, and gives the name of the file."""
    monkeypatch.chdir(tmp_path)

    def write(*lines, name="queue.symq"):
        Path(name).write_text(QUEUE + "\n".join(lines))
        return name

    return write


def verdicts(ran):
    return {x["claim"]: x["verdict"] for x in json.loads(ran.out)["results"]}


@pytest.mark.parametrize(
    ("lines", "options", "code"),
    [
        ([RIGHT, "prove global"], [], 0),
        ([RIGHT, "disprove global"], [], 1),
        ([WRONG, "prove global"], [], 1),
        ([WRONG, "disprove global"], [], 0),
        ([RIGHT, "disprove global"], ["--claim=Global"], 0),
        ([WRONG, "disprove global"], ["--claim=global"], 1),
        ([WRONG], [], 1),
    ],
)
def test_the_exit_code_compares_verdicts_with_assertions(run, queue, lines, options, code):
    assert run("prove", queue(*lines), *options).code == code


def test_with_nothing_asserted_the_exit_code_follows_stationary(run, tmp_path):
    ring = tmp_path / "ring.symq"
    ring.write_text("state n in 0..2\nstep: n -> (n + 1) mod 3 at 1\nguess pi = 1/3")
    ran = run("prove", ring, "--json")
    assert (ran.code, verdicts(ran)["detailed"]) == (0, "refuted")


def test_the_json_of_a_counterexample_can_be_checked(run, queue):
    answer = json.loads(run("prove", queue(WRONG, "prove detailed"), "--json").out)
    [result] = answer["results"]
    found = result["counterexample"]
    assert (answer["format"], answer["title"], result["verdict"]) == (1, "A queue", "refuted")
    assert Fraction(found["parameters"]["lambda"]) < Fraction(found["parameters"]["mu"])
    assert Fraction(found["lhs"]) != Fraction(found["rhs"])
    assert found["state"]["n"] >= 0


def test_a_model_with_no_guess_gets_the_solvers(run):
    answer = json.loads(run("prove", "M/M/1", "--claim=stationary", "--json").out)
    assert answer["results"][0]["verdict"] == "proved"
    assert answer["guess"].startswith("pi ")
    assert answer["conditions"]


@pytest.mark.parametrize(("formula", "code"), [("lambda / (mu - lambda)", 0), ("lambda / mu", 1)])
def test_a_guessed_measure_is_a_claim(run, queue, formula, code):
    model = queue(RIGHT, "find L = mean(n)", f"guess L = {formula}")
    assert run("prove", model, "--claim=L").code == code


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--claim=detaild"], "did you mean `detailed`"),
        (["--claim=L"], "add `guess L = ...`"),
        (["--timeout=0"], "positive number"),
        (["--timeout=nan"], "positive number"),
        (["-o", "proof.docx"], "end the name in"),
        (["mm1", "-o", "proof.tex"], "several"),
    ],
)
def test_a_bad_option_is_explained(run, queue, options, message):
    code, out, err = run("prove", queue(RIGHT, "find L = mean(n)"), *options)
    assert (code, out) == (2, "")
    assert message in err


def test_bad_input_is_in_the_json_too(run, queue):
    code, out, _ = run("prove", queue("guess pi ~ rho^n"), "--json")
    error = json.loads(out)["error"]
    assert (code, error["file"], error["line"], error["column"]) == (2, "queue.symq", 8, 12)


def troubled(model, claim, seconds):
    """The prover, but it is stuck in native code on one claim and fails on another."""
    if claim == "kelly":
        pow(9, 9**9)
    return {}[claim] if claim == "partial" else really_prove(model, claim, seconds)


@pytest.fixture
def trouble(monkeypatch):
    monkeypatch.setattr(proving, "_prove", troubled)


def test_a_claim_that_is_stuck_or_fails_is_unknown_and_the_rest_go_on(run, queue, trouble):
    ran = run("prove", queue(RIGHT, "prove kelly, partial, global"), "--timeout=1", "--json")
    stuck, failed, last = json.loads(ran.out)["results"]
    assert (ran.code, last["verdict"]) == (3, "proved")
    assert (stuck["verdict"], stuck["reason"]) == ("unknown", "the time limit of 1 s was reached")
    assert (failed["verdict"], "internal fault" in failed["reason"]) == ("unknown", True)


def test_a_fault_in_the_writer_leaves_the_verdicts_and_the_old_file(run, queue, monkeypatch):
    monkeypatch.setattr(proving, "_document", divmod)
    model = queue(RIGHT, "prove global")
    Path("old.tex").write_text("old")
    ran = run("prove", model, "--json", "-o", "old.tex")
    assert (ran.code, verdicts(ran), Path("old.tex").read_text()) == (
        3,
        {"global": "proved"},
        "old",
    )
    assert "writing the solution failed" in ran.err


def test_many_models_are_summed_up(run, queue, trouble):
    models = [
        queue(RIGHT, "prove kelly", name="slow.symq"),
        queue("guess", name="bad.symq"),
        queue(WRONG, "prove global", name="wrong.symq"),
        queue(RIGHT, "prove global", name="right.symq"),
    ]
    code, out, _ = run("prove", *models, "--timeout=1", "--json")
    answer = json.loads(out)
    assert [(x["model"], x["exit"]) for x in answer["models"]] == [
        *zip(models, (3, 2, 1, 0), strict=True)
    ]
    assert (code, set(answer["summary"].values())) == (2, {1})


@pytest.mark.skipif(sys.platform != "linux", reason="needs process groups and named pipes")
@pytest.mark.parametrize("count", [1, 3])
def test_ctrl_c_stops_every_process(tmp_path, count):
    # Reading a pipe that nobody writes to takes as long as the test needs.
    pipes = [tmp_path / f"{k}.symq" for k in range(count)]
    for pipe in pipes:
        os.mkfifo(pipe)
    command = [sys.executable, "-m", "symq", "prove", *pipes]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True)
    with process, pipes[0].open("w"):
        os.killpg(process.pid, signal.SIGINT)
        assert (process.wait(10), process.stderr.read()) == (3, b"error: interrupted\n")
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals to one thread")
def test_ctrl_c_is_answered_whichever_thread_receives_it():
    finished = []

    def job(worker, source):
        time.sleep(0.2)
        signal.raise_signal(signal.SIGINT)
        finished.append(worker.call(60, time.sleep, 10))

    with pytest.raises(KeyboardInterrupt):
        in_parallel(job, ["one"], {})
    assert finished == []
