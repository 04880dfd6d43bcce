"""Read a matrix from a CSV file, as people and spreadsheets write them."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from sympy import Symbol

from symq.errors import ModelError, Place
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.sorts import NUMBER, Sorts, TermError
from symq.model.totals import total
from symq.model.wording import counted, listed
from symq.readers.expressions import Expressions
from symq.readers.grammar import parse
from symq.readers.matrices import matrix_model
from symq.readers.scope import Scope
from symq.readers.source import Passage, lines
from symq.readers.tokens import words

_SHAPE = "give one row and one column to each state"
_IDLE = re.compile(r'[-\s,;|:"]*$|\s*#(?![A-Z/0]+[!?]|N/A)|"?[sS][eE][pP]=|```')
# What a spreadsheet or a program writes where it has no value.
_MISSING = ("na", "nan", "null", "none", "inf", "infinity", "true", "false")


class Cell(NamedTuple):
    text: str
    place: Place

    @property
    def is_word(self) -> bool:
        return self.text[:1].isalpha()


Table = list[list[Cell]]


def read_table(text: str, file: str = "<text>") -> Model:
    table = _cells(lines(text, file), file)
    notes = []
    while _starts_with_title(table):
        notes.append(", ".join(cell.text for cell in table.pop(0) if cell.text))
    if not table:
        raise ModelError("the file holds no matrix", Place(file, 1, 1), _SHAPE)
    names, table = _names(_trimmed(table))
    if any(note.lower() == "transposed" for note in notes):
        table = [list(column) for column in zip(*table, strict=True)]
    rows = [[_entry(cell) for cell in row] for row in table]
    model = matrix_model(rows, names, lambda i, j: table[i][j].place)
    title = " ".join(note for note in notes if note.lower() != "transposed")
    return replace(model, title=(title,)) if title else model


def _cells(found: list[str], file: str) -> Table:
    """The rows that are not blank, a comment or a rule."""
    places = [Place(file, k, 1, line) for k, line in enumerate(found, 1) if not _IDLE.match(line)]
    # The last line is a row of the matrix, whereas the first may be a title.
    last = re.sub(r'"[^"]*"', '""', places[-1].source) if places else ""
    delimiter = _delimiter(last)
    sources = (x.source.strip() if delimiter == " " else x.source for x in places)
    reader = csv.reader((f"{x}\n" for x in sources), delimiter=delimiter, skipinitialspace=True)
    table, start = [], 0
    try:
        for parts in reader:
            table.append(_row(parts, places[start]))
            start = reader.line_num
    except csv.Error as error:
        raise ModelError(f"this is not a row of a table: {error}", places[start], _SHAPE) from None
    return table


def _delimiter(line: str) -> str:
    for sign in ";|":
        if sign in line:
            return sign
    # A tab beside a comma is only space, and so is one at either end of the line.
    if re.search(r"[^,\s] *\t\s*[^,\s]", line):
        return "\t"
    return "," if "," in line else "\t" if "\t" in line else " "


def _row(parts: list[str], place: Place) -> list[Cell]:
    cells, offset = [], 0
    for part in map(str.strip, parts):
        offset = max(offset, place.source.find(part, offset))
        column = min(offset, len(place.source)) + 1
        cells.append(Cell(" ".join(part.split()), replace(place, column=column)))
        offset += len(part) + 1
    return cells


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell.text]


def _starts_with_title(table: Table) -> bool:
    if len(table) < 2 or not (first := _filled(table[0])):
        return bool(table) and not _filled(table[0])
    if not any(letter.isalpha() for letter in first[0].text):
        return False
    if len(first) == 1:
        return len(table[-1]) > 1 and len(table) > 2
    # A title with commas in it stands above a header, or has a sentence in it.
    width = max(len(_filled(row)) for row in table[-3:])
    header = len(table) > width and all(cell.is_word for cell in _filled(table[1]))
    return header or (len(first) < width - 1 and " " in first[0].text and len(table) > width)


def _trimmed(table: Table) -> Table:
    """Make the rows equally long, and drop empty columns."""
    width = Counter(len(row) for row in reversed(table)).most_common(1)[0][0]
    if len(table[0]) == width - 1 and len(table) == width:  # A header with no corner.
        table = [[Cell("", table[0][0].place), *table[0]], *table[1:]]
    used = {k for row in table for k, cell in enumerate(row) if cell.text}
    if width == len(table):  # Already square, so an empty column is one of zeros.
        used.update(range(width))
    needed = min(max(used) + 1, width)
    for row in table:
        if len(row) < needed or _filled(row[width:]):
            problem = f"this row has {counted(len(row), 'cell')}, and others have {width}"
            hint = "fill in every entry, and put an entry with a comma in quotation marks"
            raise ModelError(problem, row[0].place, hint)
    return [[cell for k, cell in enumerate(row) if k in used] for row in table]


def _names(table: Table) -> tuple[list[str] | None, Table]:
    """The names in the first row or column, if there are any, and the entries."""
    top, side = [cell.text for cell in table[0]], [row[0].text for row in table]
    if len(side) == len(top) + 1 and _are_names(table[0]):
        return top, table[1:]
    if len(top) == len(side) + 1 and _are_names([row[0] for row in table]):
        return side, [row[1:] for row in table]
    if len(top) != len(side):
        problem = f"the table has {counted(len(side), 'row')} and {counted(len(top), 'column')}"
        raise ModelError(problem, table[0][0].place, _SHAPE)
    labelled = _are_names(table[0][1:]) and _are_names([row[0] for row in table[1:]])
    labelled |= len(top) > 1 and all(cell.is_word for cell in table[0][1:])
    if not labelled or _is_matrix(table):
        return None, table
    # Columns are matched with rows by name, so they may come in another order or letter case.
    fold = str if set(top[1:]) == set(side[1:]) else str.casefold
    columns, order = {fold(name): k for k, name in enumerate(top) if k}, []
    for name, place in (row[0] for row in table[1:]):
        if fold(name) not in columns:
            problem = f"the row `{name}` has no column of its own"
            raise ModelError(problem, place, f"the columns are {listed(top[1:])}")
        order.append(columns.pop(fold(name)))
    return side[1:], [[row[k] for k in order] for row in table[1:]]


def _are_names(cells: list[Cell]) -> bool:
    """Words, or whole numbers that differ. Fractions and repeated numbers are entries."""
    texts = [cell.text for cell in cells]
    if any(re.fullmatch(r"[-+\d.,/%eE ]*", x) and re.search("[.,/%]|^$", x) for x in texts):
        return False
    numbers = [x for x in texts if re.fullmatch(r"-?\d+", x)]
    return bool(texts) and len(set(numbers)) == len(numbers)


def _is_matrix(table: Table) -> bool:
    """Whether the first row is one of entries. A row of names never sums as the others do."""
    try:
        sums = [total(*map(_entry, row)) for row in table]
    except ModelError:
        return False
    return bool(table[0][0].text and sums[0] in (0, 1)) or set(sums) in ({0}, {1})


def _entry(cell: Cell) -> Term:
    try:
        return _term(cell.text) if cell.text else t.ZERO
    except (ModelError, TermError) as error:
        hint = "an entry is a number or an expression, such as 0.25, 1/3, 40% or 1 - p"
        raise ModelError(f"in `{cell.text[:60]}`: {error.problem}", cell.place, hint) from None


@lru_cache(maxsize=1 << 12)
def _term(text: str) -> Term:
    if text.lower() in _MISSING or text.upper() == "N/A" or "#" in text:
        raise ModelError("this is not a number")
    if not re.search(r"[a-z]\(", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    passage = Passage(re.sub(r"(?<=\d) %", "%", text), "")
    tree = parse(passage, words(passage), "_EXPRESSION", ()).children[0]
    calls = [call.children[0] for call in tree.find_data("call")]
    names = {str(x.children[0]) for x in tree.find_data("name") if not any(x is c for c in calls)}
    symbols = {name: Symbol(name) for name in names}
    term = Expressions(Scope(symbols), passage)(tree)
    Sorts({}, {}, frozenset(symbols.values())).expect(NUMBER, term)
    return term
