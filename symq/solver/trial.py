"""One candidate before the prover: it is proved, it rules out a distribution, or neither."""

from __future__ import annotations

from dataclasses import replace

from symq.kernel.clock import briefly
from symq.model.model import Model
from symq.model.space import assumed
from symq.model.spelling import text
from symq.refute.search import witness
from symq.search import stability
from symq.search.candidate import Candidate
from symq.search.roots import exists
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.tactics.prove import prove
from symq.theory.balance.global_balance import balance
from symq.theory.chain.process import Process, process_of
from symq.theory.equilibrium import nonexistence
from symq.theory.queues.stability import gathers, overloads
from symq.theory.recurrence.descent import has_root
from symq.theory.solution import Solution
from symq.theory.theorem import succeeds
from symq.theory.verdicts import Result

_STEPS = 60_000

_DIVERGES = "the solution of the balance equations has no finite total"
_EXPLODES = "the balance equations have a solution, but the chain explodes"


def tried(model: Model, candidate: Candidate) -> tuple[Candidate, Solution] | None:
    """With the conditions that it needs. None unless it solves the balance equations."""
    process = process_of(candidate.put_into(model))
    more = briefly(_STEPS, lambda: stability.conditions(process, process.guess, Scope.of(process)))
    if more and witness(process.model, more, steps=_STEPS) is None:
        more = None
    if more is None and (supposed := stability.supposed(process)):
        more = supposed
    candidate = replace(candidate, conditions=(*candidate.conditions, *(more or ())))
    guessed = candidate.put_into(model)
    process, before = (
        process_of(guessed),
        Scope.of(process_of(assumed(model, candidate.conditions))),
    )
    if not succeeds(balance, process):
        return None
    if not all(exists(root, candidate.radicals, before) for root in candidate.roots):
        return None
    steps = (*candidate.steps, candidate.conclusion(process.variables))
    found = Solution("unknown", model=guessed, steps=steps)
    if not candidate.conditions:
        if more is None and nonexistence.diverges(process) and nonexistence.is_connected(process):
            return candidate, _refuted(found, model, _DIVERGES)
        if nonexistence.explodes(process) and nonexistence.is_connected(process):
            return candidate, _refuted(found, model, _EXPLODES)
    [result] = prove(guessed, ("stationary",))
    found = replace(found, results=(result,))
    if result.verdict != "proved":
        return candidate, _failed(found, model, process, result)
    unique = (
        result.properties.get("irreducible")
        or gathers(process_of(model))
        or briefly(_STEPS, lambda: has_root(process) or nonexistence.is_connected(process))
    )
    return candidate, replace(found, verdict="proved", unique=unique or None)


def _refuted(found: Solution, model: Model, why: str) -> Solution:
    process = process_of(model)
    nodes = overloads(process, lambda term, _: tidy(term, Scope.of(process)))
    return replace(found, verdict="refuted", reason=why, overloads=nodes)


def _failed(found: Solution, model: Model, process: Process, result: Result) -> Solution:
    """A counterexample settles the matter only if there are no other parameter values."""
    example, facts = result.counterexample, result.properties
    if example and not process.model.parameters and nonexistence.is_connected(process):
        for fact, why in (("summable", _DIVERGES), ("non-explosive", _EXPLODES)):
            if facts.get(fact) is False:
                return _refuted(found, model, why)
    why = result.reason if example is None else f"for some parameter values {example.equation}"
    return replace(found, reason=f"{text(process.guess)} solves the balance equations, but {why}")
