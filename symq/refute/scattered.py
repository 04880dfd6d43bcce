"""Small instances in general position, with states drawn at random.

The simplest points of a network of any size are degenerate: one site, or batches that are all
empty. A false guess often holds at very many of those before it fails at one.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice

from symq.kernel import terms as t
from symq.kernel.syntax import free, is_discrete
from symq.model.evaluate import Array, Values, assignments, evaluate, member_name
from symq.model.exact import Number, Undecided, Undefined
from symq.model.family import is_open
from symq.model.model import Model, Parameter
from symq.model.point import Point, allows
from symq.model.space import membership
from symq.refute.sampling import Sampler

_STATES, _SHUFFLES = 3, 2  # for each instance, and for each state


def scattered(model: Model) -> Iterator[Point | None]:
    """The same points in every run. None stands for a draw that came to nothing."""
    symbols = [x.symbol for x in model.variables]
    for seed in count():
        draw = random.Random(seed)
        with suppress(Undecided, Undefined, KeyError):
            sizes = _sizes(model, 2 + seed % 3 // 2 + seed // 6)
            fixed = {x.name: k for x, k in sizes.items()} | _members(model, sizes, draw)
            for turn in range(_STATES):
                state = _state(model, sizes, draw, 1 + turn)
                sampler = Sampler(model, membership(model), symbols, fixed | state)
                yield (point := next(filter(None, islice(sampler.points(), 2)), None))
                if point is not None:
                    yield from (_shuffled(point, draw) for _ in range(_SHUFFLES))
                elif not model.constraints:
                    break
        yield None


def _shuffled(point: Point, draw: random.Random) -> Point:
    """The same components in another order. That costs little, and keeps their total."""
    vectors = ((x, y) for x, y in point.values.items() if isinstance(y, Array))
    return point.extended({x: Array(draw.sample(y, len(y)), y.positions) for x, y in vectors})


def _sizes(model: Model, size: int) -> dict[t.Term, int]:
    """Each parameter that says how many members there are is `size`, or as near as it may be."""
    limits = [r for x in model.variables for r in x.ranges]
    limits += [r for x in model.parameters if not is_open(x) for r in x.ranges]
    totals = free(t.Vector(*(x.condition.args[-1] for x in model.constraints if x.condition.args)))
    names = free(t.Vector(*(end for x in limits for end in x[1:])))
    found: dict[t.Term, int] = {}
    for parameter in (x for x in model.parameters if x.name in names - totals and not x.ranges):
        choices = (x for x in (*range(size, size + 6), 1) if allows(parameter, x, found))
        found[parameter.name] = next(choices, size)
    return found


def _members(model: Model, sizes: Values, draw: random.Random) -> dict[str, Number]:
    """The families of integers that only their declarations tie down."""
    tied = free(t.Vector(*(x.condition for x in model.assumptions if is_discrete(x.condition))))
    found: dict[str, Number] = {}
    for parameter in (x for x in model.parameters if _is_table(x) and x.name not in tied):
        for at in assignments(parameter.ranges, sizes):
            choices = [x for x in (0, 1, 2) if allows(parameter, x, at)]
            name = member_name(parameter.name.name, evaluate(parameter.head.indices, at))
            found |= {name: draw.choice(choices)} if choices else {}
    return found


def _is_table(parameter: Parameter) -> bool:
    return bool(parameter.ranges and parameter.name.is_integer) and not is_open(parameter)


def _state(model: Model, sizes: Values, draw: random.Random, most: int) -> dict[str, Number]:
    """Components up to `most` above their least values."""
    found: dict[str, Number] = {}
    for variable in (x for x in model.variables if x.ranges and x.lo.is_Integer and not x.sequence):
        lo, is_capped = int(variable.lo), free(variable.hi) <= sizes.keys()
        hi = min(lo + most, evaluate(variable.hi, sizes)) if is_capped else lo + most
        for at in assignments(variable.ranges, sizes):
            name = member_name(variable.symbol.name, [at[x.index] for x in variable.ranges])
            found[name] = draw.randint(lo, max(lo, hi))
    return found
