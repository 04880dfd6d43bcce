"""Enough equations E[Qf] = 0 to give a mean, or to leave only a few boundary probabilities."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.field import Field, Quotient
from symq.kernel.poly import constant
from symq.kernel.syntax import free
from symq.kernel.terms import MINUS_ONE, ONE, ZERO, Term
from symq.search.moments.elimination import Echelon
from symq.search.moments.functions import UNIT, Expansion, Functions, Moment
from symq.search.moments.regions import Partition
from symq.simplify.arranging import as_product
from symq.simplify.formal import factors, formal
from symq.simplify.scope import Scope
from symq.theory.chain.obligations import Unproved
from symq.theory.chain.process import Process
from symq.theory.moments.drift import Stable
from symq.theory.moments.relations import Combination, Relation, Row, argument, in_balance
from symq.theory.theorem import Theorem, Unsupported


class Family(NamedTuple):
    """The tests that are a `factor`, such as 1 or z^n, times a monomial up to this `degree`."""

    factor: Term
    degree: int
    on_boundary: bool


def _shape(monomial: Term) -> tuple[Term, int]:
    """The factor that is no polynomial, and the degree of the rest."""
    powers = factors(formal(monomial))[1]
    others = (x if k == 1 else t.Pow(x, t.number(k)) for x, k in powers.items() if not x.is_Symbol)
    return t.mul(*others), sum(k for x, k in powers.items() if x.is_Symbol)


class System:
    """The equations of some `families` of tests. The first one says that the total is 1."""

    def __init__(self, equations: Equations, families: Iterable[Family], more: Expansion) -> None:
        self.equations, self.functions = equations, (functions := equations.functions)
        tests = dict.fromkeys(
            x for f in families for x in functions.tests(f.degree, f.factor, f[2])
        )
        self.tests = sorted((x for x in tests if x != UNIT), key=self._simplicity)
        whole = functions.of(ONE)
        self.rows = [{} if UNIT in whole else {**whole, UNIT: constant(-1)}]
        self.rows += map(equations.generator, self.tests)
        self.field = Field(a.term() for row in (*self.rows, more) for a in row.values())
        rank: Callable[..., Any] = cache(self._rank)
        self.echelon: Echelon[Moment] = Echelon(self.field, map(self.quotients, self.rows), rank)

    def _height(self, moment: Moment) -> int:
        return sum(
            x.size for x in moment.block if x.variable not in self.functions.partition.phases
        )

    def _simplicity(self, moment: Moment) -> tuple[Any, ...]:
        factor, degree = _shape(moment.monomial)
        return factor is not ONE, len(moment.block), degree, self._height(moment)

    def _rank(self, moment: Moment) -> tuple[Any, ...]:
        """What is left free are the probabilities of the lowest states."""
        factor, degree = _shape(moment.monomial)
        place = [(x.variable.name, x.size) for x in moment.block], str(moment.monomial)
        return (
            moment != UNIT,
            factor is not ONE,
            degree,
            -len(moment.block),
            self._height(moment),
            place,
        )

    def quotients(self, row: Expansion) -> dict[Moment, Quotient]:
        return {x: self.field.of(a.term()) for x, a in row.items()}

    def written(self, row: Mapping[Moment, Quotient]) -> Row:
        return tuple((self.functions.term(x), self.field.term(a)) for x, a in row.items())

    def multipliers(self, row: Expansion, scale: Term = ONE) -> Iterator[tuple[Term, Row, Term]]:
        """Each test that is needed for `row`, with its equation and its multiplier."""
        for place, times in self.echelon.multipliers(self.quotients(row)).items():
            test = self.functions.term(self.tests[place - 1]) if place else ZERO
            equation = self.written(self.quotients(self.rows[place]))
            yield test, equation, self.field.term(times * self.field.of(scale))

    def remainder(self, row: Expansion) -> dict[Moment, Quotient]:
        return self.echelon.remainder(self.quotients(row))


class Equations:
    """What has been worked out on one partition."""

    def __init__(self, partition: Partition) -> None:
        self.functions = Functions(partition)
        self.generator: Callable[..., Expansion] = cache(self.functions.generator)


@dataclass(eq=False)
class Relations:
    """Proposes relations, and has the core check those that are needed."""

    process: Process
    stable: Theorem[Stable]
    _equations: dict[Any, Equations] = field(default_factory=dict)

    def _on(self, *asked: Term) -> Equations:
        partition = Partition(self.process, asked)
        name = tuple(tuple(partition.points(x, 0)) for x in partition.counts)
        return self._equations.setdefault(name, Equations(partition))

    def _checked(self, test: Term, row: Row) -> Theorem[Relation]:
        return in_balance(self.process, self.stable, test, row)

    def parts(self, function: Term) -> tuple[Combination, Term]:
        system, goal = self._system(function)
        if not self._is_numeric and system.remainder(goal).keys() - {UNIT}:
            raise Unsupported(
                "it depends on boundary probabilities for which no formula was found; "
                "with numbers for the parameters, it may be enclosed"
            )
        scale = self._doubtful(system, goal)
        needed = list(system.multipliers(goal, scale))
        try:
            parts = {self._checked(test, row): times for test, row, times in needed}
            expansion = system.written({x: -a for x, a in system.quotients(goal).items()})
            if expansion != ((function, MINUS_ONE),):
                parts[self._checked(ZERO, ((function, ONE), *expansion))] = scale
        except Unproved:
            # Where marks meet, as at N = 1, the equations may fail while their sum holds.
            test = t.add(*(t.mul(times, test) for test, _, times in needed))
            left = system.remainder(goal).items()
            rest = system.written({x: -a * system.field.of(scale) for x, a in left})
            try:
                parts = {self._checked(test, ((function, scale), *rest)): ONE}
            except Unproved:
                raise Unsupported("no equations for it were found that always hold") from None
        return parts, scale

    def _doubtful(self, system: System, goal: Expansion) -> Term:
        """The factors of the multipliers' denominators that are not plainly other than zero."""
        algebra, powers = system.field, dict[Term, int]()
        for times in system.echelon.multipliers(system.quotients(goal)).values():
            for factor, power in times.bottom.factor()[1]:
                term = algebra.written(factor)
                powers[term] = max(powers.get(term, 0), int(power))
        # Those of a generating function are slow to decide, so that is not tried.
        bases = (free(_shape(x.monomial)[0]) for x in goal)
        arguments, context = frozenset().union(*bases), self.process.parameters
        doubtful = (x for x in powers if free(x) & arguments or not holds(t.Ne(x, ZERO), context))
        return t.mul(*(x for x in doubtful for _ in range(powers[x])))

    def arranged(self, value: Term) -> Term:
        scope = replace(Scope.of(self.process), names=())
        return as_product(formal(value).factored(), scope) if value.args else value

    @cached_property
    def _is_numeric(self) -> bool:
        indices = {y.index for x in self.process.jumps for y in x.ranges}
        rates = t.Vector(*(x.rate for x in self.process.jumps))
        return free(rates) <= indices | self.process.variables.keys()

    def _system(self, function: Term) -> tuple[System, Expansion]:
        """The smallest that gives the mean, or else the largest."""
        equations = self._on(function)
        goal = equations.functions.of(function)
        shapes = dict.fromkeys(_shape(x.monomial) for x in goal)
        degree = max([0, *(k for factor, k in shapes if factor is ONE)])
        for more, on_boundary in ((1, False), (1, True)):
            families = [Family(x, k, on_boundary) for x, k in shapes if x is not ONE]
            system = System(equations, [*families, Family(ONE, degree + more, on_boundary)], goal)
            if system.remainder(goal).keys() <= {UNIT}:
                break
        return system, goal

    def transforms(self, function: Term, level: Symbol) -> Sequence[Combination]:
        """Generating functions of `level`, in terms of the probabilities that `function` needs."""
        equations, power = self._on(function), t.Pow(argument(self.process), level)
        system = System(equations, [Family(power, 0, True), Family(ONE, 1, True)], {})
        found = []
        for test in (x for x in system.tests if x.monomial == power):
            goal = {test: constant(1)}
            if all(_shape(x.monomial)[0] is ONE for x in system.remainder(goal)):
                found.append({self._checked(f, row): a for f, row, a in system.multipliers(goal)})
        return found
