"""The tables of docs/trust.md that are made from the source: its size, and what it cites."""

import ast
import importlib
import pkgutil
import re

from paths import ROOT

import symq.theory
from symq.theory.theorem import RULES

SIZES = "| Package | Lines | Trusted for |\n|---|--:|---|\n"
CITED = "| Result | Inferences | Named in answers |\n|---|---|---|\n"


def sizes():
    """To the nearest five hundred lines, so that few changes outdate it."""
    rows = []
    for package in sorted(x.parent for x in (ROOT / "symq").glob("*/__init__.py")):
        said = ast.get_docstring(ast.parse((package / "__init__.py").read_text("utf-8"))) or ""
        if found := re.search(r"Trusted for (.*?)\.(?:\s|$)", said, re.DOTALL):
            lines = sum(len(x.read_text("utf-8").splitlines()) for x in package.rglob("*.py"))
            what = " ".join(found[1].split())
            rows.append(f"| `{package.name}` | {500 * round(lines / 500):,} | {what} |\n")
    return SIZES + "".join(rows)


def cited():
    for module in pkgutil.walk_packages(symq.theory.__path__, "symq.theory."):
        importlib.import_module(module.name)
    rules = {}
    for rule in RULES:
        for result, is_named in ((rule.uses, "no"), (rule.cites, "yes")):
            if result:
                rules.setdefault((result[0].upper() + result[1:], is_named), set()).add(rule.name)
    rows = (
        f"| {result} | {', '.join(f'`{x}`' for x in sorted(names))} | {is_named} |\n"
        for (result, is_named), names in sorted(rules.items())
    )
    return CITED + "".join(rows)


def refreshed(text):
    for head, table in ((SIZES, sizes), (CITED, cited)):
        text = re.sub(rf"{re.escape(head)}(\|.*\n)*", lambda _, table=table: table(), text)
    return text
