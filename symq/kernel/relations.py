"""Using hypotheses that hold for all indices, or that contain sums.

A search proposes multiples of the hypotheses, such as "the traffic equation at j, times
mu[j]/lambda[j], summed over j". Each is zero whatever the search did, so a residual that is a
linear combination of their normal forms is zero too. Gaussian elimination finds out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias, TypeVar

from flint import fmpq
from sympy import Symbol

from . import terms as t
from .context import Context
from .instances import solve_for
from .normal import Split, Stuck, value
from .poly import Monomial, Poly, monomial_term, read, times
from .sums import Summand
from .syntax import free, key, substitute
from .terms import Range, Term

_ROUNDS = 4
# How many relations are tried. A search that fails tries them all.
effort = ContextVar("effort", default=600)

K = TypeVar("K")
# FLINT's rationals are many times quicker than Fractions.
Row: TypeAlias = dict[K, fmpq]
Binding: TypeAlias = Mapping[Symbol, Term]
Factors: TypeAlias = tuple[tuple[Term, int], ...]


class Equation(NamedTuple):
    """`difference` is zero at every point of `ranges`. `source` is the fact that says so."""

    difference: Poly
    ranges: tuple[Range, ...]
    condition: Term
    source: Term


class Relation(NamedTuple):
    """The sum of `factor` times `zero` over those points of `ranges` where `guard` holds.

    `zero` is the instance of `source` at `indices`, or with no source an identity.
    """

    zero: Term
    factor: Term = t.ONE
    guard: Term = t.TRUE
    ranges: tuple[Range, ...] = ()
    source: Term | None = None
    indices: tuple[Term, ...] = ()

    @property
    def term(self) -> Term:
        return t.over(t.Sum, t.when(self.guard, t.mul(self.factor, self.zero)), self.ranges)


Combination: TypeAlias = dict[Relation, Fraction]


def combination(goal: Poly, equations: Sequence[Equation], context: Context) -> Combination | None:
    """Coefficients with which relations add up to `goal`, if the search finds some."""
    goal = goal.expanded()
    basis, tried = _Basis(), set[Relation]()
    seen, frontier = set(goal.terms), sorted(goal.terms, key=_rank)
    tests = {x for monomial in frontier for view in _views(monomial) for x in _tests(view)}
    literals = sorted(tests, key=str)
    deepest = max(len(view.ranges) for monomial in frontier for view in _views(monomial))
    for _ in range(_ROUNDS):
        views = [view for m in frontier for view in _views(m) if len(view.ranges) <= deepest + 1]
        proposed = (x for view in views for x in _proposals(view, equations, literals))
        frontier = []
        for relation in islice((x for x in proposed if x not in tried), effort.get() - len(tried)):
            tried.add(relation)
            try:
                row = value(relation.term, context).expanded()
            except (Split, Stuck):
                continue
            basis.add(row, relation)
            frontier += sorted(row.terms.keys() - seen, key=_rank)
            seen.update(row.terms)
        rest, used = basis.reduce(goal)
        if not rest:
            return {basis.relations[i]: -Fraction(int(c.p), int(c.q)) for i, c in used.items()}
    return None


@lru_cache(maxsize=1 << 16)
def _rank(monomial: Monomial) -> str:
    return key(monomial_term(monomial))


class _Basis:
    """Rows in echelon form, each with the combination of relations that it equals."""

    def __init__(self) -> None:
        self.rows: list[tuple[Monomial, Row[Monomial], Row[int]]] = []
        # A combination names these by their places.
        self.relations: list[Relation] = []

    def reduce(self, poly: Poly) -> tuple[Row[Monomial], Row[int]]:
        """What is left of `poly` once a combination has been added, and that combination."""
        row = {monomial: fmpq(c.numerator, c.denominator) for monomial, c in poly}
        used: Row[int] = {}
        for pivot, other, made_of in self.rows:
            if pivot in row:
                scale = row[pivot] / other[pivot]
                _subtract(row, scale, other)
                _subtract(used, scale, made_of)
        return row, used

    def add(self, poly: Poly, relation: Relation) -> None:
        row, used = self.reduce(poly)
        if row:
            self.rows.append((max(row, key=_rank), row, {len(self.rows): fmpq(1), **used}))
            self.relations.append(relation)


def _subtract(row: Row[K], scale: fmpq, other: Row[K]) -> None:
    for place, entry in other.items():
        row[place] = row.get(place, 0) - scale * entry
        if not row[place]:
            del row[place]


@lru_cache(maxsize=1 << 14)
def _views(monomial: Monomial) -> tuple[Summand, ...]:
    """The monomial as it stands, and with each of its sums opened."""
    plain = Summand(monomial)
    return plain, *map(plain.absorbing, plain.inner_sums())


def _tests(view: Summand) -> Iterator[tuple[Range, Term]]:
    for literal in view.guard:
        own = [limits for limits in view.ranges if limits.index in free(literal)]
        if len(own) == 1:
            yield own[0], literal


def _proposals(
    view: Summand, equations: Sequence[Equation], literals: Sequence[tuple[Range, Term]]
) -> Iterator[Relation]:
    for equation in equations:
        yield from _multiples(view, equation)
    guard, whole = t.all_of(*view.guard), monomial_term(view.monomial)
    for (index, *ends), literal in literals:
        for other in (r.index for r in view.ranges if [r.lo, r.hi] == ends):
            test = substitute(literal, {index: other})
            if test not in view.guard and t.negate(test) not in view.guard:
                parts = (t.when(t.all_of(guard, x), whole) for x in (test, t.negate(test)))
                yield Relation(t.sub(t.when(guard, whole), t.add(*parts)), ranges=view.ranges)
    for group, power in sorted(view.monomial, key=lambda item: key(item[0])):
        if type(group) is t.Add and power < 0:
            yield from _cancellations(view, group)


def _cancellations(view: Summand, group: Term) -> Iterator[Relation]:
    """a/(a + b) + b/(a + b) = 1, which the ring cannot see across separate sums."""
    for member, _ in read(group):
        if all(dict(view.monomial).get(x, 0) >= power for x, power in member):
            rest = Poly([(times(view.monomial, member, -1), 1)])
            zero = rest * read(group) - rest * Poly([(frozenset({(group, 1)}), 1)])
            guard = t.all_of(*view.guard)
            summands = (t.when(guard, x) for x in t.operands(t.Add, zero.term()))
            yield Relation(t.add(*summands), ranges=view.ranges)


def _multiples(view: Summand, equation: Equation) -> Iterator[Relation]:
    """Multiples of `equation` that have `view` among their terms."""
    names = [limits.index for limits in equation.ranges]
    difference = equation.difference.term()
    for monomial, _ in sorted(equation.difference, key=lambda item: _rank(item[0])):
        factors, bound = _pattern(monomial)
        for binding in _matches(factors, view.monomial, frozenset((*names, *bound))):
            matched = frozenset((substitute(x, binding), power) for x, power in factors)
            factor = monomial_term(times(view.monomial, matched, -1))
            consumed = {binding[x] for x in bound} & {r.index for r in view.ranges}
            chosen = {x: binding[x] for x in names}
            guard = t.all_of(
                *(x for x in view.guard if free(x).isdisjoint(consumed)),
                substitute(t.all_of(t.within(equation.ranges), equation.condition), chosen),
            )
            zero = substitute(difference, chosen)
            if consumed.isdisjoint(free(factor) | free(guard) | free(zero)):
                ranges = tuple(r for r in view.ranges if r.index not in consumed)
                yield Relation(zero, factor, guard, ranges, equation.source, tuple(chosen.values()))


@lru_cache(maxsize=1 << 12)
def _pattern(monomial: Monomial) -> tuple[Factors, tuple[Symbol, ...]]:
    """The factors with a sum opened, and its indices, under names that no view can have."""
    view = _views(monomial)[-1]
    apart = {x.index: t.integer(f"#pattern{i}") for i, x in enumerate(view.ranges)}
    factors = ((substitute(x, apart), power) for x, power in view.monomial)
    return tuple(sorted(factors, key=lambda item: key(item[0]))), tuple(apart.values())


def _matches(
    factors: Factors, monomial: Monomial, unknowns: frozenset[Symbol]
) -> Iterator[Binding]:
    """Values of the `unknowns` that put enough of the `factors` into `monomial`."""
    targets = sorted(monomial, key=lambda item: key(item[0]))
    for chosen in _anchors(factors, unknowns):
        bindings: list[Binding] = [{}]
        for pattern, power in chosen:
            alike = [x for x, other in targets if other * power > 0]
            tries = (_unify(pattern, x, unknowns, b) for b in bindings for x in alike)
            bindings = [binding for binding in tries if binding is not None]
        yield from bindings


@lru_cache(maxsize=1 << 12)
def _anchors(factors: Factors, unknowns: frozenset[Symbol]) -> tuple[Factors, ...]:
    """The smallest choices of `factors` that mention all the `unknowns`."""
    for size in (1, 2, 3):
        choices = combinations(factors, size)
        if found := [c for c in choices if unknowns <= free(t.Vector(*(x for x, _ in c)))]:
            return tuple(found)
    return ()


def _unify(
    pattern: Term, target: Term, unknowns: frozenset[Symbol], known: Binding
) -> Binding | None:
    if free(pattern).isdisjoint(unknowns):
        return known if pattern == target else None
    for unknown in free(pattern) & unknowns:
        if (solution := solve_for(unknown, pattern, target)) is not None:
            if unknown not in known:
                return {**known, unknown: solution}
            return known if not read(known[unknown]) - read(solution) else None
    if type(pattern) is not type(target) or len(pattern.args) != len(target.args):
        return None
    result: Binding | None = known
    for part, other in zip(pattern.args, target.args, strict=True):
        result = None if result is None else _unify(part, other, unknowns, result)
    return result
