"""A guessed formula for a measure, as in `guess L = rho / (1 - rho)`.

The claim is about the parameters for which there is a stationary distribution: the measure and
the formula are both defined there, and are equal. For a measure from a start, it is about all.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import ZERO, Term
from symq.model import exact
from symq.model.evaluate import evaluate
from symq.model.exact import Number, Undefined
from symq.model.model import Measure, Model
from symq.model.point import Point, as_term
from symq.model.space import assumed
from symq.model.spelling import text
from symq.theory.chain.process import Process, process_of
from symq.theory.conclusion import Findings, conclude
from symq.theory.counterexamples.refutation import confirmed, has_state
from symq.theory.equilibrium.long_run import is_from_start
from symq.theory.solution import Solution
from symq.theory.statements import Counterexample, Fails, Holds
from symq.theory.theorem import Unsupported, inference

# The name of the measure that has to be 0. No model can give it.
DIFFERENCE = "#difference"


def comparing(model: Model, name: str) -> Model:
    """The model that asks for the measure, for the formula, and for their difference."""
    both = [x for lines in (model.measures, model.measure_guesses) for x in lines if x.name == name]
    if len(both) != 2:
        raise ModelError(f"there is no guess for `{name}`", hint=f"add `guess {name} = ...`")
    difference = Measure(DIFFERENCE, t.sub(*(x.term for x in both)))
    return replace(model, measures=(*both, difference), measure_guesses=())


def elsewhere(model: Model, condition: Term) -> Model:
    return assumed(replace(model, measures=(), measure_guesses=()), [t.negate(condition)])


def stability(solution: Solution) -> list[Term]:
    """Its conditions, without those that only define its roots."""
    return list(solution.conditions[: len(solution.conditions) - 2 * len(solution.roots)])


def _solved(process: Process, model: Model, name: str, found: Findings) -> Solution:
    if process_of(model).model != process.model:
        raise Unsupported("what was solved is not what was asked")
    solution = conclude(comparing(model, name), found)
    if is_from_start(comparing(model, name)):
        # Whatever a stationary distribution needs is no excuse for such a measure.
        solution = conclude(comparing(model, name), Findings(quantities=found.quantities))
    elif not solution.is_proved:
        raise Unsupported(f"no stationary distribution was found: {solution.reason}")
    elif not solution.unique:
        raise Unsupported("the stationary distribution may not be the only one")
    if len(solution.values) != 3 or any(x.conditions for x in solution.values):
        raise Unsettled("it was found for some values of the parameters only")
    value, guess, _ = solution.values
    if value.exact is None or guess.exact is None:
        raise Unsupported(value.reason or f"of the guess, {guess.reason}")
    return solution


@inference()
def formula_is_right(
    process: Process, model: Model, name: str, found: Findings, rest: Callable[[Model], Findings]
) -> Holds:
    """`rest` is asked to show that there is no equilibrium wherever a condition fails."""
    solution = _solved(process, model, name, found)
    value, guess, difference = solution.values
    if difference.exact is not ZERO:
        raise Unsupported(f"{name} is {text(value.exact)}, which was not shown to equal the guess")
    where = " and ".join(map(text, stability(solution)))
    for other in (elsewhere(model, x) for x in stability(solution)):
        if not conclude(other, rest(other)).is_refuted:
            raise Unsettled(
                f"it is right where {where}, and the rest is open; an `assume` line would settle it"
            )
    remark = where and f"where {where}; elsewhere there is no stationary distribution"
    return Holds(name, replace(solution, values=(value, guess)), remark=remark)


class Unsettled(Unsupported):
    """The formula is right wherever a distribution was found, so no search can refute it."""


def stable(model: Model, solution: Solution) -> Model:
    """With the parameter values that `solution` is about."""
    return assumed(
        replace(model, parameters=(*model.parameters, *solution.roots)), solution.conditions
    )


@inference()
def formula_is_wrong(
    process: Process, model: Model, name: str, found: Findings, point: Point
) -> Fails:
    solution = _solved(process, model, name, found)

    def test(_: Process, at: Point) -> Counterexample | None:
        truth, guess = (_value(x.exact, at) for x in solution.values[:2])
        if not has_state(at) or (None not in (truth, guess) and not exact.compare(truth, guess)):
            return None
        what = f"{name} is undefined" if truth is None else f"the guess for {name} is wrong"
        lhs, rhs = (None if x is None else as_term(x) for x in (truth, guess))
        return Counterexample(what, at.parameters, None, lhs, rhs, (name, "guess"))

    return confirmed(process_of(stable(model, solution)), name, point, test)


def _value(term: Term, point: Point) -> Number | None:
    with suppress(Undefined):
        return evaluate(term, point.values)
    return None
