"""The table of docs/catalogue.md, made from the files in derivations/.

The last column is read off the worked solutions. Writing them all takes minutes, so `table` keeps
the cells that the page has. `python tests/catalogue_page.py` reads them all afresh.
"""

import contextlib
import io
import re
import tempfile
from pathlib import Path

from paths import ROOT

from symq.api.catalogue import catalogue
from symq.cli.main import app
from symq.readers.load import load

PAGE = ROOT / "docs" / "catalogue.md"
HEAD = "| Result | Name | Proved | Refuted | Cited |\n|---|---|---|---|---|\n"

# The words by which a document leans on a theorem, as opposed to proving it or only naming it.
CITATIONS = {
    "Kolmogorov's equations": r"Kolmogorov's theorem|they then determine",
    "Reuter's criterion": r"Reuter's criterion",
    "Kelly's lemma": r"\[Kelly\]|are the conditions of Kelly's lemma",
    "time reversal": r"Run the stationary chain backwards|depart in independent Poisson",
    "Kelly's product form": r"Join quasi-reversible nodes|By the product-form theorem of",
    "Kelly's theorem on routes": r"Kelly's theorem on networks with classes",
    "Barbour's limit": r"Barbour",
    "stability of M/G/1": r"the queue then has one equilibrium",
    "renewal-reward": r"renewal-reward theorem",
    "level crossing": r"departures leave behind the law that arrivals find",
    "limit of Erlang mixtures": r"the formula survives the limit",
    "PASTA": r"Poisson arrivals see time averages\.",
    "Little's law": r"(?<!not used )(?<!against )Little's law",
}


def cited(source):
    """The cell for the document with this LaTeX source."""
    words = " ".join(source.split())
    return ", ".join(name for name, phrase in CITATIONS.items() if re.search(phrase, words))


def listed():
    """The cell that the page has for each derivation."""
    rows = re.findall(r"(?m)^\| [^*|]+ \| `(.+?)` \|.*\|(.*)\|$", PAGE.read_text("utf-8"))
    return {name: cell.strip() for name, cell in rows}


def table(known=None):
    known, rows = listed() if known is None else known, []
    for chapter in catalogue():
        rows.append(f"| **{chapter.title}** | `{chapter.topic}` | | | |")
        for entry in chapter.entries:
            name = entry.name
            rows.append(_row(entry, known[name] if name in known else cited(_document(name))))
    return HEAD + "".join(f"{row}\n" for row in rows)


def _row(entry, theorems):
    proved = ", ".join(dict.fromkeys((*entry.proves, *entry.finds * bool(not entry.refutes))))
    refuted = ", ".join(entry.refutes) + f"; repaired in `{entry.repair}`" * bool(entry.repair)
    cells = entry.title, f"`{entry.name}`", proved, refuted, theorems
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)


def command(name):
    """An entry that asserts nothing is a question."""
    return "prove" if load(name).assertions else "solve"


def _document(name):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "out.tex")
        with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
            app([command(name), name, "-o", str(path)], prog_name="symq")
        return path.read_text("utf-8")


if __name__ == "__main__":
    fresh = table(known={})
    page = re.sub(rf"{re.escape(HEAD)}(\|.*\n)*", lambda _: fresh, PAGE.read_text("utf-8"))
    PAGE.write_text(page, "utf-8")
