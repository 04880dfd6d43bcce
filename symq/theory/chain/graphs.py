"""Checks on a finite chain whose states 0, 1, ... are listed with their rates.

No rate may be negative, and the `arrows` must be jumps whose rates are positive.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from symq.kernel import clock
from symq.kernel.field import Field, Polynomial, Quotient, quotient

S = TypeVar("S")


class Chain(NamedTuple):
    field: Field
    # For each state, its rate to each other state.
    rates: Sequence[Mapping[int, Quotient]]
    arrows: Collection[tuple[int, int]]


def is_law(chain: Chain, weights: Mapping[int, Polynomial]) -> bool:
    """Whether these states are a closed class whose law is proportional to `weights`.

    By the matrix-tree theorem the balance equations have a solution in polynomials that are not
    all zero at any admissible point. It is a multiple of any solution without a common factor,
    so the total of `weights` never vanishes.
    """
    states, start = set(weights), [min(weights)]
    inside = [(i, j) for i, j in chain.arrows if i in states]
    if any(j not in states for i in states for j in chain.rates[i]):
        return False
    if reached(start, inside) != states or reached(start, _reversed(inside)) != states:
        return False
    net = dict.fromkeys(states, chain.field.zero)
    shared = chain.field.zero.top
    for i, weight in weights.items():
        clock.tick()
        shared = shared if shared.is_one() else shared.gcd(weight)
        for j, rate in chain.rates[i].items():
            flow = quotient(weight) * rate
            net[i], net[j] = net[i] - flow, net[j] + flow
    return bool(shared.is_one()) and not any(net.values())


def is_all(chain: Chain, recurrent: Collection[int]) -> bool:
    """Whether every state leads to a `recurrent` one, so that no other closed class exists."""
    return len(reached(recurrent, _reversed(chain.arrows))) == len(chain.rates)


def is_absorption(chain: Chain, closed: Collection[int], chances: Mapping[int, Quotient]) -> bool:
    """Whether `chances`, given for every transient state, are those of ending in `closed`."""
    field = chain.field

    def chance(state: int) -> Quotient:
        return chances.get(state, field.one if state in closed else field.zero)

    return not any(
        field.total(rate * (chance(j) - chance(i)) for j, rate in chain.rates[i].items())
        for i in chances
    )


def _reversed(arrows: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    return [(j, i) for i, j in arrows]


def reached(start: Collection[S], arrows: Iterable[tuple[S, S]]) -> set[S]:
    targets: dict[S, list[S]] = {}
    for i, j in arrows:
        targets.setdefault(i, []).append(j)
    seen, stack = set(start), list(start)
    while stack:
        news = set(targets.get(stack.pop(), ())) - seen
        seen |= news
        stack += news
    return seen
