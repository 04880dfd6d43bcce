"""What the further claims share: the claims that they rest on, and names for new quantities."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.terms import Term
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.simplify.readable import Reader
from symq.tactics.judging import Search, judge
from symq.theory.chain.process import Process
from symq.theory.statements import Formula
from symq.theory.verdicts import Result

# No name in a model is equal to one of these.
EXPECTED, CHANCE = (Symbol(name, measure=True) for name in "EP")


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
        if premise.verdict != "proved":
            why = f"`{claim}` includes `{premise.claim}`" + (
                premise.reason and f": {premise.reason}"
            )
            return Result(claim, premise.verdict, premise.counterexample, why)
    result = judge(process, claim, argue, search) if search else argue(process)
    return replace(result, premises=tuple(premises)) if result.is_proved else result


def continuous(process: Process, claim: str) -> None:
    if process.model.discrete:
        raise ModelError(f"`{claim}` is about continuous time", hint="remove `time discrete`")


def unused(process: Process, names: Iterable[str]) -> Symbol:
    """The first of `names` that the model leaves free, or else the last with a subscript."""
    model, wanted = process.model, list(names)
    taken = {x.name.partition("[")[0] for x in process.names}
    taken |= {x.index.name for jump in model.transitions for x in jump.ranges}
    taken |= {x.index.name for variable in model.variables for x in variable.ranges}
    taken |= {name for x in model.variables for name in x.names}
    spare = (f"{wanted[-1]}_{k}" for k in range(len(taken) + 1))
    return Symbol(next(name for name in (*wanted, *spare) if name not in taken))


def function(name: Symbol, *arguments: Term) -> Term:
    return t.Ref(name, t.Vector(), t.Vector(*arguments))


def proportional(name: str, state: Iterable[Term], weight: Term, where: Term = t.TRUE) -> Formula:
    return Formula(function(Symbol(name), *state), t.mul(Symbol("const"), weight), where)


def simplest(process: Process, term: Term, context: Context) -> Term:
    """A short form that the kernel has compared with `term`. A fraction is one number."""
    form = Reader(process).simplest(term, context)
    return t.number(value) if is_rational(value := closed(form)) else form


def expected(variable: Term) -> Term:
    return function(EXPECTED, variable)


def chance(event: Term) -> Term:
    return function(CHANCE, event)
