"""The unknown constants of a guess, from the balance equations near a corner.

Elimination leaves triangular systems. Their rows without an unknown are conditions on the
parameters, and the others give the constants one after another.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field
from symq.kernel.syntax import free, kinds, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.evaluate import Values, holds
from symq.model.exact import Undecided, Undefined
from symq.model.model import Guess, Model, Parameter
from symq.refute.search import points
from symq.search.candidate import Candidate, Root, pi
from symq.search.discovery.probes import generic
from symq.search.roots import (
    TINY,
    approximately,
    coefficients,
    isolated,
    linear_in,
    square_part,
    zeros,
)
from symq.search.working import Line, Step
from symq.simplify.arranging import as_product, is_negated
from symq.simplify.constants import simplest
from symq.simplify.formal import formal
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import comparison, tidy
from symq.theory.chain.process import Process, factors, process_of
from symq.theory.chain.state_space import is_finite
from symq.theory.conditions.elimination import System, systems
from symq.theory.names import unnamed

_MOST_SYSTEMS, _MOST_SHOWN, _SAMPLES, _TO_SAMPLE = 12, 6, 12, 10_000


def constants(
    model: Model, unknowns: Sequence[Parameter], weight: Term, *, conditional: bool
) -> Iterator[Candidate]:
    """Only a `conditional` search may ask for equations between the parameters."""
    opened = replace(model, parameters=(*model.parameters, *unknowns), unknowns=(), ansatz=None)
    process = process_of(replace(opened, guess=Guess(weight, exact=False)))
    own = process_of(model)
    declared = {x.head: x.condition for x in process.model.parameters if x.head not in own.names}
    weight = t.mul(*filter(process.mentions_state, factors(process.guess)))
    process = process_of(replace(process.model, guess=Guess(weight, exact=False)))
    wanted = {x: y for x, y in declared.items() if x in free(weight)}
    for depth in (2, 3):
        equations = list(dict.fromkeys(_equations(process, wanted, depth)))
        finder = _Finder(own, Scope.of(process), weight, wanted, equations)
        found = islice(systems(equations, wanted, process.parameters), _MOST_SYSTEMS)
        options = sorted(((finder.conditions(x), x) for x in found), key=lambda x: len(x[0]))
        for conditions, system in options:
            if conditional or not conditions:
                yield from finder.candidates(system, conditions)
        if not options:
            return


def _equations(process: Process, unknowns: Mapping[Symbol, Term], depth: int) -> Iterator[Term]:
    """Those that are polynomials in the unknowns."""
    for zero in (x.zero for x in generic(process, "global", depth)):
        others = t.Vector(*(x for x in Field([zero]).atoms if x not in unknowns))
        if free(zero) <= process.names and free(others).isdisjoint(unknowns):
            yield zero


@dataclass(frozen=True)
class _Partial:
    """Some of the constants: each is a name for a formula, or a root."""

    values: Mapping[Symbol, Term]
    roots: tuple[Root, ...] = ()
    needs: tuple[Term, ...] = ()


@dataclass(frozen=True)
class _Finder:
    """`own` is the model that was asked about. In `scope`, the unknowns are parameters too."""

    own: Process
    scope: Scope
    weight: Term
    unknowns: Mapping[Symbol, Term]
    equations: Sequence[Term]

    def conditions(self, system: System) -> tuple[Term, ...]:
        scope = Scope.of(self.own)
        rows = (t.Eq(x, ZERO) for atom, x in system.rows if atom not in self.unknowns)
        return tuple(comparison(x, scope) for x in rows if not scope.holds(x))

    def candidates(self, system: System, conditions: tuple[Term, ...]) -> Iterator[Candidate]:
        """An unknown that no equation fixes is a mere scale."""
        samples: list[Values] = []
        with clock.attempt(_TO_SAMPLE):
            samples += (x.values for x in islice(points(self.own.model, conditions), _SAMPLES))
        rows = [x for x in reversed(system.rows) if x[0] in self.unknowns]
        rows = [(x, self._shortest(x, y, rows[0])) for x, y in rows]
        start = _Partial({x: t.Named(x, ONE) for x in self.unknowns if x not in dict(rows)})
        found = [(self._merit(x, samples), x) for x in self._solved(rows, start)]
        for merit, solution in sorted(found, key=lambda x: x[0], reverse=True):
            if merit[-1]:
                yield self._candidate(solution, conditions)

    def _shortest(self, x: Symbol, polynomial: Term, last: tuple[Symbol, Term]) -> Term:
        """A linear row, in the form that a quadratic in the `last` unknown makes shortest."""
        parts, (z, quadratic) = coefficients(polynomial, x), last
        if len(parts) != 2 or x == z or len(coefficients(quadratic, z)) != 3:
            return polynomial
        value, root = t.div(t.neg(parts[1]), parts[0]), Root(z, quadratic, t.TRUE, ZERO, ONE)
        forms = [value]
        with suppress(ZeroDivisionError):
            forms += linear_in(value, root, ()), t.div(ONE, linear_in(t.div(ONE, value), root, ()))
        field = Field([x, *forms])
        rows = (field.written((field.of(x) - field.of(y)).top) for y in forms)
        return min(rows, key=size)

    def _solved(self, rows: Sequence[tuple[Symbol, Term]], known: _Partial) -> Iterator[_Partial]:
        if not rows:
            yield known
            return
        (x, polynomial), *rest = rows
        parts = [substitute(y, known.values) for y in coefficients(polynomial, x)]
        for formula in self._formulas(coefficients(polynomial, x), known):
            number = simplest(formula)
            values = {**known.values, x: t.Named(x, number if number.is_Rational else formula)}
            yield from self._solved(rest, replace(known, values=values))
        if len(parts) > 2 and not known.roots:
            for root, needs in self._roots(substitute(polynomial, known.values), x, rest):
                yield from self._solved(rest, _Partial(known.values, (root,), needs))

    def _formulas(self, parts: Sequence[Term], known: _Partial) -> Iterator[Term]:
        """Radicals are for numbers only: in symbols, the kernel could not read their signs."""
        scope = replace(self.scope, names=())
        if len(parts) == 2:
            yield substitute(tidy(t.div(t.neg(parts[1]), parts[0]), scope), known.values)
        elif len(parts) == 3:
            a, b, c = (simplest(substitute(x, known.values)) for x in parts)
            if all(x.is_Rational for x in (a, b, c)) and b * b >= 4 * a * c:
                outside, inside = square_part(formal(b * b - 4 * a * c), scope)
                for sign in (ONE, t.MINUS_ONE):
                    top = t.sub(t.mul(sign, outside, t.Pow(inside, ONE / 2)), b)
                    yield as_product(formal(t.div(top, 2 * a)), scope)

    def _roots(
        self, polynomial: Term, x: Symbol, later: Sequence[tuple[Symbol, Term]]
    ) -> Iterator[tuple[Root, tuple[Term, ...]]]:
        """In symbols, each is known by a change of sign, which may be a condition."""
        scope = replace(self.scope, names=())
        if not free(polynomial) - {x}:
            for near in (y for y in zeros(polynomial, x, {}) if not y.imag and y > 0):
                yield replace(isolated(polynomial, x, near, x, {}, scope), formula=None), ()
            return
        if scope.holds(t.Gt(substitute(polynomial, {x: ZERO}), ZERO)):
            polynomial = t.neg(polynomial)
        equation = comparison(t.Eq(polynomial, ZERO), scope)
        for hi in self._ceilings(polynomial, x, later):
            low, high = (tidy(substitute(polynomial, {x: y}), scope) for y in (ZERO, hi))
            needs = (comparison(y, scope) for y in (t.Lt(low, ZERO), t.Gt(high, ZERO)))
            yield Root(x, polynomial, equation, ZERO, hi), tuple(needs)

    def _ceilings(
        self, polynomial: Term, x: Symbol, later: Sequence[tuple[Symbol, Term]]
    ) -> Iterator[Term]:
        """1, as for a geometric ratio; where another constant would be 0; and Cauchy's bound."""
        is_geometric = t.Factorial not in kinds(self.weight) and not is_finite(self.own)
        yield from [ONE] * is_geometric
        for y, row in later:
            ends = coefficients(coefficients(row, y)[-1], x)
            if len(ends) == 2 and free(t.Vector(*ends)).isdisjoint(self.unknowns):
                yield tidy(t.div(t.neg(ends[1]), ends[0]), self.scope)
        lead, *others = coefficients(polynomial, x)
        below = (t.neg(y) for z in others for y in t.operands(t.Add, z) if is_negated(y))
        if self.scope.holds(t.Gt(lead, ZERO)):
            yield t.add(ONE, tidy(t.div(t.add(*below), lead), self.scope))
        yield from [ONE] * (not is_geometric)

    def _merit(self, found: _Partial, samples: Sequence[Values]) -> tuple[bool, bool, bool]:
        """A formula is better than a root, and values below 1 are likelier than others."""
        good = [y for x in samples if (y := self._numbers(found, x)) is not None]
        return any(all(0 < y < 1 for y in x) for x in good), not found.roots, bool(good)

    def _numbers(self, found: _Partial, sample: Values) -> list[Fraction] | None:
        """The constants at `sample`, nearly, if they are as they were declared."""
        values = dict(sample)
        with suppress(Undecided, Undefined, ArithmeticError, StopIteration, TypeError, ValueError):
            for root in found.roots:
                lo, hi = (approximately(x, values) for x in (root.lo, root.hi))
                reals = (y for y in zeros(root.polynomial, root.symbol, values) if not y.imag)
                values[root.symbol] = Fraction(
                    str(next(y for y in reals if lo + TINY < y < hi - TINY))
                )
            values |= {
                x: Fraction(str(approximately(unnamed(y), values))) for x, y in found.values.items()
            }
            if holds(t.all_of(*self.unknowns.values()), values):
                return [values[x] for x in self.unknowns]
        return None

    def _candidate(self, found: _Partial, conditions: tuple[Term, ...]) -> Candidate:
        scope = Scope.of(self.own).given(*conditions)
        conditions += tuple(x for x in found.needs if not scope.holds(x))
        scope = scope.given(*conditions, *(x.parameter.condition for x in found.roots))
        for name in found.values.values():
            for part in t.operands(t.And, substitute(self.unknowns[name.head], found.values)):
                if not scope.holds(part):
                    conditions, scope = (*conditions, part), scope.given(part)
        shown = dict.fromkeys(comparison(t.Eq(x, ZERO), self.scope) for x in self.equations)
        steps = (
            Step("unknowns", (Line((pi(*self.own.variables), self.weight)),)),
            Step("corner", tuple(Line(x.args) for x in islice(shown, _MOST_SHOWN))),
            Step("eliminated", tuple(x.line for x in found.roots)),
        )
        weight, names = substitute(self.weight, found.values), tuple(found.values.values())
        return Candidate(weight, steps, conditions, found.roots, names)
