"""A quick look at a chain of lists: several classes, a graph with edges, and lists of some length.

The simplest points have none of these, and a wrong guess is often right there.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice, pairwise
from random import Random

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.exact import Undecided, Undefined
from symq.model.instance import Instance
from symq.model.model import Model
from symq.model.point import Point
from symq.refute.sampling import Sampler
from symq.theory.counterexamples.equations import confirm
from symq.theory.statements import Counterexample

# The size of every set of classes, and the share of the pairs that a graph joins.
_INSTANCES = ((2, 1.0), (4, 0.6), (3, 0.6), (4, 0.5), (5, 0.5))
_STATES, _LONGEST, _STEPS = 5, 4, 40_000


def glance_at_lists(model: Model, claim: str) -> Counterexample | None:
    sampler, random = Sampler.of_states(model), Random(1)
    is_family = any(x.sequence and x.ranges for x in model.variables)
    hints = (tuple(_shape(model, *x, random)) for x in _INSTANCES[: 1 if is_family else None])
    for hint in dict.fromkeys(hints):
        with clock.attempt(_STEPS), suppress(Undecided, Undefined):
            for start in islice(filter(None, islice(sampler.points(hint), 3)), 1):
                for point in _walk(start, random):
                    if found := confirm(model, claim, point):
                        return found
    return None


def _shape(model: Model, size: int, share: float, random: Random) -> Iterator[Term]:
    """Only the pairs above the diagonal are chosen, since a graph may have to be symmetric."""
    limits = {x.hi for p in model.parameters for x in p.ranges} | {x.hi for x in model.variables}
    for parameter in (x for x in model.parameters if x.name.is_integer):
        if (head := parameter.head).is_Symbol:
            yield (t.Eq if head in limits else t.Ge)(head, t.number(size if head in limits else 2))
        elif len(head.indices.args) == 2 and all(x.hi.is_Symbol for x in parameter.ranges):
            for pair in combinations(map(t.number, range(1, size + 1)), 2):
                edge = t.Ref(head.name, t.Vector(*pair), t.Vector())
                yield t.Eq(edge, ONE if random.random() < share else ZERO)


def _walk(start: Point, random: Random) -> Iterator[Point]:
    """States along a path that prefers new ones, and longer ones up to a point."""
    chain = Instance(start.model, start.values)
    state, seen = tuple(start.values[x] for x in chain.symbols), set[object]()
    for _ in range(_STATES):
        seen.add(state)
        yield start.extended(dict(zip(chain.symbols, state, strict=True)))
        ahead = [
            x
            for x in chain.neighbours(state)
            if x not in seen and _items(x) <= max(_LONGEST, _items(state))
        ]
        if not ahead:
            return
        most = max(map(_variety, ahead))
        state = random.choice([x for x in ahead if _variety(x) == most])


def _items(value: object) -> int:
    return sum(map(_items, value)) if isinstance(value, tuple) else 1


def _variety(state: tuple[object, ...]) -> tuple[int, int, int]:
    """The items, the classes, and the neighbours that differ."""
    lists = [x for x in state if isinstance(x, tuple)]
    changes = sum(a != b for x in lists for a, b in pairwise(x))
    return _items(state), sum(len(set(x)) for x in lists), changes
