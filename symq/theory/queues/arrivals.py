"""What a customer sees on joining a queue: PASTA, and the arrival theorem.

`arrivals` says that the flow of each stream that sees a state is a constant times the stationary
law of the same system, or of a smaller one. `admitted` also allows the stationary law, given that
the customer is let in.

Only a system with limits has a smaller one, and that keeps every state which has room for one
more customer in each queue. A refutation rests on these two facts, and on no search for systems.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.equality import assuming
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import fresh, substitute
from symq.kernel.terms import ZERO, Term
from symq.model.model import Model
from symq.model.point import Point
from symq.model.space import membership
from symq.model.states import describe
from symq.theory.chain.guards import simplified
from symq.theory.chain.obligations import Obligation, Tidier, discharge, equivalent, restated
from symq.theory.chain.process import Process, process_of
from symq.theory.claim import Claim, continuous_chain
from symq.theory.counterexamples.refutation import confirmed
from symq.theory.equilibrium.normalised import is_positive
from symq.theory.equilibrium.stationary import equilibrium
from symq.theory.notation import function, proportional
from symq.theory.queues.joinings import Joining, joinings
from symq.theory.queues.smaller import Lowering, has_no_limits, has_room, smaller
from symq.theory.statements import Counterexample, Fails, Formula, Holds
from symq.theory.theorem import Unsupported, inference


@dataclass(frozen=True)
class System:
    """A chain like the model's, in which each of `sizes` is less by one. Only `where` counts."""

    process: Process
    sizes: tuple[Term, ...] = ()
    where: Term = t.TRUE


@dataclass(frozen=True)
class View:
    """The flow of `joining` is `rate` times the weight of `system`."""

    joining: Joining
    system: System
    rate: Term


@dataclass(frozen=True)
class Proposals:
    """Smaller systems to try, and plainer ways to write a rate and a condition."""

    lowerings: Callable[[Joining], Iterable[Lowering]] = lambda joining: ()
    rate: Tidier = lambda term, _: term
    condition: Tidier = lambda term, _: term


_NONE = Proposals()


@inference(uses="in equilibrium, events see each state in proportion to their flow from it")
def arrival_theorem(
    process: Process, proposals: Proposals = _NONE, *, claim: str = "arrivals"
) -> Holds:
    _require(process.model, claim)
    equilibrium(process)
    views = tuple(_view(process, claim, x, proposals) for x in joinings(process))
    return Holds(claim, views, tuple(dict.fromkeys(_formula(process, x) for x in views)))


def _require(model: Model, claim: str) -> None:
    continuous_chain(model, claim)
    with suppress(Unsupported):
        if not joinings(process_of(model)):
            hint = "a customer joins a queue by a jump such as n -> n + 1"
            raise ModelError(f"`{claim}` needs a transition by which a customer joins", hint=hint)


def _view(process: Process, claim: str, joining: Joining, proposals: Proposals) -> View:
    obstacle = Unsupported("no smaller system was found for the arrivals to see")
    for system in _systems(process, claim, joining, proposals):
        try:
            rate = _rate(process, joining, system)
        except Unsupported as error:
            obstacle = error
            continue
        context = assuming([t.within(joining.ranges)], process.parameters)
        plain = restated(rate, proposals.rate(rate, context), context)
        return View(joining, system, rate if process.mentions_state(plain) else plain)
    raise obstacle


def _systems(
    process: Process, claim: str, joining: Joining, proposals: Proposals
) -> Iterator[System]:
    model = process.model
    if not (joining.leave and any(isinstance(x.condition, t.Eq) for x in model.constraints)):
        yield System(process)
    for lowering in proposals.lowerings(joining):
        with suppress(Unsupported):
            yield System(smaller(process, lowering), lowering.sizes)
    if claim == "admitted" and all(x.ranges == joining.ranges for x in joining.jumps):
        context = assuming([t.within(joining.ranges)], process.states)
        possible = t.all_of(*membership(model), t.any_of(*(x.guard for x in joining.jumps)))
        where = simplified(substitute(possible, dict(joining.back)), context)
        if where not in (t.TRUE, t.FALSE):
            plain = proposals.condition(where, context)
            yield System(process, where=plain if equivalent(where, plain, context) else where)


def _rate(process: Process, joining: Joining, system: System) -> Term:
    """The constant, once it is shown that `joining` sees `system` in equilibrium."""
    seen, label = system.process, joining.jumps[0].label
    inside = t.all_of(*membership(seen.model), system.where)
    found = substitute(inside, dict(joining.leave))
    for jump in joining.jumps:
        what = f"each `{label}` sees a state of that system"
        happens = t.within(jump.ranges), jump.guard
        never = t.Eq(t.mul(process.weight, jump.rate), ZERO)
        discharge([Obligation(what, t.any_of(found, never), happens)], process.states)
    context = assuming([t.within(joining.ranges), system.where], seen.states)
    flow = joining.flow(process)
    # A weight that may be 0 cannot be divided by everywhere.
    rate = ZERO if process.mentions_state(own := joining.jumps[0].rate) else own
    with suppress(Stuck):
        ratio = t.when(t.Ne(seen.weight, ZERO), t.div(flow, seen.weight))
        forms = (x.value.factored().term() for x in branches(ratio, context))
        rate = next((x for x in forms if x is not ZERO and not process.mentions_state(x)), rate)
    what = f"the flow of `{label}` is a constant times the law that it should see"
    discharge([Obligation(what, t.Eq(flow, t.mul(rate, seen.weight)))], context)
    if system.sizes and _is_of_numbers(process):
        kept = t.all_of(inside, t.Ne(seen.weight, ZERO))
        what = "the smaller system lacks only states that are full"
        discharge([Obligation(what, kept, (has_room(process),))], process.states)
    equilibrium(seen)
    return rate


def _is_of_numbers(process: Process) -> bool:
    return all(map(process.is_scalar, process.variables))


def _formula(process: Process, view: View) -> Formula:
    """The law that is seen, up to a constant."""
    name, state = f"seen_{view.joining.jumps[0].label}", process.variables
    seen = view.system.process
    if view.system.where is not t.TRUE:
        return proportional(name, state, seen.weight, view.system.where)
    if not view.system.sizes:
        return Formula(*(function(Symbol(x), *state) for x in (name, "pi")))
    old, new = (t.operands(t.And, t.all_of(*membership(x.model))) for x in (process, seen))
    return proportional(name, state, seen.weight, t.all_of(*(x for x in new if x not in old)))


@dataclass(frozen=True)
class Contrast:
    """Where `given` holds of the state and of its `twins`, unequal `sides` refute the claim."""

    joining: Joining
    twins: dict[Symbol, Symbol]
    given: tuple[Term, ...]
    sides: tuple[Term, Term]


def contrasts(process: Process, claim: str) -> Iterator[Contrast]:
    """Two states that are seen at different multiples of their weights rule out the same system.

    No smaller one will do if there are no limits, or if the first has room but is never seen.
    """
    if not _is_of_numbers(process):
        return
    twins = {x: fresh(x, process.names) for x in process.variables}
    for joining in joinings(process):
        ratio = t.div(joining.flow(process), process.weight)
        inside = [*membership(process.model), t.Ne(process.weight, ZERO)]
        inside += [t.Ne(ratio, ZERO)] * (claim == "admitted")
        given = (t.within(joining.ranges), *inside, *(substitute(x, twins) for x in inside))
        if not (has_no_limits(process) and is_positive(process)):
            if claim == "admitted":
                return
            given += (has_room(process), t.Eq(ratio, ZERO))
        yield Contrast(joining, twins, given, (ratio, substitute(ratio, twins)))


def _unlike(claim: str, process: Process, point: Point) -> Counterexample | None:
    for x in contrasts(process, claim):
        states = [tuple(map(point.values.get, names)) for names in (x.twins, x.twins.values())]
        whole = (*x.twins, *x.twins.values(), *(y.index for y in x.joining.ranges))
        is_whole = all(type(point.values.get(y)) is int for y in whole)
        conditions = (*x.given, t.Ne(*x.sides))
        if is_whole and all(point.value(y) is t.TRUE for y in conditions):
            label = x.joining.jumps[0].label
            what = f"the events `{label}` do not see the states in equilibrium proportions"
            first, second = (describe(process.model, state) for state in states)
            lhs, rhs = map(point.value, x.sides)
            named = "flow over weight in the first", "in the second"
            return Counterexample(what, point.parameters, first, lhs, rhs, named, second)
    return None


@inference()
def by_contrast(process: Process, found: Counterexample, *, claim: str) -> Fails:
    return confirmed(process, claim, found.point, partial(_unlike, claim))


def meaning(claim: str) -> Claim:
    prove, refute = partial(arrival_theorem, claim=claim), partial(by_contrast, claim=claim)
    return Claim(prove, refute, includes=("stationary",), require=_require)
