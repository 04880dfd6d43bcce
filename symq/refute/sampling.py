"""Admissible points at which given conditions hold, simplest first.

The solver proposes in three stages: the sizes (how many queues, how long a sequence), then the
other integers, then the reals. Exact evaluation has the last word.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import chain, count, islice, product

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import is_defined
from symq.kernel.syntax import free, kinds, plain, substitute, subterms
from symq.kernel.terms import Term
from symq.model.anywhere import arbitrary
from symq.model.evaluate import Values, holds
from symq.model.exact import Number, Undecided, Undefined
from symq.model.family import is_open
from symq.model.model import Condition, Model, Parameter
from symq.model.point import Point
from symq.model.space import declaration, hypotheses, membership
from symq.refute.proposals import parameters, reals
from symq.refute.proposals.encoding import Encoder
from symq.refute.proposals.formulas import distributions, formulas
from symq.refute.proposals.repair import repaired
from symq.refute.proposals.smt import Solver
from symq.refute.proposals.unknowns import Completion, Unknowns, length, owners, symbol_values
from symq.theory.chain.process import Process

Numbers = Mapping[str, Number]

# How many choices of the other integers each choice of sizes gets, before the next one's turn.
TURN = 6
# After this many proposals in a row that come to nothing, a search gives up.
PATIENCE = 60
STEPS = 10_000


class Sampler:
    """Points for the parameters and for the symbols in `about`, at which `given` holds."""

    def __init__(
        self,
        model: Model,
        given: Iterable[Term],
        about: Iterable[Term] = (),
        fixed: Numbers | None = None,
    ) -> None:
        self.model, self.given, self.fixed = model, _conjuncts(given), fixed or {}
        self.names = {p.name for p in model.parameters}
        self.families = {p.name for p in model.parameters if isinstance(p.head, t.Ref)}
        self.symbols = self._others((*self.given, *about))
        self.shapes = parameters.shapes(model)
        # The shapes that last gave a point.
        self.proven: Mapping[Symbol, Term] | None = None
        self.has_functions = any(map(is_open, model.parameters))
        self.solved = _solutions(model)
        # Another search may have more time for these.
        self.unsolved: set[object] = set()

    @classmethod
    def of_states(cls, model: Model) -> Sampler:
        """Points that have a state."""
        return cls(model, membership(model), [variable.symbol for variable in model.variables])

    def _others(self, terms: Iterable[Term]) -> list[Symbol]:
        """The symbols that are no parameters. The state comes whole or not at all."""
        others = {symbol for term in terms for symbol in free(term)} - self.names
        state = [variable.symbol for variable in self.model.variables]
        return ([] if others.isdisjoint(state) else state) + sorted(others - {*state}, key=str)

    def points(self, hint: Iterable[Term] = (), *, quick: bool = False) -> Iterator[Point | None]:
        """The points that `hint` leads to. None stands for a proposal that came to nothing."""
        if any(arbitrary(x.condition) for x in self.model.assumptions):
            return self._by_formulas(tuple(hint), quick)
        if distributions(self.model):
            return chain(self._by_formulas(hint := tuple(hint), quick), self._points(hint, quick))
        return self._points(hint, quick)

    def _by_formulas(self, hint: Sequence[Term], quick: bool) -> Iterator[Point | None]:
        """A few points from each choice of formulas in turn, for as long as it gives any."""
        live = []
        for x in formulas(self.model):
            sampler = Sampler(x.rest, map(x.put_in, self.given), self.symbols, self.fixed)
            live.append((x, filter(None, sampler.points(map(x.put_in, hint), quick=quick))))
        while live:
            choice, points = live.pop(0)
            is_fruitful = False
            for point in map(choice.lifted, islice(points, TURN)):
                is_fruitful |= point is not None
                yield point
            live += [(choice, points)] * is_fruitful

    def _points(self, hint: Iterable[Term], quick: bool) -> Iterator[Point | None]:
        conditions = (*self.given, *_conjuncts(hint))
        symbols = list(dict.fromkeys((*self.symbols, *self._others(conditions))))
        failures = 0
        for turn, integers in enumerate(self._integers(conditions, symbols)):
            for seed in (None if quick else 0, 1 + turn // 12 % 4):
                point = None
                with suppress(Undecided, Undefined):
                    point = integers and self._point(conditions, symbols, integers[0], seed)
                failures = 0 if point else failures + 1
                yield point or None
            if failures > PATIENCE:
                return

    def is_contradictory(self) -> bool:
        """Whether there is certainly no point."""
        for linear in (True, False):
            problem = Unknowns(self.model, {}, self.symbols)
            problem.linear = linear
            problem.require((*hypotheses(self.model), *self.given), problem.values)
            if Solver(problem.everything(), problem.facts, STEPS).check() is False:
                return True
        return False

    def is_contradictory_at(self, values: Values) -> bool:
        """Whether there is certainly no point with these values of the parameters."""
        problem = Encoder({}, linear=False)
        others = symbol_values(self.model, self.symbols, values, problem.unknown)
        problem.require(self.given, {**values, **others})
        return Solver(problem.everything(), problem.facts, STEPS).check() is False

    def _integers(
        self, conditions: Sequence[Term], symbols: Sequence[Symbol]
    ) -> Iterator[list[Numbers]]:
        """Values for the integers, in a list that is empty when some sizes allow none."""
        everything = _conjuncts((*(a.condition for a in self.model.assumptions), *conditions))
        relevant = [c for c in everything if self._bears_on_integers(c)]
        relevant += map(declaration, _exponents(self.model))
        sizes = self._sizes(everything)
        outer = self._choices(relevant, symbols, self.fixed, sizes)
        live: list[Iterator[Numbers]] = []
        repeats: list[Numbers] = []
        for _ in count():
            if (chosen := next(outer, None)) is not None:
                live.insert(0, self._choices(relevant, symbols, chosen, None))
            elif not live:
                break
            for inner in list(live):
                batch = list(islice(inner, 1))
                yield batch
                repeats += batch[: max(0, 4 - len(repeats))]
                taken = len(batch)
                for integers in islice(inner, TURN - 1):
                    taken += 1
                    yield [integers]
                if taken < TURN:
                    live.remove(inner)
        # With few choices of the integers, the variety has to come from the reals.
        for integers in repeats * 12:
            yield [integers]

    def _bears_on_integers(self, condition: Term) -> bool:
        if all(symbol.is_integer for symbol in free(condition)):
            return True
        has_integers = any(symbol.is_integer for symbol in free(condition))
        is_long = not kinds(condition).isdisjoint((t.Sum, t.Prod)) or len(condition.args) > 20
        return not is_long and (has_integers or len(self.names) <= reals.FEW)

    def _sizes(self, conditions: Iterable[Term]) -> set[str]:
        """The unknowns that say how many other unknowns, or how many terms, there are."""
        model = self.model
        limits: list[t.Range | t.Binder] = [r for v in model.variables for r in v.ranges]
        limits += [r for p in model.parameters if not is_open(p) for r in p.ranges]
        limits += [x for c in conditions for x in subterms(c) if isinstance(x, t.Binder)]
        symbols = {symbol for x in limits for symbol in free(x.lo) | free(x.hi)} & self.names
        return {s.name for s in symbols} | {length(v) for v in model.variables if v.sequence}

    def _choices(
        self,
        conditions: Sequence[Term],
        symbols: Sequence[Symbol],
        fixed: Numbers,
        only: set[str] | None,
    ) -> Iterator[Numbers]:
        """`fixed` with each choice of the integer unknowns, or of those in `only`."""
        try:
            problem = Unknowns(self.model, fixed, symbols)
        except Undefined:
            return
        integers = {name: x for name, x in problem.unknowns.items() if x.integer}
        if only is not None and only.isdisjoint(integers):
            yield fixed
            return
        problem.require(conditions, problem.values)
        integers = {
            name: x
            for name, x in problem.unknowns.items()
            if x.integer and (only is None or name in only)
        }
        passing = {symbol.name for symbol in symbols if symbol not in self.symbols}
        solver = Solver(problem.everything(), problem.facts, STEPS)
        for _ in solver.smallest_first([x for name, x in integers.items() if name not in passing]):
            yield {**fixed, **{name: solver.value(x) for name, x in integers.items()}}

    def _point(
        self,
        conditions: Sequence[Term],
        symbols: Sequence[Symbol],
        integers: Numbers,
        seed: int | None,
    ) -> Point | None:
        clock.tick()
        real = tuple(c for c in conditions if any(map(self._is_left, free(c))))
        needed = [s for s in symbols if not s.is_integer or any(s in free(c) for c in real)]
        idle = {symbol.name for symbol in symbols if symbol not in needed}
        numbers = {name: x for name, x in integers.items() if idle.isdisjoint(owners(name))}
        size = sum(abs(x) for x in integers.values() if type(x) is int) if self.has_functions else 0
        reach = 4 << (size // 3).bit_length()
        key = (real, tuple(needed), tuple(numbers.items()), reach, seed)
        if key in self.unsolved:
            return None
        if not (solved := self.solved.get(key) or self._solve(real, needed, numbers, reach, seed)):
            self.unsolved.add(key)
            return None
        self.solved[key] = solved
        numbers, values = {**integers, **solved[0]}, solved[1]
        others = symbol_values(self.model, self.symbols, values, lambda name, _: numbers[name])
        point = Point(self.model, values).extended(others)
        return point if all(holds(condition, point.values) for condition in self.given) else None

    def _is_left(self, symbol: Symbol) -> bool:
        """Whether `symbol` may still be unknown when the integers have been chosen."""
        return not symbol.is_integer or symbol in self.families

    def _solve(
        self,
        conditions: Sequence[Term],
        symbols: Sequence[Symbol],
        fixed: Numbers,
        reach: int,
        seed: int | None,
    ) -> tuple[Numbers, Values] | None:
        for shapes in sorted(self.shapes, key=lambda shapes: shapes is not self.proven):
            completion = Completion(shapes, max(min(reach, 8), *_written(self.model)))
            problem = Unknowns(self.model, fixed, symbols, completion)
            problem.require((a.condition for a in self.model.assumptions), problem.values)
            problem.require(conditions, problem.values)
            try:
                chosen = reals.choose(problem, seed)
            except Undecided:
                continue
            if chosen is None:
                if shapes is self.proven:  # Then the fault is with the conditions.
                    return None
                continue
            for numbers in repaired(self.model, {**fixed, **chosen}, chosen):
                values = parameters.valuation(self.model, numbers, completion, reach, seed or 0)
                if values is not None:
                    self.proven = shapes
                    return numbers, values
        return None


def narrowed(model: Model) -> Iterator[Model]:
    """Models in which a point is easier to find. If one of them has a point, so has `model`.

    An assumed series is likelier to converge if one of its functions is 2 throughout.
    """
    yield from _at_rest(model)
    model = _without_total(model)
    parts = (x for line in model.assumptions for x in subterms(line.condition))
    summed = free(t.Vector(*(x for x in parts if isinstance(x, t.Sum) and x.hi is t.INFINITY)))
    for x in reversed([x for x in model.parameters if x.ranges and x.name in summed]):
        level = Condition(t.over(t.ForAll, t.Eq(x.head, t.number(2)), x.ranges))
        yield replace(model, assumptions=(*model.assumptions, level))


def _at_rest(model: Model) -> Iterator[Model]:
    """A hypothesis on infinitely many pairs is tried with constants: 0 for a function of a pair."""
    lines = (t.unbind(t.ForAll, x.condition) for x in model.assumptions)
    bodies = (body for body, ranges in lines if sum(x.hi is t.INFINITY for x in ranges) > 1)
    names = free(t.Vector(*bodies)) - free(t.Vector(*membership(model)))
    gone = [x for x in model.parameters if x.ranges and x.name in names]
    values = {x.name: t.ZERO if len(x.head.arguments.args) > 1 else t.ONE for x in gone}

    def fixed(condition: Term) -> Condition:
        body, ranges = t.unbind(t.ForAll, plain(condition))
        body = body.xreplace({x: values[x.name] for x in body.atoms(t.Ref) if x.name in values})
        return Condition(t.over(t.ForAll, body, ranges) if free(body) else body)

    kept = tuple(x for x in model.parameters if x not in gone)
    if gone and free(t.Vector(*map(declaration, kept))).isdisjoint(values) and _is_defined(model):
        facts = (*map(declaration, gone), *(x.condition for x in model.assumptions))
        yield replace(model, parameters=kept, assumptions=tuple(map(fixed, facts)))


def _is_defined(model: Model) -> bool:
    """Whether the assumptions speak only of members that exist, which constants would hide."""
    declared = Process(replace(model, assumptions=())).parameters
    lines = (t.unbind(t.ForAll, plain(x.condition)) for x in model.assumptions)
    return all(
        is_defined(x, declared.given(t.within(ranges)))
        for body, ranges in lines
        for x in body.atoms(t.Ref)
    )


def _without_total(model: Model) -> Model:
    """With `G = sum(...)` assumed, what is asked of G is asked of the sum instead."""
    for x, line in product(model.parameters, model.assumptions):
        sides = set(line.condition.args) if isinstance(line.condition, t.Eq) else set()
        if x.head in sides and isinstance(total := plain([*sides - {x.head}, t.ZERO][0]), t.Sum):
            rest = (x.condition, *(y.condition for y in model.assumptions if y is not line))
            others = (declaration(y) for y in model.parameters if y is not x)
            is_alone = x.head not in free(t.Vector(total, *others, *membership(model)))
            # A comparison is true only if its sides have values, so the sum still needs one.
            is_compared = any(
                isinstance(y, t.Compare) and x.head in y.args for y in _conjuncts(rest)
            )
            if x.head.is_Symbol and not x.head.is_integer and is_alone and is_compared:
                facts = tuple(Condition(substitute(y, {x.head: total})) for y in rest)
                return replace(model, assumptions=facts)
    return model


@lru_cache(maxsize=16)
def _solutions(model: Model) -> dict[object, tuple[Numbers, Values]]:
    """Searches in one model mostly ask for the same parameter values, so they share them."""
    return {}


def _conjuncts(conditions: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(dict.fromkeys(part for c in conditions for part in t.operands(t.And, c)))


def _exponents(model: Model) -> Iterator[Parameter]:
    """The families of integers that an assumption raises to, which the solver cannot choose."""
    parts = (x for line in model.assumptions for x in subterms(line.condition))
    powers = free(t.Vector(*(x.exponent for x in parts if isinstance(x, t.Pow))))
    families = (x for x in model.parameters if x.ranges and x.name.is_integer and not is_open(x))
    return (x for x in families if x.name in powers)


def _written(model: Model) -> Iterator[int]:
    """The numbers that assumptions give to functions as arguments, and 0."""
    yield 0
    for assumption in model.assumptions:
        for part in subterms(assumption.condition):
            if isinstance(part, t.Ref) and part.arguments.args:
                yield from (abs(x.p) for x in part.arguments.args if x.is_Integer and abs(x) < 100)
