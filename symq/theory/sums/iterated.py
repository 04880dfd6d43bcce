"""A sum over the state space, written as sums over one integer at a time.

By Tonelli's theorem, terms of one sign may be added in any order and in any groups. So:

    product   over all vectors n, the sum of prod f_i(n_i) is prod (sum over k of f_i(k));
    length    the sequences of one length are vectors;
    rows      a vector with two indices is a vector of rows;
    level     the vectors with sum n_i = s add up to a convolution.

The result is equal to the sum wherever it is defined, which is left for the kernel to show.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import partial

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.syntax import free, fresh, is_integer, plain, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model.model import Variable
from symq.model.space import bounds
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import box, is_bounded, replaced, size
from symq.theory.sums.multinomial import convolution
from symq.theory.theorem import Unsupported

_LONGEST_PERIOD = 6


@dataclass(frozen=True)
class Iterated:
    """The product of `factors`, summed over the `variables` where the `conditions` hold."""

    factors: tuple[Term, ...]
    conditions: tuple[Term, ...] = ()
    variables: tuple[Variable, ...] = ()
    # The names of the lemmas that led here.
    lemmas: tuple[str, ...] = ()

    @property
    def term(self) -> Term:
        return t.when(t.all_of(*self.conditions), t.mul(*self.factors))

    def split(self, symbols: Iterable[Symbol]) -> tuple[Iterated, Iterated]:
        """The part that mentions `symbols`, and the rest, which is not summed over them."""
        wanted = set(symbols)

        def side(terms: tuple[Term, ...], inside: bool) -> tuple[Term, ...]:
            return tuple(x for x in terms if wanted.isdisjoint(free(x)) != inside)

        others = tuple(x for x in self.variables if x.symbol not in wanted)
        rest = Iterated(
            side(self.factors, False), side(self.conditions, False), others, self.lemmas
        )
        return Iterated(side(self.factors, True), side(self.conditions, True)), rest

    def joined(self, other: Iterated) -> Iterated:
        parts = (self.factors + other.factors, self.conditions + other.conditions)
        return Iterated(*parts, self.variables + other.variables, self.lemmas + other.lemmas)

    def mapped(self, change: Callable[[Term], Term]) -> Iterated:
        factors, conditions = (tuple(map(change, x)) for x in (self.factors, self.conditions))
        return replace(self, factors=factors, conditions=conditions)


@dataclass(frozen=True)
class Series:
    """`summand` adds up to `way`, which converges.

    With `compared`, the summand is an upper bound, and the constraints on the state are dropped.
    """

    summand: Term
    way: Iterated
    compared: bool = False


def iterated(
    process: Process, term: Term, context: Context, constrained: bool = True
) -> Iterator[Iterated]:
    """Ways to write the sum of `term`, which must be of one sign, with no variable left."""
    given = [x.condition for x in process.model.constraints] if constrained else []
    while isinstance(choice := plain(term), t.If) and choice.otherwise is ZERO:
        given, term = [*given, choice.condition], choice.then
    conditions = tuple(part for x in given for part in t.operands(t.And, x))
    whole = Iterated(tuple(separated(term, context)), conditions, process.model.variables)
    adder = _Adder(process, context, whole, box(process) if constrained else {})
    with suppress(Unsupported):
        whole = adder.without_arrays(whole)
        found = set()
        for start in filter(None, (adder.by_scalar_level(whole), whole)):
            for order in (start.variables[::-1], start.variables):
                result = start
                for variable in order:
                    result = adder.without_scalar(result, variable)
                if free(result.term).isdisjoint(adder.summed) and result.term not in found:
                    found.add(result.term)
                    yield result


def separated(term: Term, context: Context) -> Iterator[Term]:
    """Factors whose product is `term`, as small as they come."""
    parts: Iterable[Term] = ()
    match plain(term):
        case t.Mul(args=args):
            parts = args
        case t.Pow(base, power) if power.is_Integer and isinstance(plain(base), t.Mul):
            parts = (t.Pow(x, power) for x in plain(base).args)
        case t.Pow(t.Prod(body) as base, power) if power.is_Integer:
            parts = [t.Prod(t.Pow(body, power), *base.args[1:])]
        case t.Pow(base, power) if _is_spread(power, base) and holds(t.Gt(base, ZERO), context):
            parts = _spread(partial(t.Pow, base), plain(power))
        case t.Exp(power) if _is_spread(power, ONE):
            parts = _spread(t.Exp, plain(power))
    factors = [x for part in parts for x in separated(part, context)]
    yield from factors or [term]


def _is_spread(power: Term, base: Term) -> bool:
    if isinstance(power := plain(power), t.Sum):
        return power.index not in free(base) and is_bounded(Range(*power.args[1:]))
    return isinstance(power, t.Add) and sum(isinstance(x, Symbol) for x in power.args) > 2


def _spread(raised: Callable[[Term], Term], power: Term) -> list[Term]:
    if isinstance(power, t.Sum):
        return [t.Prod(raised(power.body), *power.args[1:])]
    return [raised(x) for x in power.args]


class _Adder:
    def __init__(
        self, process: Process, context: Context, whole: Iterated, limits: Mapping[Symbol, Range]
    ) -> None:
        self.context, self.limits = context, limits
        self.summed = set(process.variables)
        terms = t.Vector(*whole.factors, *whole.conditions, *map(bounds, whole.variables))
        self.taken = {*process.names, *free(terms)}
        self.taken |= {x for each in context.chain() for fact in each.facts for x in free(fact)}
        self.spelt = {x.name for x in self.taken}
        self.spelt |= {limits.index.name for x in whole.variables for limits in x.ranges}
        # An abbreviation for a length may lend its name to the index that replaces it.
        lengths = (x for x in process.model.definitions if isinstance(x.body, t.Len))
        self.spelt -= {x.head.name for x in lengths} - {x.name for x in free(terms)}

    def new(self, letters: str) -> Symbol:
        """An index that nothing mentions yet."""
        names = (*letters, *(f"{letters[0]}{i}" for i in range(1, len(self.spelt) + 2)))
        symbol = t.integer(next(name for name in names if name not in self.spelt))
        self.spelt.add(symbol.name)
        self.taken.add(symbol)
        self.summed.add(symbol)
        return symbol

    def inside(self, variables: Iterable[Variable]) -> Context:
        return assuming(map(bounds, variables), self.context)

    def without_scalar(self, whole: Iterated, variable: Variable) -> Iterated:
        x, lo, hi = variable.symbol, variable.lo, variable.hi
        own, rest = whole.split([x])
        if hi is INFINITY and x in self.limits:
            hi = self.limits[x].hi
        total: Term = t.Sum(own.term, x, lo, hi)
        if hi is INFINITY and is_integer(lo) and (p := _period(own.term, x)) > 1:
            places = (t.add(t.mul(t.number(p), x), lo, t.number(r)) for r in range(p))
            total = t.add(*(t.Sum(substitute(own.term, {x: y}), x, ZERO, hi) for y in places))
        return rest.joined(Iterated((total,)))

    def without_arrays(self, whole: Iterated) -> Iterated:
        for variable in whole.variables[::-1]:
            if variable.sequence and variable.ranges:
                raise Unsupported("no rule sums over a family of lists")
            if variable.sequence:
                whole, variable = self.by_length(whole, variable)
            if variable.ranges:
                whole = self.without_vector(whole, variable)
        return whole

    def by_length(self, whole: Iterated, sequence: Variable) -> tuple[Iterated, Variable]:
        x, length = sequence.symbol, self.new("nlms")
        place = fresh(t.integer("i"), self.taken)
        vector = replace(sequence, sequence=False, ranges=(Range(place, ONE, length),))
        whole = whole.mapped(lambda term: replaced(term, x, {t.Len(x): length}.get, [length]))
        self.context = _with_domain(self.context, vector)
        others = tuple(v for v in whole.variables if v is not sequence)
        variables = (*others, Variable(length, ZERO, INFINITY), vector)
        return replace(whole, variables=variables, lemmas=(*whole.lemmas, "length")), vector

    def without_vector(self, whole: Iterated, vector: Variable) -> Iterated:
        own, rest = whole.split([vector.symbol])
        if self.taken.isdisjoint(limits.index for limits in vector.ranges):
            outer = self.inside(rest.variables)
            for method in (self.by_components, self.by_rows):
                if (found := method(own, vector, outer)) is not None:
                    return rest.joined(found)
        raise Unsupported(f"no rule sums over all values of {vector.symbol}")

    def by_components(self, own: Iterated, vector: Variable, outer: Context) -> Iterated | None:
        """For factors that each have one component, or else only the sum of them all."""
        n, k = vector.symbol, self.new("klm")
        parts = [(x, _by_component(x, vector, k, outer)) for x in own.factors]
        tests = [(x, _by_component(_indicator(x), vector, k, outer)) for x in own.conditions]
        weight = t.mul(*(y for _, y in parts + tests if y is not None))
        left = Iterated(*(tuple(x for x, y in found if y is None) for found in (parts, tests)))
        if not left.factors and not left.conditions:
            total = t.over(t.Prod, t.Sum(weight, k, vector.lo, vector.hi), vector.ranges)
            return Iterated((total,), lemmas=("product",))
        s, level = self.new("smlr"), t.over(t.Sum, size(vector), vector.ranges)
        context = assuming([bounds(vector)], outer)

        def rule(part: Term) -> Term | None:
            alike = isinstance(part, t.Sum) and free(part) == free(level)
            return s if alike and equal(part, level, context) else None

        left = left.mapped(lambda term: replaced(term, n, rule, {s, *free(level)}))
        if n in free(t.Vector(*left.factors, *left.conditions)):
            return None
        merged = _merged([(replace(vector, symbol=k), weight)], s, outer)
        return merged and left.joined(merged)

    def by_rows(self, own: Iterated, matrix: Variable, outer: Context) -> Iterated | None:
        """For factors that each have one row."""
        (i, *ends), *columns = matrix.ranges
        n, row = matrix.symbol, replace(matrix, symbol=self.new("r"), ranges=tuple(columns))

        def rule(part: Term) -> Term | None:
            if isinstance(part, t.At) and part.array == n and part.indices.args[0] == i:
                return t.At(row.symbol, t.Vector(*part.indices.args[1:]))
            return None

        def in_row(term: Term) -> Term:
            if isinstance(x := plain(term), t.Prod | t.ForAll) and [x.lo, x.hi] == ends:
                body = substitute(x.body, {x.index: i})
                return replaced(body, n, rule, {i, row.symbol}) if x.index.is_integer else term
            return term

        one = own.mapped(in_row)
        if not columns or n in free(t.Vector(*one.factors, *one.conditions)):
            return None
        inner = copy(self)
        inner.context = _with_domain(assuming([t.within(matrix.ranges[:1])], outer), row)
        inner.taken = self.taken | {i}
        parts = tuple(y for x in one.factors for y in separated(x, inner.context))
        one = inner.without_vector(Iterated(parts, one.conditions, (row,)), row)
        for level in one.variables:
            one = inner.without_scalar(one, level)
        return Iterated((t.Prod(one.term, i, *ends),), lemmas=("rows", *one.lemmas))

    def by_scalar_level(self, whole: Iterated) -> Iterated | None:
        """For variables that meet each other only in their sum."""
        variables = {x.symbol: x for x in whole.variables}
        sums = (x.args for x in subterms(whole.term) if isinstance(x, t.Add))
        group = max(
            (dict.fromkeys(x for x in y if x in variables) for y in sums), key=len, default={}
        )
        if len(group) < 2:
            return None
        own, rest = whole.split(group)
        alone = {x: [f for f in own.factors if free(f) & group.keys() == {x}] for x in group}
        shared = replace(
            own, factors=tuple(f for f in own.factors if len(free(f) & group.keys()) > 1)
        )
        s, first = self.new("smlr"), next(iter(group))
        left = shared.mapped(lambda x: substitute(x, dict.fromkeys(group, ZERO) | {first: s}))
        again = substitute(left.term, {s: t.add(*group)})
        weights = [(variables[x], t.mul(*alone[x])) for x in group]
        merged = _merged(weights, s, self.inside(rest.variables))
        if merged is None or not equal(shared.term, again, self.inside(whole.variables)):
            return None
        return rest.joined(left).joined(merged)


def _merged(
    components: Sequence[tuple[Variable, Term]], s: Symbol, outer: Context
) -> Iterated | None:
    if (found := convolution(components, s, outer)) is None:
        return None
    return Iterated(found.factors, (), (Variable(s, ZERO, INFINITY),), (found.law,))


def _indicator(condition: Term) -> Term:
    if isinstance(condition := plain(condition), t.ForAll) and condition.index.is_integer:
        return t.Prod(_indicator(condition.body), *condition.args[1:])
    return t.when(condition, ONE)


def _by_component(factor: Term, vector: Variable, k: Symbol, context: Context) -> Term | None:
    """f with `factor` = prod f(i, n_i) over all places i, written with `k` for n_i."""
    n, names = vector.symbol, [limits.index for limits in vector.ranges]
    body, ranges = plain(factor), list[Range]()
    while isinstance(body, t.Prod) and len(ranges) < len(names):
        ranges.append(Range(*body.args[1:]))
        body = plain(body.body)
    places = {x.indices for x in subterms(body) if isinstance(x, t.At) and x.array == n}
    if len(places) != 1:
        return None
    [place] = places
    if len(set(place.args)) == len(ranges) and set(place.args) == {x.index for x in ranges}:
        renamed = dict(zip(place.args, names, strict=True))
        if not free(factor).isdisjoint((*renamed, *names)):
            return None
        body, covered = (substitute(x, renamed) for x in (body, t.within(ranges)))
        place = t.Vector(*names)
    elif free(place) <= free(factor) - {n} and free(factor).isdisjoint(names):
        body, covered = factor, t.all_of(*map(t.Eq, names, place.args))
    else:
        return None
    weight = replaced(body, n, {t.At(n, place): k}.get, {k, *free(place)})
    inside = t.within(vector.ranges)
    if n in free(weight) | free(covered) or not holds(t.implies(covered, inside), context):
        return None
    return weight if holds(t.implies(inside, covered), context) else t.If(covered, weight, ONE)


def _with_domain(context: Context, vector: Variable) -> Context:
    domain = (tuple(limits.index for limits in vector.ranges), t.within(vector.ranges))
    return context.given(domains={**context.domains, vector.symbol: domain})


def _period(term: Term, x: Symbol) -> int:
    """A guess at a step along which floors and remainders in `term` are linear."""
    parts = [y for y in subterms(term) if isinstance(y, t.Floor | t.Mod) and x in free(y)]
    divisors = [y.right for y in parts if isinstance(y, t.Mod)]
    inner = [z for y in parts for z in subterms(y)]
    divisors += [z.base for z in inner if isinstance(z, t.Pow) and z.exponent is t.MINUS_ONE]
    numbers = [*(y.p for y in divisors if y.is_Integer), *(z.q for z in inner if z.is_Rational)]
    return period if (period := math.lcm(*numbers)) <= _LONGEST_PERIOD else 1
