"""A claim holds nowhere but where a condition on the parameters does."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import suppose
from symq.kernel.syntax import free, is_discrete
from symq.kernel.terms import ZERO, Term
from symq.model.model import Model
from symq.model.space import assumed, hypotheses
from symq.theory.chain.process import Process, process_of
from symq.theory.conditions.consequences import Consequence, Probe, consequences
from symq.theory.conditions.elimination import System, systems
from symq.theory.conditions.windows import Numbers, Window, window
from symq.theory.equilibrium.nonexistence import diverges
from symq.theory.theorem import Theorem, Unsupported, inference

_MOST_SPLITS = 4


@dataclass(frozen=True)
class Necessary:
    """Wherever `claim` holds, so do the `conditions`."""

    claim: str
    conditions: tuple[Term, ...]
    # For a reader: the equations that show it, and the conditions without which the sum diverges.
    equations: tuple[Consequence, ...] = field(default=(), compare=False)
    window: Window | None = field(default=None, compare=False)
    convergent: tuple[Term, ...] = field(default=(), compare=False)


def is_necessary(
    theorem: Theorem[Necessary], model: Model, claim: str, parts: Iterable[Term]
) -> bool:
    """Whether `theorem` says that of this claim and model."""
    is_own = isinstance(theorem, Theorem) and theorem.model == process_of(model).model
    return is_own and theorem.statement == Necessary(claim, tuple(parts))


def as_stated(model: Model, conditions: Iterable[Term]) -> list[Term]:
    """The parts of `conditions`, in the terms of the model's process."""
    own, more = (process_of(x).model.assumptions for x in (model, assumed(model, conditions)))
    if more[: len(own)] != own:
        raise Unsupported("the conditions change the model")
    return [y for x in more[len(own) :] for y in t.operands(t.And, x.condition)]


@inference()
def by_equations(
    process: Process,
    model: Model,
    claim: str,
    conditions: tuple[Term, ...],
    probes: Iterable[Probe],
) -> Necessary:
    """Each part follows from the equations at the `probes`, or else the total is not finite."""
    found = tuple(x for probe in probes for x in consequences(process, claim, probe))
    shown, convergent = list[Term](), []
    for part in _parts(process, model, conditions):
        if not _follows(process, part, found):
            without = process_of(assumed(process.model, (*shown, t.negate(part))))
            is_defined = holds(t.any_of(part, t.negate(part)), assuming(shown, process.parameters))
            if not (claim in ("normalised", "stationary") and is_defined and diverges(without)):
                raise Unsupported("the claim may hold elsewhere too")
            convergent.append(part)
        shown.append(part)
    return Necessary(claim, conditions, found, convergent=tuple(convergent))


@inference(uses="a solution of the balance equations of an irreducible chain is positive")
def by_window(
    process: Process, model: Model, conditions: tuple[Term, ...], states: Sequence[Numbers]
) -> Necessary:
    """Without the conditions, no product solves the balance equations of these states."""
    found, goal = window(process, states), t.all_of(*_parts(process, model, conditions))
    zeros = (*found.zeros, *assumed_zeros(process))
    solved = systems(zeros, found.unknowns, found.context)
    if not all(_implies(x, goal, process.parameters, found.unknowns) for x in solved):
        raise Unsupported("a product may solve the balance equations elsewhere too")
    return Necessary("productform", conditions, window=found)


def _parts(process: Process, model: Model, conditions: tuple[Term, ...]) -> list[Term]:
    parts = as_stated(model, conditions)
    known = {x.name for x in process.model.parameters}
    if process_of(model).model != process.model or not free(t.Vector(*parts)) <= known:
        raise Unsupported("the condition is not about the parameters of this model")
    return parts


def assumed_zeros(process: Process) -> list[Term]:
    equations = (y for x in hypotheses(process.model) for y in t.operands(t.And, x))
    return [t.sub(*x.args) for x in equations if isinstance(x, t.Eq) and not is_discrete(x)]


def _implies(system: System, goal: Term, context: Context, unknowns: Collection[Term] = ()) -> bool:
    """By its rows about the parameters. Z3 would be too slow on the others."""
    facts = [t.Eq(x, ZERO) for atom, x in system.rows if atom not in unknowns]
    inner = assuming(facts, context)
    if any(holds(x, inner) for x in t.operands(t.Or, goal)) or holds(goal, inner):
        return True
    return bool(facts) and inner.excludes(facts)


def _follows(process: Process, condition: Term, known: Iterable[Consequence]) -> bool:
    """The consequences hold for all values of their indices, so also for those of `condition`."""
    body, ranges = t.unbind(t.ForAll, condition)
    indices = {x.index for x in ranges}
    if (
        len(indices) < len(ranges)
        or indices & process.names
        or not free(t.within(ranges)) <= indices | process.names
    ):
        return False
    context = assuming([t.within(ranges)], process.parameters)
    usable = [x for x in known if free(t.Vector(x.zero, *x.given)) <= indices | process.names]
    return _by_cases(body, usable, context, _MOST_SPLITS)


def _by_cases(goal: Term, known: Sequence[Consequence], context: Context, splits: int) -> bool:
    """A small size, or an index at an end, may have equations of its own."""
    sure = [x.zero for x in known if holds(t.all_of(*x.given), context)]
    if all(_implies(x, goal, context) for x in systems(sure, (), context)):
        return True
    tests = (y for x in known for y in x.given if is_discrete(y))
    for test in tests if splits else ():
        sides = test, t.negate(test)
        if holds(t.any_of(*sides), context) and not any(holds(x, context) for x in sides):
            return all(_by_cases(goal, known, suppose(x, context), splits - 1) for x in sides)
    return False
