"""Sums that are zero, whatever their fields hold.

That is how hypotheses are used that hold for all indices, or that contain sums: a residual that
is a linear combination of relations is zero too. A search proposes one, and `adds_up` checks it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from . import terms as t
from .context import Context
from .instances import may_stand_for
from .poly import Poly, atom, read, total
from .syntax import free, substitute
from .terms import Range, Term
from .values import value


class Equation(NamedTuple):
    """`difference` is zero at the points of `ranges` that meet `condition`, as `source` says."""

    difference: Poly
    ranges: tuple[Range, ...]
    condition: Term
    source: Term


class Multiple(NamedTuple):
    """Such as "the traffic equation at j, times mu[j]/lambda[j], summed over j"."""

    equation: Equation
    indices: tuple[Term, ...]
    factor: Term
    guard: Term
    ranges: tuple[Range, ...]

    @property
    def source(self) -> Term:
        return self.equation.source

    @property
    def term(self) -> Term:
        difference, ranges, condition, source = self.equation
        chosen = dict(zip((x.index for x in ranges), self.indices, strict=True))
        is_whole = all(may_stand_for(*x) for x in chosen.items())
        mentioned = free(source) | free(difference.term())
        if not is_whole or any(x.index in mentioned for x in self.ranges):
            return t.ZERO
        applies = substitute(t.all_of(t.within(ranges), condition), chosen)
        zero = t.mul(self.factor, substitute(difference.term(), chosen))
        return t.over(t.Sum, t.when(t.all_of(self.guard, applies), zero), self.ranges)


class Partition(NamedTuple):
    """A sum, less its terms that pass `test` and those that fail it."""

    summand: Term
    test: Term
    guard: Term
    ranges: tuple[Range, ...]
    source: None = None

    @property
    def term(self) -> Term:
        sides = (t.all_of(self.guard, x) for x in (self.test, t.negate(self.test)))
        parts = t.add(*(t.when(side, self.summand) for side in sides))
        return t.over(t.Sum, t.sub(t.when(self.guard, self.summand), parts), self.ranges)


class Cancellation(NamedTuple):
    """a/(a + b) + b/(a + b) - 1 and the like, which the ring cannot see across separate sums."""

    factor: Poly
    group: Term
    guard: Term
    ranges: tuple[Range, ...]
    source: None = None

    @property
    def term(self) -> Term:
        zero = self.factor * (read(self.group) - atom(self.group))
        summands = (t.when(self.guard, x) for x in t.operands(t.Add, zero.term()))
        return t.over(t.Sum, t.add(*summands), self.ranges)


Relation: TypeAlias = Multiple | Partition | Cancellation
Combination: TypeAlias = Mapping[Relation, Fraction]


def adds_up(
    combination: Combination, goal: Poly, known: Collection[Equation], context: Context
) -> bool:
    if any(isinstance(x, Multiple) and x.equation not in known for x in combination):
        return False
    parts = (value(x.term, context).scaled(times) for x, times in combination.items())
    return total(parts).expanded() == goal.expanded()
