"""Worked solutions gathered into one course text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from symq.derivation.detail import in_full
from symq.render import book
from symq.render.book import Lesson
from symq.render.options import Options

from .catalogue import Chapter
from .proving import Finding, Task, derivation
from .worker import Worker


def lesson(
    worker: Worker, name: str, task: Task, findings: Sequence[Finding], options: Options
) -> Lesson:
    return worker.finish(f"writing {name}", task.writing, _lesson, name, task, findings, options)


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
