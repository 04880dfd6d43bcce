"""Runs the examples in a page of the manual. `make manual` writes what they give into the pages.

A `console` block holds commands: `$ cat FILE` shows a file, which is then there for
`$ symq ...`. The `pycon` blocks of a page are one Python session. The table of the
catalogue is made from derivations/, and those on trust from the source.
"""

import contextlib
import doctest
import io
import re
import shlex
import tempfile
import traceback
from pathlib import Path

import trust_page
from catalogue_page import HEAD, table
from paths import ROOT

from symq.cli.main import app
from symq.errors import ModelError

DOCS = ROOT / "docs"
PAGES = [DOCS.parent / "README.md", DOCS / "api.md", DOCS / "command-line.md"]
PAGES += [DOCS / "tutorial.md", DOCS / "catalogue.md", DOCS / "trust.md"]


def refreshed(page):
    """The text of `page`, with what each example really prints after it."""
    names = {}

    def block(match):
        body = _console(match[2]) if match[1] == "console" else _pycon(match[2], names)
        return f"```{match[1]}\n{body}```"

    text = re.sub(rf"{re.escape(HEAD)}(\|.*\n)*", lambda _: table(), page.read_text("utf-8"))
    text = trust_page.refreshed(text)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return re.sub(r"(?ms)^```(console|pycon)\n(.*?)^```", block, text)


def _console(body):
    printed = io.StringIO()
    for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", body):
        printed.write(f"$ {command}\n")
        match shlex.split(command):
            case ["cat", name]:
                Path(name).write_text(shown, "utf-8")
                printed.write(shown)
            case ["symq", *arguments]:
                with (
                    contextlib.redirect_stdout(printed),
                    contextlib.redirect_stderr(printed),
                    contextlib.suppress(SystemExit),
                ):
                    app(arguments, prog_name="symq")
            case _:
                raise ValueError(f"cannot run {command}")
    return printed.getvalue()


def _pycon(body, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        for example in doctest.DocTestParser().get_examples(body):
            print(">>>", "\n... ".join(example.source.splitlines()))
            try:
                exec(compile(example.source, "<example>", "single"), names)
            except ModelError as error:
                print("Traceback (most recent call last):")
                print(*traceback.format_exception_only(error), end="")
    return printed.getvalue()


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page), "utf-8")
