"""What the commands share: their options, reading MODEL, and writing the worked solution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from symq.api import output
from symq.api.defaults import SECONDS
from symq.api.worker import Worker, check_seconds
from symq.errors import ModelError
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.specialise import specialise
from symq.model.text import text
from symq.model.validate import validate
from symq.readers.language import read_setting
from symq.readers.load import load

from .terminal import say, working


@dataclass(frozen=True)
class Request:
    settings: Sequence[str]
    timeout: float = SECONDS
    json: bool = False
    output: Path | None = None
    claims: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_seconds(self.timeout)
        if self.output:
            output.check_destination(self.output)

    @property
    def seconds(self) -> float:
        return check_seconds(self.timeout)

    def read(self, worker: Worker, source: str) -> Model:
        return worker.finish(f"reading {source}", self.seconds, _read, source, self.settings)

    def write(self, latex: Callable[[], str]) -> None:
        """Write the worked solution, if one was asked for."""
        if self.output:
            with working(f"writing {self.output}"):
                output.write(latex(), self.output)
            if not self.json:
                say(f"Wrote {self.output}")


def _read(source: str, settings: Sequence[str]) -> Model:
    model = load(source)
    values: dict[Term, Term] = {}
    for head, value in (read_setting(setting, model) for setting in settings):
        if values.setdefault(head, value) != value:
            raise ModelError(f"{text(head)} is set twice", hint="keep one --set for it")
    if values:
        model = specialise(model, values)
        validate(model)
    return model
