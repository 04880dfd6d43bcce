import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pytest
from documents import written

import symq.simplify  # noqa: F401  (it advises the kernel)
from symq.cli.main import app

PDFLATEX = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main"]


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(scope="session")
def warm():
    """A worker is a fork, so with this it finds the parser built and the templates compiled."""
    for name in ("mm1", "tandem"):
        written(name)


@pytest.fixture
def run(capsys, warm):
    """A function that runs the command line in this process."""

    def run_command(*arguments):
        with pytest.raises(SystemExit) as ending:
            app(list(map(str, arguments)), prog_name="symq")
        return Ran(ending.value.code, *capsys.readouterr())

    return run_command


@dataclass(frozen=True)
class Typeset:
    log: str
    pages: int
    pdf: Path


@pytest.fixture
def typeset(tmp_path_factory):
    """A function that compiles LaTeX source, and fails the test if pdflatex does."""
    if not shutil.which("pdflatex"):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("pdflatex is not installed")

    def compile_source(source, passes=1):
        folder = tmp_path_factory.mktemp("tex")
        (folder / "main.tex").write_text(source, encoding="utf-8")
        for _ in range(passes):
            done = subprocess.run(
                PDFLATEX,
                cwd=folder,
                env={**os.environ, "max_print_line": "1000"},
                capture_output=True,
                text=True,
                errors="replace",
                timeout=120,
            )
            assert done.returncode == 0, done.stdout[-2000:]
        log = (folder / "main.log").read_text(encoding="utf-8", errors="replace")
        pages = re.search(r"Output written on main\.pdf \((\d+) page", log)
        assert pages, "the document has no pages"
        return Typeset(log, int(pages[1]), folder / "main.pdf")

    return compile_source
