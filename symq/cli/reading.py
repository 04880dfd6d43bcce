"""From MODEL and `--set` to a model."""

from __future__ import annotations

from collections.abc import Sequence

from symq.api.worker import Worker
from symq.errors import ModelError
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.specialise import specialise
from symq.model.text import text
from symq.model.validate import validate
from symq.readers.language import read_setting
from symq.readers.load import load

# Reading is allowed this long, however short the limit for a claim.
_SECONDS = 30.0


def read(worker: Worker, source: str, settings: Sequence[str], timeout: float = 0) -> Model:
    seconds = max(timeout, _SECONDS)
    try:
        return worker.call(seconds, _read, source, settings)
    except TimeoutError:
        raise TimeoutError(f"reading {source} took more than {seconds:g} s") from None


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
