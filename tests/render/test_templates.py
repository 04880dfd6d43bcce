"""Templates of the user's own."""

import re
from dataclasses import fields
from pathlib import Path

import pytest
from documents import derivation, written
from paths import ROOT

from symq.errors import ModelError
from symq.render import sandbox
from symq.render.latex import environment
from symq.render.sandbox import Sandbox
from symq.resources import templates

PAGE = (ROOT / "docs" / "templates.md").read_text("utf-8")


def with_conclusion(folder, source, **choices):
    (folder / "conclusion.tex.j2").write_text(source)
    return written("mm1", templates=folder, **choices)


@pytest.mark.parametrize("format", ["tex", "html", "md"])
def test_the_example_in_the_manual_changes_every_format(tmp_path, format):
    [example] = re.findall(r"(?s)```jinja\n(.*?)```", PAGE)
    document = with_conclusion(tmp_path, example, format=format)
    assert "Bring your questions" in document and "Theorem" in document
    assert "Detailed balance" in document


def test_templates_may_be_in_folders_like_ours(run, tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html" / "page.html.j2").write_text("<h6>((( title )))</h6>")
    assert run("prove", "mm1", "--templates", tmp_path, "-o", tmp_path / "a.html").code == 0
    assert (tmp_path / "a.html").read_text() == "<h6>The M/M/1 queue</h6>"


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("((* if *))", "Expected an expression"),
        ("((( nothing )))", "'nothing' is undefined"),
        ("((( 1 / 0 )))", "division by zero"),
        ('((* include "../../pyproject.toml" *))', "there is no template"),
        ('((* include "conclusion.tex.j2" *))', "includes itself"),
        ("((( model.__class__ )))", "unsafe"),
        ('((( state.subs("n", "1") )))', "unsafe"),
        ('((( [state] | map(attribute="subs") | first | string )))', "unsafe"),
        ('((( terms.Eq.fromiter("ab") )))', "unsafe"),
        ('((( terms.Symbol("a") )))', "unsafe"),
    ],
)
def test_a_fault_is_reported_at_its_line(tmp_path, source, problem):
    with pytest.raises(ModelError, match=problem) as raised:
        with_conclusion(tmp_path, "\n" + source)
    assert (Path(raised.value.place.file).name, raised.value.place.line) == ("conclusion.tex.j2", 2)


def test_the_manual_lists_the_whole_context():
    whole = derivation("mm1")
    ours, plain = environment(whole.model), Sandbox()
    names = {*ours.filters, *ours.tests, *ours.globals} - {
        *plain.filters,
        *plain.tests,
        *plain.globals,
    }
    names |= {field.name for field in fields(whole)}
    assert len(names) > 20
    assert [name for name in names if not re.search(rf"`{name}[`(]", PAGE)] == []
    for name in re.findall(r"`(\w+\.\w+\.j2)`", PAGE):
        assert list(templates().rglob(name)), name


def test_a_users_template_is_compiled_afresh_and_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    monkeypatch.setattr(sandbox._COMPILED, "directory", str(kept := tmp_path / "kept"))
    monkeypatch.setattr(sandbox._COMPILED, "known", {})
    kept.mkdir()
    for word in ("one", "two"):
        (tmp_path / "mine.tex.j2").write_text(word)
        assert sandbox.Sandbox(tmp_path).get_template("mine.tex.j2").render() == word
    assert not list(kept.iterdir())
    first = sandbox.Sandbox().get_template("preamble.tex.j2").render()
    [file] = kept.iterdir()
    for content in (file.read_bytes(), file.read_bytes()[:30], b""):
        file.write_bytes(content)
        sandbox._COMPILED.known.clear()
        assert sandbox.Sandbox().get_template("preamble.tex.j2").render() == first
