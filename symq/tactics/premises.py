"""What the further claims share: the claims that they rest on, and names for new quantities."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.terms import Term
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.simplify.readable import Reader
from symq.tactics.judging import Search, judge
from symq.theory.chain.process import Process
from symq.theory.notation import chance, expected, function, proportional, unused  # noqa: F401
from symq.theory.verdicts import Result


class Theorem(Protocol):
    def examine(self, process: Process) -> Result: ...


def resting_on(
    process: Process,
    claim: str,
    theorems: Iterable[Theorem],
    argue: Callable[[Process], Result],
    search: Search | None = None,
) -> Result:
    """The verdict on a claim that includes those of `theorems`, and so fails if one does."""
    premises: list[Result] = []
    for theorem in theorems:
        premises += (*(premise := theorem.examine(process)).premises, premise)
        if not premise.is_proved:
            why = f"`{claim}` includes `{premise.claim}`" + (
                premise.reason and f": {premise.reason}"
            )
            return Result(claim, premise.verdict, premise.counterexample, why)
    result = judge(process, claim, argue, search) if search else argue(process)
    return replace(result, premises=tuple(premises)) if result.is_proved else result


def continuous(process: Process, claim: str) -> None:
    if process.model.discrete:
        raise ModelError(f"`{claim}` is about continuous time", hint="remove `time discrete`")


def simplest(process: Process, term: Term, context: Context) -> Term:
    """A short form that the kernel has compared with `term`. A fraction is one number."""
    form = Reader(process).simplest(term, context)
    return t.number(value) if is_rational(value := closed(form)) else form
