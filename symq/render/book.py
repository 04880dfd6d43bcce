"""Many worked solutions as one text, with chapters and contents."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from symq.derivation.classes import Appendix
from symq.derivation.exercises.means import SolutionMeasures
from symq.derivation.outline import Conclusion, Derivation
from symq.derivation.solution import SolutionLaw
from symq.derivation.steps import Section
from symq.model.model import Model
from symq.model.text import model_text

from .document import converted, fragment
from .escape import escape
from .latex import finished, lowered, untitled
from .once import Said
from .options import Options
from .sandbox import Sandbox, blaming


@dataclass(frozen=True)
class Opening(Section):
    """The title of a lesson, and the words that lead into its problem."""

    name: str


@dataclass(frozen=True)
class Lesson:
    """One worked solution, as LaTeX whose labels all begin with `prefix`.

    `upshot` is what it shows, to be quoted. `appendices` has, by their labels, the proofs about
    general nodes, which a book prints once for all its lessons.
    """

    name: str
    prefix: str
    body: str
    upshot: str
    appendices: Mapping[str, str]


@dataclass(frozen=True)
class Part:
    """A chapter. Each lesson comes with the one that repairs it, if it is about a slip."""

    title: str
    text: str
    lessons: tuple[tuple[Lesson, Lesson | None], ...]


def lesson(name: str, derivation: Derivation, options: Options) -> Lesson:
    is_plain = re.fullmatch(r"[a-z0-9-]+", name)
    prefix = name if is_plain else hashlib.sha256(ascii(name).encode()).hexdigest()[:8]

    def text(*sections: Section, prefix: str = prefix, book: str = "") -> str:
        return fragment(replace(derivation, sections=sections), prefix, options, book)

    shared = [x for x in derivation.sections if isinstance(x, Appendix) and not x.is_own]
    own = (x for x in derivation.sections if not any(x is y for y in shared))
    opening = text(Opening(name)).rstrip()
    solution = lowered(untitled(text(*own, book=_chain(derivation.model))))
    body, appendices = f"{opening}\n{solution}", {}
    for appendix in shared:
        start = f"node:{appendix.name}"
        label = f"{start}:appendix:0"
        body = body.replace(f"{{{prefix}:appendix:{appendix.place}}}", f"{{{label}}}")
        source = text(replace(appendix, place=0), prefix=start)
        appendices[label] = source.replace(r"\appendix", "")
    body = body.replace(rf"Appendix~\ref{{{prefix}:", rf"Section~\ref{{{prefix}:")
    upshot = re.sub(r"(?m)^\\section\{.*\n", "", text(*_upshot(derivation)))
    return Lesson(name, prefix, body, upshot, appendices)


def _chain(model: Model) -> str:
    """What two models share if a proof about one is a proof about the other."""
    unasked = replace(model, assertions=(), measures=(), measure_guesses=(), outputs=())
    return model_text(replace(unasked, title=(), text=(), meanings=()))


def _upshot(derivation: Derivation) -> Iterator[Section]:
    """The stationary distribution and the measures, without the working."""
    guess = derivation.model.guess
    for section in derivation.sections:
        if isinstance(section, Conclusion) and guess and "stationary" in section.results:
            shown = (x for x in section.results.values() if x.is_proved)
            results = {x.claim: x for x in shown if x.claim in ("stationary", "detailed")}
            yield replace(section, results=results, law=guess.term)
        elif isinstance(section, SolutionLaw):
            yield replace(section, steps=(), sums=(), has_special=False, is_theorem=True)
        elif isinstance(section, SolutionMeasures):
            yield replace(section, workings=(), shows_work=False)


def _new(lesson: Lesson, said: Said) -> Lesson:
    return replace(lesson, body=said.once(lesson.body, f"{lesson.prefix}:title"))


def book(title: str, parts: Sequence[Part], options: Options) -> str:
    """The text of the file, or for a PDF its LaTeX."""
    said = Said()
    parts = [replace(x, lessons=tuple((_new(y, said), z) for y, z in x.lessons)) for x in parts]
    lessons = (x for part in parts for x, _ in part.lessons)
    appendices = {label: source for x in lessons for label, source in x.appendices.items()}
    with blaming(options.templates):
        templates = Sandbox(options.templates)
        templates.filters["text"] = escape
        source = templates.get_template("book.tex.j2").render(
            title=title, parts=parts, appendices=list(appendices.values()), format=options.format
        )
    return converted(finished(source), options)
