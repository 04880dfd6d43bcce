"""Using hypotheses that hold for all indices, or that contain sums.

A search proposes multiples of the hypotheses, such as "the traffic equation at j, times
mu[j]/lambda[j], summed over j". Each is zero whatever the search did, so a residual that is a
linear combination of their normal forms is zero too. Gaussian elimination finds out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias

from sympy import Symbol

from . import terms as t
from .context import Context
from .instances import solve_for
from .normal import Split, Stuck, value
from .poly import Monomial, Poly, monomial_term, read, times
from .sums import Summand
from .syntax import free, key, substitute
from .terms import Range, Term

_ROUNDS, _RELATIONS = 4, 600

Binding: TypeAlias = Mapping[Symbol, Term]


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
    literals = {x for monomial in frontier for view in _views(monomial) for x in _tests(view)}
    deepest = max(len(view.ranges) for monomial in frontier for view in _views(monomial))
    for _ in range(_ROUNDS):
        views = [view for m in frontier for view in _views(m) if len(view.ranges) <= deepest + 1]
        proposed = (x for view in views for x in _proposals(view, equations, literals))
        frontier = []
        for relation in islice((x for x in proposed if x not in tried), _RELATIONS - len(tried)):
            tried.add(relation)
            try:
                row = value(relation.term, context).expanded()
            except (Split, Stuck):
                continue
            basis.add(row, relation)
            frontier += sorted(row.terms.keys() - seen, key=_rank)
            seen.update(row.terms)
        rest, used = basis.reduce(goal, {})
        if not rest:
            return {relation: -c for relation, c in used.items() if c}
    return None


def _rank(monomial: Monomial) -> str:
    return key(monomial_term(monomial))


class _Basis:
    """Rows in echelon form, each with the combination of relations that it equals."""

    def __init__(self) -> None:
        self.rows: list[tuple[Monomial, Poly, Combination]] = []

    def reduce(self, row: Poly, used: Combination) -> tuple[Poly, Combination]:
        for pivot, other, made_of in self.rows:
            if pivot in row.terms:
                scale = Fraction(row.terms[pivot]) / other.terms[pivot]
                row -= other.scaled(scale)
                used = used | {x: used.get(x, 0) - scale * c for x, c in made_of.items()}
        return row, used

    def add(self, row: Poly, relation: Relation) -> None:
        row, used = self.reduce(row, {relation: Fraction(1)})
        if row:
            self.rows.append((max(row.terms, key=_rank), row, used))


def _views(monomial: Monomial) -> list[Summand]:
    """The monomial as it stands, and with each of its sums opened."""
    plain = Summand(monomial)
    return [plain, *map(plain.absorbing, plain.inner_sums())]


def _tests(view: Summand) -> Iterator[tuple[Range, Term]]:
    for literal in view.guard:
        own = [limits for limits in view.ranges if limits.index in free(literal)]
        if len(own) == 1:
            yield own[0], literal


def _proposals(
    view: Summand, equations: Sequence[Equation], literals: set[tuple[Range, Term]]
) -> Iterator[Relation]:
    for equation in equations:
        yield from _multiples(view, equation)
    guard, whole = t.all_of(*view.guard), monomial_term(view.monomial)
    for (index, *ends), literal in sorted(literals, key=str):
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
    for monomial, _ in sorted(equation.difference, key=lambda item: _rank(item[0])):
        pattern = _views(monomial)[-1]
        bound = [limits.index for limits in pattern.ranges]
        # The pattern's own indices get names that `view` cannot have.
        apart = {x: t.integer(f"#pattern{i}") for i, x in enumerate(bound)}
        factors = [(substitute(x, apart), power) for x, power in pattern.monomial]
        for binding in _matches(factors, view.monomial, {*names, *apart.values()}):
            matched = frozenset((substitute(x, binding), power) for x, power in factors)
            factor = monomial_term(times(view.monomial, matched, -1))
            consumed = {binding[x] for x in apart.values()} & {r.index for r in view.ranges}
            chosen = {x: binding[x] for x in names}
            guard = t.all_of(
                *(x for x in view.guard if free(x).isdisjoint(consumed)),
                substitute(t.all_of(t.within(equation.ranges), equation.condition), chosen),
            )
            zero = substitute(equation.difference.term(), chosen)
            if consumed.isdisjoint(free(factor) | free(guard) | free(zero)):
                ranges = tuple(r for r in view.ranges if r.index not in consumed)
                yield Relation(zero, factor, guard, ranges, equation.source, tuple(chosen.values()))


def _matches(
    factors: list[tuple[Term, int]], monomial: Monomial, unknowns: set[Symbol]
) -> Iterator[Binding]:
    """Values of the `unknowns` that put enough of the `factors` into `monomial`."""
    factors = sorted(factors, key=lambda item: key(item[0]))
    targets = sorted(monomial, key=lambda item: key(item[0]))
    for size in (1, 2, 3):
        anchors = [
            chosen
            for chosen in combinations(factors, size)
            if unknowns <= frozenset().union(*(free(x) for x, _ in chosen))
        ]
        for chosen in anchors:
            bindings: list[Binding] = [{}]
            for pattern, power in chosen:
                alike = [x for x, other in targets if other * power > 0]
                tries = (_unify(pattern, x, unknowns, b) for b in bindings for x in alike)
                bindings = [binding for binding in tries if binding is not None]
            yield from bindings
        if anchors:
            return


def _unify(pattern: Term, target: Term, unknowns: set[Symbol], known: Binding) -> Binding | None:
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
