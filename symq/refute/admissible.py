"""Refusing a model that is no Markov chain, about which anything could be "proved"."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from sympy import Basic

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Stuck, cases
from symq.kernel.terms import ZERO
from symq.model.model import Condition, Model, Parameter
from symq.model.point import Point
from symq.model.space import membership
from symq.model.spelling import text
from symq.model.wording import listed
from symq.refute import search
from symq.refute.sampling import narrowed
from symq.theory.chain.jumps import Jump, summed
from symq.theory.chain.obligations import Obligation, Unproved, discharge
from symq.theory.chain.process import Process
from symq.theory.chain.rates import nonnegative, probabilities, rates_are_nonnegative
from symq.theory.theorem import Unsupported, remembered, succeeds

_STEPS = 60_000


@remembered
def admit(process: Process) -> str:
    """A remark on the state space, if it needs one.

    Raises ModelError if the model is shown to be bad, and Unsupported if it may be vacuous.
    """
    _check_inhabited(process.model)
    if process.has_prefixes:
        from symq.theory.lists.defined import take_over  # Few models need it.

        take_over(process)
    if not clock.briefly(_STEPS, partial(succeeds, rates_are_nonnegative, process)):
        for jump, obligation in zip(process.jumps, nonnegative(process.jumps), strict=True):
            if unproved := _gap(obligation, process):
                _look_for_bad_rate(process, jump, unproved)
        for obligation in probabilities(process):
            if unproved := _gap(obligation, process):
                _look_for_excess(process, unproved)
    if point := search.empty_for(process.model):
        where = f"as when {_values(point.parameters)}"
        return f"the state space is empty for some values, {where}; this is about the others"
    return ""


def _gap(obligation: Obligation, process: Process) -> Unproved | None:
    try:
        with clock.attempt(_STEPS):
            discharge([obligation], process.states)
    except Unproved as unproved:
        return unproved
    return None


def _check_inhabited(model: Model) -> None:
    if not any(search.witness(x, membership(model)) for x in (*narrowed(model), model)):
        if search.contradictory(model):
            culprit = _first_contradiction(model)
            raise ModelError(
                "the assumptions contradict each other, so no parameter values are left",
                culprit.place,
                "weaken this line or one before it",
            )
        if not search.contradictory(model, membership(model)):
            _check_members(model)
            clock.tick()
            raise Unsupported("no parameter values and state were found that meet the assumptions")
        raise _empty(model)


def _check_members(model: Model) -> None:
    """An assumption about a member that does not exist can never be met."""
    declared = Process(replace(model, assumptions=())).parameters
    for line in model.assumptions:
        try:
            cases(line.condition, declared)
        except Stuck as stuck:
            if "index" in stuck.problem:
                problem = f"in this assumption, a member of `{stuck.term.args[0]}` {stuck.problem}"
                raise ModelError(problem, line.place, "compare it with the `param` line") from None


def _first_contradiction(model: Model) -> Condition | Parameter:
    for count, line in enumerate(model.assumptions):
        if search.contradictory(replace(model, assumptions=model.assumptions[: count + 1])):
            return line
    return model.parameters[0]


def _empty(model: Model) -> ModelError:
    place = (model.constraints or model.variables)[-1].place
    hint = "check the bounds and `where` lines, or assume more about the parameters"
    return ModelError("the state space is empty", place, hint)


def _look_for_bad_rate(process: Process, jump: Jump, unproved: Unproved) -> None:
    happens = t.all_of(t.within(jump.ranges), jump.guard)
    point = search.counterexample(
        process.model,
        t.implies(jump.guard, t.Ge(jump.rate, ZERO)),
        given=(*membership(process.model), t.within(jump.ranges)),
        hint=t.operands(t.And, t.all_of(happens, unproved.hint)),
        steps=_STEPS // 2,
    )
    if point:
        raise _bad_rate(jump, point)


def _look_for_excess(process: Process, unproved: Unproved) -> None:
    statement, inside = unproved.obligation.statement, membership(process.model)
    hint = t.operands(t.And, unproved.hint)
    point = search.counterexample(
        process.model,
        statement,
        given=(*inside, *unproved.obligation.given),
        hint=hint,
        steps=_STEPS,
    )
    if point and (total := point.value(statement.left)) is not None:
        taken = [x for x in process.jumps if point.value(summed(x, x.rate))]
        when = f", when {_values(point.parameters)}" if point.parameters else ""
        labels = listed(dict.fromkeys(x.label for x in taken))
        problem = (
            f"the probabilities of {labels} add up to {text(total)} in the state "
            f"{_values(point.state)}{when}, and those of one step cannot exceed 1"
        )
        advice = "lower them, add an `assume` line, or remove `time discrete` if they are rates"
        raise ModelError(problem, taken[-1].place, advice)


def _bad_rate(jump: Jump, point: Point) -> ModelError:
    rate = point.value(jump.rate)
    part = "guard" if point.value(jump.guard) is None else "rate"
    fault = "undefined" if rate is None or part == "guard" else f"negative ({text(rate)})"
    where = f"in the state {_values({**point.state, **point.indices})}"
    when = f", when {_values(point.parameters)}" if point.parameters else ""
    hint = "add a `when` clause, or an `assume` line that rules this out"
    return ModelError(f"the {part} of `{jump.label}` is {fault} {where}{when}", jump.place, hint)


def _values(values: Mapping[str, object]) -> str:
    shown = (f"{name} = {text(x) if isinstance(x, Basic) else x}" for name, x in values.items())
    return ", ".join(shown)
