"""Trying the arguments that classify a chain, first in general and then at some parameters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Split, decide
from symq.kernel.terms import ZERO, Term
from symq.model.model import Guess
from symq.model.point import Point
from symq.model.space import membership
from symq.refute.search import points
from symq.search import paths, traffic
from symq.search.passage.adviser import Adviser
from symq.search.passage.levels import levels
from symq.simplify.scope import Scope
from symq.theory.chain import state_space
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process, process_of
from symq.theory.chain.truncated import specialised
from symq.theory.claims.irreducible import irreducible
from symq.theory.classification import recurrence, structure
from symq.theory.classification.classes import Classes, has_kind, lacks_kind
from symq.theory.equilibrium.nonexistence import by_balanced_measure
from symq.theory.equilibrium.stationary import stationary
from symq.theory.passage.region import Region
from symq.theory.recurrence.drift import Drift
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported

_STEPS, _MOST_POINTS, _MOST_STATES, _MOST_PATHS = 40_000, 5, 4, 30
_DEAD_ENDS = (*OBSTACLES, Split, ArithmeticError, ModelError)


def settle(claim: str, process: Process) -> Theorem[Any]:
    """A theorem that the claim holds, or that it fails."""
    if claim == "irreducible" and (link := _link(process)):
        return link
    # A parameter at an end of its range may switch a jump off.
    limits = (y for x in process.model.parameters for y in t.operands(t.And, x.condition))
    tests = [
        t.Eq(*x.args)
        for x in limits
        if isinstance(x, t.Ge | t.Le) and x.left.is_Symbol and not x.left.is_integer
    ]
    found = classified(claim, process, tests)
    if found and found.statement.facts[claim]:
        if claim == "irreducible":
            raise Unsupported("it was not shown that every state leads to every other")
        return has_kind(process, claim, found)
    for point in _points(process, [] if found else tests):
        with suppress(*_DEAD_ENDS):
            if there := found or (
                point.parameters and classified(claim, specialised(process, point.parameters), [])
            ):
                return lacks_kind(process, claim, there, point)
    if claim == "irreducible":
        return irreducible(process)
    raise Unsupported("no argument was found that classifies its states")


def _points(process: Process, tests: list[Term]) -> Iterator[Point]:
    """With a state. Those on each side of the `tests` come first."""
    inside = (
        *membership(process.model),
        *(t.Eq(x, x) for x in process.variables if process.is_scalar(x)),
    )
    sides = [y for x in dict.fromkeys(tests) for y in (x, t.negate(x))]
    sides += [t.Eq(*x.args) for x in sides if isinstance(x, t.Ge)]
    steered = (x for side in sides for x in islice(points(process.model, (*inside, side)), 1))
    seen: list[object] = []
    with suppress(*OBSTACLES):
        for point in chain(steered, islice(points(process.model, inside), 8 * _MOST_POINTS)):
            if point.parameters not in seen and len(seen) < _MOST_POINTS + len(sides):
                seen.append(point.parameters)
                yield point


def _link(process: Process) -> Theorem[Holds] | None:
    if _link not in process.memo:
        process.memo[_link] = None
        with suppress(Unsupported):
            process.memo[_link] = irreducible(process)
        is_small = process.memo[_link] is None and not state_space.is_finite(process)
        for root in islice(state_space.states(process), is_small):
            for length in (k for k in (1, 2, 3, 4) if len(process.jumps) ** k <= _MOST_PATHS):
                with suppress(*_DEAD_ENDS), clock.allowance(_STEPS // 4):
                    process.memo[_link] = process.memo[_link] or structure.by_paths(
                        process, root, length
                    )
    found: Theorem[Holds] | None = process.memo[_link]
    return found


def classified(claim: str, process: Process, tests: list[Term]) -> Theorem[Classes] | None:
    """One that settles `claim`. The conditions on which an argument stops are added to `tests`."""
    known: list[Theorem[Classes]] = process.memo.setdefault(classified, [])
    if found := next((x for x in known if claim in x.statement.facts), None):
        return found
    for argue in _arguments(claim, process):
        try:
            with clock.allowance(_STEPS * (1 + 9 * (argue.func is structure.by_listing))):
                known.append(argue())
            if claim in known[-1].statement.facts:
                return known[-1]
        except Split as split:
            tests += [] if process.mentions_state(split.literal) else [split.literal]
        except _DEAD_ENDS:
            clock.tick(0)
    return None


def _arguments(claim: str, process: Process) -> Iterator[partial[Theorem[Classes]]]:
    link = _link(process)
    if claim == "aperiodic" and not process.model.discrete:
        yield partial(structure.by_staying, process, link)
    yield partial(structure.by_listing, process)
    if claim == "aperiodic":
        yield partial(structure.by_staying, process, link)
        yield partial(structure.by_rotation, process)
        if link is not None and (state := next(state_space.states(process), None)):
            yield partial(structure.by_loops, process, link, state)
        return
    yield partial(structure.by_finiteness, process, link)
    if not all(map(process.is_scalar, process.variables)):
        yield from _distributions(process, link) if link else ()
    elif link is None:
        yield partial(structure.by_rising, process)
        yield from _closed_sets(process)
    else:
        yield partial(recurrence.by_series, process, link, Adviser(process))
        yield from _distributions(process, link)
        yield partial(recurrence.by_runs, process, link)
        yield from _drifts(process, link)


def _closed_sets(process: Process) -> Iterator[partial[Theorem[Classes]]]:
    states = list(islice(state_space.states(process), _MOST_STATES))
    sets = [t.all_of(*(t.Eq(*y) for y in x.items())) for x in states]
    sets += [order(*y) for x in states for y in x.items() for order in (t.Eq, t.Ge, t.Le)]
    sets += [
        t.Eq(t.Mod(x, t.number(2)), ZERO) for x in (*process.variables, t.add(*process.variables))
    ]
    for closed in dict.fromkeys(sets):
        for inside in islice(state_space.states(process, closed), 1):
            near = ({**inside, x: t.plus(inside[x], k)} for x in inside for k in (1, -1))
            for outside in (*near, *islice(state_space.states(process, t.negate(closed)), 1)):
                yield partial(structure.by_closed_set, process, closed, inside, outside)


def _distributions(process: Process, link: Theorem[Holds]) -> Iterator[partial[Theorem[Classes]]]:
    def by_weight(weight: Term) -> Theorem[Classes]:
        guessed = process_of(replace(process.model, guess=Guess(weight, exact=False)))
        with suppress(Unsupported):
            return recurrence.by_distribution(process, link, stationary(guessed))
        return recurrence.by_distribution(process, link, by_balanced_measure(guessed))

    if process.model.guess:
        yield partial(by_weight, process.guess)
    for search in (traffic.network, paths.reversible, paths.renewal):
        with suppress(*_DEAD_ENDS):
            found = clock.briefly(_STEPS, partial(next, search(process, Scope.of(process)), None))
            if found and not found.roots:
                yield partial(by_weight, found.weight)


def _drifts(process: Process, link: Theorem[Holds]) -> Iterator[partial[Theorem[Classes]]]:
    def by_level(drift: Drift) -> Theorem[Classes]:
        if decide(t.Eq(drift.margin, ZERO), process.parameters):
            return recurrence.by_drift(process, link, replace(drift, margin=ZERO))
        if decide(t.Gt(drift.margin, ZERO), process.parameters):
            return recurrence.by_drift(process, link, replace(drift, side=1))
        opposite = replace(drift, margin=t.neg(drift.margin))
        with suppress(Unsupported):
            return recurrence.by_drift(process, link, opposite)
        return recurrence.by_drift(process, link, replace(opposite, side=-1))

    ranges = tuple(state_space.box(process).values())
    with suppress(*_DEAD_ENDS):
        for drift in levels(Region(process, process.parameters, ranges, t.FALSE)):
            yield partial(by_level, drift)
