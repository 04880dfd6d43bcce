"""The command line, apart from `symq prove`."""

import subprocess
import sys
from importlib import import_module

import pytest

import symq
from symq import resources


def test_the_version(run):
    assert run("--version") == (0, f"symq {symq.__version__}\n", "")


@pytest.mark.parametrize("arguments", [["--help"], ["list"]])
def test_quick_commands_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "symq", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert not [name for name in ("sympy", "z3", "lark", "jinja2") if name in imports]


@pytest.mark.parametrize("arguments", [[], ["frobnicate"], ["show"], ["list", "--all"]])
def test_a_wrong_command_is_bad_input(run, arguments):
    assert run(*arguments).code == 2


def test_list_has_a_line_for_each_derivation(run):
    rows = {line.split()[0]: line.split()[1:] for line in run("list").out.splitlines()}
    assert rows.keys() == resources.derivations().keys()
    assert rows["mm1"] == ["queues", "The", "M/M/1", "queue"]


def test_show_prints_text_that_reads_back(run):
    assert symq.parse(run("show", "jackson").out) == symq.load("jackson")


def test_show_applies_settings(run):
    assert "at 3/2" in run("show", "mm1", "--set", "mu=1.5", "--set=lambda=1").out


@pytest.mark.parametrize(
    ("settings", "message"),
    [(["mu=-1"], "fails at mu = -1"), (["nu=1"], "`nu`"), (["mu=1", "mu=2"], "set twice")],
)
def test_a_bad_setting_is_explained(run, settings, message):
    code, out, err = run("show", "mm1", *(f"--set={x}" for x in settings))
    assert (code, out) == (2, "")
    assert message in err


def test_an_error_points_at_its_place(run, tmp_path):
    path = tmp_path / "typo.symq"
    path.write_text("param rate > 0\nstate n in 0..\nup: n -> n + 1 at rat\n")
    code, _, err = run("show", path)
    first, source, caret, hint = err.splitlines()
    assert (code, first.partition(" error: ")[0]) == (2, f"{path}:3:19:")
    assert source[caret.index("^") :] == "rat"
    assert "`rate`" in hint


def test_users_text_is_neither_markup_nor_a_control_code(run):
    err = run("show", "[red]:smile:[/x]\x1b[2J").err
    assert r"[red]:smile:[/x]\x1b[2J" in err


@pytest.mark.parametrize(
    ("error", "message"),
    [(KeyError("x"), "internal fault at main.py"), (KeyboardInterrupt(), "interrupted")],
)
def test_a_fault_or_an_interruption_is_unknown(run, monkeypatch, error, message):
    def fail():
        raise error

    monkeypatch.setattr(import_module("symq.cli.catalogue"), "list_derivations", fail)
    code, _, err = run("list")
    assert code == 3
    assert message in err


def test_a_closed_pipe_changes_nothing():
    command = [sys.executable, "-m", "symq", "list"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
