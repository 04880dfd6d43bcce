import os
import shutil

import pytest

from symq.api import output
from symq.errors import ModelError

PAGE = r"\documentclass{article}\begin{document}%s\end{document}"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(
    ("name", "problem"),
    [("a.doc", "cannot tell"), ("none/a.tex", "no folder"), ("folder.tex", "is a folder")],
)
def test_a_bad_destination_is_refused(tmp_path, name, problem):
    (tmp_path / "folder.tex").mkdir()
    with pytest.raises(ModelError, match=problem):
        output.check_destination(tmp_path / name)


def test_a_file_is_replaced_through_its_link_and_keeps_its_mode(tmp_path):
    real, link = tmp_path / "real.tex", tmp_path / "link.TEX"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    output.write("né", link)
    assert (real.read_text("utf-8"), real.stat().st_mode & 0o777) == ("né", 0o600)
    assert link.is_symlink()


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    (tmp_path / "a.tex").write_text("old")
    with pytest.raises(ModelError, match="No space left"):
        output.write("new", tmp_path / "a.tex")
    assert (names(tmp_path), (tmp_path / "a.tex").read_text()) == (["a.tex"], "old")


@pytest.mark.parametrize("missing", [(), ("latexmk", "tectonic")])
def test_a_pdf_leaves_nothing_else(tmp_path, typeset, monkeypatch, missing):
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: None if name in missing else which(name))
    output.write(PAGE % "text", tmp_path / "a.pdf")
    assert names(tmp_path) == ["a.pdf"]
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_a_failure_of_tex_is_explained_and_leaves_the_old_pdf(tmp_path, typeset):
    (tmp_path / "a.pdf").write_text("old")
    with pytest.raises(ModelError, match="Undefined control sequence"):
        output.write(PAGE % r"\nonsense", tmp_path / "a.pdf")
    assert (names(tmp_path), (tmp_path / "a.pdf").read_text()) == (["a.pdf", "a.tex"], "old")


def test_without_tex_the_source_is_kept_beside_the_users_own(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "a.tex").write_text("edited")
    for _ in range(2):
        with pytest.raises(ModelError, match=r"a-2\.tex\n  Try: install"):
            output.write("new", tmp_path / "a.pdf")
    assert [(tmp_path / name).read_text() for name in names(tmp_path)] == ["new", "edited"]


@pytest.mark.parametrize(
    "latexmk",
    ["#!/bin/sh\necho 'could not find the script engine perl' >&2; exit 1", "#!/no/perl\n"],
    ids=["fails", "does not start"],
)
def test_a_latexmk_that_cannot_run_gives_way(tmp_path, typeset, monkeypatch, latexmk):
    (tmp_path / "latexmk").write_text(latexmk)
    (tmp_path / "latexmk").chmod(0o755)
    # Nothing else on the path: the system would go on to the real latexmk by itself.
    (tmp_path / "pdflatex").symlink_to(shutil.which("pdflatex"))
    monkeypatch.setenv("PATH", str(tmp_path))
    output.write(PAGE % "text", tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
