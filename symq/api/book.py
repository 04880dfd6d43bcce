"""Worked solutions gathered into one course text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from symq import resources
from symq.derivation.detail import in_full
from symq.derivation.solution import derive_solution
from symq.kernel.syntax import kinds
from symq.model.measures import QUESTIONS
from symq.model.model import Model
from symq.render import book
from symq.render.book import Lesson
from symq.render.options import Options

from .catalogue import Chapter
from .proving import Finding, Task, derivation
from .solving import kept
from .worker import Worker


def lesson(
    worker: Worker, name: str, task: Task, findings: Sequence[Finding], options: Options
) -> Lesson:
    return worker.finish(f"writing {name}", task.writing, _lesson, name, task, findings, options)


def is_question(source: str, model: Model) -> bool:
    """Whether it only asks for measures, so that its lesson is a solution and not a proof."""
    is_new = any(QUESTIONS & kinds(x.term) for x in model.measures)
    asks_only = bool(model.measures) and not (model.assertions or model.guess)
    return asks_only and (is_new or source in resources.derivations())


def answer(worker: Worker, name: str, model: Model, seconds: float, options: Options) -> Lesson:
    return worker.finish(f"writing {name}", 2 * seconds, _answer, name, model, seconds, options)


def document(
    title: str, chapters: Sequence[Chapter], lessons: Mapping[str, Lesson], options: Options
) -> str:
    """The book of those entries that have a lesson."""

    def part(chapter: Chapter) -> book.Part:
        entries = (x for x in chapter.entries if x.name in lessons)
        pairs = tuple((lessons[x.name], lessons.get(x.repair)) for x in entries)
        return book.Part(chapter.title, chapter.text, pairs)

    return book.book(title, [x for x in map(part, chapters) if x.lessons], options)


def _lesson(name: str, task: Task, findings: Sequence[Finding], options: Options) -> Lesson:
    with in_full(options.detail == "full"):
        return book.lesson(name, derivation(task, findings), options)


def _answer(name: str, model: Model, seconds: float, options: Options) -> Lesson:
    with in_full(options.detail == "full"):
        return book.lesson(name, derive_solution(model, kept(model, seconds)), options)
