"""The balance equations of the first few states, at small sizes and varied rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from symq.kernel import clock
from symq.kernel import terms as t
from symq.model.evaluate import Array, Value, Values, assignments, evaluate
from symq.model.exact import Undecided, Undefined
from symq.model.instance import Instance, Jump
from symq.model.model import Model, Variable
from symq.model.point import Point
from symq.model.states import State, positions
from symq.refute.sampling import Sampler
from symq.search.paths import base

_INSTANCES, _PROPOSALS, _STATES, _DEEPEST, _EQUATIONS = 6, 24, 70, 12, 16
_TO_SAMPLE, _TO_EXPLORE, _IN_ALL = 15_000, 40_000, 150_000


@dataclass(frozen=True)
class Equation:
    """Each source of `state`, with its rate as a share of the rate of leaving `state`."""

    chain: Instance
    state: State
    sources: Sequence[tuple[State, float]]


def equations(model: Model) -> list[Equation]:
    found: list[list[Equation]] = []
    with clock.attempt(_IN_ALL):
        for point in _points(model):
            with suppress(Undecided, Undefined), clock.attempt(_TO_EXPLORE):
                chain = Instance(model, point.values)
                found += filter(None, [_near(chain, _start(chain, point))])
            if len(found) == _INSTANCES:
                break
    return [x for own in found for x in own]


def _points(model: Model) -> Iterator[Point]:
    """Two sets of sizes are needed to tell a size from a number. Rates should not coincide."""
    sizes = [x.head for x in model.parameters if x.head.is_Symbol and x.head.is_integer]
    sampler = Sampler.of_states(model) if model.constraints else Sampler(model, ())
    seen: set[str] = set()
    for least in (3, 2, 4, 1) if sizes else (0, 0):
        found: dict[str, Point] = {}
        with clock.attempt(_TO_SAMPLE):
            points = sampler.points(t.Ge(x, t.number(least)) for x in sizes)
            for point in filter(None, islice(points, _PROPOSALS)):
                found.setdefault(repr(point.parameters), point)
        names = sorted((x for x in found if x not in seen), key=lambda x: -_variety(found[x]))
        seen.update(chosen := names[: _INSTANCES // 2])
        yield from (found[x] for x in chosen)


def _variety(point: Point) -> float:
    values = list(point.parameters.values())
    return len(set(values) - {0, 1}) - values.count(0) / (1 + len(values))


def _start(chain: Instance, point: Point) -> State:
    if chain.model.constraints:
        return tuple(point.values[x] for x in chain.symbols)
    return tuple(_least(x, chain.values) for x in chain.model.variables)


def _least(variable: Variable, values: Values) -> Value:
    places = assignments(variable.ranges, values)
    items = [() if variable.sequence else evaluate(base(variable), x) for x in places]
    return Array(items, positions(variable, values)) if variable.ranges else items[0]


def _near(chain: Instance, start: State) -> list[Equation]:
    """States are explored by their distance from `start`. The outermost may lack some sources."""
    depths, level, jumps = {start: 0}, [start], dict[State, list[Jump]]()
    for depth in range(1, _DEEPEST):
        if len(jumps) + len(level) > _STATES:
            break
        jumps |= {state: chain.jumps(state) for state in level}
        targets = dict.fromkeys(x.target for state in level for x in jumps[state])
        depths |= dict.fromkeys(level := [x for x in targets if x not in depths], depth)
    sources: dict[State, list[Jump]] = {state: [] for state in depths}
    for jump in (x for own in jumps.values() for x in own):
        sources[jump.target].append(jump)
    fall = max((depths[x.source] - depths[y] for y in jumps for x in sources[y]), default=0)
    last = max(map(depths.__getitem__, jumps)) - max(fall, 1) * bool(level)
    states = [x for x in jumps if depths[x] <= last and jumps[x] and sources[x]]
    found = []
    for state in states[: _EQUATIONS // 2] + states[_EQUATIONS // 2 :: 1 + len(states) // _EQUATIONS]:
        leaving = sum(float(x.rate) for x in jumps[state])
        shares = [(x.source, float(x.rate) / leaving) for x in sources[state]]
        found.append(Equation(chain, state, shares))
    return found
