"""The entries of a matrix: numbers as spreadsheets write them, or expressions in any symbols."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.sorts import NUMBER, Sorts, TermError
from symq.readers.cells import Cell, Table
from symq.readers.expressions import Expressions
from symq.readers.grammar import parse
from symq.readers.scope import Scope
from symq.readers.source import Passage
from symq.readers.tokens import words

_ENTRY = "an entry is a number or an expression, such as 0.25, 1/3, 40% or 1 - p"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# What a spreadsheet or a program writes in place of a number, and what to do about it.
_NO_NUMBERS = {
    r"n/?a|nan|null|none|-?inf(inity)?|true|false|.*#.*": ("this is not a number", _ENTRY),
    r"[-−–—*·?.]": ("this is not a number", "write 0, or on a diagonal minus the rest of the row"),
    rf"\d+[-. ]+{_MONTH}|{_MONTH}-\d+|\d\d?/\d\d?/\d{{4}}|\d{{4}}-\d\d-\d\d": (
        "this is a date, which a spreadsheet may have made of a fraction",
        "format the cells as text, and type the fraction again",
    ),
    r"\([\d.,]+\)|[\d.,]+-": ("this may be an accountant's negative number", "put a minus first"),
}
_DECIMAL = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?([eE]-?[0-9]{1,2})?")
_DIGITS = re.compile(r"(?<![\w.,])\d+(?:[.,]\d+)+")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def entries(table: Table, delimiter: str) -> list[list[Term]]:
    """The term in each cell. An empty cell is 0."""
    texts = {cell.text for row in table for cell in row}
    marks = {_decimal_mark(x[0]) for text in texts for x in _numbers(text)} - {""}
    if not marks and delimiter in ",; ":
        marks = {"," if delimiter == ";" else "."}
    return [[_entry(cell, "".join(sorted(marks))) for cell in row] for row in table]


def _entry(cell: Cell, marks: str) -> Term:
    try:
        return _term(cell.text, marks or ".") if cell.text else t.ZERO
    except (ModelError, TermError) as error:
        hint = _ENTRY if isinstance(error, TermError) else error.hint
        raise ModelError(f"in `{cell.text[:60]}`: {error.problem}", cell.place, hint) from None


def _numbers(text: str) -> list[re.Match[str]]:
    """The numbers with a point or a comma in them. In min(1,2) a comma separates arguments."""
    return [] if re.search(r"[a-z]\(", text) else list(_DIGITS.finditer(text))


def _decimal_mark(number: str) -> str:
    """The decimal mark that `number` shows its file to use. 1,250 shows none."""
    separators = re.findall("[.,]", number)
    if len(separators) == 1:
        return "" if _GROUPED.fullmatch(number) else str(separators[0])
    grouped = _GROUPED.fullmatch(number)
    return ".,".replace(grouped[1], "") if grouped else ""


def _pointed(number: str, marks: str) -> str:
    """`number` with a decimal point, and with no sign between its thousands."""
    if mark := _decimal_mark(number):
        return number.replace(".,".replace(mark, ""), "").replace(",", ".")
    if _GROUPED.fullmatch(number) and number[-4] != marks:
        whole, decimal = number[:-4] + number[-3:], f"{number[:-4]}{marks[-1]}{number[-3:]}"
        decimal += "0" * (len(marks) > 1)
        raise ModelError("this number can be read in two ways", hint=f"write {whole} or {decimal}")
    return number.replace(",", ".")


@lru_cache(maxsize=1 << 12)
def _term(text: str, marks: str) -> Term:
    for pattern, (problem, hint) in _NO_NUMBERS.items():
        if re.fullmatch(pattern, text, re.IGNORECASE):
            raise ModelError(problem, hint=hint)
    if _numbers(text):
        text = _DIGITS.sub(lambda number: _pointed(number[0], marks), text)
    if _DECIMAL.fullmatch(text):  # Most cells of a large table, which need no parser.
        return t.number(Fraction(text))
    passage = Passage(re.sub(r"^[=']|(?<=\d) (?=%)", "", text), "")
    try:
        tree = parse(passage, words(passage), "_EXPRESSION", ()).children[0]
    except ModelError as error:
        raise ModelError(error.problem, hint=_ENTRY) from None
    calls = {id(call.children[0]) for call in tree.find_data("call")}
    names = {str(x.children[0]) for x in tree.find_data("name") if id(x) not in calls}
    symbols = {name: Symbol(name) for name in names}
    term = Expressions(Scope(symbols), passage)(tree)
    Sorts({}, {}, frozenset(symbols.values())).expect(NUMBER, term)
    return term
