"""Examining a model that has lemmas. Each that is proved helps with whatever comes after it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

from symq.kernel import clock
from symq.kernel import terms as t
from symq.model.model import Lemma
from symq.model.space import membership
from symq.refute.search import counterexample
from symq.theory import lemmas
from symq.theory.chain.obligations import OBSTACLES, Unproved, reason
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem
from symq.theory.verdicts import Result

_TO_ARGUE, _TO_SEARCH = 200_000, 30_000


def examine(process: Process, name: str, usual: Callable[[Process, str], Result]) -> Result:
    """`usual` examines a claim that is no lemma."""
    proved: list[Result] = []
    for lemma in process.model.lemmas:
        if (key := (examine, lemma.name)) not in process.memo:
            process.memo[key] = _lemma(process, lemma, proved)
        found: Result = process.memo[key]
        if lemma.name == name:
            return found
        proved += [found] * found.is_proved
    if proved:
        with suppress(*OBSTACLES):
            if (found := usual(helped := assisted(process, proved), name)).is_proved:
                theorem = lemmas.with_lemmas(helped, _theorem(found))
                return replace(found, proof=theorem, premises=(*proved, *found.premises))
    return usual(process, name)


def assisted(process: Process, proved: Sequence[Result]) -> lemmas.Assisted:
    theorems = tuple(map(_theorem, proved))
    found: lemmas.Assisted = process.memo.setdefault(
        (assisted, theorems), lemmas.Assisted(process.model, theorems)
    )
    return found


def _theorem(proved: Result) -> Theorem[Holds]:
    return cast("Theorem[Holds]", proved.proof)


def _lemma(process: Process, lemma: Lemma, proved: Sequence[Result]) -> Result:
    helped = assisted(process, proved)
    try:
        with clock.allowance(_TO_ARGUE):
            theorem = lemmas.with_lemmas(helped, lemmas.by_links(helped, lemma.name))
        return Result(lemma.name, theorem, premises=tuple(proved))
    except OBSTACLES as obstacle:
        clock.tick(0)
        why, suspects = reason(obstacle, process.model), list(lemma.links)
        if isinstance(obstacle, Unproved) and obstacle.obligation.statement in suspects:
            shown = 0 if lemma.induction else suspects.index(obstacle.obligation.statement)
            suspects = suspects[shown:]
    given = (*membership(process.model), t.within(lemma.ranges), lemma.condition)
    # A trivial equation makes the search choose a value that nothing else mentions.
    scalars = (*filter(process.is_scalar, process.variables), *(x.index for x in lemma.ranges))
    given += tuple(t.Eq(x, x) for x in scalars if x.is_integer)
    for link in suspects:
        if point := counterexample(process.model, link, given=given, steps=_TO_SEARCH):
            with suppress(*OBSTACLES):
                return Result(lemma.name, lemmas.by_false_link(process, lemma.name, point))
    return Result(lemma.name, why=f"{why}; no counterexample was found")
