"""Split the text of a CSV file into cells, whatever its separator."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

from symq.errors import ModelError, Place
from symq.readers.matrices import MAX_STATES, SHAPE, too_many_states
from symq.readers.source import lines

MAX_TABLE_SIZE = 10_000_000

# A blank line, a rule, a comment (#DIV/0! is none), Excel's `sep=` or a code fence.
_IDLE = re.compile(r'[\s,;|"\[\]]*$|(?=.*--)[-\s,;|:+]*$|\s*#(?![A-Z/0]+[!?]|N/A)|"?(?i:sep)=|```')
# A row of a nested list, as Python, NumPy and MATLAB print one.
_BRACKETED = re.compile(r"^(\s*\[+)([^\[\]]*)\]+[,;]?\s*$")
# Room for titles, names and totals round the largest matrix.
_MARGIN = 20


class Cell(NamedTuple):
    text: str
    place: Place

    @property
    def is_word(self) -> bool:
        return self.text[:1].isalpha()


Table = list[list[Cell]]


def split(text: str, file: str) -> tuple[Table, str]:
    """The rows that are not blank, a comment or a rule, and their separator."""
    numbered = enumerate(lines(text, file, MAX_TABLE_SIZE), 1)
    places = [Place(file, k, 1, line) for k, line in numbered if not _IDLE.match(line)]
    sources = [_BRACKETED.sub(lambda m: " " * len(m[1]) + m[2], x.source) for x in places]
    delimiter = _delimiter(sources)
    rows = (f"{x.strip() if delimiter == ' ' else x}\n" for x in sources)
    reader = csv.reader(rows, delimiter=delimiter, skipinitialspace=True)
    table: Table = []
    start = 0
    try:
        for parts in reader:
            if max(len(parts), len(places)) > MAX_STATES + _MARGIN:
                raise too_many_states(places[start])
            table.append(_row(parts, places[start]))
            start = reader.line_num
    except csv.Error as error:
        raise ModelError(f"this is not a row of a table: {error}", places[start], SHAPE) from None
    return table, delimiter


def _delimiter(sources: list[str]) -> str:
    """The first lines may be a title and the last a note, so the later middle line decides."""
    rows = [x for x in sources if re.search(r"[,;|\t]", x) or not re.search(r"[^\W\d]{3}", x)]
    line = re.sub(r'"[^"]*"', '""', rows[len(rows) * 2 // 3]) if rows else ""
    for sign in ";|":
        if sign in line:
            return sign
    # A tab beside a comma is only space, and so is one at either end of the line.
    if any("\t" in part.strip() for part in line.split(",")):
        return "\t"
    return "," if "," in line else "\t" if "\t" in line else " "


def _row(parts: list[str], place: Place) -> list[Cell]:
    cells, offset, source = [], 0, place.source
    for part in map(str.strip, parts):
        offset = max(offset, source.find(part, offset))
        where = Place(place.file, place.line, min(offset, len(source)) + 1, source)
        cells.append(Cell(" ".join(part.split()), where))
        offset += len(part) + 1
    return cells
