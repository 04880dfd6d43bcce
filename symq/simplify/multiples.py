"""What to try when a residual is left. Nothing here is trusted.

`combination` proposes relations that have the residual's terms among theirs, and looks for the
residual in their span by Gaussian elimination. `hidden_case` proposes a literal to split on.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, islice
from typing import TypeAlias, TypeVar

from flint import fmpq
from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.advice import is_hasty
from symq.kernel.context import Context
from symq.kernel.instances import solve_for
from symq.kernel.poly import Monomial, Poly, monomial_term, read, times
from symq.kernel.relations import Cancellation, Combination, Equation, Multiple, Partition, Relation
from symq.kernel.sums import Summand
from symq.kernel.syntax import free, is_discrete, is_integer, key, mapped, substitute, subterms
from symq.kernel.terms import Range, Term
from symq.kernel.values import Split, Stuck, value
from symq.kernel.vectors import merged, undone

_ROUNDS = 4
_FEW = 32  # An integer this close to a number is tried value by value.
# How many relations are tried. A search that fails tries them all.
_MOST_TRIED, _IN_HASTE = 600, 24

K = TypeVar("K")
# FLINT's rationals are many times quicker than Fractions.
Row: TypeAlias = dict[K, fmpq]
Binding: TypeAlias = Mapping[Symbol, Term]
Factors: TypeAlias = tuple[tuple[Term, int], ...]


def combination(goal: Poly, equations: Sequence[Equation], context: Context) -> Combination | None:
    """Coefficients with which relations add up to `goal`, if the search finds some."""
    goal = goal.expanded()
    basis, tried = _Basis(), set[Term]()
    most = _IN_HASTE if is_hasty() else _MOST_TRIED
    seen, frontier = set(goal.terms), sorted(goal.terms, key=_rank)
    tests = {x for monomial in frontier for view in _views(monomial) for x in _tests(view)}
    literals = sorted(tests, key=str)
    deepest = max(len(view.ranges) for monomial in frontier for view in _views(monomial))
    rest = basis.reduce(goal)[0]
    for _ in range(_ROUNDS):
        views = [view for m in frontier for view in _views(m) if len(view.ranges) <= deepest + 1]
        proposed = ((x, x.term) for view in views for x in _proposals(view, equations, literals))
        frontier = []
        untried = (x for x in proposed if x[1] not in tried)
        for relation, term in islice(untried, most - len(tried)):
            tried.add(term)
            try:
                row = value(term, context).expanded()
            except (Split, Stuck):
                continue
            basis.add(row, relation)
            if not (rest := basis.without_last(rest)):
                break
            frontier += sorted(row.terms.keys() - seen, key=_rank)
            seen.update(row.terms)
        if not rest:
            used = basis.reduce(goal)[1]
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
                clock.tick()
                scale = row[pivot] / other[pivot]
                _subtract(row, scale, other)
                _subtract(used, scale, made_of)
        return row, used

    def without_last(self, row: Row[Monomial]) -> Row[Monomial]:
        """What is left of a `row` that all the earlier rows have reduced."""
        for pivot, other, _ in self.rows[-1:]:
            if pivot in row:
                _subtract(row, row[pivot] / other[pivot], other)
        return row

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
        yield from _by_classes(view, equation)
    guard, whole = t.all_of(*view.guard), monomial_term(view.monomial)
    for (index, *ends), literal in literals:
        for other in (r.index for r in view.ranges if [r.lo, r.hi] == ends):
            test = substitute(literal, {index: other})
            if test not in view.guard and t.negate(test) not in view.guard:
                yield Partition(whole, test, guard, view.ranges)
    for group, power in sorted(view.monomial, key=lambda item: key(item[0])):
        if type(group) is t.Add and power < 0:
            for member, _ in read(group):
                if all(dict(view.monomial).get(x, 0) >= needed for x, needed in member):
                    rest = Poly([(times(view.monomial, member, -1), 1)])
                    yield Cancellation(rest, group, guard, view.ranges)


def _multiples(view: Summand, equation: Equation) -> Iterator[Relation]:
    """Multiples of `equation` that have `view` among their terms."""
    names = [limits.index for limits in equation.ranges]
    for monomial, _ in sorted(equation.difference, key=lambda item: _rank(item[0])):
        factors, bound = _pattern(monomial)
        for binding in _matches(factors, view.monomial, frozenset((*names, *bound))):
            matched = frozenset((_respelt(substitute(x, binding)), power) for x, power in factors)
            factor = monomial_term(times(view.monomial, matched, -1))
            consumed = {binding[x] for x in bound} & {r.index for r in view.ranges}
            indices = tuple(binding[x] for x in names)
            guard = t.all_of(*(x for x in view.guard if free(x).isdisjoint(consumed)))
            if consumed.isdisjoint(free(t.Vector(factor, *indices))):
                ranges = tuple(r for r in view.ranges if r.index not in consumed)
                yield Multiple(equation, indices, factor, guard, ranges)


def _by_classes(view: Summand, equation: Equation) -> Iterator[Relation]:
    """Where `equation` sums over the k with c[k] = a: it, times a function of a, summed over a."""
    if len(equation.ranges) != 1 or len(view.ranges) != 1:
        return
    [(a, lo, hi)], [(k, *ends)], each = equation.ranges, view.ranges, t.integer("#class")
    for own in (_views(monomial)[-1] for monomial in sorted(equation.difference.terms, key=_rank)):
        if [list(x[1:]) for x in own.ranges] != [ends] or len(own.guard) != 1:
            continue
        named = {own.ranges[0].index: k}
        test = substitute(own.guard[0], named)
        if isinstance(test, t.Eq) and len(labels := read(test.left).atoms - {a}) == 1:
            matched = frozenset((substitute(x, named), power) for x, power in own.monomial)
            parts = monomial_term(times(view.monomial, matched, -1)), t.all_of(*view.guard)
            factor, guard = (x.xreplace(dict.fromkeys(labels, each)) for x in parts)
            if a in free(test) and k not in free(factor) | free(guard):
                yield Multiple(equation, (each,), factor, guard, (Range(each, lo, hi),))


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
            bindings = [y for b in bindings for x in alike for y in _unify(pattern, x, unknowns, b)]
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
) -> list[Binding]:
    if free(pattern).isdisjoint(unknowns):
        return [known] if pattern == target else []
    for unknown in free(pattern) & unknowns:
        if (solution := solve_for(unknown, pattern, target)) is not None:
            if unknown not in known:
                return [{**known, unknown: solution}]
            return [] if read(known[unknown]) - read(solution) else [known]
    if isinstance(pattern, t.Shift):
        return list(_unify_steps(pattern, target, unknowns, known))
    if type(pattern) is not type(target) or len(pattern.args) != len(target.args):
        return []
    found = [known]
    for part, other in zip(pattern.args, target.args, strict=True):
        found = [x for binding in found for x in _unify(part, other, unknowns, binding)]
    return found


def _unify_steps(
    pattern: t.Shift, target: Term, unknowns: frozenset[Symbol], known: Binding
) -> Iterator[Binding]:
    """v + e[k] is `target` if k is known or is one of its steps, and v is what remains."""
    found, theirs = [known], target.steps.args if isinstance(target, t.Shift) else ()
    for step in pattern.steps.args:
        found += [x for b in found for other in theirs for x in _unify(step, other, unknowns, b)]
    for binding in (x for x in found if free(pattern.steps) & unknowns <= x.keys()):
        rest = undone(target, substitute(pattern.steps, binding).args)
        yield from _unify(pattern.array, rest, unknowns, binding)


def _respelt(term: Term) -> Term:
    """With the arithmetic done that a substitution has left, as in u[(n - 1) + 1]."""
    term = mapped(term, _respelt)
    return read(term).term() if isinstance(term, t.Add) else merged(term)


def hidden_case(term: Term, context: Context) -> Term | None:
    """An equation between integers that is forced here, or is one of few possibilities."""
    unknowns = sorted(_integers(term), key=key)[:12]
    values = context.sample(unknowns) if unknowns else None
    sampled = list(zip(unknowns, map(t.number, values), strict=True)) if values else []
    differences = [(t.sub(a, b), x - y) for (a, x), (b, y) in combinations(sampled, 2)]
    for form, level in sampled + differences:
        if context.proves(t.Eq(form, level)):
            return t.Eq(form, level)
    for form, level in sampled:
        if context.proves(t.between(level - _FEW, form, level + _FEW)):
            return t.Eq(form, level)
    return None


def _integers(term: Term) -> Iterable[Term]:
    families = {x.args[0] for x in subterms(term) if isinstance(x, (t.At, t.Ref, t.Len))}
    leaves = (x for x in subterms(term) if isinstance(x, (Symbol, t.At, t.Ref, t.Len, t.Floor)))
    known = (x for x in leaves if free(x) <= free(term) and x not in families)
    return (x for x in known if is_integer(x) and is_discrete(x))
