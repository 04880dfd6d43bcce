"""The law of a list whose factors depend only on the item and on which classes came before it.

Write f(S, k) for the factor of an item k after a prefix with the set S of classes, and r(S) for the
sum of f(S, k) over k in S. A list with the set S ends with the first item of some class k, and then
any number of items from S. So the total weight Z(S) of those lists has Z({}) = 1 and

    Z(S) (1 - r(S)) = the sum over k in S of Z(S - k) f(S - k, k),

provided that r(S) < 1. A sum along the list obeys a recursion of the same kind.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import holds
from symq.kernel.field import Field, Quotient
from symq.kernel.normal import Split, value
from symq.kernel.poly import Poly
from symq.kernel.syntax import free, fresh, plain, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.vectors import count
from symq.theory.balance.global_balance import balance
from symq.theory.chain.jumps import summed
from symq.theory.chain.process import Process, factors
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.laws.law import Equilibria, Law
from symq.theory.lists.algebra import replaced
from symq.theory.lists.balance import ByFlows
from symq.theory.lists.deciding import in_cases, shown
from symq.theory.lists.defined import is_defined
from symq.theory.lists.flows import Facts, leaving
from symq.theory.lists.reading import Reader
from symq.theory.theorem import Unsupported, inference, remembered

Classes = frozenset[int]
_MOST_CLASSES, _MOST_TERMS = 7, 3_000


@dataclass(frozen=True, eq=False)
class Prefix:
    """`term` about the first `length` items, where `given` holds, in the numbers of each class."""

    process: Process
    term: Term
    length: Term
    given: Facts

    @cached_property
    def _read(self) -> tuple[Term, ...]:
        """The term, the length, the item that comes next, and the counts."""
        [queue] = self.process.variables
        part = t.Slice(queue, ONE, self.length)
        counts = (count(part, t.number(k)) for k in classes(self.process))
        following = t.At(queue, t.Vector(t.plus(self.length, 1)))
        whole = t.Vector(self.term, self.length, following, *counts)

        def read(reader: Reader) -> Term:
            return reader.marking([following]).read(whole)

        if len(found := set(in_cases(self.process, t.TRUE, self.given, read))) != 1:
            raise Unsupported("it depends on the length of the list")
        return tuple(found.pop().args)

    def at(self, present: Classes, following: int = 0) -> Poly:
        """With 1 + `more(k)` items of each class k that is `present`."""
        term, length, item, *counts = self._read
        kinds = classes(self.process)
        numbers = [t.plus(more(k), 1) if k in present else ZERO for k in kinds]
        known = {item: t.number(following)} if following else {}
        if present:
            known |= dict(zip(counts, numbers, strict=True))
            known |= {length: t.add(*numbers)} if isinstance(length, t.Ref) else {}
        try:
            found = value(replaced(term, known), _counting(self.process)).expanded()
        except Split:
            raise Unsupported("it depends on more than which classes are present") from None
        allowed = (self.process.names - self.process.variables.keys()).union(map(more, kinds))
        if not free(found.term()) <= allowed:
            raise Unsupported("it depends on the order of the items")
        return found


def more(kind: int) -> Term:
    return t.integer(f"#more{kind}")


@remembered
def _counting(process: Process) -> Context:
    return process.parameters.given(*(t.Ge(more(k), ZERO) for k in classes(process)))


def classes(process: Process) -> range:
    [queue, *others] = process.model.variables
    is_list = queue.sequence and not (others or queue.ranges or process.model.constraints)
    if not (is_list and queue.lo is ONE and queue.hi.is_Integer and queue.hi <= _MOST_CLASSES):
        raise Unsupported(f"the state is not any list of the classes 1 to {_MOST_CLASSES} or fewer")
    return range(1, int(queue.hi) + 1)


def subsets(process: Process) -> Iterator[Classes]:
    kinds = classes(process)
    return (frozenset(x) for size in range(len(kinds) + 1) for x in combinations(kinds, size))


@remembered
def place_factors(process: Process) -> Mapping[tuple[Classes, int], Term]:
    """f(S, k)."""
    kinds, [queue] = classes(process), process.variables
    place, bodies = fresh(t.integer("#i"), process.names), []
    for factor in factors(process.weight):
        is_inverse = isinstance(factor, t.Pow) and factor.exponent is t.MINUS_ONE
        whole = plain(factor.base if is_inverse else factor)
        if not (isinstance(whole, t.Prod) and whole.lo is ONE and plain(whole.hi) == t.Len(queue)):
            raise Unsupported("the guess is not a product along the list")
        body = substitute(whole.body, {whole.index: place})
        bodies.append(t.div(ONE, body) if is_inverse else body)
    body, length = t.mul(*bodies), t.Len(queue)
    first = Prefix(process, substitute(body, {place: ONE}), ZERO, (t.Ge(length, ONE),))
    later = Prefix(process, body, t.plus(place, -1), (t.Gt(place, ONE), t.Le(place, length)))
    found = {
        (x, k): (later if x else first).at(x, k).term() for x in subsets(process) for k in kinds
    }
    if any(more(k) in free(x) for x in set(found.values()) for k in kinds):
        raise Unsupported("a factor of the guess depends on more than which classes are present")
    return found


def load(process: Process, present: Classes) -> Term:
    """r(S)."""
    return t.add(*(place_factors(process)[present, k] for k in sorted(present)))


class SupportLaw(Law):
    def __init__(self, process: Process) -> None:
        self.process, self.factors = process, place_factors(process)

    def weights(
        self, field: Field, marks: Mapping[int, Term]
    ) -> dict[Classes, tuple[Quotient, Quotient]]:
        """Z(S), and that total with each list counted by the sum of the `marks` of its items."""
        found = {Classes(): (field.one, field.zero)}
        for present in filter(None, subsets(self.process)):
            total, marked, again = field.zero, field.zero, field.zero
            for k in present:
                mark, first = field.of(marks.get(k, ZERO)), field.of(self.factors[present - {k}, k])
                before, counted = found[present - {k}]
                total += before * first
                marked += (counted + mark * before) * first
                again += mark * field.of(self.factors[present, k])
                clock.tick(size := len(marked.top) + len(total.top))
                if size > _MOST_TERMS:
                    raise Unsupported("the formula is too long; give the rates values")
            idle = field.one - field.of(load(self.process, present))
            found[present] = total / idle, (marked + total / idle * again) / idle
        return found

    @cached_property
    def total(self) -> Term:
        field = Field(self.factors.values())
        return field.term(field.total(x for x, _ in self.weights(field, {}).values()))

    @property
    def pi(self) -> Term:
        return t.div(self.process.weight, self.total)

    def mean(self, term: Term) -> Term:
        if not is_defined(self.process, term):
            raise Unsupported("it was not shown to be defined in every state")
        parts = dict(self._linear(term))
        field = Field((*self.factors.values(), *(y for x in parts.values() for y in x)))
        found = field.zero
        for marks in {x[1:] for x in parts.values()}:
            weights = self.weights(field, dict(enumerate(marks, 1)))
            own = (x for x in parts if parts[x][1:] == marks)
            found += field.total(field.of(parts[x][0]) * weights[x][0] + weights[x][1] for x in own)
        return field.term(found / field.total(x for x, _ in weights.values()))

    def _linear(self, term: Term) -> Iterator[tuple[Classes, tuple[Term, ...]]]:
        """For each set of classes: a constant, and what each item of each class adds to it."""
        length, kinds = t.Len(*self.process.variables), classes(self.process)
        empty, other = (
            Prefix(self.process, term, length, (x(length, ZERO),)) for x in (t.Eq, t.Gt)
        )
        slopes: dict[int, Poly] = {}
        for present in reversed(list(subsets(self.process))):
            rest = (other if present else empty).at(present)
            for k in present:  # The slope of a class that is absent is of no account.
                powers = rest.by_power(more(k))
                slopes[k] = powers.get(1, Poly())
                rest = powers.get(0, Poly()) - slopes[k] if powers.keys() <= {0, 1} else rest
            found = (rest.term(), *(slopes[k].term() for k in kinds))
            if any(more(k) in free(x) for x in found for k in kinds):
                raise Unsupported("it is not linear in the numbers of the classes")
            yield present, found


@inference(uses="a balanced law with a finite mean rate of jumps is stationary")
def by_support(process: Process) -> Equilibria:
    law, flows = SupportLaw(process), balance(process).statement.evidence
    if process.model.discrete or not isinstance(flows, ByFlows):
        raise Unsupported("the total rate of jumps has no closed form")
    rates_are_nonnegative(process)
    signs = [t.Gt(x, ZERO) for x in set(law.factors.values())]
    signs += [
        t.Lt(x, ONE)
        for x in {value(load(process, x), process.parameters).term() for x in subsets(process)}
    ]
    if not all(holds(x, process.parameters) for x in signs):
        raise Unsupported("the guess was not shown to be positive and to have a finite total")
    if not holds(t.Ne(process.constant, ZERO), process.parameters):
        raise Unsupported("the guess may be zero")
    law.mean(t.add(*(summed(x.closed, x.rate) for x in flows.leaving)))
    return Equilibria((law,), True if _can_grow(process) else None)


def _can_grow(process: Process) -> bool:
    """Whether every class can always join at the end, so that the empty list leads to all."""
    [queue] = process.variables

    def joins(kind: Term) -> Iterator[Term]:
        for jump in (x for x in leaving(process) if x.updates and not x.ranges):
            new = plain(jump.updates[0][1])
            if isinstance(new, t.Insert) and new.array == queue and plain(new.item) == kind:
                is_last = t.Eq(new.position, t.plus(t.Len(queue), 1))
                yield t.all_of(jump.guard, is_last, t.Gt(jump.rate, ZERO))

    return all(any(shown(process, x) for x in joins(t.number(k))) for k in classes(process))
