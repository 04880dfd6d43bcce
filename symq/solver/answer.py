"""From a weight that is proved to the whole answer: pi, the special cases and the measures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute, subterms
from symq.kernel.terms import Term
from symq.measures.style import Textbook
from symq.measures.values import Measurer
from symq.model.model import Model
from symq.model.space import assumed
from symq.search.candidate import Candidate
from symq.search.working import Line, Step
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked
from symq.theory.chain.process import process_of
from symq.theory.conclusion import Findings
from symq.theory.laws.finite_sums import Convolution
from symq.theory.laws.product import Part, ProductLaw, product_law

_MOST_ROWS = 12


def measurer(model: Model, candidate: Candidate) -> Measurer:
    """Formulas are found for any ratios within their limits, and so hold for the roots."""
    explicit, general = process_of(candidate.put_into(model)), candidate.with_unknown_roots(model)
    stated = {x.condition for x in general.assumptions}
    process = process_of(assumed(general, _divisors(candidate, Scope.of(explicit))))
    relations = tuple(t.sub(*x.equation.args) for x in candidate.roots if x.equation in stated)
    scope = replace(Scope.of(process), relations=relations)
    solved = product_law(explicit, Textbook(process.model, scope), process)
    return Measurer(explicit, solved, scope, Scope.of(process_of(model)))


def answer(measurer: Measurer, candidate: Candidate, found: Findings) -> Findings:
    law = measurer.law
    assert isinstance(law, ProductLaw) and isinstance(law.style, Textbook)
    _ = law.plain_pi  # If this cannot be written down, there is no answer.
    steps = (*found.steps, *_totals(law.parts, law.style))
    sheet = measurer.sheet()
    conditions = (*candidate.conditions, *(x for case in sheet.cases for x in case.conditions))
    plainer = {x: measurer.plain_condition(x) for x in conditions}
    return replace(found, sheets=(sheet,), plainer=plainer, steps=steps, measure=measurer.worked)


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


def _totals(parts: Sequence[Part], style: Textbook) -> Iterator[Step]:
    lines = []
    for part in parts:
        total = part.total.body if part.is_named else part.total
        if isinstance(part.counter, Convolution):
            yield _convolution(part.counter, style.scope)
        written = (part.sum.written,) if part.counter is None else ()
        lines.append(Line(tuple(dict.fromkeys((style.name(part), *written, total)))))
    yield Step("total", tuple(lines))


def _convolution(counter: Convolution, scope: Scope) -> Step:
    """g(n, m) for the first m nodes. Of a long table, the first rows and the last."""
    count, levels = len(counter.symbols), list(range(counter.limit + 1))
    if len(levels) > _MOST_ROWS:
        levels = [*levels[: _MOST_ROWS // 2], *levels[-2:]]
    columns = [counter.product(0, m + 1) for m in range(count)]
    rows = ((t.number(n), *(counter.field.term(column[n]) for column in columns)) for n in levels)
    tidied = (tuple(checked(x, scope) if x.args else x for x in row) for row in rows)
    level = t.add(*map(t.mul, map(t.number, counter.slopes), counter.symbols))
    lines = () if set(counter.slopes) == {1} else (Line((level,)),)
    return Step("convolution", lines, ((Symbol("n"), *counter.symbols), *tidied))
