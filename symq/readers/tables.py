"""Find the matrix in a CSV file, among the titles, names and totals that people put round it."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from symq.errors import ModelError, Place
from symq.model.model import Model
from symq.model.totals import total
from symq.model.wording import counted, listed
from symq.readers.cells import Cell, Table, split
from symq.readers.entries import entries
from symq.readers.matrices import SHAPE, matrix_model

_TOTAL = re.compile(r"(row |column )?(totals?|sums?|Σ):?", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+−=(]*\.?\d[-+−\d.,/%eE) ]*")


def read_table(text: str, file: str = "<text>") -> Model:
    table, delimiter = split(text, file)
    notes = []
    while _starts_with_title(table):
        joint = " " if delimiter == " " else ", "
        notes.append(joint.join(cell.text for cell in _filled(table.pop(0))))
    while _ends_with_note(table):
        table.pop()
    if not table:
        raise ModelError("the file holds no matrix", Place(file, 1, 1), SHAPE)
    names, table = _names(_trimmed(table), delimiter)
    if any(note.lower() == "transposed" for note in notes):
        table = [list(column) for column in zip(*table, strict=True)]
    model = matrix_model(entries(table, delimiter), names, lambda i, j: table[i][j].place)
    title = " ".join(note for note in notes if note and note.lower() != "transposed")
    return replace(model, title=(title,)) if title else model


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell.text]


def _starts_with_title(table: Table) -> bool:
    if len(table) < 2 or not (first := _filled(table[0])):
        return bool(table) and not _filled(table[0])
    if not any(letter.isalpha() for letter in first[0].text):
        return False
    if len(first) == 1:
        return len(table) > 2 and any(len(row) > 1 for row in table[1:])
    if {cell.text.casefold() for cell in first} >= {row[0].text.casefold() for row in table[1:-1]}:
        return False  # It names the rows.
    # A title with separators in it stands above a header, or is words of the wrong width.
    width = max(map(_extent, table[1:]))
    header = len(_filled(table[1])) >= width - 1 and all(x.is_word for x in _filled(table[1]))
    misfit = not width - 1 <= _extent(table[0]) <= max(map(len, table[1:]))
    return len(table) > width and (header or (misfit and all(x.is_word for x in first[:2])))


def _extent(row: list[Cell]) -> int:
    return max((k for k, cell in enumerate(row, 1) if cell.text), default=0)


def _ends_with_note(table: Table) -> bool:
    """A last line of words, such as the source of the figures."""
    if len(table) < 3 or len(table[-1]) >= len(table[-2]):
        return False
    return len(cells := _filled(table[-1])) == 1 and cells[0].is_word and " " in cells[0].text


def _trimmed(table: Table) -> Table:
    """Make the rows equally long, and drop empty columns and a row of dashes for units."""
    table = [row for k, row in enumerate(table) if k != 1 or not _is_units(row)]
    lengths = Counter(len(row) for row in reversed(table))
    width = max(lengths, key=lambda length: (lengths[length], length == len(table)))
    if len(table[0]) == width - 1 and len(table) == width and _are_names(table[0]):
        table = [[Cell("", table[0][0].place), *table[0]], *table[1:]]  # A header with no corner.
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


def _is_units(row: list[Cell]) -> bool:
    return not row[0].text and all(cell.text == "-" for cell in row[1:])


def _names(table: Table, delimiter: str) -> tuple[list[str] | None, Table]:
    """The names in the first row or in a column, if there are any, and the entries."""
    top, side = table[0], [row[0] for row in table]
    rows, columns = len(side), len(top)
    if rows == columns and _is_matrix(table, delimiter):
        return None, table
    if (column := _name_column(table)) is not None:
        return _by_name(table, column)
    if rows == columns + 1 and _are_names(top):
        if _is_matrix(table, delimiter, every_row=True):
            problem = "the first row can be read in two ways: as names, or as one row too many"
            raise ModelError(problem, top[0].place, "give the states words for names, or no names")
        return [cell.text for cell in top], table[1:]
    if columns == rows + 1 and _are_names(side) and not _is_matrix(table, delimiter, True):
        return [cell.text for cell in side], [row[1:] for row in table]
    if rows != columns:
        problem = f"the table has {counted(rows, 'row')} and {counted(columns, 'column')}"
        raise ModelError(problem, top[0].place, SHAPE)
    if rows > 2 and all(cell.is_word for cell in top[1:]) and _is_corner(top[0]):
        return _by_name(table, 0)
    return None, table


def _name_column(table: Table) -> int | None:
    """The first or last column, if most of it repeats the names in the first row."""
    for k in (0, len(table[0]) - 1):
        header, side = table[0][:k] + table[0][k + 1 :], [row[k] for row in table[1:]]
        if not (_is_corner(table[0][k]) and _are_names(_filled(header)) and _are_names(side)):
            continue
        top = {cell.text.casefold() for cell in header}
        matches = sum(cell.text.casefold() in top for cell in side)
        # Without a corner to tell them apart, the one name of a 2 x 2 table may be an entry.
        if 2 * matches >= len(side) and (len(side) > 1 or not table[0][k].text):
            return k
    return None


def _is_corner(cell: Cell) -> bool:
    return not _NUMERIC.fullmatch(cell.text)


def _by_name(table: Table, column: int) -> tuple[list[str], Table]:
    """Columns are matched with rows by name, so they may come in another order or letter case."""
    top = [(cell, k) for k, cell in enumerate(table[0]) if k != column]
    texts = [cell.text for cell, _ in top]
    rows = table[1:]
    fold = str if set(texts) >= {row[column].text for row in rows} else str.casefold
    if len(rows) > 1 and _TOTAL.fullmatch(rows[-1][column].text):
        rows = rows[:-1]
    order = []
    for name, place in (row[column] for row in rows):
        found = next((x for x in top if fold(x[0].text) == fold(name)), None)
        if found is None:
            problem = f"the row `{name}` has no column of its own"
            raise ModelError(problem, place, f"the columns are {listed(texts)}")
        top.remove(found)
        order.append(found[1])
    for (name, place), k in top:  # What is left can only be totals or remarks.
        if not _TOTAL.fullmatch(name) and any(_NUMERIC.fullmatch(row[k].text) for row in rows):
            raise ModelError(f"the column `{name}` has no row of its own", place, SHAPE)
    return [row[column].text for row in rows], [[row[k] for k in order] for row in rows]


def _are_names(cells: list[Cell]) -> bool:
    """Words, or whole numbers that differ. Fractions and repeated numbers are entries."""
    numbers = [cell.text for cell in cells if _NUMERIC.fullmatch(cell.text)]
    fractions = any(re.search("[./%]|^[^(]*,", number) for number in numbers)
    return (
        0 < len(cells) == len(_filled(cells)) and not fractions and len({*numbers}) == len(numbers)
    )


def _is_matrix(table: Table, delimiter: str, every_row: bool = False) -> bool:
    """Whether the first row is one of entries. A row of names never sums as the others do."""
    try:
        first = total(*entries(table[:1], delimiter)[0])
        if first not in (0, 1) or (table[0][0].text and not every_row):
            return first in (0, 1)
        return all(total(*row) == first for row in entries(table, delimiter))
    except ModelError:
        return False
