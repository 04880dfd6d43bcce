"""Find and read the model that a user names."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from symq.errors import ModelError
from symq.model.model import Model
from symq.model.wording import nearest
from symq.readers.kendall import is_kendall, kendall_model, kendall_node
from symq.readers.language import read_file, with_measures
from symq.readers.source import file_text
from symq.resources import derivations

_VISIT = re.compile(r"\b(wait|stay)\s*\(", re.IGNORECASE)
_TABLES = (".csv", ".tsv")
_SPREADSHEETS = (".xlsx", ".xls", ".ods", ".numbers")


def load(name: str | os.PathLike[str], measures: Sequence[str] = ()) -> Model:
    """A `.symq` or CSV file, else a bundled derivation, else a queue in Kendall's notation.

    Each of `measures` is one more `find` line.
    """
    name = os.fspath(name)
    if not os.path.isfile(name) and is_kendall(name) and any(map(_VISIT.search, measures)):
        return kendall_node(name, measures)
    return with_measures(_loaded(name), measures)


def _loaded(name: str) -> Model:
    ending = Path(name).suffix.lower()
    if os.path.exists(name) and not os.path.isdir(name):
        if ending in _SPREADSHEETS:
            raise ModelError(f"{name} is a spreadsheet", hint="save the sheet as CSV")
        if ending in _TABLES:
            return _table(name)
        return read_file(name)
    if bundled := derivations().get(name.lower()):
        return read_file(bundled)
    if is_kendall(name):
        return kendall_model(name)
    if os.path.isdir(name):
        raise ModelError(f"{name} is a folder", hint="name a .symq or .csv file in it")
    problem = f"there is no {'file' if ending else 'file or bundled derivation'} called `{name}`"
    raise ModelError(problem, hint=_suggestion(Path(name)))


def _table(name: str) -> Model:
    from symq.readers.cells import MAX_TABLE_SIZE
    from symq.readers.tables import read_table

    return read_table(file_text(name, MAX_TABLE_SIZE), name)


def _suggestion(path: Path) -> str:
    try:
        files = [x.name for x in path.parent.iterdir() if x.suffix.lower() in (".symq", *_TABLES)]
    except (OSError, ValueError):
        files = []
    if file := nearest(path.name, files) or nearest(f"{path.name}.symq", files):
        return f"did you mean `{path.parent / file}`?"
    if bundled := nearest(path.stem, derivations()):
        return f"did you mean `{bundled}`?"
    return "name a .symq or .csv file, a bundled derivation, or a queue such as M/M/c/K"
