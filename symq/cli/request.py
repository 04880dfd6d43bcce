"""What the commands share: their options, reading MODEL, and writing the worked solution."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from symq.api import certificates, output
from symq.api.defaults import SECONDS
from symq.api.worker import Worker, check_seconds
from symq.errors import ModelError
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.specialise import specialise
from symq.model.spelling import text
from symq.model.validate import validate
from symq.readers.language import is_range, read_choices, read_setting
from symq.readers.load import load
from symq.render.notation import Notation
from symq.render.options import Options
from symq.render.symbols import check_symbols

from .terminal import say, working

if TYPE_CHECKING:
    from symq.api.sweeps import Sweep


@dataclass(frozen=True)
class Request:
    settings: Sequence[str]
    timeout: float = SECONDS
    json: bool = False
    output: Path | None = None
    claims: Sequence[str] = ()
    options: Options = field(default_factory=Options)
    certificate: Path | None = None
    measures: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_seconds(self.timeout)
        if self.certificate:
            certificates.check_folder(self.certificate)

    @property
    def seconds(self) -> float:
        return check_seconds(self.timeout)

    @property
    def has_ranges(self) -> bool:
        return any(map(is_range, self.settings))

    def read_each(self, worker: Worker, source: str) -> Sweep:
        arguments = source, self.settings, self.measures
        return worker.finish(f"reading {source}", self.seconds, _read_each, *arguments)

    def read(self, worker: Worker, source: str) -> Model:
        if self.has_ranges:
            problem = "a range of values is for `prove` or `solve`, on one model"
            raise ModelError(problem, hint="give each parameter one value")
        model = worker.finish(
            f"reading {source}", self.seconds, _read, source, self.settings, self.measures
        )
        if self.options.symbols:
            check_symbols(self.options.symbols, Notation(model).names)
        return model

    def write(self, document: Callable[[Options], str]) -> None:
        """Write the worked solution, if one was asked for."""
        if self.output:
            with working(f"writing {self.output}"):
                output.write(document(self.options), self.output)
            if not self.json:
                say(f"Wrote {self.output}")


def options_for(
    path: Path | None,
    style: str,
    detail: str,
    templates: Path | None,
    symbols: Sequence[str] | None,
    prefix: str = "",
    method: str = "convolution",
) -> Options:
    """How to write the document at `path`. What cannot be done is refused before any work."""
    chosen: dict[str, str] = {}
    for name, equals, symbol in (x.replace(" ", "").partition("=") for x in symbols or ()):
        if not equals:
            raise ModelError(f"--symbol {name} gives no symbol", hint="write it as mu=nu")
        if chosen.setdefault(name, symbol) != symbol:
            raise ModelError(f"{name} has two symbols", hint="keep one --symbol for it")
    options = Options("tex", style, detail, templates, chosen, prefix, method)
    if path is None:
        if method != Options().method:
            raise ModelError("--method needs a document", hint="add -o FILE")
        if options != Options():
            problem = "--style, --detail, --symbol, --prefix and --templates need a document"
            raise ModelError(problem, hint="add -o FILE")
        return options
    output.check_destination(path)
    return replace(options, format=output.format_of(path))


def _read(source: str, settings: Sequence[str], measures: Sequence[str] = ()) -> Model:
    model = load(source, measures)
    if values := _once(read_setting(x, model) for x in settings):
        validate(model := specialise(model, values))
    return model


def _read_each(source: str, settings: Sequence[str], measures: Sequence[str]) -> Sweep:
    from symq.api.sweeps import sweep

    model = load(source, measures)
    values = _once((read_choices if is_range(x) else read_setting)(x, model) for x in settings)
    choices = {head: x for head, x in values.items() if isinstance(x, tuple)}
    return sweep(model, {head: x for head, x in values.items() if head not in choices}, choices)


def _once(settings: Iterable[tuple[Term, Term]]) -> dict[Term, Term]:
    values: dict[Term, Term] = {}
    for head, value in settings:
        if values.setdefault(head, value) != value:
            raise ModelError(f"{text(head)} is set twice", hint="keep one --set for it")
    return values
