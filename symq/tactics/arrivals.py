"""What a customer sees on joining a queue: PASTA, and the arrival theorem.

The state that is seen does not count the customer. In equilibrium, arrivals that see n happen at
the rate pi(m) q, where m is n with the customer still at its source. The claim is that this is
a constant times the stationary law of the same system, or of the system that is one size smaller.
The weaker claim `admitted` also allows the stationary law, given that the customer is let in.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import free, fresh, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.folding import Folder
from symq.model.model import Guess, Model
from symq.model.space import membership
from symq.model.states import describe
from symq.refute.search import counterexample
from symq.simplify.readable import Reader
from symq.tactics.premises import continuous, function, proportional, resting_on, simplest
from symq.theory.balance.global_balance import balance
from symq.theory.chain.guards import simplified
from symq.theory.chain.jumps import Jump, changes, steps, summed
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.preimages import displacement
from symq.theory.chain.process import Process
from symq.theory.equilibrium import stationary
from symq.theory.equilibrium.explosion import regular
from symq.theory.equilibrium.normalised import normalised
from symq.theory.statements import Counterexample, Formula
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

Updates = tuple[tuple[Symbol, Term], ...]


@dataclass(frozen=True)
class Joining:
    """Events by which a customer joins a queue, for each value in `ranges`.

    `leave` takes the customer out of the state, and `back` puts it where it came from.
    """

    jumps: tuple[Jump, ...]
    ranges: tuple[Range, ...]
    leave: Updates
    back: Updates

    def flow(self, process: Process) -> Term:
        """The rate of those that see this state."""
        inside = t.all_of(*membership(process.model))
        rates = (
            summed(replace(x, ranges=x.ranges[len(self.ranges) :]), x.rate) for x in self.jumps
        )
        flow = t.mul(process.weight, t.add(*rates))
        return substitute(t.when(inside, flow), dict(self.back))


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


def examine(process: Process, claim: str = "arrivals") -> Result:
    continuous(process, claim)
    if not any(_joinings(process)):
        hint = "a customer joins a queue by a jump such as n -> n + 1"
        raise ModelError(f"`{claim}` needs a transition by which a customer joins", hint=hint)
    argue, search = partial(_argue, claim), partial(_search, claim, process)
    return resting_on(process, claim, [stationary], argue, search)


def _argue(claim: str, process: Process) -> Result:
    views = tuple(_view(claim, process, x) for x in _joinings(process))
    formulas = dict.fromkeys(_formula(process, x) for x in views)
    return Result(claim, "proved", formulas=tuple(formulas), evidence=views)


def _formula(process: Process, view: View) -> Formula:
    """The law that is seen, up to a constant."""
    name, seen, state = (
        f"seen_{view.joining.jumps[0].label}",
        view.system.process,
        process.variables,
    )
    if view.system.where is not t.TRUE:
        return proportional(name, state, seen.weight, view.system.where)
    if not view.system.sizes:
        return Formula(*(function(Symbol(x), *state) for x in (name, "pi")))
    old, new = (t.operands(t.And, t.all_of(*membership(x.model))) for x in (process, seen))
    return proportional(name, state, seen.weight, t.all_of(*(x for x in new if x not in old)))


def _joinings(process: Process) -> Iterator[Joining]:
    """Arrivals with one label are one stream, with those of them that are turned away."""
    outside: dict[object, list[Jump]] = {}
    for jump in (x for x in process.jumps if x.guard is not t.FALSE):
        moves = list(_moves(process, jump))
        amounts = sorted(amount for amount, _, _ in moves)
        if all(x > 0 for x in amounts):
            outside.setdefault((jump.label, jump.indices, jump.ranges), []).append(jump)
        elif amounts == [-1, 1]:
            _, leave, back = min(moves, key=lambda move: move[0])
            yield Joining((jump,), jump.ranges, leave, back)
    for jumps in outside.values():
        if any(any(_moves(process, x)) for x in jumps):
            # The place that a customer takes in a sequence is chosen after it has arrived.
            ordered = any(process.variables[x].sequence for y in jumps for x, _ in y.updates)
            yield Joining(tuple(jumps), () if ordered else jumps[0].ranges, (), ())


def _moves(process: Process, jump: Jump) -> Iterator[tuple[int, Updates, Updates]]:
    """Each change of a queue: its amount, itself alone, and its inverse.

    An amount that is no number counts as 2 if it is positive, and else as 0.
    """
    for x, new in jump.updates:
        variable = process.variables[x]
        if variable.sequence:
            yield from ((int(isinstance(y, t.Insert)), (), ()) for y in changes(x, new))
        elif variable.ranges:
            for step in steps(x, new):
                amounts = (step.amount, t.neg(step.amount))
                there, back = (
                    ((x, t.Shift(x, t.Vector(t.Step(a, step.indices)))),) for a in amounts
                )
                yield int(step.amount) if step.amount.is_Integer else 0, there, back
        elif not variable.names:
            amount = displacement(x, new) or 2 * holds(t.Gt(new, x), process.during(jump))
            yield amount, ((x, new),), ((x, t.plus(x, -amount)),)


def _systems(claim: str, process: Process, joining: Joining) -> Iterator[System]:
    model = process.model
    if not (joining.leave and any(isinstance(x.condition, t.Eq) for x in model.constraints)):
        yield System(process)
    rates = free(t.Vector(*(x.rate for x in joining.jumps)))
    counts = [x.head for x in model.parameters if x.head.is_integer and x.head in rates]
    for size in dict.fromkeys(_sizes(model)):
        for sizes in dict.fromkeys(((size,), tuple(dict.fromkeys((size, *counts))))):
            if (name := ("smaller", sizes)) not in process.memo:
                process.memo[name] = System(Process(_smaller(process, sizes)), sizes)
            yield process.memo[name]
    if claim == "admitted" and all(x.ranges == joining.ranges for x in joining.jumps):
        context = assuming([t.within(joining.ranges)], process.states)
        possible = t.all_of(*membership(model), t.any_of(*(x.guard for x in joining.jumps)))
        admitted = simplified(substitute(possible, dict(joining.back)), context)
        if admitted not in (t.TRUE, t.FALSE):
            yield System(process, where=Reader(process).condition(admitted, context))


def _sizes(model: Model) -> Iterator[Term]:
    """The populations and capacities: whole parameters or numbers that limit the state."""
    limits = [x.condition.right for x in model.constraints if isinstance(x.condition, t.Eq | t.Le)]
    limits += [x.hi for x in model.variables if not x.names and not x.sequence]
    whole = [x.head for x in model.parameters if x.head.is_integer]
    for limit in limits:
        yield from [limit] if limit.is_Integer else (x for x in whole if x in free(limit))


def _smaller(process: Process, sizes: tuple[Term, ...]) -> Model:
    """A parameter is lowered everywhere, and a number only where it limits the state."""
    model, lower = process.model, {x: t.plus(x, -1) for x in sizes}
    values = {x: y for x, y in lower.items() if isinstance(x, Symbol)}

    def lowered(condition: Term) -> Term:
        if isinstance(condition, t.Eq | t.Le) and condition.right in lower:
            return type(condition)(condition.left, lower[condition.right])
        return substitute(condition, values)

    return Model(
        tuple(
            x if x.names or x.sequence else replace(x, hi=lower.get(x.hi, substitute(x.hi, values)))
            for x in model.variables
        ),
        Folder().records(model.transitions, values),
        model.parameters,
        model.definitions,
        model.assumptions,
        tuple(replace(x, condition=lowered(x.condition)) for x in model.constraints),
        Guess(substitute(process.weight, values), exact=False),
    )


def _view(claim: str, process: Process, joining: Joining) -> View:
    obstacle: Exception = Unsupported("no smaller system was found for the arrivals to see")
    for system in _systems(claim, process, joining):
        try:
            return View(joining, system, _rate(process, joining, system))
        except Unsupported as error:
            obstacle = error
    raise obstacle


def _rate(process: Process, joining: Joining, system: System) -> Term:
    seen, label = system.process, joining.jumps[0].label
    inside = substitute(t.all_of(*membership(seen.model), system.where), dict(joining.leave))
    for jump in joining.jumps:
        what = f"each `{label}` sees a state of that system"
        discharge([Obligation(what, inside, (t.within(jump.ranges), jump.guard))], process.states)
    context = assuming([t.within(joining.ranges), system.where], seen.states)
    flow = joining.flow(process)
    # A weight that may be 0 cannot be divided by.
    rate = ZERO if process.mentions_state(own := joining.jumps[0].rate) else own
    with suppress(Stuck):
        forms = (x.value.factored().term() for x in branches(t.div(flow, seen.weight), context))
        rate = next((x for x in forms if x is not ZERO and not process.mentions_state(x)), rate)
    what = f"the flow of `{label}` is a constant times the law that it should see"
    discharge([Obligation(what, t.Eq(flow, t.mul(rate, seen.weight)))], context)
    for part_of_stationarity in (balance, normalised, regular):
        part_of_stationarity(seen)
    return simplest(process, rate, assuming([t.within(joining.ranges)], process.parameters))


def _search(claim: str, process: Process, *, hint: Term, seconds: float) -> Counterexample | None:
    """A stream that fits none of the systems."""
    if not all(map(process.is_scalar, process.variables)):
        return None
    for joining in _joinings(process):
        with suppress(Unsupported):
            _view(claim, process, joining)
            continue
        systems = _systems(claim, process, joining)
        found = [_unlike(process, joining, x, seconds / 2) for x in systems]
        if found and all(found):
            return found[-1]
    return None


def _unlike(
    process: Process, joining: Joining, system: System, seconds: float
) -> Counterexample | None:
    """Two states that are seen at different multiples of their weights."""
    seen, twins = system.process, {x: fresh(x, process.names) for x in process.variables}
    inside = (*membership(seen.model), system.where, t.Gt(seen.weight, ZERO))
    ratio = t.div(joining.flow(process), seen.weight)
    sides = ratio, substitute(ratio, twins)
    given = (t.within(joining.ranges), *inside, *(substitute(x, twins) for x in inside))
    point = counterexample(process.model, t.Eq(*sides), given=given, seconds=seconds)
    if point is None:
        return None
    lhs, rhs = map(point.value, sides)
    first, second = (
        describe(process.model, tuple(point.values[x] for x in names))
        for names in (twins, twins.values())
    )
    what = f"the events `{joining.jumps[0].label}` do not see the states in equilibrium proportions"
    named = "flow over weight in the first", "in the second"
    found = Counterexample(what, point.parameters, first, lhs, rhs, named, second)
    return None if None in (lhs, rhs) else found
