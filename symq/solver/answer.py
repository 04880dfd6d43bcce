"""From a weight that is proved to the whole solution: pi, the special cases and the measures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import islice

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, is_discrete, substitute, subterms
from symq.kernel.terms import Term
from symq.measures.law import Law, Part
from symq.measures.values import Measurer, Writer
from symq.model.model import Model
from symq.model.space import assumed, membership
from symq.search.candidate import Candidate
from symq.search.paths import determined
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked, decided, size
from symq.theory.chain.process import Process, process_of
from symq.theory.laws.finite_sums import Convolution
from symq.theory.queues.usual import usual
from symq.theory.solution import Case, Line, Solution, Step, Value

_MOST_CASES, _MOST_ROWS = 8, 12


def answer(model: Model, candidate: Candidate, proved: Solution) -> Solution:
    """Formulas are found for any ratios within their limits, and so hold for the roots."""
    guessed, roots = candidate.put_into(model), candidate.roots
    own, explicit = (Scope.of(process_of(x)) for x in (model, guessed))
    general = candidate.with_unknown_roots(model)
    stated = {x.condition for x in general.assumptions}
    process = process_of(assumed(general, _divisors(candidate, explicit)))
    relations = tuple(t.sub(*x.equation.args) for x in roots if x.equation in stated)
    scope = replace(Scope.of(process), relations=relations)
    law = Law(process, candidate.weight, scope)
    writer = Writer(
        replace(scope, names=own.names),
        scope,
        roots,
        lambda: (*candidate.names, *law.totals),
        replace(explicit, names=own.names),
    )
    shown = t.mul(*(part.pi for part in law.parts))
    implicit = [root for root in roots if root.formula is None]
    defining = (x for root in implicit for x in (root.parameter.condition, root.equation))
    found = replace(
        proved,
        pi=writer.plain(t.mul(*(part.plain_pi for part in law.parts)), tidied=False),
        conditions=(*(writer.condition(x, own) for x in candidate.conditions), *defining),
        roots=tuple(root.parameter for root in implicit),
        shown=shown,
        steps=(*proved.steps, *_totals(law.parts)),
    )
    return _measured(found, Measurer(process, law.mean, writer))


def _measured(found: Solution, measurer: Measurer) -> Solution:
    """Time may run out here, and pi is kept."""
    model, writer = measurer.process.model, measurer.writer
    whole, nodes = (model.measures, {}) if model.measures else usual(measurer.process)
    found = replace(found, values=measurer.values(whole), nodes=measurer.nodes(nodes))
    with suppress(clock.OutOfTime):
        found = replace(found, cases=_cases(found.shown, found.values, measurer))
    return replace(found, definitions=writer.definitions)


def _divisors(candidate: Candidate, explicit: Scope) -> Iterator[Term]:
    """What the weight divides by is not zero at the roots."""
    for part in subterms(candidate.weight) if candidate.radicals else ():
        if (
            isinstance(part, t.Pow)
            and part.exponent.is_negative
            and free(part) & candidate.radicals.keys()
        ):
            for factor in t.operands(t.Mul, part.base):
                condition = t.Ne(factor, t.ZERO)
                if explicit.is_constant(factor) and explicit.holds(
                    substitute(condition, candidate.radicals)
                ):
                    yield condition


def _totals(parts: Sequence[Part]) -> Iterator[Step]:
    lines = []
    for part in parts:
        total = part.total.body if part.is_named else part.total
        if isinstance(part.counter, Convolution):
            yield _convolution(part, part.counter)
        written = (part.sum.written,) if part.counter is None else ()
        lines.append(Line(tuple(dict.fromkeys((part.name, *written, total)))))
    yield Step("total", tuple(lines))


def _convolution(part: Part, counter: Convolution) -> Step:
    """g(n, m) for the first m nodes. Of a long table, the first rows and the last."""
    count, levels = len(counter.symbols), list(range(counter.limit + 1))
    if len(levels) > _MOST_ROWS:
        levels = [*levels[: _MOST_ROWS // 2], *levels[-2:]]
    columns = [counter.product(0, m + 1) for m in range(count)]
    rows = ((t.number(n), *(counter.field.term(column[n]) for column in columns)) for n in levels)
    tidied = (tuple(checked(x, part.outer) if x.args else x for x in row) for row in rows)
    level = t.add(*map(t.mul, map(t.number, counter.slopes), counter.symbols))
    lines = () if set(counter.slopes) == {1} else (Line((level,)),)
    return Step("convolution", lines, ((Symbol("n"), *counter.symbols), *tidied))


def _cases(shown: Term, values: Sequence[Value], measurer: Measurer) -> tuple[Case, ...]:
    writer = measurer.writer
    found = list(islice(_regions(shown, writer.showing), _MOST_CASES + 1))
    if not 1 < len(found) <= _MOST_CASES:
        return ()

    def case(conditions: tuple[Term, ...], scope: Scope) -> Case:
        law = _shortened(decided(shown, scope), conditions, measurer.process, writer.showing)
        there = (
            x if x.shown is None else writer.value(x.name, x.asked, decided(x.shown, scope))
            for x in values
        )
        condition = t.all_of(*(writer.condition(x, writer.own) for x in conditions))
        return Case(condition, writer.plain(law, tidied=False), law, tuple(there))

    return tuple(case(*region) for region in found)


def _shortened(law: Term, conditions: Sequence[Term], process: Process, scope: Scope) -> Term:
    """Shorter by the equations among `conditions`, as when rho^n is 1."""
    if not any(isinstance(x, t.Eq) for x in conditions):
        return law
    states = replace(scope, opaque=frozenset()).given(*membership(process.model))
    inner = reduce(Scope.in_case, conditions, states)
    forms = (checked(x, inner) for x in (law, substitute(law, determined(process))))
    return min(law, *forms, key=size)


def _regions(term: Term, scope: Scope) -> Iterator[tuple[tuple[Term, ...], Scope]]:
    tests = (x.condition for x in subterms(decided(term, scope)) if isinstance(x, t.If))
    test = next((x for x in tests if scope.is_fixed(x) and not is_discrete(x)), None)
    if test is None:
        yield (), scope
        return
    for side in (test, t.negate(test)):
        for others, inner in _regions(term, scope.given(side)):
            yield (side, *others), inner
