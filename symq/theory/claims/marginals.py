"""The law of each queue by itself, and of the number in all of them.

A sum of variables is k if one of them takes what the others leave. Then those are summed over.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple, Protocol

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model.model import Condition, Parameter, Variable
from symq.model.space import assumed, bounds, membership
from symq.theory.averages.component import Typical
from symq.theory.averages.quantities import Advice, Averages, Quantity, Sheet, has_chain
from symq.theory.chain import state_space
from symq.theory.chain.jumps import equals
from symq.theory.chain.obligations import Obligation, discharge, equivalent, restated
from symq.theory.chain.process import Process
from symq.theory.claim import Claim
from symq.theory.equilibrium.stationary import equilibrium
from symq.theory.laws.product import part_of
from symq.theory.laws.sums import Total, summed
from symq.theory.notation import chance, unused
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference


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


class Level(NamedTuple):
    """The states of `part` in which `count` is `k`: values of the `others` that are `inside`."""

    part: Process
    count: Term
    k: Symbol
    others: tuple[Variable, ...]
    inside: Term
    weight: Term


class LevelAdvice(Advice, Protocol):
    def ranges(self, averages: Averages, level: Level) -> Sequence[Range]:
        """Ranges of k that have one formula each, and hold all the values of the count."""

    def narrowed(self, averages: Averages, level: Level, rest: Process) -> Process:
        """The same states, with constraints turned into limits."""

    def summand(self, rest: Process, weight: Term) -> Term: ...

    def chance(
        self, averages: Averages, count: Term, total: Total, condition: Term
    ) -> tuple[Term, Term]:
        """The working and the formula for the probability of a level with this total weight."""


@inference()
def marginal_laws(process: Process, advice: LevelAdvice) -> Holds:
    has_chain(process.model, "marginals")
    equilibrium(process)
    variables, k = process.model.variables, t.integer(unused(process, "kjlm").name)
    is_natural = all(x.sequence or (x.lo.is_Integer and x.lo >= 0) for x in variables)
    extra = Parameter(k, t.Ge(k, ZERO) if is_natural else t.TRUE)
    averages, adder = Averages(process, advice, extra), _Adder(advice, extra)
    sources = [Typical(process, advice, x, extra) if x.ranges else averages for x in variables]
    laws = tuple(tuple(adder.alone(*pair)) for pair in zip(sources, variables, strict=True))
    counts, totals = [x for x in variables if x.lo is ZERO or x.sequence], list[Quantity]()
    is_closed = any(isinstance(x.condition, t.Eq) for x in process.model.constraints)
    if not is_closed and (len(counts) > 1 or any(x.ranges for x in counts)):
        with suppress(Unsupported):
            totals = adder.together(averages, counts)
    cases = [x for law in (*laws, totals) for x in law]
    sheet = Sheet.of([averages, *sources], cases)
    are_independent = len(averages.law.parts) == len(variables) and not sheet.rests
    queues, total = tuple(_in_one(x, k) for x in laws), _in_one(totals, k) if totals else None
    found = Marginals(sheet, k, queues, total, are_independent, laws, tuple(totals))
    return Holds("marginals", found, sheet.formulas(cases), remark=sheet.remark())


@dataclass(frozen=True)
class _Adder:
    advice: LevelAdvice
    k: Parameter

    def alone(self, averages: Averages, variable: Variable) -> Iterator[Quantity]:
        if variable.names:
            for place, name in enumerate(variable.names, 1):
                yield _event(averages, variable.symbol, t.Named(t.integer(name), t.number(place)))
        elif isinstance(averages, Typical):
            for found in self.together(averages, averages.model.variables):
                yield averages.shown(replace(found, head=averages.indexed(found.head)))
        else:
            yield from self.together(averages, [variable])

    def together(self, averages: Averages, counts: Sequence[Variable]) -> list[Quantity]:
        """The law of the sum of `counts`. A value that is left out has probability 0."""
        k = self.k.head
        count = t.add(*(t.over(t.Sum, state_space.size(x), x.ranges) for x in counts))
        group = frozenset(x for part in averages.parts(count) for x in part.process.variables)
        part, weight = part_of(averages.process, averages.law.weight, group)
        if not all(map(part.is_scalar, group)):
            is_count = all(x.sequence or x.lo is ZERO for x in counts)
            condition = t.Ge(k, ZERO) if is_count else self.k.condition
            return [replace(_event(averages, count, k), condition=condition)]
        level = _level(part, weight, counts, k)
        ranges = self.advice.ranges(averages, level)
        self._check(level, ranges)
        if all(x.lo.is_Integer and x.lo == x.hi for x in ranges):
            values = (_event(averages, count, x.lo) for x in ranges)
            found = [replace(x, working=x.value) for x in values]
        else:
            found = list(_joined((self._chance(averages, level, x) for x in ranges), averages))
        return [x for x in found if x.value is not ZERO]

    def _check(self, level: Level, ranges: Sequence[Range]) -> None:
        part, k = level.part, level.k
        ends = [x for _, *limits in ranges for x in limits if not x.is_infinite]
        if not all(is_integer(x) and free(x) <= part.names - {k, *part.variables} for x in ends):
            raise Unsupported("the values of the count were not cut at whole numbers")
        covered = t.any_of(*(t.between(lo, level.count, hi) for _, lo, hi in ranges))
        starts = (substitute(self.k.condition, {k: x.lo}) for x in ranges)
        discharge([Obligation("the count keeps to its limits", covered)], part.states)
        discharge([Obligation("a count is not negative", t.all_of(*starts))], part.parameters)

    def _chance(self, averages: Averages, level: Level, limits: Range) -> Quantity:
        k, (_, lo, hi) = level.k, limits
        at, condition = (lo, t.TRUE) if lo == hi else (k, t.between(lo, k, hi))
        rest = self._rest(averages, level, substitute(level.inside, {k: at}), condition)
        weight = substitute(level.weight, {k: at})
        weight = restated(weight, self.advice.summand(rest, weight), rest.states)
        if not rest.variables:
            total: Total | None = Total(*[t.when(t.all_of(*membership(rest.model)), weight)] * 2)
        else:
            total = summed(rest, weight)
        if total is None:
            raise Unsupported("the sum over the other variables was not shown to converge")
        exact = t.mul(total.value, *(t.div(ONE, x.total) for x in averages.parts(level.count)))
        working, proposal = self.advice.chance(averages, level.count, total, condition)
        value = averages.restated(exact, proposal, averages.given(condition))
        return Quantity(chance(t.Eq(level.count, at)), working, value, condition)

    def _rest(self, averages: Averages, level: Level, inside: Term, condition: Term) -> Process:
        """The states of the other variables."""
        model = assumed(averages.model, t.operands(t.And, condition))
        model = replace(model, variables=level.others, transitions=(), declared=None)
        rest = Process(replace(model, constraints=(Condition(inside),)))
        offer = self.advice.narrowed(averages, level, rest).model
        new = replace(model, variables=offer.variables, constraints=offer.constraints)
        ends = [y for x in new.variables for y in (x.lo, x.hi) if not y.is_infinite]
        is_proper = (
            [replace(x, lo=ZERO, hi=ZERO) for x in new.variables]
            == [replace(x, lo=ZERO, hi=ZERO) for x in level.others]
        ) and all(is_integer(x) and not rest.mentions_state(x) for x in ends)
        old, now = (t.all_of(*membership(x)) for x in (rest.model, new))
        return Process(new) if is_proper and equivalent(old, now, rest.parameters) else rest


def _level(part: Process, weight: Term, counts: Sequence[Variable], k: Symbol) -> Level:
    last = max(counts[::-1], key=lambda x: x.hi is INFINITY)
    solved = {last.symbol: t.add(k, *(t.neg(x.symbol) for x in counts if x != last))}
    others = tuple(x for x in part.model.variables if x != last)
    inside = t.all_of(bounds(last), *(x.condition for x in part.model.constraints))
    count = t.add(*(x.symbol for x in counts))
    return Level(part, count, k, others, substitute(inside, solved), substitute(weight, solved))


def _event(averages: Averages, count: Term, value: Term) -> Quantity:
    event = t.Eq(count, value)
    return averages.mean(chance(event), t.when(event, ONE))


def _joined(pieces: Iterable[Quantity], averages: Averages) -> Iterator[Quantity]:
    """Neighbouring ranges of k with the same formula are one."""
    for _, group in groupby(pieces, lambda x: (x.head, x.working, x.value)):
        run = list(group)
        lower, upper = (t.operands(t.And, x.condition) for x in (run[0], run[-1]))
        ends = [x for x in lower if isinstance(x, t.Ge)] + [x for x in upper if isinstance(x, t.Le)]
        covered = t.implies(t.all_of(*ends), t.any_of(*(x.condition for x in run)))
        if len(run) > 1 and holds(covered, averages.context):
            run = [replace(run[0], condition=t.all_of(*ends))]
        yield from run


def _in_one(cases: Sequence[Quantity], k: Symbol) -> Quantity:
    if len(cases) == 1 and cases[0].condition == t.Ge(k, ZERO):
        return cases[0]
    value: Term = ZERO
    for case in cases[::-1]:
        count, at = case.head.arguments.args[0].args
        value = t.If(t.all_of(case.condition, equals(k, at)), case.value, value)
    return Quantity(chance(t.Eq(count, k)), value, value)


CLAIM = Claim(marginal_laws, includes=("stationary",), require=has_chain)
