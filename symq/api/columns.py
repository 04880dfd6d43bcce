"""Tables as plain text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence


def width(text: str) -> int:
    """How many columns of a terminal `text` takes."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def padded(rows: Sequence[Sequence[str]]) -> Iterator[list[str]]:
    """Each row with spaces after its cells, so that they line up, but none at its end."""
    widths = [max(map(width, column)) + 2 for column in zip(*rows, strict=True)]
    for row in rows:
        last = max((k for k, cell in enumerate(row) if cell), default=0)
        yield [x + " " * (widths[k] - width(x)) for k, x in enumerate(row[:last])] + [row[last]]


def table(rows: Iterable[Sequence[str]]) -> Iterator[str]:
    return map("".join, padded(list(rows)))
