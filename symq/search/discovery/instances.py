"""The balance equations of the first few states, at small sizes and varied rates."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.evaluate import Array, Value, Values, assignments, evaluate
from symq.model.exact import Undecided
from symq.model.family import Family, is_open
from symq.model.instance import Instance, Jump
from symq.model.model import Model, Parameter, Variable
from symq.model.point import Point, allows
from symq.model.states import State, positions
from symq.refute.sampling import Sampler
from symq.search.paths import base

_SIZES = (3, 2, 3, 4, 2, 3, 2, 2, 2, 2)
_INSTANCES, _PROPOSALS, _MOST_FAILURES, _DRAWS = 6, 4, 6, 40
_STATES, _DEEPEST, _EQUATIONS, _FEW = 70, 12, 16, 3
_FAINT = 1e-150  # The rate of a jump that is not there, so that every state can be left.
_TO_SAMPLE, _TO_EXPLORE, _IN_ALL = 15_000, 40_000, 150_000


@dataclass(frozen=True)
class Equation:
    """Each source of `state`, with its rate as a share of the rate of leaving `state`."""

    chain: Instance
    state: State
    sources: Sequence[tuple[State, float]]
    # For each source, the logarithm of its ratio to `state` in the chain that is cut off.
    estimates: Sequence[float]


def equations(model: Model) -> list[Equation]:
    found: list[list[Equation]] = []
    with clock.attempt(_IN_ALL):
        for point in _points(model):
            with suppress(ArithmeticError, ValueError), clock.attempt(_TO_EXPLORE):
                chain = Instance(model, point.values)
                found.append(_near(chain, _start(chain, point)))
            if sum(len(x) > _FEW for x in found) >= _INSTANCES and sum(map(len, found)) > _STATES:
                break
    return [x for own in found for x in own]


def _points(model: Model) -> Iterator[Point]:
    """Two sets of sizes are needed to tell a size from a number. Rates should not coincide."""
    sizes = [x.head for x in model.parameters if x.head.is_Symbol and x.head.is_integer]
    sampler = Sampler.of_states(model) if model.constraints else Sampler(model, ())
    chance, failures = random.Random(0), 0
    is_slim = not any(x.ranges or x.sequence for x in model.variables) and len(model.variables) == 1
    for least in _SIZES if model.parameters else (0,):
        least = 2 * least if is_slim else least
        large = [t.Ge(x, t.number(max(2, least - chance.randrange(len(sizes))))) for x in sizes]
        for hint in ([*large, *_drawn(model, chance), *_not_all_zero(model)], large):
            found: list[Point] = []
            with clock.attempt(_TO_SAMPLE):
                found += filter(None, islice(sampler.points(hint), _PROPOSALS))
            if found:
                yield _redrawn(max(found, key=_variety), chance)
                break
            failures += 1
        if failures > _MOST_FAILURES:
            return


def _drawn(model: Model, chance: random.Random) -> Iterator[Term]:
    """A value for each real number, except for one in each equation."""
    reals = {x.head: x for x in model.parameters if x.head.is_Symbol and not x.head.is_integer}
    families = {x.name for x in model.parameters if x.ranges and not x.name.is_integer}
    for line in model.assumptions:
        body = t.unbind(t.ForAll, line.condition)[0]
        alone = [x for x in body.args if x in reals]
        tied = [x for x in reals if x in free(body) and families.isdisjoint(free(body))]
        for symbol in (*alone, *tied)[:1]:
            del reals[symbol]
    for symbol, parameter in reals.items():
        with suppress(Undecided):
            yield t.Eq(symbol, t.number(_draw(parameter, chance, "", {})))


def _draw(parameter: Parameter, chance: random.Random, name: str, at: Values) -> Fraction:
    for _ in range(_DRAWS):
        value = Fraction(chance.randint(2, 40), chance.choice((7, 11, 43)))
        if allows(parameter, value, at):
            return value
    raise Undecided(f"no value for {name}")


def _redrawn(point: Point, chance: random.Random) -> Point:
    """With random members where no assumption ties a family. The sampler's may be g(k) = k."""
    model, values = point.model, dict(point.values)
    tied = free(t.Vector(*(x.condition for x in (*model.assumptions, *model.constraints))))
    for x in model.parameters:
        is_free = x.name not in tied and free(x.condition) <= free(x.head)
        if x.ranges and is_free and not x.name.is_integer:
            values[x.name] = Family(x, values, {}, partial(_draw, x, chance))
    return Point(model, values)


def _not_all_zero(model: Model) -> Iterator[Term]:
    """Else a graph would have no edges."""
    tables = (x for x in model.parameters if x.ranges and x.name.is_integer and not is_open(x))
    return (t.Ge(t.over(t.Sum, x.head, x.ranges), t.number(2 * len(x.ranges))) for x in tables)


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
    found, logs = [], _cut_off(jumps)
    for state in (
        states[: _EQUATIONS // 2] + states[_EQUATIONS // 2 :: 1 + len(states) // _EQUATIONS]
    ):
        leaving = sum(float(x.rate) for x in jumps[state])
        shares = [(x.source, float(x.rate) / leaving) for x in sources[state]]
        estimates = [logs[x.source] - logs[state] for x in sources[state]]
        found.append(Equation(chain, state, shares, estimates))
    return found


def _cut_off(jumps: Mapping[State, Sequence[Jump]]) -> dict[State, float]:
    """The logarithm of the law of the chain that stays in these states, by state reduction."""
    places = {state: k for k, state in enumerate(jumps)}
    rates = [[_FAINT] * len(places) for _ in places]
    for source, target, rate in (x for own in jumps.values() for x in own if x.target in places):
        rates[places[source]][places[target]] += float(rate)
    for k in reversed(range(1, len(places))):
        clock.tick(k // 4)
        down = sum(onward := rates[k][:k])
        for row in rates[:k]:
            row[k] /= down
            row[:k] = [x + row[k] * y for x, y in zip(row, onward, strict=False)]
    weights = [1.0]
    for k in range(1, len(places)):
        weights.append(sum(x * row[k] for x, row in zip(weights, rates, strict=False)))
    return {state: math.log(weights[k]) for state, k in places.items()}
