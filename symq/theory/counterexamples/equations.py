"""The equations of a claim at one point, worked out from the model alone.

Nothing here uses the kernel's rewriting, so a fault in that cannot make a false refutation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from symq.kernel import terms as t
from symq.model import exact
from symq.model.evaluate import Array, Values, assignments, evaluate, member_name
from symq.model.exact import Number, Undecided, Undefined
from symq.model.instance import BadRate, Instance, Jump, NoProbability, only_when
from symq.model.model import Events, Model, Transition
from symq.model.point import Point, as_term
from symq.model.states import State, describe
from symq.theory.chain.process import Process
from symq.theory.counterexamples.refutation import confirmed
from symq.theory.statements import Counterexample, Fails
from symq.theory.theorem import inference

Products = tuple[Sequence[Sequence[Number]], ...]
FLOWS = ("flow out", "flow in")
_RATES = ("rate in the first state", "rate in the second")


class Equation(NamedTuple):
    """What is wrong if the two sides differ. A side is None where it is undefined."""

    failure: str
    state: State
    lhs: Number = None
    rhs: Number = None
    sides: tuple[str, str] = FLOWS
    target: State | None = None
    products: Products = ((), ())

    @property
    def fails(self) -> bool:
        return self.lhs is None or self.rhs is None or exact.compare(self.lhs, self.rhs) != 0


def confirm(model: Model, claim: str, point: Point) -> Counterexample | None:
    """The first equation of `claim` that fails in the state of `point`.

    None shows nothing: an equation may also be beyond exact evaluation.
    """
    point = point.extended({})
    chain = Instance(model, point.values)
    state = tuple(point.values.get(symbol) for symbol in chain.symbols)
    if (found := _failure(chain, claim, state)) is None:
        return None
    return Counterexample(
        found.failure,
        point.parameters,
        describe(model, found.state),
        None if found.lhs is None else as_term(found.lhs),
        None if found.rhs is None else as_term(found.rhs),
        found.sides,
        None if found.target is None else describe(model, found.target),
        products=tuple(tuple(tuple(map(as_term, x)) for x in side) for side in found.products),
        point=point,
    )


@inference()
def by_equation(process: Process, claim: str, found: Counterexample) -> Fails:
    return confirmed(process, claim, found.point, lambda x, point: confirm(x.model, claim, point))


def _failure(chain: Instance, claim: str, state: State) -> Equation | None:
    for equations in _EQUATIONS[claim]:
        try:
            if state not in chain:
                return None
            chain.pi(state)
            if found := next((x for x in equations(chain, state) if x.fails), None):
                return found
        except NoProbability as error:
            return Equation("the guess is undefined", error.state)
        except (Undecided, Undefined):
            continue
    return None


def _global(chain: Instance, n: State) -> Iterator[Equation]:
    equation = Equation("global balance fails", n, chain.flow_out(n), chain.flow_in(n))
    if equation.fails:
        with suppress(Undecided):
            entering = [(chain.pi(x.source), x.rate) for x in chain.jumps(n, into=True)]
            equation = equation._replace(products=([(chain.pi(n), chain.rate_out(n))], entering))
    yield equation


def _both_ways(forward: Instance, backward: Instance, n: State, m: State) -> Products:
    return [(forward.pi(n), forward.q(n, m))], [(backward.pi(m), backward.q(m, n))]


def _flow(chain: Instance, source: State, target: State) -> Number:
    return exact.product((chain.pi(source), chain.q(source, target)))


def _rate_in(chain: Instance, n: State, events: Iterable[Transition] | None = None) -> Number:
    """The flow into `n`, divided by its probability."""
    if (flow := chain.flow_in(n, events)) == math.inf:
        return flow * exact.sign(chain.pi(n))
    return exact.quotient(flow, chain.pi(n))


def _pairs(chain: Instance, n: State) -> Iterator[tuple[State, State]]:
    """The ends of the jumps out of `n`, then of those into it."""
    yield from ((n, m) for m in chain.neighbours(n))
    yield from ((m, n) for m in chain.neighbours(n, into=True))


def _detailed(chain: Instance, state: State) -> Iterator[Equation]:
    for n, m in _pairs(chain, state):
        there, back = _flow(chain, n, m), _flow(chain, m, n)
        sides, products = ("flow there", "flow back"), _both_ways(chain, chain, n, m)
        yield Equation("detailed balance fails", n, there, back, sides, m, products)


def _bad_reversed_rate(source: State, target: State, rate: Number) -> Equation:
    failure = f"a reversed rate is {'undefined' if rate is None else 'negative'}"
    return Equation(failure, source, rate, 0, ("reversed rate", "least allowed"), target)


def _totals(n: State, forward: Number, backward: Number) -> Equation:
    failure = "the forward and reversed processes leave a state at different total rates"
    return Equation(failure, n, forward, backward, ("forward rate", "reversed rate"))


def _reversal(chain: Instance) -> Instance:
    return Instance(chain.model, chain.values, chain.model.reversed)


def _kelly_signs(chain: Instance, n: State) -> Iterator[Equation]:
    if chain.model.reversed:
        try:
            _reversal(chain).neighbours(n)
        except BadRate as error:
            yield _bad_reversed_rate(error.source, error.target, error.rate)
    elif exact.sign(chain.pi(n)):
        for m in chain.neighbours(n, into=True):
            if exact.sign(rate := exact.quotient(_flow(chain, m, n), chain.pi(n))) < 0:
                yield _bad_reversed_rate(n, m, rate)


def _kelly_totals(chain: Instance, n: State) -> Iterator[Equation]:
    if chain.model.reversed:
        yield _totals(n, chain.rate_out(n), _reversal(chain).rate_out(n))
    elif exact.sign(chain.pi(n)):
        yield _totals(n, chain.rate_out(n), _rate_in(chain, n))
    else:
        failure = "no reversed rates can mirror the flow into a state of probability 0"
        yield Equation(failure, n, 0, chain.flow_in(n))


def _kelly_mirror(chain: Instance, state: State) -> Iterator[Equation]:
    if not chain.model.reversed:
        return
    reversal, sides = _reversal(chain), ("forward flow", "reversed flow back")
    for n, m in dict.fromkeys((*_pairs(chain, state), *(x[::-1] for x in _pairs(reversal, state)))):
        flows = _flow(chain, n, m), _flow(reversal, m, n)
        failure = "a flow is not mirrored by the reversed process"
        yield Equation(failure, n, *flows, sides, m, _both_ways(chain, reversal, n, m))


def _selected(model: Model, streams: Sequence[Events], at: Values) -> list[Transition]:
    """The events that a `balance` or `output` line names, each of them once."""

    def matches(stream: Events, transition: Transition) -> t.Term:
        pairs = zip(stream.indices, transition.indices, strict=False)
        return t.all_of(
            *(t.Eq(own, exact.constant(evaluate(x, at))) for x, own in pairs if x is not None)
        )

    return [
        only_when(t.any_of(*(matches(stream, x) for stream in named)), x)
        for x in model.transitions
        if (named := [stream for stream in streams if stream.label == x.label])
    ]


def _balance_lines(chain: Instance, n: State) -> Iterator[Equation]:
    for line in chain.model.balances:
        for at in assignments(line.ranges, chain.at(n)):
            name = member_name(line.label, [evaluate(index, at) for index in line.indices])
            leaving = chain.flow_out(n, _selected(chain.model, line.leaving, at))
            entering = chain.flow_in(n, _selected(chain.model, line.entering, at))
            yield Equation(f"partial balance fails for {name}", n, leaving, entering)


def _queues(model: Model, state: State) -> dict[str, int]:
    """The length of each queue, by name. A variable with named values is no queue."""
    lengths: dict[str, int] = {}
    for variable, value in zip(model.variables, state, strict=True):
        name = variable.symbol.name
        if isinstance(value, Array):
            lengths |= {member_name(name, key): value[i] for key, i in value.positions.items()}
        elif not variable.names:
            lengths[name] = len(value) if variable.sequence else value
    return lengths


def _balance_at_queues(chain: Instance, n: State) -> Iterator[Equation]:
    if chain.model.balances:
        return

    def changed(jump: Jump, sign: int) -> set[str]:
        before, after = _queues(chain.model, jump.source), _queues(chain.model, jump.target)
        return {name for name in before if sign * (after[name] - before[name]) > 0}

    def classified(jumps: Iterable[Jump]) -> list[tuple[Number, set[str], set[str]]]:
        return [(chain.flow(jump), changed(jump, -1), changed(jump, 1)) for jump in jumps]

    leaving, entering = classified(chain.jumps(n)), classified(chain.jumps(n, into=True))
    for name in _queues(chain.model, n):
        yield Equation(
            f"partial balance fails at the queue {name}",
            n,
            exact.total(flow for flow, lowered, _ in leaving if name in lowered),
            exact.total(flow for flow, _, raised in entering if name in raised),
        )
    yield Equation(
        "partial balance fails at the outside",
        n,
        exact.total(flow for flow, lowered, raised in leaving if raised and not lowered),
        exact.total(flow for flow, lowered, raised in entering if lowered and not raised),
    )


def _nearby(chain: Instance, n: State) -> list[State]:
    """Neighbours by a jump, and by one step in a variable, as a chain may be reducible."""
    steps = (
        (*n[:k], value + step, *n[k + 1 :])
        for k, value in enumerate(n)
        if type(value) is int
        for step in (1, -1)
    )
    found = [*chain.neighbours(n), *(m for m in steps if m in chain)]
    with suppress(Undecided):
        found += chain.neighbours(n, into=True)
    return list(dict.fromkeys(found))


def _poisson(chain: Instance, n: State) -> Iterator[Equation]:
    for line in chain.model.outputs:
        for at in assignments(line.ranges, chain.values):
            events, rates = _selected(chain.model, line.events, at), {}
            name = " and ".join(_stream(stream, at) for stream in line.events)
            for m in (n, *_nearby(chain, n)):
                with suppress(Undecided):
                    if exact.sign(chain.pi(m)):
                        rates[m] = _rate_in(chain, m, events)
                    else:
                        failure = f"there is a flow by {name} into a state of probability 0"
                        yield Equation(failure, m, 0, chain.flow_in(m, events))
            failure = f"the flow in by {name}, divided by the probability, depends on the state"
            if n in rates:
                yield from (Equation(failure, n, rates[n], x, _RATES, m) for m, x in rates.items())


def _classes(chain: Instance, n: State) -> Iterator[Equation]:
    sides = ("flow out by its arrivals", "flow in by its departures")
    for line in chain.model.classes:
        for at in assignments(line.ranges, chain.values):
            name = member_name(line.label, [evaluate(index, at) for index in line.indices])
            arrivals = _selected(chain.model, line.leaving, at)
            back = chain.flow_in(n, _selected(chain.model, line.entering, at))
            failure = f"the flows of the class {name} do not balance"
            yield Equation(failure, n, chain.flow_out(n, arrivals), back, sides)
            failure = f"the rate at which the class {name} arrives depends on the state"
            for m in _nearby(chain, n):
                rates = chain.rate_out(n, arrivals), chain.rate_out(m, arrivals)
                yield Equation(failure, n, *rates, _RATES, m)


def _stream(stream: Events, at: Values) -> str:
    return member_name(
        stream.label, ["*" if x is None else evaluate(x, at) for x in stream.indices]
    )


# Each group is tried by itself, since one may be beyond evaluation when another is not.
_EQUATIONS: dict[str, tuple[Callable[[Instance, State], Iterator[Equation]], ...]] = {
    "global": (_global,),
    "detailed": (_detailed,),
    "kelly": (_kelly_signs, _kelly_mirror, _kelly_totals),
    "partial": (_balance_lines, _balance_at_queues),
    "poisson": (_poisson,),
    "quasireversible": (_global, _classes),
}
CLAIMS = tuple(_EQUATIONS)
