"""`symq show`."""

from __future__ import annotations

from collections.abc import Sequence

from symq.api.worker import Worker
from symq.errors import ModelError
from symq.model.text import model_text
from symq.render.prism import prism

from .request import Request
from .terminal import say_file

_PRINTERS = {"symq": model_text, "prism": prism}


def show(source: str, settings: Sequence[str], language: str) -> None:
    if (printer := _PRINTERS.get(language.lower())) is None:
        raise ModelError(f"cannot print a model as `{language}`", hint="choose symq or prism")
    request = Request(settings)
    with Worker() as worker:
        model = request.read(worker, source)
        printed = worker.finish(f"printing {source}", request.seconds, printer, model)
    say_file(printed)
