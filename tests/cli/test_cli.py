"""The command line, apart from `symq prove`."""

import errno
import os
import re
import subprocess
import sys
from importlib import import_module

import pytest
import typer

import symq
from symq import resources


@pytest.mark.lowest
def test_the_version(run):
    assert run("--version") == (0, f"symq {symq.__version__}\n", "")


@pytest.mark.parametrize("arguments", [["--help"], ["list"]])
def test_quick_commands_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "symq", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert not [name for name in ("sympy", "z3", "lark", "jinja2") if name in imports]


@pytest.mark.lowest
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


@pytest.mark.lowest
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


def test_a_closed_pipe_on_windows_changes_nothing(run, monkeypatch, tmp_path):
    def closed(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    with open(tmp_path / "pipe", "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(typer, "echo", closed)
        assert [run(command).code for command in ("list", "--version")] == [0, 0]


@pytest.mark.lowest
@pytest.mark.parametrize("command", ["prove", "solve", "show", "book"])
def test_the_help_explains_arguments_without_python_types(run, command):
    code, out, _ = run(command, "--help")
    assert (code, re.findall(r"<.*>", out)) == (0, [])
    assert "CSV file" in out


GREEK = """title Chaîne à deux états, λ → μ 排队
param λ, ξ, 率 > 0
state état in {été, 冬}
go: été -> 冬 at λ + ξ
back: 冬 -> été at 率
"""


def in_cp1252(folder, *arguments):
    (folder / "λ.symq").write_text(GREEK, encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "symq", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True)


@pytest.mark.lowest
def test_what_show_prints_in_cp1252_reads_back(tmp_path):
    (tmp_path / "shown.symq").write_bytes(in_cp1252(tmp_path, "show", "λ.symq").stdout)
    assert symq.load(tmp_path / "shown.symq") == symq.parse(GREEK)


@pytest.mark.parametrize(
    "arguments",
    [
        "--help",
        "list",
        "prove λ.symq -o λ.md",
        "prove λ.symq mm1",
        "solve λ.symq --json",
        "show λ.symq --as prism",
        "book λ.symq -o λ.tex",
    ],
)
def test_every_command_works_in_cp1252(tmp_path, arguments):
    done = in_cp1252(tmp_path, *arguments.split())
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.decode("cp1252")
