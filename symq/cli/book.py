"""`symq book`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from symq.api import book, catalogue, proving, solving
from symq.api.worker import Worker
from symq.render.book import Lesson

from . import solve
from .batch import in_parallel
from .exits import AS_ASSERTED, UNKNOWN, Ending, Failure, worst
from .prove import exit_code
from .request import Request
from .terminal import complain, say


def write_book(names: Sequence[str], title: str, request: Request, ending: Ending) -> None:
    """An entry that cannot be worked out is reported and left out, so that the rest is not lost."""
    chapters = catalogue.chosen(names)
    sources = [entry.name for chapter in chapters for entry in chapter.entries]
    with Worker() as worker:  # A mistyped name is refused before any proof is begun.
        for source in (x.name for part in chapters if not part.topic for x in part.entries):
            request.read(worker, source)
    done: dict[str, tuple[int, Lesson] | Failure] = {}
    in_parallel(partial(_lesson, request=request), sources, done)
    lessons = {}
    for source in sources:
        if isinstance(outcome := done[source], Failure):
            complain(f"{source} is left out: {outcome.problem}", outcome.place, outcome.hint)
            code = outcome.code
        else:
            code, lessons[source] = outcome
            if code != AS_ASSERTED:
                how = "unknown" if code == UNKNOWN else "the opposite of what is asserted"
                say(f"{source}: a claim is {how}", error=True)
        ending.code = worst((ending.code, code))
    if lessons:
        request.write(partial(book.document, title, chapters, lessons))


def _lesson(worker: Worker, source: str, request: Request) -> tuple[int, Lesson] | Failure:
    try:
        if book.is_question(source, model := request.read(worker, source)):
            code = solve.exit_code(solving.find(worker, model, request.seconds))
            return code, book.answer(worker, source, model, request.seconds, request.options)
        task = proving.plan(worker, model, (), request.seconds)
        findings = tuple(proving.examine(worker, task))
        return exit_code(task, findings), book.lesson(
            worker, source, task, findings, request.options
        )
    except Exception as error:
        return Failure.of(error)
