"""`symq show`."""

from __future__ import annotations

from collections.abc import Sequence

from symq.api.worker import Worker
from symq.model.text import model_text

from .request import Request
from .terminal import say


def show(source: str, settings: Sequence[str]) -> None:
    with Worker() as worker:
        model = Request(settings).read(worker, source)
    for line in model_text(model).splitlines():
        say(line)
