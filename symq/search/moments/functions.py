"""Functions that are a monomial on a block of states, and the generator applied to them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple, TypeAlias

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import value
from symq.kernel.poly import Poly, monomial_term, total
from symq.kernel.syntax import free, kinds, substitute
from symq.kernel.terms import ONE, Term
from symq.model.evaluate import evaluate, holds
from symq.search.moments.regions import Partition, Region
from symq.simplify.formal import formal
from symq.simplify.scope import Scope
from symq.theory.chain.jumps import Jump, substituted
from symq.theory.moments.relations import with_argument
from symq.theory.theorem import Unsupported

_LONGEST_BATCH = 200
_HOLDS: Mapping[type, Any] = {t.Eq: operator.eq, t.Le: operator.le, t.Ge: operator.ge}


class Limit(NamedTuple):
    """`variable` compares in this way with `term`, whose generic value is `size`."""

    variable: Symbol
    kind: type[t.Compare]
    term: Term
    size: int


Block: TypeAlias = tuple[Limit, ...]


class Moment(NamedTuple):
    """The `monomial` on the `block`, and 0 elsewhere."""

    block: Block
    monomial: Term


UNIT = Moment((), ONE)
# A function of the state: moments, each with a constant.
Expansion: TypeAlias = dict[Moment, Poly]


def contains(block: Block, values: Mapping[Symbol, Any]) -> bool:
    return all(_HOLDS[kind](values[x], size) for x, kind, _, size in block)


class Move(NamedTuple):
    """One jump from a region: its rate, the new state, and the same in the region's numbers."""

    rate: Poly
    target: Mapping[Symbol, Term]
    values: Mapping[Symbol, Any]


@dataclass(eq=False)
class Functions:
    partition: Partition

    @cached_property
    def _scope(self) -> Scope:
        return Scope.of(self.partition.process)

    def term(self, moment: Moment) -> Term:
        tests = (kind(x, self._scope.as_value_of(x, end)) for x, kind, end, _ in moment.block)
        return t.when(t.all_of(*tests), moment.monomial)

    def poly(self, term: Term) -> Poly:
        if t.Sum in kinds(term):
            term = value(term, with_argument(self.partition.process)).term()
        return formal(term).expanded(self.partition.process.mentions_state)

    @cached_property
    def blocks(self) -> Mapping[Region, Block]:
        return {x: self._block(x, place) for place, x in enumerate(self.partition.regions)}

    def _block(self, region: Region, place: int) -> Block:
        """The largest that holds the region, and none that comes before it.

        Its ends are chosen so that equations stay true when a mark such as N is small.
        """
        partition, regions = self.partition, self.partition.regions
        limits = [Limit(x, t.Eq, end, region.values[x]) for x, end in region.pins.items()]
        pins, loose = tuple(limits), [x for x in region.pieces if x not in region.pins]
        for x in loose:
            if any(
                contains(pins, y.values) and y.values[x] > region.values[x] for y in regions[:place]
            ):
                marks = partition.points(x, 0)
                size = min(k for k in marks if k > region.values[x] and k + 1 not in marks)
                limits.append(Limit(x, t.Le, marks[size], size))
            if any(free(end) for end in region.pins.values()):
                least = min(
                    (y.pieces[x] for y in regions if contains(pins, y.values)), key=lambda y: y.at
                )
                if least.is_point and least.lo != partition.box[x].lo:
                    limits.append(Limit(x, t.Ge, least.lo, least.at))
        return tuple(limits)

    def expansion(self, formula: Callable[[Region], Poly]) -> Expansion:
        """The function with this `formula` in each region. Small blocks correct the large ones."""
        found: Expansion = {}
        earlier: list[tuple[Block, Term]] = []
        for region, block in self.blocks.items():
            known = (x for around, x in earlier if contains(around, region.values))
            rest = formula(region) - total(self.poly(substitute(x, region.pins)) for x in known)
            if parts := self.by_monomial(rest):
                found |= {Moment(block, x): a for x, a in parts.items()}
                earlier.append((block, t.add(*(t.mul(a.term(), x) for x, a in parts.items()))))
        return found

    def by_monomial(self, poly: Poly) -> dict[Term, Poly]:
        found: dict[Term, list[Any]] = {}
        for monomial, coefficient in poly:
            own = frozenset(x for x in monomial if self.partition.process.mentions_state(x[0]))
            found.setdefault(monomial_term(own), []).append((monomial - own, coefficient))
        return {x: a for x, terms in found.items() if (a := Poly(terms)).numerator()}

    def of(self, term: Term) -> Expansion:
        return self.expansion(lambda region: self.poly(region.resolved(term)))

    def _move(self, jump: Jump, region: Region) -> Move:
        target = {**region.pins, **{x: region.resolved(new) for x, new in jump.updates}}
        values = {**region.values, **{x: evaluate(new, region.values) for x, new in jump.updates}}
        return Move(self.poly(region.resolved(jump.rate)), target, values)

    @cached_property
    def moves(self) -> Mapping[Region, list[Move]]:
        single = [x for x in self.partition.process.jumps if not x.ranges]
        return {
            region: [self._move(x, region) for x in single if holds(x.guard, region.values)]
            for region in self.partition.regions
        }

    def _at(self, moment: Moment, target: Mapping[Symbol, Term]) -> Poly:
        return self.poly(substitute(moment.monomial, target))

    def generated(self, moment: Moment, region: Region) -> Poly:
        """Q `moment`, in `region`."""
        is_here, parts = contains(moment.block, region.values), []
        for move in self.moves[region]:
            if contains(moment.block, move.values):
                parts.append(move.rate * self._at(moment, move.target))
            if is_here:
                parts.append(move.rate.scaled(-1) * self._at(moment, region.pins))
        for jump in self.partition.process.jumps:
            if jump.ranges:
                parts += self._batches(jump, moment, region)
        return total(parts)

    def _batches(self, jump: Jump, moment: Moment, region: Region) -> Iterator[Poly]:
        """For a family of jumps, whose guard is taken to be that of its first member."""
        [(index, lo, hi), *others] = jump.ranges
        if others or lo.is_infinite:
            raise Unsupported(f"the jumps `{jump.label}` are not batches")
        if not holds((first := substituted(jump, {index: lo})).guard, region.values):
            return

        def summed(term: Term) -> Poly:
            return self.poly(region.resolved(t.Sum(t.mul(jump.rate, term), index, lo, hi)))

        if contains(moment.block, region.values):
            yield summed(moment.monomial).scaled(-1)
        raised = {x for x, new in jump.updates if index in free(new)}
        if not (limits := [x for x in moment.block if x.variable in raised]):
            if contains(moment.block, self._move(first, region).values):
                yield summed(substitute(moment.monomial, dict(jump.updates)))
            return
        room = max(x.size - region.values[x.variable] for x in limits)
        for k in range(min(room, _LONGEST_BATCH) + 1):
            move = self._move(substituted(jump, {index: t.plus(lo, k)}), region)
            if contains(moment.block, move.values):
                yield move.rate * self._at(moment, move.target)

    def generator(self, moment: Moment) -> Expansion:
        clock.tick()
        return self.expansion(lambda region: self.generated(moment, region))

    def tests(self, degree: int, factor: Term, on_boundary: bool) -> Iterator[Moment]:
        """`factor` times monomials up to `degree`, in each phase and perhaps on each face."""
        partition = self.partition
        marks = {x: partition.points(x, 0) if on_boundary else {} for x in partition.counts}
        for region, block in self.blocks.items():
            pinned = [x for x in partition.counts if x in region.pins]
            if all(region.values[x] in marks[x] for x in pinned) and free(factor).isdisjoint(
                pinned
            ):
                loose = [x for x in partition.counts if x not in pinned]
                for power in range(degree + 1):
                    for chosen in combinations_with_replacement(loose, power):
                        yield Moment(block, formal(t.mul(factor, *chosen)).term())
