"""`symq list`."""

from __future__ import annotations

import re
from pathlib import Path

from symq.resources import derivations

from .terminal import say_table


def list_derivations() -> None:
    paths = sorted(derivations().values(), key=lambda path: (path.parent.name, path.stem))
    say_table([(path.stem, "bold"), path.parent.name, _title(path)] for path in paths)


def _title(path: Path) -> str:
    """Found without the reader, which would take longer to import than this takes to run."""
    found = re.search(r"^title (.*(?:\n .*)*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return " ".join(found[1].replace("$", "").split()) if found else ""
