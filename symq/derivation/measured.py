"""The worked solution of a model that has claims to examine and measures to find."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from symq.derivation.classes import Formula, derive_network
from symq.derivation.exercises.means import measures
from symq.derivation.outline import Conclusion, Derivation, arguments
from symq.derivation.proof import derive
from symq.derivation.solution import derive_solution
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.theory.solution import Solution
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class SolvedLaw(Section):
    """What the measures rest on, where the sections before have not stated it."""

    solution: Solution


def derive_measured(
    model: Model,
    given: Model,
    results: Sequence[Result],
    conditions: Mapping[str, Term],
    solution: Solution,
    method: str = "",
) -> Derivation:
    """`results` are about `model`: the model as it was `given`, or that with the solver's guess."""
    if model.multiclass:
        return derive_network(solution.model or model, results, solution)
    guesses = {x.name: x.term for x in model.measure_guesses}
    right = [x.claim for x in results if x.claim in guesses and x.is_proved]
    wrong = {x.claim: x for x in results if x.claim in guesses and x.claim not in right}
    formulas = (*(Formula(x, guesses[x]) for x in right), *arguments(Writer(model), wrong, {}))
    others = {x.claim: x for x in results if x.claim not in guesses}
    if given.guess is None and _covers(solution, model, others):
        found = _as_solved(model, given, others, conditions, solution, method)
        return replace(found, sections=(*found.sections, *formulas))
    found = derive(model, tuple(others.values()), conditions)
    has_theorem = not solution.is_refuted and others
    proof = (x for x in found.sections if has_theorem or not isinstance(x, Conclusion))
    return replace(found, sections=(*proof, *_measures(model, others, solution), *formulas))


def _covers(solution: Solution, model: Model, results: Mapping[str, Result]) -> bool:
    """Whether the verdicts can be set out along with the way in which the law was found."""
    if not solution.is_proved:
        return False
    if solution.classes or solution.model is None:
        return all(x.claim == "stationary" and x.is_proved for x in results.values())
    return not results or solution.model.guess == model.guess


def _as_solved(
    model: Model,
    given: Model,
    results: Mapping[str, Result],
    conditions: Mapping[str, Term],
    solution: Solution,
    method: str,
) -> Derivation:
    """Any claim but stationarity is a theorem that was asked for, and so is proved."""
    with_proof = any(x.claim != "stationary" or not x.is_proved for x in results.values())
    solution = replace(solution, results=(*results.values(), *solution.results))
    found = derive_solution(given, solution, method, with_proof=with_proof)
    failed = {claim: x for claim, x in results.items() if not x.is_proved}
    return replace(found, sections=(*found.sections, *arguments(Writer(model), failed, conditions)))


def _measures(model: Model, results: Mapping[str, Result], solution: Solution) -> Iterator[Section]:
    if any(x.kind == "drift" for x in solution.steps):
        yield from derive_solution(model, solution).sections[1:]
        return
    if any(x.kind == "support" for x in solution.steps):
        yield derive_solution(model, solution).sections[-1]
        return
    is_proved = "stationary" in results and results["stationary"].is_proved
    is_stated = is_proved and model.guess is not None and model.guess.exact and solution.unique
    if not is_stated or solution.definitions or solution.conditions:
        yield SolvedLaw(solution)
    if solution.is_proved and solution.values:
        yield measures(model, solution)
