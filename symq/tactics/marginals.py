"""The proposals for `marginals`: where the formula of a law changes, and how to write it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, is_integer, kinds, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.measures.averages import Adviser, is_counted, scale, scope_of, shortest
from symq.model.folding import closed
from symq.model.model import Condition, Variable
from symq.model.space import bounds
from symq.simplify.arranging import one_fraction
from symq.simplify.piecewise import resolved, stretches
from symq.simplify.readable import Reader
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.sums import best_form
from symq.simplify.tidy import linear
from symq.tactics.generator.regions import narrowed
from symq.theory.averages.quantities import Averages, has_sum
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.claims.marginals import Level, marginal_laws
from symq.theory.laws.sums import Total
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem

_MOST_LISTED, _MOST_CORNERS = 6, 8


def argue(process: Process) -> Theorem[Holds]:
    return marginal_laws(process, _LevelAdviser())


class _LevelAdviser(Adviser):
    def ranges(self, averages: Averages, level: Level) -> Sequence[Range]:
        scope, k = scope_of(averages, averages.context), level.k
        limits = _limits(level, scope)
        lo, hi = map(closed, limits[1:])
        is_known = isinstance(lo, int) and isinstance(hi, int)
        if is_known and (hi - lo < _MOST_LISTED or is_counted(averages, level.count)):
            return [Range(k, x, x) for x in map(t.number, range(lo, hi + 1))]
        changes = _changes(t.Vector(level.inside, level.weight), level.others)
        return [Range(k, x.lo, x.hi) for x in stretches(changes, *limits, scope)]

    def narrowed(self, averages: Averages, level: Level, rest: Process) -> Process:
        """A constraint on one variable becomes a limit, if it can."""
        outer, limits = scope_of(averages, rest.parameters), dict(rest.variables)
        inside = resolved(t.all_of(*(x.condition for x in rest.model.constraints)), outer)
        for test in t.operands(t.And, inside):
            if len(own := [x for x in limits.values() if x.symbol in free(test)]) == 1:
                [x] = own
                new = narrowed(averages.process, Range(x.symbol, x.lo, x.hi), test, outer.context)
                limits[x.symbol] = replace(x, lo=new.lo, hi=new.hi) if new and not x.names else x
        kept = outer.given(*map(bounds, limits.values())).pruned(inside)
        box = state_space.box(level.part)
        variables = (
            replace(x, hi=box[x.symbol].hi) if x.hi is INFINITY else x for x in limits.values()
        )
        constraints = tuple(map(Condition, t.operands(t.And, kept)))
        return Process(replace(rest.model, variables=tuple(variables), constraints=constraints))

    def summand(self, rest: Process, weight: Term) -> Term:
        return Reader(rest).tidy(weight, rest.states)

    def chance(
        self, averages: Averages, count: Term, total: Total, condition: Term
    ) -> tuple[Term, Term]:
        factor, scope = scale(averages, count), scope_of(averages, averages.given(condition))
        has_others = sum(len(x.process.variables) for x in averages.parts(count)) > 1
        best = best_form(total, scope) if has_others else total.value
        working = _scaled(factor, total.written)
        value = shortest(averages, t.mul(factor, best), scope)
        if t.If not in kinds(best):
            value = min(_scaled(factor, best), value, key=size)
        elif has_sum(total.written) and {t.Sum, t.If} & kinds(factor):
            value = working  # Special values of the parameters would only make it longer.
        return working, value


def _scaled(factor: Term, term: Term) -> Term:
    """As one fraction, unless that would put a sum above its line."""
    return t.mul(factor, term) if has_sum(term) else one_fraction(factor, term)


def _limits(level: Level, scope: Scope) -> Range:
    """Limits that the count keeps to in every state."""
    part, count = level.part, level.count
    boxes = [state_space.box(part)[x] for x in t.operands(t.Add, count)]
    ends = [x.hi for x in boxes if x.hi is not INFINITY]
    whole = linear(t.add(*ends), scope) if len(ends) == len(boxes) else INFINITY
    near = (linear(t.plus(x, 1), scope) for x in ends)
    tighter = (x for x in (*ends, *_ceilings(part), *near) if holds(t.Le(count, x), part.states))
    return Range(level.k, boxes[0].lo, next(tighter, whole))


def _ceilings(part: Process) -> Iterator[Term]:
    tests = (x.condition for x in part.model.constraints)
    limits = (x.right for x in tests if isinstance(x, t.Le | t.Eq))
    return (x for x in limits if is_integer(x) and not part.mentions_state(x))


def _changes(term: Term, others: Sequence[Variable]) -> Term:
    """Something whose formula changes with k where that of `term` does, at the others' limits."""
    ends = ([y for y in (x.lo, x.hi) if not y.is_infinite] or [ZERO] for x in others)
    symbols, found = [x.symbol for x in others], list[Term]()
    for corner in islice(product(*ends), _MOST_CORNERS):
        there = substitute(term, dict(zip(symbols, corner, strict=True)))
        choices = (x for x in subterms(there) if free(x) <= free(there))
        for x in choices:
            found += [t.when(x, ONE)] * isinstance(x, t.Compare) + [x] * isinstance(
                x, t.Min | t.Max
            )
    return t.add(*(t.mul(Symbol(f"#case{i}"), x) for i, x in enumerate(dict.fromkeys(found))))
