"""Bad input, as a record: what is wrong, where, and what to try."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """A position in a file, counted from 1, with the text of its line."""

    file: str
    line: int
    column: int
    source: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class ModelError(ValueError):
    """The model, or a request about it, cannot be accepted."""

    def __init__(self, problem: str, place: Place | None = None, hint: str = "") -> None:
        super().__init__(problem, place, hint)
        self.problem, self.place, self.hint = problem, place, hint

    def __str__(self) -> str:
        where = f"{self.place}: " if self.place else ""
        return where + self.problem + (f"\n  Try: {self.hint}" if self.hint else "")
