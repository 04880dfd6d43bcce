"""Printing. Whatever a model says is shown as text: never as markup, never as a control code."""

from __future__ import annotations

import io
import json
import os
import re
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from symq.errors import Place

# Text, or text with a style.
Piece = str | tuple[str, str]

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_EXCERPT = 100


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader that has seen enough, such as `head`, does not change the exit code."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())
        self.quiet = True


for _stream in (sys.stdout, sys.stderr):
    if isinstance(_stream, io.TextIOWrapper):
        _stream.reconfigure(errors="backslashreplace")

out, err = _Console(soft_wrap=True), _Console(soft_wrap=True, stderr=True)


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _styled(piece: Piece) -> tuple[str, str]:
    text, style = (piece, "") if isinstance(piece, str) else piece
    return _printable(text), style


def say(*pieces: Piece, console: Console = out) -> None:
    """Print one line."""
    console.print(Text.assemble(*map(_styled, pieces)))


def say_json(record: object) -> None:
    say(json.dumps(record))


def say_table(rows: Iterable[Iterable[Piece]]) -> None:
    """Aligned columns, a line for each row however long, so that `grep` finds it whole."""
    cells = [list(map(_styled, row)) for row in rows]
    widths = [max(cell_len(text) for text, _ in column) + 2 for column in zip(*cells, strict=True)]
    for *first, last in cells:
        say(
            *(
                (set_cell_size(x, n), style)
                for (x, style), n in zip(first, widths[:-1], strict=True)
            ),
            last,
        )


def complain(problem: str, place: Place | None = None, hint: str = "") -> None:
    """What is wrong, the line where it is, and what to try."""
    say((f"{place}: " if place else "", "bold"), ("error: ", "bold red"), problem, console=err)
    if place and place.source:
        start = max(0, place.column - _EXCERPT)
        before = _printable(place.source[start : place.column - 1])
        say("    ", place.source[start : place.column + _EXCERPT], console=err)
        say("    ", " " * cell_len(before), ("^", "bold red"), console=err)
    if hint:
        say(("Try: ", "bold"), hint, console=err)


def working(activity: str) -> AbstractContextManager[object]:
    """A spinner, for a person at a terminal."""
    return err.status(Text(_printable(activity))) if err.is_terminal else nullcontext()
