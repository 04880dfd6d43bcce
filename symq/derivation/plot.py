"""The law of each state variable in numbers, for a picture of a stationary distribution.

States are visited from the likeliest outwards, until nearly all of the probability is seen.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import flint

from symq.derivation.steps import Section
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, plain
from symq.model import exact
from symq.model.enclosure import point
from symq.model.exact import Number, Undecided, Undefined
from symq.model.folding import closed
from symq.model.instance import Instance
from symq.model.model import Model, Variable
from symq.model.states import State
from symq.model.unroll import unroll

_MOST_STATES, _MOST_VARIABLES, _STEPS = 4000, 6, 75_000
_UNSEEN = Fraction(1, 1000)  # the probability that may be left out


@dataclass(frozen=True)
class Plot(Section):
    """Unless `is_normalised`, the heights are only in proportion to the probabilities."""

    laws: tuple[tuple[Variable, dict[int, float]], ...]
    is_normalised: bool


def plot(model: Model, is_irreducible: bool) -> Plot | None:
    """For a guess that is proved stationary. None if symbols remain, or it is too spread out."""
    if model.parameters or model.guess is None or not (model.guess.exact or is_irreducible):
        return None
    if model.measures and len(model.variables) > 1:  # A picture of each part answers nothing.
        return None
    with suppress(clock.OutOfTime, Undecided, Undefined), clock.allowance(_STEPS):
        variables = (model := unroll(model)).variables
        if len(variables) > _MOST_VARIABLES or any(x.sequence or x.ranges for x in variables):
            return None
        if _is_exact(model) and len(variables) > 1 and _are_independent(model):
            return _by_axes(Instance(model, {}))
        weights, is_whole = _explored(Instance(model, {}))
        if weights and (is_whole or (len(variables) == 1 and not _is_exact(model))):
            total = 1 if _is_exact(model) else sum(weights.values())
            laws = [defaultdict[int, float](float) for _ in variables]
            for state, weight in weights.items():
                for law, value in zip(laws, state, strict=True):
                    law[value] += float(weight / total)
            return Plot(tuple(zip(variables, map(dict, laws), strict=True)), is_whole)
    return None


def _is_exact(model: Model) -> bool:
    return model.guess is not None and model.guess.exact


def _are_independent(model: Model) -> bool:
    """Whether the states fill a box, and each factor of the guess has one variable at most."""

    def separates(term: t.Term) -> bool:
        if isinstance(term, t.Mul):
            return all(map(separates, term.args))
        if isinstance(term, t.Pow) and not free(term.exponent):
            return separates(term.base)
        return len(free(term)) <= 1

    is_box = all(type(closed(x.lo)) is int and not free(x.hi) for x in model.variables)
    return (
        is_box
        and not model.constraints
        and bool(model.guess and separates(plain(model.guess.term)))
    )


def _by_axes(chain: Instance) -> Plot | None:
    """For independent variables, the guess along each axis is in proportion to one law."""
    corner = next(_starts(chain.model))
    if not (base := _rounded(chain.pi(corner))):
        return None
    for length in (16, 64, 256, 1024, _MOST_STATES):
        axes = []
        for k, first in enumerate(corner):
            clock.tick()
            line = ((*corner[:k], x, *corner[k + 1 :]) for x in range(first, first + length))
            axes.append({x[k]: _rounded(chain.pi(x)) / base for x in line if x in chain})
        totals = [sum(axis.values()) for axis in axes]
        if base * math.prod(totals) >= 1 - _UNSEEN:
            laws = (
                {x: float(w / s) for x, w in a.items()} for a, s in zip(axes, totals, strict=True)
            )
            return Plot(tuple(zip(chain.model.variables, laws, strict=True)), True)
    return None


def _explored(chain: Instance) -> tuple[dict[State, Fraction], bool]:
    """The weights of the likeliest states, and whether the rest are known to be negligible."""
    seen = set(itertools.islice(filter(chain.__contains__, _starts(chain.model)), 50))
    frontier = sorted((-_rounded(chain.pi(state)), state) for state in seen)
    weights, total, is_exact = dict[State, Fraction](), Fraction(0), _is_exact(chain.model)
    is_finite = all(type(closed(x.hi)) is type(closed(x.lo)) is int for x in chain.model.variables)
    # Along one finite line, the states beside each other are all of them.
    is_line = is_finite and len(chain.model.variables) == 1 and not chain.model.constraints
    while frontier and len(weights) < _MOST_STATES:
        clock.tick()
        weight, state = heapq.heappop(frontier)
        weights[state], total = -weight, total - weight
        if is_exact and total >= 1 - _UNSEEN:
            return weights, True
        if not (is_exact or is_finite) and len(state) == 1 and -weight < total * _UNSEEN**2:
            return weights, False
        for other in {*(() if is_line else chain.neighbours(state)), *_beside(state)} - seen:
            if other in chain:
                seen.add(other)
                heapq.heappush(frontier, (-_rounded(chain.pi(other)), other))
    return ({}, False) if frontier or is_exact else (weights, True)


def _beside(state: State) -> Iterator[State]:
    for k, step in itertools.product(range(len(state)), (-1, 1)):
        yield (*state[:k], state[k] + step, *state[k + 1 :])


def _starts(model: Model) -> Iterator[State]:
    """Points near the lowest corner, and then along each axis, where a closed network has one."""
    corner = [x if type(x := closed(variable.lo)) is int else 0 for variable in model.variables]
    yield from itertools.product(*(range(x, x + 3) for x in corner))
    for step, k in itertools.product(range(3, 200), range(len(corner))):
        yield (*corner[:k], corner[k] + step, *corner[k + 1 :])


def _rounded(number: Number) -> Fraction:
    """To a float's precision, but of any size."""
    for precision in (64, 1024, 16384):
        with flint.ctx.workprec(precision):
            ball = exact.enclosure(exact.constant(number))
        if ball.rel_accuracy_bits() > 50:
            return point(ball.mid())
    if exact.sign(number):
        raise Undecided("a weight was not enclosed")
    return Fraction(0)
