"""The four exit codes, and how every ending becomes one of them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from symq.api.defaults import FORMAT
from symq.errors import ModelError, Place

from .terminal import complain, say

AS_ASSERTED, OPPOSITE, BAD_INPUT, UNKNOWN = range(4)


def worst(codes: Iterable[int]) -> int:
    return max(codes, key=(AS_ASSERTED, UNKNOWN, OPPOSITE, BAD_INPUT).index, default=AS_ASSERTED)


@dataclass(frozen=True)
class Failure:
    """Why there is no answer."""

    code: int
    problem: str
    place: Place | None = None
    hint: str = ""

    @staticmethod
    def of(error: Exception) -> Failure:
        from symq.api.worker import describe

        if isinstance(error, ModelError):
            return Failure(BAD_INPUT, error.problem, error.place, error.hint)
        if isinstance(error, TimeoutError):
            return Failure(UNKNOWN, str(error), hint="allow more time with --timeout")
        if isinstance(error, OSError):
            return Failure(BAD_INPUT, error.strerror or str(error))
        return Failure(UNKNOWN, describe(error), hint="report it, with the model")

    def record(self) -> dict[str, object]:
        at = self.place
        where = {"file": at.file, "line": at.line, "column": at.column} if at else {}
        return {"problem": self.problem, **where, **({"hint": self.hint} if self.hint else {})}


@dataclass
class Ending:
    """What a command has to say at its end, however it gets there."""

    code: int = AS_ASSERTED
    # What --json prints.
    record: dict[str, Any] = field(default_factory=dict)


@contextmanager
def finish(as_json: bool = False) -> Iterator[Ending]:
    """Run a command, and exit with its code. What goes wrong is a message, never a traceback."""
    ending, failure = Ending(), None
    try:
        yield ending
    except KeyboardInterrupt:
        failure = Failure(UNKNOWN, "interrupted")
    except Exception as error:
        failure = Failure.of(error)
    if failure:
        complain(failure.problem, failure.place, failure.hint)
        ending.code = worst((ending.code, failure.code))
        ending.record["error"] = failure.record()
    if as_json:
        say(json.dumps({"format": FORMAT, **ending.record}))
    raise SystemExit(ending.code)
