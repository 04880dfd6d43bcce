"""One candidate before the prover: it is proved, it rules out a distribution, or neither."""

from __future__ import annotations

from dataclasses import replace

from symq.kernel import clock
from symq.model.model import Model
from symq.model.spelling import text
from symq.prover import absence
from symq.prover.descent import has_root
from symq.prover.global_balance import balance
from symq.prover.process import Process, process_of
from symq.prover.prove import prove
from symq.prover.refute.search import witness
from symq.prover.results import Result
from symq.prover.verdicts import succeeds
from symq.solver import stability
from symq.solver.candidate import Candidate, assumed
from symq.solver.roots import exists
from symq.solver.scope import Scope, briefly
from symq.solver.solution import Solution

_SECONDS = 4

_DIVERGES = "the solution of the balance equations has no finite total"
_EXPLODES = "the balance equations have a solution, but the chain explodes"


def tried(model: Model, candidate: Candidate) -> tuple[Candidate, Solution] | None:
    """With the conditions that it needs. None unless it solves the balance equations."""
    process = process_of(candidate.put_into(model))
    more = briefly(
        _SECONDS, lambda: stability.conditions(process, process.guess, Scope.of(process))
    )
    if more and witness(process.model, more, seconds=_SECONDS) is None:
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
        if more is None and absence.diverges(process) and absence.is_connected(process):
            return candidate, _refuted(found, model, _DIVERGES)
        if absence.explodes(process) and absence.is_connected(process):
            return candidate, _refuted(found, model, _EXPLODES)
    [result] = prove(guessed, ("stationary",), 0.9 * clock.remaining())
    found = replace(found, results=(result,))
    if result.verdict != "proved":
        return candidate, _failed(found, model, process, result)
    unique = (
        result.properties.get("irreducible")
        or stability.gathers(process_of(model))
        or briefly(_SECONDS, lambda: has_root(process) or absence.is_connected(process))
    )
    return candidate, replace(found, verdict="proved", unique=unique or None)


def _refuted(found: Solution, model: Model, why: str) -> Solution:
    process = process_of(model)
    overloads = tuple(stability.overloads(process, Scope.of(process)))
    return replace(found, verdict="refuted", reason=why, overloads=overloads)


def _failed(found: Solution, model: Model, process: Process, result: Result) -> Solution:
    """A counterexample settles the matter only if there are no other parameter values."""
    example, facts = result.counterexample, result.properties
    if example and not process.model.parameters and absence.is_connected(process):
        for fact, why in (("summable", _DIVERGES), ("non-explosive", _EXPLODES)):
            if facts.get(fact) is False:
                return _refuted(found, model, why)
    why = result.reason if example is None else f"for some parameter values {example.equation}"
    return replace(found, reason=f"{text(process.guess)} solves the balance equations, but {why}")
