"""The law of each queue by itself, and of the number in all of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, islice, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, is_integer, kinds, substitute, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model.folding import closed
from symq.model.model import Condition, Parameter, Variable
from symq.model.space import assumed, bounds
from symq.simplify.piecewise import resolved, stretches
from symq.simplify.readable import Reader
from symq.simplify.scope import Scope
from symq.simplify.sums import best_form, summed
from symq.simplify.tidy import linear, size
from symq.tactics.averages.component import Typical
from symq.tactics.averages.quantities import (
    Averages,
    Quantity,
    Sheet,
    has_sum,
    in_equilibrium,
    scaled,
)
from symq.tactics.generator.regions import narrowed
from symq.tactics.premises import chance, unused
from symq.theory.chain import state_space
from symq.theory.chain.jumps import equals
from symq.theory.chain.obligations import Obligation, discharge
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

_MOST_LISTED, _MOST_CORNERS = 6, 8


@dataclass(frozen=True)
class Marginals:
    """`laws` has the cases of each variable's law, and `totals` those of the sum, if it varies.

    `queues` and `total` say the same in one formula each, for every `k`.
    """

    sheet: Sheet
    k: Symbol
    queues: tuple[Quantity, ...]
    total: Quantity | None
    are_independent: bool
    laws: tuple[tuple[Quantity, ...], ...]
    totals: tuple[Quantity, ...]


def examine(process: Process) -> Result:
    return in_equilibrium(process, "marginals", _argue)


def _argue(process: Process) -> Result:
    variables, k = process.model.variables, t.integer(unused(process, "kjlm").name)
    is_natural = all(x.sequence or (x.lo.is_Integer and x.lo >= 0) for x in variables)
    extra = Parameter(k, t.Ge(k, ZERO) if is_natural else t.TRUE)
    averages = Averages(process, extra)
    sources = [Typical(process, x, extra) if x.ranges else averages for x in variables]
    laws = tuple(tuple(_alone(*pair, k)) for pair in zip(sources, variables, strict=True))
    counts, totals = [x for x in variables if x.lo is ZERO or x.sequence], list[Quantity]()
    is_closed = any(isinstance(x.condition, t.Eq) for x in process.model.constraints)
    if not is_closed and (len(counts) > 1 or any(x.ranges for x in counts)):
        with suppress(Unsupported):
            totals = list(_together(averages, counts, k))
    cases = [x for law in (*laws, totals) for x in law]
    sheet = Sheet.of([averages, *sources], cases)
    are_independent = len(averages.law.parts) == len(variables) and not sheet.rests
    queues, total = tuple(_in_one(x, k) for x in laws), _in_one(totals, k) if totals else None
    found = Marginals(sheet, k, queues, total, are_independent, laws, tuple(totals))
    return sheet.result("marginals", cases, found)


def _in_one(cases: Sequence[Quantity], k: Symbol) -> Quantity:
    if len(cases) == 1 and cases[0].condition == t.Ge(k, ZERO):
        return cases[0]
    value: Term = ZERO
    for case in cases[::-1]:
        count, at = case.head.arguments.args[0].args
        value = t.If(t.all_of(case.condition, equals(k, at)), case.value, value)
    return Quantity(chance(t.Eq(count, k)), value, value)


def _alone(averages: Averages, variable: Variable, k: Symbol) -> Iterator[Quantity]:
    if variable.names:
        for place, name in enumerate(variable.names, 1):
            yield _event(averages, variable.symbol, t.Named(t.integer(name), t.number(place)))
    elif isinstance(averages, Typical):
        for found in _together(averages, averages.model.variables, k):
            yield averages.shown(replace(found, head=averages.indexed(found.head)))
    else:
        yield from _together(averages, [variable], k)


def _event(averages: Averages, count: Term, value: Term) -> Quantity:
    event = t.Eq(count, value)
    return averages.mean(chance(event), t.when(event, ONE))


def _together(averages: Averages, counts: Sequence[Variable], k: Symbol) -> Iterator[Quantity]:
    """The law of the sum of `counts`."""
    count = t.add(*(t.over(t.Sum, state_space.size(x), x.ranges) for x in counts))
    part = averages.share(count)[0]
    if not all(map(part.is_scalar, part.variables)):
        is_count = all(x.sequence or x.lo is ZERO for x in counts)
        yield replace(_event(averages, count, k), condition=t.Ge(k, ZERO) if is_count else t.TRUE)
        return
    limits = _limits(averages, part, counts, k)
    lo, hi = map(closed, limits[1:])
    is_counted = averages.is_counted(count)
    if isinstance(lo, int) and isinstance(hi, int) and (hi - lo < _MOST_LISTED or is_counted):
        values = (_event(averages, count, t.number(x)) for x in range(lo, hi + 1))
        yield from (replace(x, working=x.value) for x in values if x.value is not ZERO)
    else:
        yield from (x for x in _joined(_by_fixing(averages, counts, limits)) if x.value is not ZERO)


def _joined(pieces: Iterable[Quantity]) -> Iterator[Quantity]:
    """Neighbouring ranges of k with the same formula are one."""
    for _, group in groupby(pieces, lambda x: (x.head, x.working, x.value)):
        first, *more = group
        lower, upper = (t.operands(t.And, x.condition) for x in (first, [first, *more][-1]))
        ends = (
            *(x for x in lower if isinstance(x, t.Ge)),
            *(x for x in upper if isinstance(x, t.Le)),
        )
        yield replace(first, condition=t.all_of(*ends))


def _limits(averages: Averages, part: Process, counts: Sequence[Variable], k: Symbol) -> Range:
    """Limits that the sum keeps to in every state."""
    boxes, count = (
        [state_space.box(part)[x.symbol] for x in counts],
        t.add(*(x.symbol for x in counts)),
    )
    ends = [x.hi for x in boxes if x.hi is not INFINITY]
    whole = linear(t.add(*ends), averages.scope) if len(ends) == len(boxes) else INFINITY
    near = (linear(t.plus(x, 1), averages.scope) for x in ends)
    tighter = (x for x in (*ends, *_ceilings(part), *near) if holds(t.Le(count, x), part.states))
    limits = Range(k, boxes[0].lo, next(tighter, whole))
    inside = Obligation("the count keeps to its limits", t.between(limits.lo, count, limits.hi))
    discharge([inside], part.states)
    return limits


def _ceilings(part: Process) -> Iterator[Term]:
    tests = (x.condition for x in part.model.constraints)
    limits = (x.right for x in tests if isinstance(x, t.Le | t.Eq))
    return (x for x in limits if is_integer(x) and not part.mentions_state(x))


def _by_fixing(averages: Averages, counts: Sequence[Variable], limits: Range) -> Iterator[Quantity]:
    """The sum is k if one variable takes what the others leave. Then those are summed over."""
    k, count = limits.index, t.add(*(x.symbol for x in counts))
    part, weight, scale = averages.share(count)
    last = max(counts[::-1], key=lambda x: x.hi is INFINITY)
    solved = {last.symbol: t.add(k, *(t.neg(x.symbol) for x in counts if x != last))}
    others = [x for x in part.model.variables if x != last]
    stated = t.all_of(bounds(last), *(x.condition for x in part.model.constraints))
    inside, weight = substitute(stated, solved), substitute(weight, solved)
    changes = _changes(t.Vector(inside, weight), others)
    for lo, hi, _ in stretches(changes, *limits, averages.scope):
        value = lo if lo == hi else k
        condition = t.TRUE if lo == hi else t.between(lo, k, hi)
        rest = _rest(averages, part, others, substitute(inside, {k: value}), condition)
        written, best = _total(
            rest, substitute(weight, {k: value}), averages.scope.given(condition)
        )
        working = scaled(scale, written)
        shortest = averages.tidy(t.mul(scale, best), condition)
        if t.If not in kinds(best):
            shortest = min(scaled(scale, best), shortest, key=size)
        elif has_sum(written) and {t.Sum, t.If} & kinds(scale):
            shortest = working  # Special values of the parameters would only make it longer.
        yield Quantity(chance(t.Eq(count, value)), working, shortest, condition)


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


def _rest(
    averages: Averages, part: Process, others: list[Variable], inside: Term, condition: Term
) -> Process:
    """The states of the other variables. A constraint on one of them becomes a limit, if it can."""
    outer, limits = averages.scope.given(condition), {x.symbol: x for x in others}
    for test in t.operands(t.And, inside := resolved(inside, outer)):
        if len(own := [x for x in limits.values() if x.symbol in free(test)]) == 1:
            [x] = own
            if new := narrowed(averages.process, Range(x.symbol, x.lo, x.hi), test, outer.context):
                limits[x.symbol] = x if x.names else replace(x, lo=new.lo, hi=new.hi)
    kept = outer.given(*map(bounds, limits.values())).pruned(inside)
    box = state_space.box(part)
    variables = (
        replace(x, hi=box[x.symbol].hi) if x.hi is INFINITY else x for x in limits.values()
    )
    model = assumed(averages.model, t.operands(t.And, condition))
    constraints = tuple(map(Condition, t.operands(t.And, kept)))
    return Process(
        replace(model, variables=tuple(variables), constraints=constraints, transitions=())
    )


def _total(rest: Process, weight: Term, scope: Scope) -> tuple[Term, Term]:
    """The sum over the other variables, as it is written and at its shortest."""
    term = Reader(rest).tidy(weight, rest.states)
    if not rest.variables:
        term = t.when(t.all_of(*(x.condition for x in rest.model.constraints)), term)
        return term, term
    if (total := summed(rest, term)) is None:
        raise Unsupported("the sum over the other variables was not shown to converge")
    return total.written, best_form(total, scope)
