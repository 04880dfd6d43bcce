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

from symq.kernel import terms as t
from symq.kernel.field import Field
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.evaluate import Values, holds
from symq.model.exact import Undecided, Undefined
from symq.model.folding import closed
from symq.model.model import Guess, Model, Parameter
from symq.refute.search import points
from symq.search.candidate import Candidate, Root, pi
from symq.search.discovery.probes import generic
from symq.search.roots import TINY, approximately, coefficients, isolated, square_part, zeros
from symq.search.working import Line, Step
from symq.simplify.arranging import as_product, as_sum
from symq.simplify.constants import simplest
from symq.simplify.formal import formal
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import comparison, tidy
from symq.theory.chain.process import Process, factors, process_of
from symq.theory.conditions.elimination import System, systems
from symq.theory.conditions.necessity import assumed_zeros
from symq.theory.names import unnamed

_MOST_SYSTEMS, _MOST_SHOWN, _SAMPLES = 12, 6, 24
_HALF = t.number(Fraction(1, 2))


def constants(model: Model, unknowns: Sequence[Parameter], weight: Term, *, conditional: bool) -> Iterator[Candidate]:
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
        found = islice(systems([*equations, *assumed_zeros(own)], wanted, process.parameters), _MOST_SYSTEMS)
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
        samples = [x.values for x in islice(points(self.own.model, conditions), _SAMPLES)]
        rows = [x for x in reversed(system.rows) if x[0] in self.unknowns]
        start = _Partial({x: t.Named(x, ONE) for x in self.unknowns if x not in dict(rows)})
        found = [(self._merit(x, samples), x) for x in self._solved(rows, start, samples)]
        for merit, solution in sorted(found, key=lambda x: x[0], reverse=True):
            if merit[-1]:
                yield self._candidate(solution, conditions)

    def _solved(
        self, rows: Sequence[tuple[Symbol, Term]], known: _Partial, samples: Sequence[Values]
    ) -> Iterator[_Partial]:
        if not rows:
            yield known
            return
        (x, polynomial), *rest = rows
        for formula in self._formulas(coefficients(polynomial, x)):
            named = t.Named(x, substitute(formula, known.values))
            if not free(named) and t.Pow in map(type, [*factors(named.body)]):
                named = t.Named(x, simplest(unnamed(named)))
            yield from self._solved(rest, replace(known, values={**known.values, x: named}), samples)
        if len(coefficients(polynomial, x)) > 2 and not known.roots:
            for root, needs in self._roots(substitute(polynomial, known.values), x, samples):
                yield from self._solved(rest, _Partial(known.values, (root,), needs), samples)

    def _formulas(self, parts: Sequence[Term]) -> Iterator[Term]:
        """The zeros of a polynomial of degree 1 or 2, in a form that survives a leading 0."""
        scope = replace(self.scope, names=())
        if len(parts) == 2:
            yield tidy(t.div(t.neg(parts[1]), parts[0]), scope)
        elif len(parts) == 3:
            a, b, c = map(t.neg, parts) if scope.holds(t.Lt(parts[0], ZERO)) else parts
            square = formal(t.sub(t.mul(b, b), t.mul(t.number(4), a, c))).expanded()
            outside, inside = square_part(square, scope)
            two, minus = t.number(2), as_sum(formal(t.neg(b)).expanded(), scope)
            if outside is ONE and free(inside):
                plain = t.add(t.Pow(tidy(b, scope), two), tidy(t.mul(t.number(-4), a, c), scope))
                inside = min(plain, inside, key=size)
            for sign in (ONE, t.MINUS_ONE):
                top = t.add(minus, t.mul(sign, outside, t.Pow(inside, _HALF)))
                is_quadratic = scope.holds(t.Ne(a, ZERO))
                form = t.div(top, t.mul(two, a)) if is_quadratic else t.div(t.mul(two, c), top)
                yield as_product(formal(form), scope)

    def _roots(
        self, polynomial: Term, x: Symbol, samples: Sequence[Values]
    ) -> Iterator[tuple[Root, tuple[Term, ...]]]:
        """Between 0 and 1, as a ratio of probabilities is. In symbols, by a change of sign."""
        scope = replace(self.scope, names=())
        if not free(polynomial) - {x}:
            for near in (y for y in zeros(polynomial, x, {}) if not y.imag and y > 0):
                yield replace(isolated(polynomial, x, near, x, {}, scope), formula=None), ()
            return
        low, high = (tidy(substitute(polynomial, {x: y}), scope) for y in (ZERO, ONE))
        need: Term = t.Lt(t.mul(low, high), ZERO)
        for sign, opposite in ((t.Lt, t.Gt), (t.Gt, t.Lt)):
            if scope.holds(sign(low, ZERO)):
                need = comparison(opposite(high, ZERO), scope)
        equation = comparison(t.Eq(polynomial, ZERO), scope)
        yield Root(x, polynomial, equation, ZERO, ONE), (need,)

    def _merit(self, found: _Partial, samples: Sequence[Values]) -> tuple[bool, bool, int, int]:
        """A formula is better than a root, and values below 1 are likelier than others."""
        good = [y for x in samples if (y := self._numbers(found, x)) is not None]
        small = sum(all(0 < y < 1 for y in x) for x in good)
        return small > 0, not found.roots, small, len(good)

    def _numbers(self, found: _Partial, sample: Values) -> list[Fraction] | None:
        """The constants at `sample`, nearly, if they are as they were declared."""
        values = dict(sample)
        with suppress(Undecided, Undefined, ArithmeticError, StopIteration, TypeError, ValueError):
            for root in found.roots:
                lo, hi = (float(closed(x)) for x in (root.lo, root.hi))
                reals = (y for y in zeros(root.polynomial, root.symbol, values) if not y.imag)
                values[root.symbol] = Fraction(str(next(y for y in reals if lo + TINY < y < hi - TINY)))
            values |= {x: Fraction(str(approximately(_opened(y), values))) for x, y in found.values.items()}
            if holds(t.all_of(*self.unknowns.values()), values):
                return [values[x] for x in self.unknowns]
        return None

    def _candidate(self, found: _Partial, conditions: tuple[Term, ...]) -> Candidate:
        scope = Scope.of(self.own).given(*conditions)
        conditions += tuple(x for x in found.needs if not scope.holds(x))
        roots = [y for x in found.roots for y in (x.parameter.condition, x.equation)]
        scope = scope.given(*conditions, *roots)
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


def _opened(term: Term) -> Term:
    return unnamed(term, lambda _: False)
