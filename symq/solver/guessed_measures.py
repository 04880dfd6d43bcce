"""The verdict on a guessed formula for a measure, as in `guess L = rho / (1 - rho)`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.syntax import free, kinds, subterms
from symq.kernel.terms import Term
from symq.measures.identities import are_equal, filled
from symq.measures.values import MEASURES, outermost_measures
from symq.model.model import Measure, Model
from symq.model.space import assumed
from symq.model.spelling import text
from symq.refute.search import counterexample
from symq.simplify.scope import Scope
from symq.solver.solve import solve
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import process_of
from symq.theory.solution import Solution, Value
from symq.theory.statements import Counterexample
from symq.theory.verdicts import Result


def check_guess(model: Model, name: str, seconds: float = 60) -> Result:
    """The claim is about the parameters for which there is a stationary distribution."""
    both = [x for lines in (model.measures, model.measure_guesses) for x in lines if x.name == name]
    if len(both) != 2:
        raise ModelError(f"there is no guess for `{name}`", hint=f"add `guess {name} = ...`")
    parts = dict.fromkeys(part for x in both for part in outermost_measures(x.term))
    lines = (*both, *(Measure(f"{name} part {k}", x) for k, x in enumerate(parts)))
    asked = replace(model, measures=lines, measure_guesses=())
    try:
        with clock.limit(seconds):
            return _compared(asked, name, solve(asked, 0.7 * seconds, own_first=True))
    except OBSTACLES as obstacle:
        return Result(name, "unknown", reason=reason(obstacle))


def _compared(model: Model, name: str, solution: Solution) -> Result:
    if solution.verdict != "proved":
        return Result(
            name, "unknown", reason=f"no stationary distribution was found: {solution.reason}"
        )
    if not solution.unique:
        return Result(name, "unknown", reason="the stationary distribution may not be the only one")
    value, guess, *parts = solution.values
    solution = replace(solution, values=(value, guess))
    if value.exact is None or guess.exact is None:
        return Result(name, "unknown", reason=value.reason or f"of the guess, {guess.reason}")
    parts = [x for x in parts if x.exact is not None]
    stable = replace(model, parameters=(*model.parameters, *solution.roots))
    stable = assumed(stable, solution.conditions)
    process = process_of(stable)
    formula = _as_written(process.model.measures[1].term, guess, parts)
    roots = {x.head for x in solution.roots}
    conditions = [x for x in solution.conditions if roots.isdisjoint(free(x))]
    where = " and ".join(map(text, conditions))

    def is_right() -> bool:
        scope, solved = Scope.of(process), solution.model
        if solved and solved.guess and t.Sum in kinds(value.exact):
            is_cleared = are_equal(value.asked, guess.asked, parts, process_of(solved), scope)
            return is_cleared or scope.equal(value.exact, formula)
        return scope.equal(value.exact, formula)

    if briefly(0.5 * clock.remaining(), is_right):
        if not all(_is_needed(model, x) for x in conditions):
            why = (
                f"it is right where {where}, and the rest is open; an `assume` line would settle it"
            )
            return Result(name, "unknown", reason=why)
        why = where and f"where {where}; elsewhere there is no stationary distribution"
        return Result(name, "proved", reason=why, cited=solution.cited, evidence=solution)
    point = counterexample(process.model, t.Eq(value.exact, formula), seconds=clock.remaining())
    if point is None or (truth := point.value(value.exact)) is None:
        problem = f"{name} is {text(value.exact)}, which was not shown to equal the guess"
        return Result(name, "unknown", reason=f"{problem}; no counterexample was found")
    sides = name, "guess"
    found = Counterexample(
        f"the guess for {name} is wrong", point.parameters, None, truth, point.value(formula), sides
    )
    return Result(name, "refuted", found, evidence=solution)


def _as_written(term: Term, guess: Value, parts: Sequence[Value]) -> Term:
    """Tidying may have removed a point at which the guess is undefined, as in p / p."""
    formula = filled(term, {x.asked: x.exact for x in parts})
    partial = (x for x in subterms(formula) if isinstance(x, t.Pow | t.Log))
    is_safe = all(MEASURES.isdisjoint(kinds(x)) for x in partial)
    return guess.exact if MEASURES & kinds(formula) and is_safe else formula


def _is_needed(model: Model, condition: Term) -> bool:
    """Whether there is no stationary distribution wherever `condition` fails."""
    with suppress(ModelError):
        rest = assumed(replace(model, measures=()), [t.negate(condition)])
        return solve(rest, 0.5 * clock.remaining()).verdict == "refuted"
    return False
