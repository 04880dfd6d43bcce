"""Printing. Whatever a model says is shown as text: never as markup, never as a control code.

Rich takes as long to import as a small proof takes to run, so it only draws progress.
"""

from __future__ import annotations

import errno
import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

import typer

from symq.api.columns import padded, width
from symq.api.defaults import is_inline
from symq.errors import Place

# Text, or text with a style: "bold", a colour, or both.
Piece = str | tuple[str, str]

_COLOURS = {"proved": "green", "refuted": "red", "unknown": "yellow"}

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_EXCERPT = 100
# Windows gives the second for a pipe that its reader has closed.
_CLOSED = (errno.EPIPE, errno.EINVAL)


def _printable(piece: Piece) -> str:
    text = piece if isinstance(piece, str) else piece[0]
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _styled(piece: Piece) -> str:
    if isinstance(piece, str) or os.environ.get("NO_COLOR"):
        return _printable(piece)
    colour = piece[1].replace("bold", "").strip()
    return typer.style(_printable(piece), fg=colour or None, bold="bold" in piece[1] or None)


def say(*pieces: Piece, error: bool = False) -> None:
    """Print one line."""
    stream = sys.stderr if error else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    line = "".join(map(_styled, pieces)).encode(encoding, "backslashreplace").decode(encoding)
    with _unless_closed(stream):
        typer.echo(line, err=error)


def say_file(text: str) -> None:
    """Print what a program will read. Off a terminal it is UTF-8, as an escape would change it."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    for line in text.splitlines():
        say(line)


@contextmanager
def _unless_closed(stream: TextIO) -> Iterator[None]:
    """A reader that has seen enough, such as `head`, does not change the exit code."""
    try:
        yield
    except OSError as error:
        if error.errno not in _CLOSED:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say_table(rows: Iterable[Iterable[Piece]]) -> None:
    """Aligned columns, a line for each row however long, so that `grep` finds it whole."""
    cells = list(map(list, rows))
    for row, texts in zip(cells, padded([list(map(_printable, x)) for x in cells]), strict=True):
        say(
            *(
                new if isinstance(x, str) else (new, x[1])
                for x, new in zip(row, texts, strict=False)
            )
        )


def say_verdict(before: str, verdict: str, after: str) -> None:
    say(before, (verdict, f"bold {_COLOURS[verdict]}"), after)


def complain(problem: str, place: Place | None = None, hint: str = "") -> None:
    """What is wrong, the line where it is, and what to try."""
    say((f"{place}: " if place else "", "bold"), ("error: ", "bold red"), problem, error=True)
    if place and place.source:
        start = max(0, place.column - _EXCERPT)
        before = place.source[start : place.column - 1]
        say("    ", place.source[start : place.column + _EXCERPT], error=True)
        say("    ", " " * width(_printable(before)), ("^", "bold red"), error=True)
    if hint:
        say(("Try: ", "bold"), hint, error=True)


@contextmanager
def working(activity: str, steps: int | None = None) -> Iterator[Callable[[], None]]:
    """Show a person at a terminal that work goes on. The value counts one of `steps` as done."""
    if is_inline() or not (sys.stderr and sys.stderr.isatty()):  # Drawing takes a thread.
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    with progress.Progress(
        progress.SpinnerColumn("line" if console.options.ascii_only else "dots"),
        progress.TextColumn("{task.description}", markup=False),
        *((progress.BarColumn(), progress.MofNCompleteColumn()) if steps else ()),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as display:
        task = display.add_task(_printable(activity), total=steps)
        yield lambda: display.advance(task)
