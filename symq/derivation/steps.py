"""The parts that every worked solution is made of. Prose about them lives in the templates."""

from __future__ import annotations

import re
from dataclasses import dataclass

from symq.errors import Place
from symq.kernel import terms as t
from symq.kernel.terms import Range, Term
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class Use:
    """The equation `label`, times `factor`, summed over `ranges`.

    The `result` is given if double sums cancel in it, which a reader would not see unaided.
    """

    label: str
    factor: Term
    ranges: tuple[Range, ...]
    result: Term | None = None


@dataclass(frozen=True)
class Link:
    """`relation term`, `by` the displays with these labels, and `since` these facts hold."""

    term: Term
    by: tuple[str, ...] = ()
    since: tuple[Term, ...] = ()
    relation: type[t.Compare] = t.Eq
    uses: tuple[Use, ...] = ()


@dataclass(frozen=True)
class Chain:
    """start = ... = ..., made only by `Scope.chain`, which has the kernel check every link."""

    start: Term
    links: tuple[Link, ...]

    @property
    def end(self) -> Term:
        return self.links[-1].term if self.links else self.start

    @property
    def exchanges(self) -> list[Use]:
        return [x for link in self.links for x in link.uses if x.result is not None]


@dataclass(frozen=True)
class Display:
    """A numbered formula, for every value in `ranges`, with the `name` that the model gave it."""

    term: Term
    label: str
    ranges: tuple[Range, ...] = ()
    name: str = ""
    # Which line of the model it comes from, since several may have one name.
    place: Place | None = None
    # What the indices must also satisfy.
    where: Term = t.TRUE


@dataclass(frozen=True)
class Case:
    """What holds where `condition` does, for every value in `ranges`."""

    chain: Chain
    condition: Term = t.TRUE
    ranges: tuple[Range, ...] = ()


class Section:
    """A part of a document. The template of `KellyLemma` is `kelly_lemma.tex.j2`."""

    @property
    def template(self) -> str:
        return re.sub(r"(?<!^)(?=[A-Z])", "_", type(self).__name__).lower()


@dataclass(frozen=True)
class Stated(Section):
    """For a claim whose template needs only its result. The template has the claim's name."""

    result: Result

    @property
    def template(self) -> str:
        return self.result.claim
