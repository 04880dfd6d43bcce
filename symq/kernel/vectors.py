"""One spelling for a vector: a list of numbers, or a vector plus multiples of unit vectors."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from . import terms as t
from .poly import Poly, read
from .syntax import key, kinds, mapped
from .terms import Term


def shifted(array: Term, steps: Iterable[Term]) -> Term:
    """`array` plus `steps`, with n + e[i] - e[i] as n. It takes all of them to be defined."""
    moves = list(steps)
    while isinstance(array, t.Shift):
        array, moves = array.array, [*moves, *array.steps.args]
    amounts: dict[Term, Poly] = {}
    for amount, place in (move.args for move in moves):
        amounts[place] = amounts.get(place, Poly()) + read(amount)
    if isinstance(array, t.Vector):
        places = (t.Vector(t.number(k)) for k in range(1, len(array.args) + 1))
        pairs = zip(array.args, places, strict=True)
        array = t.Vector(
            *((read(x) + amounts.pop(k)).term() if k in amounts else x for x, k in pairs)
        )
    left = sorted((t.Step(x.term(), place) for place, x in amounts.items() if x), key=key)
    return t.Shift(array, t.Vector(*left)) if left else array


def undone(array: Term, steps: Iterable[Term]) -> Term:
    """`array` less `steps`."""
    return shifted(array, (t.Step(t.neg(x.amount), x.indices) for x in steps))


@lru_cache(maxsize=1 << 14)
def merged(term: Term) -> Term:
    """`term` with the steps that a substitution has brought together added up."""
    if t.Shift not in kinds(term):
        return term
    term = mapped(term, merged)
    return shifted(term.array, term.steps.args) if isinstance(term, t.Shift) else term
