"""Proposals for the first-step equations of a chain whose states cannot be listed.

With constant rates, the solution is a combination of powers of the roots of the characteristic
equation, times polynomials.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.context import Context
from symq.kernel.equality import holds
from symq.kernel.field import Field, Quotient
from symq.kernel.normal import Split, Stuck, branches, decide, normal
from symq.kernel.poly import Poly
from symq.kernel.syntax import free, is_integer, kinds, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model.folding import fold
from symq.model.model import Variable
from symq.search.linear import solved
from symq.search.passage import fitting, levels
from symq.search.paths import along
from symq.simplify.arranging import one_fraction
from symq.simplify.constants import rationalised
from symq.simplify.formal import factors, formal
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.sums import closed_form
from symq.simplify.tidy import checked, linear, tidy
from symq.theory.chain import state_space
from symq.theory.chain.jumps import after
from symq.theory.chain.process import Process
from symq.theory.laws.tables import chosen
from symq.theory.notation import unused
from symq.theory.passage.problems import Problem, by_jump, by_waiting, moves, reward
from symq.theory.passage.region import Region
from symq.theory.recurrence.drift import Drift
from symq.theory.start.cases import states_in
from symq.theory.start.equations import Row
from symq.theory.start.initial import Point

_MOST_UNKNOWNS, _DEEPEST, _WRITTEN_OUT, _STEPS = 60, 8, 12, 40_000
_ROOT = Symbol("#root")


class Adviser:
    def __init__(self, process: Process) -> None:
        self.process = process

    @cached_property
    def _scope(self) -> Scope:
        return Scope.of(self.process)

    @staticmethod
    def linear(field: Field, equations: Iterable[Row]) -> Mapping[int, Quotient]:
        return solved(field, equations)

    def form(self, term: Term, context: Context) -> Term:
        scope = self._scope.within(context)
        with suppress(Stuck, ZeroDivisionError):
            term = resolved(substitute(term, _pinned(context)), scope)
            term = term.xreplace(
                {x: ONE for x in subterms(term) if isinstance(x, t.Binomial) and x.right is ZERO}
            )
            if t.Sum in kinds(term) and (closed := closed_form(term, scope)) is not None:
                return closed
            is_numeric = isinstance(term, t.Sum) and term.lo.is_Integer and term.hi.is_Integer
            if is_numeric and term.hi - term.lo < _WRITTEN_OUT:
                values = ({term.index: t.number(k)} for k in range(term.lo, term.hi + 1))
                return self.form(t.add(*(substitute(term.body, x) for x in values)), context)
            forms = [checked(term, scope)]
            if len(found := briefly(_STEPS, lambda: branches(term, context)) or []) == 1:
                forms.append(tidy(found[0].value.term(), scope))
            return min(forms, key=lambda x: size(x) + 10 * (t.If in kinds(x)))
        return term

    def product(self, ratio: Term, k: Symbol, last: Term, context: Context) -> Term:
        scope = self._scope.within(context).varying(k)
        with suppress(Stuck, Split, ZeroDivisionError):
            return along(Variable(k, ZERO, last), substitute(ratio, {k: t.plus(k, 1)}), scope)
        return ONE

    def drifts(self, region: Region) -> Iterator[Drift]:
        for drift in levels.falling(region):
            if decide(t.Eq(drift.margin, ZERO), region.context):
                yield replace(drift, margin=ZERO)
            elif decide(t.Gt(drift.margin, ZERO), region.context):
                yield drift

    def ranges(self, stop: Term, state: Point, context: Context) -> tuple[Range, ...]:
        """On a line, from the nearest target on one side to the nearest on the other."""
        [(n, lo, hi), *others] = found = tuple(state_space.box(self.process).values())
        if others:
            return tuple(self._narrowed(x, stop, context) for x in found)
        scope, start = self._scope.within(context), state[n]
        for edge in self._edges(stop, n, scope):
            is_below, is_above = (holds(x(edge, start), context) for x in (t.Le, t.Ge))
            if is_below or not (is_above or decide(t.Ge(edge, start), context)):
                new = linear(t.plus(edge, 1), scope)
                lo = new if lo.is_infinite or not holds(t.Le(new, lo), context) else lo
            else:
                new = linear(t.plus(edge, -1), scope)
                hi = new if hi.is_infinite or not holds(t.Ge(new, hi), context) else hi
        return (Range(n, lo, hi),)

    def _narrowed(self, limits: Range, stop: Term, context: Context) -> Range:
        """Before the stop, a phase may have one value only, and a level closer limits."""
        (x, lo, hi), before = limits, states_in(self.process, context, t.negate(stop))
        if lo.is_Integer and hi.is_Integer and hi - lo < fitting.MOST_PHASES:
            only = (k for k in map(t.number, range(lo, hi + 1)) if holds(t.Eq(x, k), before))
            return next((Range(x, k, k) for k in only), limits)
        lo = t.plus(lo, 1) if lo.is_Integer and holds(t.Gt(x, lo), before) else lo
        tests = subterms(t.Vector(stop, *(y.condition for y in self.process.model.constraints)))
        sides = (z for y in tests if isinstance(y, t.Compare) for z in y.args if is_integer(z))
        ends = (t.plus(y, k) for y in sides if not self.process.mentions_state(y) for k in (-1, 0))
        return Range(
            x, lo, next((y for y in ends if hi is INFINITY and holds(t.Le(x, y), before)), hi)
        )

    def _edges(self, stop: Term, n: Symbol, scope: Scope) -> Iterator[Term]:
        for test in (x for x in subterms(stop) if isinstance(x, t.Compare)):
            gap = t.sub(*test.args)
            absolute = [x for x in subterms(gap) if isinstance(x, t.Abs)][:1]
            sides = [
                gap.xreplace({x: y}) for x in absolute for y in (x.argument, t.neg(x.argument))
            ]
            for root in (_root(x, n) for x in sides or [gap]):
                near = () if root is None else (linear(t.plus(root, k), scope) for k in (0, 1, -1))
                found = (x for x in near if is_integer(x) and scope.holds(substitute(test, {n: x})))
                yield from [*found][:1]

    def formulas(
        self, problem: Problem, region: Region, left: Callable[[Term], Term]
    ) -> Iterator[Term]:
        with suppress(Stuck, ZeroDivisionError):
            step = self._longest_step(region)
            if not (region.is_finite or problem.discounts):
                next(self.drifts(region), None)  # The sign of the drift makes the plainest cases.
            for layer in dict.fromkeys((0, self._layer(problem, region))):
                for basis in self._bases(problem, region, step + layer):
                    found = self._fitted(basis, region, left, step, layer)
                    if found is not None:
                        yield found
            if problem.discounts and region.is_finite and len(region.ranges) == 1:
                yield from self._products(problem, region)

    def _products(self, problem: Problem, region: Region) -> Iterator[Term]:
        """If the chain can only move on, each state on the way gives a factor."""
        [(n, lo, hi)], j = region.ranges, t.integer(unused(self.process, "jlm").name)
        leaving = [t.neg(a) for a, _ in by_waiting(problem, self.process)]
        onward = []
        for jump in moves(self.process):
            rate = t.when(jump.guard, jump.rate)
            share = t.add(*(a for a, _ in by_jump(problem, jump, self.process)))
            leaving.append(rate if jump.updates else t.mul(rate, t.sub(ONE, share)))
            onward += [t.mul(rate, share)] if jump.updates else []
        ratio = self.form(t.div(t.add(*onward), t.add(*leaving)), region.states)
        yield from (t.Prod(substitute(ratio, {n: j}), j, *ends) for ends in ((lo, n), (n, hi)))

    def _longest_step(self, region: Region) -> int:
        steps = (formal(t.sub(new, x)) for jump in self.process.jumps for x, new in jump.updates)
        return max([1, *(abs(int(x.offset)) for x in steps if x.is_constant)])

    def _layer(self, problem: Problem, region: Region) -> int:
        """How many of the first states may have rates of their own."""
        [(_, lo, _), *others] = region.ranges
        terms = t.Vector(
            *(y for x in self.process.jumps for y in (x.rate, x.guard)),
            *map(reward, problem.factors),
        )
        tests = (x for x in subterms(terms) if isinstance(x, t.Compare | t.Min | t.Max))
        marks = [y for x in tests for y in x.args if y.is_Integer]
        marks += [lo + problem.tally[1]] if problem.tally and lo.is_Integer else []
        return (
            0
            if others or not lo.is_Integer
            else max((int(x - lo) + 1 for x in marks if 0 <= x - lo < _DEEPEST), default=0)
        )

    def _bases(self, problem: Problem, region: Region, depth: int) -> Iterator[list[Term]]:
        """Those that tend to 0 first, and then polynomials of higher and higher degree."""
        growing = sum(self.process.mentions_state(reward(x)) for x in problem.factors)
        order = len(problem.factors) + 2 * growing + (problem.tally or (0, 0))[1]
        counts = [x.index for x in region.ranges if not fitting.is_phase(x, region)]
        roots = (
            self._roots(problem, region, depth) if len(region.varying) == len(counts) == 1 else []
        )
        powers = [t.mul(x, t.Pow(r, *counts)) for x in _monomials(counts, order) for r in roots]
        if not region.is_finite and (powers or problem.tally):
            yield powers
        if not (problem.discounts and not region.is_finite):
            for degree in dict.fromkeys(
                (len(problem.factors) + growing, order + len(problem.factors) + 1)
            ):
                plain = [
                    t.when(y, x) for x in _monomials(counts, degree) for y in fitting.phases(region)
                ]
                yield [*plain[:1], *powers, *plain[1:]]

    def characteristic(self, problem: Problem, region: Region, depth: int, x: Symbol) -> Term:
        """What is 0 if x^n solves the equations without their constant term, far from the ends."""
        [(n, _, _)], (point, far) = region.varying, next(fitting.places(region, depth + 1))
        if point[n] != n or any(jump.ranges for jump in self.process.jumps):
            return ONE
        parts = [a for a, other in by_waiting(problem, self.process) if other == problem]
        for jump in moves(self.process):
            step = normal(t.sub(after(n, jump), n), far)
            shares = (a for a, other in by_jump(problem, jump, self.process) if other == problem)
            stays = t.all_of(*(t.Eq(new, y) for y, new in jump.updates if y != n))
            onward = (
                t.when(stays, t.mul(t.add(*shares), t.Pow(x, step))) if step.is_Integer else ZERO
            )
            parts.append(t.when(jump.guard, t.mul(jump.rate, t.sub(onward, ONE))))
        rows = fitting.conditions(t.add(*parts), point, far.given(t.Gt(x, ZERO)))
        return rows[0].term() if rows else ONE

    def _roots(self, problem: Problem, region: Region, depth: int) -> list[Term]:
        """But for 1. In an infinite region, only those whose powers tend to 0."""
        hi, context = region.varying[0].hi, region.context
        polynomial = formal(self.characteristic(problem, region, depth, _ROOT)).expanded()
        found = [y for x in factors(polynomial)[1] for y in self._zeros(x, context)]
        found = [x for x in found if not decide(t.Eq(x, ONE), context)]
        if region.is_finite:
            return found
        order = t.Lt if hi is INFINITY else t.Gt
        return [x for x in found if decide(order(t.Abs(x), ONE), context)]

    def _zeros(self, factor: Term, context: Context) -> list[Term]:
        powers, scope = formal(factor).expanded().by_power(_ROOT), self._scope.within(context)
        c, b, a = (powers.get(k, Poly()).term() for k in range(3))
        if max(powers) not in (1, 2) or c is ZERO:
            return []
        if holds(t.Lt(b if a is ZERO else a, ZERO), context):
            c, b, a = map(t.neg, (c, b, a))
        if a is ZERO:
            return (
                [one_fraction(tidy(t.neg(c), scope), t.Pow(tidy(b, scope), t.MINUS_ONE))]
                if holds(t.Gt(b, ZERO), context) and free(t.Vector(b, c))
                else [tidy(t.neg(t.div(c, b)), scope)]
            )
        middle = tidy(t.neg(b), scope)
        square = fold(
            t.Add, (fold(t.Pow, (middle, t.number(2))), tidy(t.mul(t.number(-4), a, c), scope))
        )
        if not decide(t.Gt(square, ZERO), context):
            return []
        root = t.Pow(square, t.number(Fraction(1, 2)))
        return [
            t.div(t.add(middle, x), tidy(t.mul(t.number(2), a), scope)) for x in (t.neg(root), root)
        ]

    def _fitted(
        self,
        basis: Sequence[Term],
        region: Region,
        left: Callable[[Term], Term],
        step: int,
        layer: int,
    ) -> Term | None:
        n, lo, _ = (region.varying or region.ranges)[0]
        if len(basis) > _MOST_UNKNOWNS:
            return None
        unknowns = [fitting.unknown(k) for k in range(len(basis) + layer)]

        def form(values: Sequence[Term]) -> Term:
            first = [(t.Eq(n, t.plus(lo, k)), x) for k, x in enumerate(values[len(basis) :])]
            return chosen([*first, (t.TRUE, t.add(*map(t.mul, values, basis)))])

        residual = left(form(unknowns))
        try:
            points = list(fitting.places(region, step + layer + 1))
            rows = [x for point in points for x in fitting.conditions(residual, *point)]
        except Stuck:
            return None
        if (found := fitting.solved(rows, unknowns)) is None:
            return None
        plain = (min(found[x], rationalised(found[x]), key=size) for x in unknowns)
        scope, roots = self._scope.within(region.states), _bases_of(t.Vector(*basis), n)
        raw = form([self._with_powers(x, roots, scope) for x in plain])
        return (
            raw
            if t.If in kinds(raw)
            else min(
                self._with_powers(raw, roots, scope),
                raw,
                key=lambda x: size(x) - 2 * (x is not raw),
            )
        )

    def _with_powers(self, term: Term, roots: Sequence[Term], scope: Scope) -> Term:
        """Tidied, with the powers of the one root left whole."""
        if len(roots) != 1 or not free(roots[0]) or not roots[0].args:
            return tidy(term, scope)
        name = t.Named(_ROOT, roots[0])
        named = tidy(term, replace(scope, names=(name,)))
        powers = (
            x
            for x in subterms(named)
            if isinstance(x, t.Pow) and x.base == name and free(x.exponent)
        )
        letters = {x: Symbol(f"#power{k}") for k, x in enumerate(powers)}
        short = tidy(named.xreplace(letters).xreplace({name: name.body}), scope)
        return short.xreplace({y: t.Pow(name.body, x.exponent) for x, y in letters.items()})


def _pinned(context: Context) -> dict[Symbol, Term]:
    """The real parameters that a case has given a value."""
    return {x: y for x, y in context.pins.items() if x.is_Symbol and not x.is_integer}


def _bases_of(term: Term, n: Symbol) -> list[Term]:
    return [x.base for x in subterms(term) if isinstance(x, t.Pow) and x.exponent == n]


def _root(gap: Term, n: Symbol) -> Term | None:
    powers = formal(gap).expanded().by_power(n)
    if 1 not in powers or not powers.keys() <= {0, 1}:
        return None
    return (powers.get(0, Poly()).scaled(-1) * powers[1] ** -1).term()


def _monomials(variables: Sequence[Symbol], degree: int) -> list[Term]:
    exponents = (x for x in product(range(degree + 1), repeat=len(variables)) if sum(x) <= degree)
    return [
        t.mul(*(fold(t.Pow, (x, t.number(k))) for x, k in zip(variables, powers, strict=True) if k))
        for powers in sorted(exponents, key=sum)
    ]
