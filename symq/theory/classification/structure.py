"""What follows from which jumps are possible: classes, closed sets and periods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product

from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.normal import normal
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.space import membership
from symq.theory.chain import state_space
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.classification.classes import POSITIVE, TRANSIENT, Classes, require_irreducible
from symq.theory.equilibrium.nonexistence import escaping
from symq.theory.passage.problems import moves
from symq.theory.passage.region import Region, is_never_left
from symq.theory.recurrence.irreducible import Connected
from symq.theory.start import components
from symq.theory.start.initial import Point, listed
from symq.theory.start.reach import STAY, Reach, listing_of
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported, inference

_NEAR, _MOST_WEIGHTS = 200, 81


@dataclass(frozen=True)
class Class:
    """Its `period` is 0 if there is no way back, and None in continuous time."""

    states: tuple[tuple[int, ...], ...]
    is_closed: bool
    period: int | None


@dataclass(frozen=True)
class Paths(Connected):
    """Each step down an order may take so many jumps."""

    length: int


def _arrows(reach: Reach) -> list[tuple[int, int]]:
    rows = enumerate(reach.events)
    stays = (
        i for i, row in rows for x in row if x.jump is STAY and reach.is_true(t.Gt(x.rate, ZERO), i)
    )
    return [*reach.arrows, *((i, i) for i in stays)]


@inference(
    uses="in a finite chain, the closed classes are positive recurrent and the rest transient"
)
def by_listing(process: Process) -> Classes:
    reach = Reach(process, listing_of(process).states, t.FALSE, process.parameters)
    arrows, size, found = _arrows(reach), len(reach.states), []
    every = components.classes(size, arrows)
    owners = {i: k for k, members in enumerate(every) for i in members}
    leaving: list[list[tuple[int, int]]] = [[] for _ in every]
    for i, j in arrows:
        leaving[owners[i]].append((i, j))
    for members, own in zip(every, leaving, strict=True):
        inner = [(i, j) for i, j in own if owners[i] == owners[j]]
        period = components.period(inner) if process.model.discrete else None
        found.append(Class(tuple(reach.states[i] for i in members), inner == own, period))
    facts = dict.fromkeys(("recurrent", "ergodic"), all(x.is_closed for x in found))
    facts |= {"irreducible": len(found) == 1, "transient": False}
    return Classes(
        facts | {"aperiodic": all(x.period in (1, None) for x in found)}, "listing", found
    )


@inference()
def by_finiteness(process: Process, irreducible: Theorem[Holds] | None) -> Classes:
    rates_are_nonnegative(process)
    if not state_space.is_finite(process):
        raise Unsupported("the states may be infinitely many")
    facts = (
        require_irreducible(process, irreducible) | POSITIVE
        if irreducible
        else {"transient": False}
    )
    return Classes(facts, "finite")


@inference()
def by_rising(process: Process) -> Classes:
    if (rising := escaping(process)) is None:
        raise Unsupported("no sum of the variables rises for ever")
    return Classes(TRANSIENT | {"irreducible": False}, "rising", rising)


def _is_state(state: Point, condition: Term, process: Process) -> bool:
    values, facts = t.Vector(*state.values()), t.all_of(*membership(process.model), condition)
    return (
        state.keys() == process.variables.keys()
        and all(map(process.is_scalar, state))
        and is_integer(values)
        and free(values) <= process.names - state.keys()
        and holds(substitute(facts, state), process.parameters)
    )


@inference()
def by_closed_set(process: Process, closed: Term, inside: Point, outside: Point) -> Classes:
    """A state with a jump into a closed set is transient, and one that is closed is recurrent."""
    rates_are_nonnegative(process)
    if not (
        free(closed) <= process.names
        and _is_state(inside, closed, process)
        and _is_state(outside, t.negate(closed), process)
        and is_never_left(closed, process, process.parameters)
    ):
        raise Unsupported("that set is not closed")
    entering = t.add(*(summed(x, x.rate, after(closed, x)) for x in process.jumps))
    facts = {"irreducible": False}
    if holds(t.Gt(substitute(entering, outside), ZERO), process.parameters):
        facts |= {"recurrent": False, "ergodic": False}
    if holds(t.implies(closed, t.all_of(*(t.Eq(*x) for x in inside.items()))), process.states):
        facts["transient"] = False
    return Classes(facts, "closed", (closed, inside, outside))


@inference()
def by_paths(process: Process, root: Point, length: int) -> Holds:
    """Paths of that `length` lead from every state down to the `root`, and up from it."""
    rates_are_nonnegative(process)
    ranges, home = (
        tuple(state_space.box(process).values()),
        t.all_of(*(t.Eq(*x) for x in root.items())),
    )
    if _is_state(root, t.TRUE, process):
        region = Region(process, process.parameters, ranges, home)
        inward = region.descent_by(process.jumps, length)
        if inward and (outward := region.descent_by(process.sources, length)):
            return Holds("irreducible", Paths(root, inward, outward, length))
    raise Unsupported("it was not shown that every state leads to every other")


@inference()
def by_staying(process: Process, irreducible: Theorem[Holds] | None) -> Classes:
    """Every state can be kept for a while. If they communicate, it is enough that one can."""
    rates_are_nonnegative(process)
    if not process.model.discrete:
        return Classes({"aperiodic": True}, "continuous")
    changes = ((x, t.all_of(*(t.Eq(*y) for y in x.updates))) for x in moves(process))
    stays = t.Gt(t.add(*(summed(x, x.rate, y) for x, y in changes)), ZERO)
    if holds(stays, process.states):
        return Classes({"aperiodic": True}, "staying")
    if irreducible is None or (state := next(state_space.states(process, stays), None)) is None:
        raise Unsupported("no state was found that can be kept for a step")
    return Classes(
        require_irreducible(process, irreducible) | {"aperiodic": True}, "staying", state
    )


@inference()
def by_loops(process: Process, irreducible: Theorem[Holds], state: Point) -> Classes:
    """The loops near one state have no common divisor."""
    if process.model.discrete and _is_state(state, t.TRUE, process):
        start = listed(state, process.parameters)
        reach = Reach(process, [start], t.FALSE, process.parameters, enough=_NEAR)
        back = reach.leading_to([0])
        if components.period([x for x in reach.arrows if back.issuperset(x)]) == 1:
            facts = require_irreducible(process, irreducible) | {"aperiodic": True}
            return Classes(facts, "loops", state)
    raise Unsupported("no loops were found whose lengths have no common divisor")


@inference()
def by_rotation(process: Process) -> Classes:
    """Modulo some number, every step adds the same to a sum of the variables, and not 0."""
    rates_are_nonnegative(process)
    variables, total = list(process.variables), t.add(*(summed(x, x.rate) for x in process.jumps))
    if (
        process.model.discrete
        and all(map(process.is_scalar, variables))
        and equal(total, ONE, process.states)
    ):
        for weights in islice(product((1, 0, -1), repeat=len(variables)), _MOST_WEIGHTS):
            level = t.add(*map(t.mul, map(t.number, weights), variables))
            steps = [
                normal(t.sub(after(level, x), level), process.during(x)) for x in process.jumps
            ]
            if all(x.is_Integer for x in steps) and (modulus := _modulus(steps)):
                return Classes(
                    {"aperiodic": False}, "rotation", (level, int(steps[0]) % modulus, modulus)
                )
    raise Unsupported("no period was found")


def _modulus(steps: Sequence[Term]) -> int | None:
    modulus = math.gcd(*(int(x - steps[0]) for x in steps)) or 2 * abs(int(steps[0]))
    return modulus if modulus and steps[0] % modulus else None
