"""Partial balance: the flow out by some transitions equals the flow in by others.

Unless the model says which, there is one equation for each queue (out by the jumps that shorten
it, in by those that lengthen it) and one for the outside (out by arrivals, in by departures).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import fresh, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.model import Balance, Events, Variable
from symq.theory.chain.jumps import Jump, added, changes, matches, restricted, steps
from symq.theory.chain.obligations import Obligation, discharge, guess_is_defined
from symq.theory.chain.preimages import displacement, solved
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import inference, remembered


@dataclass(frozen=True)
class Equation:
    """For each value in `ranges`, the flow along `leaving` equals that from `entering`.

    It is the model's own `line`, or the balance at `queue`, or with neither that at the outside.
    """

    leaving: tuple[Jump, ...]
    entering: tuple[Jump, ...]
    ranges: tuple[Range, ...] = ()
    line: Balance | None = None
    queue: Term | None = None


@remembered
@inference()
def partial_balance(process: Process) -> Holds:
    guess_is_defined(process)
    found = tuple(equations(process))
    discharge((_obligation(process, equation) for equation in found), process.states)
    return Holds("partial", found)


def _obligation(process: Process, equation: Equation) -> Obligation:
    out = t.add(*map(process.outflow, equation.leaving))
    back = t.add(*map(process.inflow, equation.entering))
    name = (
        f"`{equation.line.label}`" if equation.line else "a queue" if equation.queue else "outside"
    )
    return Obligation(f"the flows at {name} balance", t.Eq(out, back), (t.within(equation.ranges),))


def equations(process: Process) -> Iterator[Equation]:
    for line in process.model.balances:
        leaving = selected(process, process.jumps, line.leaving, line.ranges)
        entering = selected(process, process.sources, line.entering, line.ranges)
        yield Equation(leaving, entering, line.ranges, line)
    if not process.model.balances:
        queues = [variable for variable in process.variables.values() if not variable.names]
        yield from (_at_queue(process, queue) for queue in queues)
        # Looking back along a departure, one sees an arrival.
        sides = (
            [(x, _only_raises(process, x)) for x in y] for y in (process.jumps, process.sources)
        )
        leaving, entering = (tuple(restricted(side)) for side in sides)
        yield Equation(leaving, entering)


def selected(
    process: Process, jumps: tuple[Jump, ...], events: tuple[Events, ...], ranges: tuple[Range, ...]
) -> tuple[Jump, ...]:
    """Those events of `jumps` that are among `events`, whose indices lie in `ranges`."""
    labels, indices = {x.label for x in events}, [limits.index for limits in ranges]
    named = (process.apart(jump, indices) for jump in jumps if jump.label in labels)
    context = process.states.given(t.within(ranges))
    return tuple(solved(x, context) for x in restricted((x, matches(x, events)) for x in named))


def _at_queue(process: Process, variable: Variable) -> Equation:
    names: dict[Symbol, Term] = {}
    for index, _, _ in variable.ranges:
        names[index] = fresh(index, {*process.names, *names.values()})
    ranges = tuple(Range(*(substitute(x, names) for x in limits)) for limits in variable.ranges)
    place = t.Vector(*names.values())

    def lowering(jumps: tuple[Jump, ...]) -> tuple[Jump, ...]:
        touching = (
            process.apart(x, place.args) for x in jumps if variable.symbol in dict(x.updates)
        )
        found = restricted((x, _is_negative(_growth(variable, x, place))) for x in touching)
        context = process.states.given(t.within(ranges))
        return tuple(solved(process.plainer(x, context), context) for x in found)

    queue = t.At(variable.symbol, place) if ranges else variable.symbol
    return Equation(lowering(process.jumps), lowering(process.sources), ranges, queue=queue)


def _growth(variable: Variable, jump: Jump, place: Term) -> Term:
    symbol: Symbol = variable.symbol
    new = dict(jump.updates)[symbol]
    if variable.sequence:
        signs = {t.Insert: 1, t.Remove: -1}
        return t.number(sum(signs.get(type(change), 0) for change in changes(symbol, new)))
    if variable.ranges:
        return added(steps(symbol, new), place)
    step = displacement(symbol, new)
    return t.sub(new, symbol) if step is None else t.number(step)


def _is_negative(term: Term) -> Term:
    return (t.TRUE if term < 0 else t.FALSE) if term.is_Number else t.Lt(term, ZERO)


def _only_raises(process: Process, jump: Jump) -> Term:
    growths = [
        _growth(variable, jump, place)
        for symbol, new in jump.updates
        if not (variable := process.variables[symbol]).names
        for place in ([x.indices for x in steps(symbol, new)] if variable.ranges else [t.Vector()])
    ]
    lowers = (t.negate(_is_negative(growth)) for growth in growths)
    condition = t.all_of(*lowers, t.any_of(*(_is_negative(t.neg(x)) for x in growths)))
    return process.plainer(replace(jump, guard=condition)).guard
