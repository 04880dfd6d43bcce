"""The state space cut into regions, in each of which every rate and jump has one formula.

A variable with a few values is a phase, and is fixed in a region. Each of the others is cut at the
marks with which it is compared. Conditions are decided at one state of the region, with large and
unrelated values for the integer parameters. The core checks what comes of it for all values.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import Any, NamedTuple

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.poly import constant
from symq.kernel.syntax import free, kinds, mapped, substitute, subterms
from symq.kernel.terms import INFINITY, ZERO, Term
from symq.model.evaluate import evaluate, holds
from symq.model.space import hypotheses, membership
from symq.simplify.formal import formal
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.moments.growth import levels
from symq.theory.names import unnamed
from symq.theory.theorem import Unsupported

_MOST_VALUES, _MOST_REGIONS, _FAR = 40, 1_500, 1_000
_CHOICES = {t.If, t.Min, t.Max, t.Abs}


class Piece(NamedTuple):
    """The values from `lo` to `hi`, of which `at` is one."""

    lo: Term
    hi: Term
    at: int

    @property
    def is_point(self) -> bool:
        return bool(self.lo == self.hi)


@dataclass(frozen=True, eq=False)
class Region:
    pieces: Mapping[Symbol, Piece]
    # Of the state variables and the integer parameters.
    values: Mapping[Symbol, int]

    @cached_property
    def pins(self) -> Mapping[Symbol, Term]:
        return {x: piece.lo for x, piece in self.pieces.items() if piece.is_point}

    def resolved(self, term: Term) -> Term:
        """With each choice made as it is here, and the fixed variables put in."""
        return substitute(self._chosen(unnamed(term)), self.pins)

    def _chosen(self, term: Term) -> Term:
        if _CHOICES.isdisjoint(kinds(term)):
            return term
        if isinstance(term, t.If) and free(term.condition) <= self.values.keys():
            return self._chosen(term.then if holds(term.condition, self.values) else term.otherwise)
        if isinstance(term, t.Min | t.Max | t.Abs) and free(term) <= self.values.keys():
            options = (term.args[0], t.neg(term.args[0])) if isinstance(term, t.Abs) else term.args
            best = min if isinstance(term, t.Min) else max
            return self._chosen(best(options, key=lambda x: evaluate(x, self.values)))
        return mapped(term, self._chosen)


class Partition:
    """For a chain, and for the further functions of its state that are `asked` about."""

    def __init__(self, process: Process, asked: Iterable[Term] = ()) -> None:
        self.process, self.levels = process, levels(process)
        self.box, self.sizes = state_space.box(process), _sizes(process)
        self.phases = [x for x, (_, lo, hi) in self.box.items() if _is_few(lo, hi)]
        self.counts = [x for x in self.box if x not in self.phases]
        self.inside = t.all_of(*membership(process.model))
        parts = (y for x in process.jumps for y in (x.guard, x.rate))
        self.marks = self._marks(t.Vector(self.inside, *parts, *asked))

    def value(self, term: Term) -> Any:
        return evaluate(term, self.sizes)

    def _phase_values(self, x: Symbol) -> list[Term]:
        return [t.number(k) for k in range(int(self.box[x].lo), int(self.box[x].hi) + 1)]

    def _marks(self, term: Term) -> dict[Symbol, dict[int, Term]]:
        """For each count, the values at which some comparison changes, by their size here."""
        found: dict[Symbol, dict[int, Term]] = {x: {} for x in self.counts}
        for gap in dict.fromkeys(_gaps(unnamed(term))):
            for x in free(gap) & found.keys():
                others = [y for y in self.box if y in free(gap) and y != x]
                choices = (
                    self._phase_values(y) if y in self.phases else [self.box[y].lo] for y in others
                )
                for values in product(*choices):
                    fixed = substitute(gap, dict(zip(others, values, strict=True)))
                    if (zero := _zero(fixed, x)) is not None and free(zero) <= self.sizes.keys():
                        size = math.ceil(self.value(zero))
                        found[x][size] = zero if free(zero) else t.number(size)
        return found

    @cached_property
    def reach(self) -> int:
        """The longest step down, of those that have a number for their length."""
        updates = (pair for jump in self.process.jumps for pair in jump.updates)
        steps = (formal(t.sub(x, new)) for x, new in updates if x in self.counts)
        return max([1, *(int(x.offset) for x in steps if x.is_constant)])

    def points(self, x: Symbol, margin: int) -> dict[int, Term]:
        """The marks of `x` with a `margin`, and every number below one that is a number."""
        (_, lo, hi), marks = self.box[x], self.marks[x]
        least, most = self.value(lo), math.inf if hi is INFINITY else self.value(hi)
        near = {
            size + k: _shifted(mark, k)
            for size, mark in {least: lo, **marks}.items()
            for k in range(-margin, margin + 1)
        }
        if lo.is_Integer:
            top = max(size for size, mark in near.items() if mark.is_Integer)
            near |= {k: t.number(k) for k in range(least, top)}
        return {size: near[size] for size in sorted(near) if least <= size <= most}

    def _pieces(self, x: Symbol) -> Iterator[Piece]:
        if x in self.phases:
            yield from (Piece(k, k, int(k)) for k in self._phase_values(x))
            return
        points = self.points(x, self.reach)
        yield from (Piece(mark, mark, size) for size, mark in points.items())
        for (a, first), (b, last) in pairwise(points.items()):
            if b > a + 1:
                yield Piece(_shifted(first, 1), _shifted(last, -1), (a + b) // 2)
        if x in self.levels:
            yield Piece(_shifted(points[max(points)], 1), INFINITY, max(points) + _FAR)

    @cached_property
    def regions(self) -> list[Region]:
        """Those that have more free variables come first, and then the higher ones."""
        pieces = [list(self._pieces(x)) for x in self.box]
        if math.prod(map(len, pieces)) > _MOST_REGIONS:
            raise Unsupported("there are too many kinds of state for the equations E[Qf] = 0")
        found = []
        for choice in product(*pieces):
            clock.tick()
            named = dict(zip(self.box, choice, strict=True))
            values = {**self.sizes, **{x: piece.at for x, piece in named.items()}}
            if holds(self.inside, values):
                found.append(Region(named, values))
        return sorted(found, key=lambda x: (len(x.pins), -sum(x.values[y] for y in self.counts)))


def _shifted(mark: Term, k: int) -> Term:
    """With its number last, as in N - 1."""
    poly = formal(t.plus(mark, k))
    return t.add((poly - constant(poly.offset)).term(), t.number(poly.offset))


def _is_few(lo: Term, hi: Term) -> bool:
    return bool(lo.is_Integer and hi.is_Integer and hi - lo < _MOST_VALUES)


def _sizes(process: Process) -> dict[Symbol, int]:
    """Values far apart for the integer parameters, in the order that the hypotheses give them."""
    names = [x.head for x in process.model.parameters if x.head.is_Symbol and x.head.is_integer]
    facts = [x for x in hypotheses(process.model) if free(x) <= set(names)]
    chance = random.Random(0)
    draws = (dict(zip(names, chance.sample(range(301, 9_000, 173), len(names)))) for _ in range(30))  # noqa: B905
    return max(draws, key=lambda values: sum(holds(x, values) for x in facts))


def _gaps(term: Term) -> Iterator[Term]:
    for part in subterms(term):
        if isinstance(part, t.Compare | t.Min | t.Max):
            yield from (t.sub(a, b) for a, b in pairwise(part.args) if INFINITY not in (a, b))
        elif isinstance(part, t.Abs):
            yield part.argument


def _zero(gap: Term, x: Symbol) -> Term | None:
    """Where `gap` is zero, if it is linear in `x`."""
    parts = formal(gap).expanded().by_power(x)
    if not (parts.keys() <= {0, 1} and 1 in parts and parts[1].is_constant):
        return None
    return (parts[0].scaled(-1) * parts[1] ** -1).term() if 0 in parts else ZERO
