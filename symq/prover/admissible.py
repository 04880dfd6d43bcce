"""Refusing a model that is no Markov chain, about which anything could be "proved"."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from sympy import Basic

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Stuck, cases
from symq.kernel.terms import ZERO
from symq.model.model import Condition, Model, Parameter
from symq.model.space import membership
from symq.model.spelling import text
from symq.prover.jumps import Jump, Unsupported
from symq.prover.obligations import Obligation, Unproved, discharge
from symq.prover.process import Process
from symq.prover.refute import search
from symq.prover.refute.point import Point
from symq.prover.refute.sampling import narrowed
from symq.prover.verdicts import remembered


def nonnegative(jumps: Iterable[Jump]) -> Iterator[Obligation]:
    for jump in jumps:
        what = f"the rate of `{jump.label}` is defined and not negative"
        yield Obligation(what, t.Ge(jump.rate, ZERO), (t.within(jump.ranges), jump.guard))


@remembered
def rates_are_nonnegative(process: Process) -> None:
    discharge(nonnegative(process.jumps), process.states)


@remembered
def admit(process: Process) -> None:
    """Raise ModelError if the model is shown to be bad, and Unsupported if it may be vacuous."""
    _check_inhabited(process.model)
    for jump, obligation in zip(process.jumps, nonnegative(process.jumps), strict=True):
        try:
            with suppress(clock.OutOfTime), clock.limit(5):
                discharge([obligation], process.states)
        except Unproved as unproved:
            _look_for_bad_rate(process, jump, unproved)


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
            clock.remaining()
            raise Unsupported("no parameter values and state were found that meet the assumptions")
        raise _empty(model, "")
    if point := search.empty_for(model):
        raise _empty(model, f" when {_values(point.parameters)}")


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


def _empty(model: Model, when: str) -> ModelError:
    place = (model.constraints or model.variables)[-1].place
    hint = "check the bounds and `where` lines, or assume more about the parameters"
    return ModelError(f"the state space is empty{when}", place, hint)


def _look_for_bad_rate(process: Process, jump: Jump, unproved: Unproved) -> None:
    happens = t.all_of(t.within(jump.ranges), jump.guard)
    point = search.counterexample(
        process.model,
        t.implies(jump.guard, t.Ge(jump.rate, ZERO)),
        given=(*membership(process.model), t.within(jump.ranges)),
        hint=t.operands(t.And, t.all_of(happens, unproved.hint)),
        seconds=2,
    )
    if point:
        raise _bad_rate(jump, point)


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
