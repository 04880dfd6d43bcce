"""The sum behind one mean: state by state if the states are few, and else as a series."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from sympy import Symbol

from symq.derivation.detail import most
from symq.derivation.series import addition
from symq.derivation.steps import Chain
from symq.derivation.writer import PI, Writer, abridged, applied
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.field import Field
from symq.kernel.syntax import free, kinds, mapped, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.measures.style import Textbook
from symq.model.measures import Prob
from symq.model.model import Model
from symq.simplify.cases import cased
from symq.simplify.scope import Scope
from symq.simplify.size import has_fraction, size
from symq.simplify.tidy import checked
from symq.theory.chain.listing import Listing, evaluated
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import factors, process_of
from symq.theory.laws.identities import divisors_in, same
from symq.theory.laws.law import ClosedClass
from symq.theory.laws.product import Part, ProductLaw, part_of
from symq.theory.laws.tables import shown_state
from symq.theory.sums.iterated import iterated

LONGEST, MOST_TERMS, _LARGEST = 80, 9, 10**7
_FEW = 3  # states that are taken from 1, rather than add up all the others

_NAMED = ("exponential", "binomial")

Values = tuple[int, ...]


@dataclass(frozen=True)
class Calculation:
    """Equal terms, and the kinds of series that lead from one to the next."""

    sides: tuple[Term, ...] = ()
    series: tuple[str, ...] = ()
    # The steps again with their reasons, if they are those of a series.
    chain: Chain | None = None
    # False if the adding up is left out.
    is_worked: bool = True


def whole(term: Term) -> Term:
    """A number that is put into a formula stays in one piece."""
    return t.Named(term, term) if term.is_Rational and term.p >= 0 else term


def is_legible(term: Term) -> bool:
    heads = (x.head if isinstance(x, t.Named) else x for x in _visible(term))
    numbers = (x for x in heads if x.is_Rational)
    below = (x.base for x in _visible(term) if isinstance(x, t.Pow) and x.exponent is t.MINUS_ONE)
    if any(isinstance(x, t.Mul) and free(x) and has_fraction(x) for x in below):
        return False
    return size(term) <= LONGEST and all(max(abs(x.p), x.q) < _LARGEST for x in numbers)


def _is_raw(term: Term) -> bool:
    """Whether it is a formula in symbols that still has a power 0 in it."""
    powers = (x for x in _visible(term) if isinstance(x, t.Pow))
    return bool(free(term)) and any(x.exponent is ZERO for x in powers)


def _visible(term: Term) -> Iterator[Term]:
    yield term
    if not isinstance(term, t.Named):
        yield from (x for part in term.args for x in _visible(part))


class Sums:
    """Under the normalised `pi`. If no more is known of it, only the definitions are written."""

    def __init__(self, model: Model, pi: Term | None) -> None:
        self.model, self.process, self.pi = model, process_of(model), pi
        self.scope, self.nonzero = Scope.of(self.process), tuple[Term, ...]()

    @cached_property
    def writer(self) -> Writer:
        return Writer(self.model)

    def agree(self, left: Term, right: Term, *nonzero: Term) -> bool:
        return same(left, right, self.process.parameters, (*self.nonzero, *nonzero))

    def tidied(self, term: Term) -> Term:
        """A function of the state, in a plainer form if the kernel agrees."""
        states, rates = self.process.states, dict[Term, list[Term]]()
        for part in t.operands(t.Add, term):
            is_guarded = isinstance(part, t.If) and part.otherwise is ZERO
            test, rate = (part.condition, part.then) if is_guarded else (t.TRUE, part)
            rates.setdefault(test, []).append(rate)
        parts = []
        for test, alike in rates.items():
            rate = checked(t.add(*alike), self.scope)
            tests = (t.Eq(x.symbol, x.hi) for x in self.process.variables.values())
            edges = (x for x in tests if x.left in free(test) and x.right is not INFINITY)
            forms = (t.when(x, rate) for x in (t.TRUE, *edges))
            short = self.writer.reader.condition(test, states)
            guarded = t.when(short if free(short) == free(test) else test, rate)
            parts.append(next((x for x in forms if equal(x, guarded, states)), guarded))
        new = t.add(*parts)
        return new if new == term or equal(new, term, states) else term

    def value(self, term: Term) -> Term | None:
        """The mean of `term`."""
        return None

    def worked(self, term: Term, value: Term) -> Calculation:
        """The sides between the mean of `term` and its `value`."""
        if len(self.process.variables) > 1 or self.pi is None:
            return Calculation(is_worked=False)
        found = self.series(term, self.pi, ONE, value, self.process.variables)
        return replace(found, sides=(*self.definition(term), *found.sides))

    def definition(self, term: Term) -> tuple[Term, ...]:
        """The sum over the states, where there is one variable."""
        [x, *others] = self.process.variables.values()
        if others or x.names or self.model.constraints or not self.process.is_scalar(x.symbol):
            return ()
        law, lo, hi = applied(PI, [x.symbol], self.pi or ZERO), x.lo, x.hi
        test = term.condition if isinstance(term, t.If) and term.otherwise is ZERO else None
        if isinstance(test, t.Eq | t.Ge) and test.left == x.symbol and self._has(test.right):
            if isinstance(test, t.Eq):
                return (substitute(t.mul(term.then, law), {x.symbol: test.right}),)
            term, lo = term.then, test.right
        return (t.Sum(t.mul(term, law), x.symbol, lo, hi),)

    def _has(self, level: Term) -> bool:
        [x] = self.process.variables.values()
        return self.scope.is_constant(level) and self.scope.holds(t.between(x.lo, level, x.hi))

    def series(
        self, term: Term, weight: Term, scale: Term, value: Term, group: Iterable[Symbol]
    ) -> Calculation:
        """`scale` times the sum of `term` times `weight`, over the variables in `group`."""
        process, _ = part_of(self.process, ONE, frozenset(group))
        with suppress(*OBSTACLES, StopIteration):
            way = next(iterated(process, t.mul(term, weight), process.parameters))
            added = addition(self.writer, Symbol("mean"), t.mul(scale, way.term), value)
            sides = [x.term for x in added.chain.links if not _is_raw(x.term)]
            names: list[str] = [x.kind for x in added.series if x.kind in _NAMED]
            put = _Geometric(self.scope)
            if sides and (filled := put.into(sides[0])) != sides[0] and self.agree(filled, value):
                sides = [sides[0], filled]
            else:
                put.used.clear()
                names += [x.kind for x in added.series if x.kind == "geometric"]
            if all(map(is_legible, sides[:1])):
                kept = tuple(filter(is_legible, sides))
                return Calculation(kept, tuple(dict.fromkeys((*put.used, *names))), added.chain)
        return Calculation(is_worked=False)

    def listed(
        self, term: Term, value: Term, symbols: Sequence[Symbol], points: Sequence[Values]
    ) -> Calculation:
        """One summand for each of the `points`, which are all the values that `symbols` take."""
        heights = {x: evaluated(term, dict(zip(symbols, x, strict=True))) for x in points}
        counted = {x: height for x, height in heights.items() if height is not ZERO}
        others = [x for x in points if x not in counted]
        if len(set(counted.values())) == 1 and 0 < len(others) < min(len(counted) - 1, _FEW + 1):
            return self.complement(next(iter(counted.values())), value, symbols, others)
        heads = abridged([t.mul(height, self.head(symbols, x)) for x, height in counted.items()])
        if not counted or len(counted) > most(MOST_TERMS):
            return Calculation((heads,), is_worked=False) if counted else Calculation()
        return self._with_numbers(heads, self.numbers(symbols, counted), value)

    def complement(
        self, height: Term, value: Term, symbols: Sequence[Symbol], points: Sequence[Values]
    ) -> Calculation:
        """For a term that is 0 at `points`, and `height` everywhere else."""
        heads, numbers = (
            t.mul(height, t.Add(ONE, *(t.Mul(t.MINUS_ONE, part(symbols, x)) for x in points)))
            for part in (self.head, self.chance)
        )
        return self._with_numbers(heads, numbers, value)

    def _with_numbers(self, heads: Term, numbers: Term, value: Term) -> Calculation:
        if is_legible(numbers) and self.agree(numbers, value):
            return Calculation((heads, numbers))
        return Calculation((heads,), is_worked=False)

    def numbers(self, symbols: Sequence[Symbol], heights: Mapping[Values, Term]) -> Term:
        return t.add(*(t.mul(height, self.chance(symbols, x)) for x, height in heights.items()))

    def chance(self, symbols: Sequence[Symbol], point: Values) -> Term:
        found = self.value(t.when(self.event(symbols, point), ONE))
        assert found is not None
        return whole(found)

    def event(self, symbols: Sequence[Symbol], point: Values) -> Term:
        shown = shown_state([self.process.variables[x] for x in symbols], point)
        return t.all_of(*map(t.Eq, symbols, shown))

    def head(self, symbols: Sequence[Symbol], point: Values) -> Term:
        if len(symbols) < len(self.process.variables):
            return Prob(self.event(symbols, point))
        shown = shown_state(list(self.process.variables.values()), point)
        return t.Ref(PI, t.Vector(), t.Vector(*shown))


class ListedSums(Sums):
    """Over one closed class of a finite chain."""

    def __init__(self, model: Model, closed_class: ClosedClass) -> None:
        super().__init__(model, None)
        variables = self.process.model.variables

        def point(state: Mapping[str, object]) -> Values:
            flat = (y for x in state.values() for y in _flat(x))
            pairs = zip(variables, flat, strict=True)
            return tuple(x.names.index(y) + 1 if x.names else int(str(y)) for x, y in pairs)

        states = map(point, closed_class.states)
        self.law = dict(zip(states, closed_class.probabilities, strict=True))
        self.nonzero = tuple(divisors_in(closed_class.probabilities[0]))

    def value(self, term: Term) -> Term:
        field = Field([*self.law.values(), *(heights := self._heights(term)).values()])
        total = field.total(field.of(heights[x]) * field.of(p) for x, p in self.law.items())
        return checked(field.term(total), self.scope)

    def _heights(self, term: Term) -> dict[Values, Term]:
        clock.tick(len(self.law))
        symbols = self.process.variables
        return {x: evaluated(term, dict(zip(symbols, x, strict=True))) for x in self.law}

    def worked(self, term: Term, value: Term) -> Calculation:
        return self.listed(term, value, list(self.process.variables), list(self.law))

    def chance(self, symbols: Sequence[Symbol], point: Values) -> Term:
        return whole(checked(self.law[point], self.scope))


def _flat(value: object) -> list[object]:
    return [y for x in value for y in _flat(x)] if isinstance(value, list | tuple) else [value]


class ProductSums(Sums):
    """Only the independent parts that a term depends on are summed over."""

    def __init__(self, model: Model, law: ProductLaw, pi: Term | None, stated: set[Term]) -> None:
        super().__init__(model, pi)
        self.law, self.stated, self.nonzero = law, stated, law.nonzero

    def value(self, term: Term) -> Term | None:
        found = self.law.mean(term)
        return found if self.is_stated(found) else None

    def is_stated(self, term: Term) -> bool:
        """Whether the document has said what each total in `term` stands for."""
        return all(x in self.stated for x in subterms(term) if x in self.law.totals)

    def worked(self, term: Term, value: Term) -> Calculation:
        symbols = [x for x in self.process.variables if x in free(term)]
        parts = [x for x in self.law.parts if x.process.variables.keys() & symbols]
        if not parts or not all(map(self.process.is_scalar, symbols)):
            return Calculation(is_worked=False)
        if not all(self.is_stated(x.total) for x in parts):
            return Calculation(self.definition(term), is_worked=False)
        if len(parts) == 1 and parts[0].counter is not None:
            found = self.listed(term, value, symbols, _points(parts[0], symbols))
            is_marginal = len(symbols) < len(parts[0].process.variables)
            return replace(found, series=("marginal",) * is_marginal)
        if len(symbols) == 1 and (few := self._zeros(term, symbols[0])):
            return self.complement(term.then, value, symbols, few)
        weight, group = (
            t.mul(*(x.weight for x in parts)),
            [y for x in parts for y in x.process.variables],
        )
        style = Textbook(self.process.model, self.scope)
        scale = t.mul(*(cased(t.div(ONE, x.total), style.dividing(x)) for x in parts))
        found = self.series(term, weight, scale, value, group)
        return replace(found, sides=(*self.definition(term), *found.sides))

    def numbers(self, symbols: Sequence[Symbol], heights: Mapping[Values, Term]) -> Term:
        """With symbols, the total is divided by only once."""
        [part] = (x for x in self.law.parts if symbols[0] in x.process.variables)
        if len(part.process.variables) > len(symbols) or not free(part.total):
            return super().numbers(symbols, heights)

        def summand(point: Values) -> Term:
            values = dict(zip(symbols, map(t.number, point), strict=True))
            return checked(t.mul(heights[point], substitute(part.weight, values)), self.scope)

        return t.div(t.add(*map(summand, heights)), part.total)

    def _zeros(self, term: Term, symbol: Symbol) -> list[Values]:
        """The first values of `symbol`, if a term that is otherwise constant is 0 just there."""
        variable = self.process.variables[symbol]
        is_constant = isinstance(term, t.If) and self.scope.is_constant(term.then)
        if not (is_constant and term.otherwise is ZERO and variable.lo.is_Integer):
            return []
        points = range(int(variable.lo), int(variable.lo) + _FEW)
        zeros = [k for k in points if evaluated(term.condition, {symbol: k}) is t.FALSE]
        elsewhere = assuming([t.Ne(symbol, t.number(k)) for k in zeros], self.process.states)
        ends = variable.lo, variable.hi
        is_inside = all(self.scope.holds(t.between(ends[0], t.number(k), ends[1])) for k in zeros)
        is_all = zeros and is_inside and holds(term.condition, elsewhere)
        return [(k,) for k in zeros] if is_all else []


def _points(part: Part, symbols: Sequence[Symbol]) -> list[Values]:
    """The values that `symbols` may take together."""
    listing = Listing(part.process)
    places = [listing.symbols.index(x) for x in symbols]
    lo, hi = listing.box[places[0]]
    if len(places) == 1 < len(listing.symbols) and lo is not None and hi is not None:
        return [(k,) for k in range(lo, hi + 1)]
    return sorted({tuple(x[k] for k in places) for x in listing.states})


class _Geometric:
    """Puts the formulas for the sums of x^k, k x^k and k^2 x^k into a term. It only proposes."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.used = scope, list[str]()

    def into(self, term: Term) -> Term:
        if isinstance(term, t.Sum) and t.Sum not in kinds(term.body):
            return self._series(term) if term.hi is INFINITY else term
        return mapped(term, self.into) if isinstance(term, t.Add | t.Mul) else term

    def _series(self, term: t.Sum) -> Term:
        k, scope = term.index, self.scope.varying(term.index)
        powers = [x for x in factors(term.body) if isinstance(x, t.Pow) and k in free(x.exponent)]
        rest = t.mul(*(x for x in factors(term.body) if x not in powers))
        if not powers or not kinds(rest).isdisjoint({t.Factorial, t.If, t.Prod, t.Min, t.Max}):
            return term

        def tidied(part: Term) -> Term:
            return checked(evaluated(part, {}) if not free(part) else part, scope)

        # A series may as well begin one term earlier, if that term is 0.
        is_early = tidied(substitute(rest, {k: t.plus(term.lo, -1)})) is ZERO

        def at(part: Term, step: int) -> Term:
            return substitute(part, {k: t.plus(term.lo, step - is_early)})

        power = t.mul(*powers)
        is_plain = len(powers) == 1 and power.exponent == k
        ratio = whole(power.base if is_plain else tidied(t.div(at(power, 1), at(power, 0))))
        p, q, r = (at(rest, step) for step in range(3))
        square = tidied(t.div(t.add(p, r, t.mul(t.number(-2), q)), t.number(2)))
        coefficients = p, t.sub(t.sub(q, p), square), square
        gap = t.Add(ONE, t.Mul(t.MINUS_ONE, ratio))
        formulas = (
            t.Mul(ONE, t.Pow(gap, t.MINUS_ONE)),
            t.div(ratio, t.Pow(gap, t.number(2))),
            t.div(t.mul(ratio, t.Add(ONE, ratio)), t.Pow(gap, t.number(3))),
        )
        found = []
        for degree, (coefficient, formula) in enumerate(zip(coefficients, formulas, strict=True)):
            if (factor := tidied(t.mul(coefficient, at(power, 0)))) is not ZERO:
                self.used.append(f"power {degree}")
                found.append(t.mul(factor, t.Named(formula, formula)))
        return t.add(*found)
