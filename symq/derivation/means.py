"""The sums behind the measures of a solved model, added up step by step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from symq.derivation.detail import most
from symq.derivation.series import addition
from symq.derivation.steps import Chain, Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import ONE, Term
from symq.measures.style import Textbook
from symq.model.measures import MEASURES, Mean, outermost_measures
from symq.model.model import Model
from symq.simplify.cases import cased
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process
from symq.theory.laws.law import averaged
from symq.theory.laws.product import ProductLaw
from symq.theory.solution import Solution, Value
from symq.theory.sums.iterated import iterated

_MOST_SUMS, _LONGEST, _STEPS = 5, 70, 75_000


@dataclass(frozen=True)
class SolutionMeasures(Section):
    """`asked` has the `find` lines that depend on the distribution."""

    solution: Solution
    asked: Mapping[str, Term]
    workings: tuple[Chain, ...] = ()


def measures(model: Model, solution: Solution) -> SolutionMeasures:
    asked = (x for x in model.measures if MEASURES & kinds(x.term))
    return SolutionMeasures(solution, {x.name: x.term for x in asked}, worked_means(solution))


def worked_means(solution: Solution) -> tuple[Chain, ...]:
    """Those that are a sum over one variable, which is independent of the others."""
    if solution.model is None or solution.classes or solution.cases or solution.nodes:
        return ()
    writer, found = Writer(solution.model), list[Chain]()
    values = [x for x in solution.values if writer.model.measures or x.name in ("L", "Lq")]
    with suppress(*OBSTACLES), clock.allowance(_STEPS):
        law = _law(solution, writer.process)
        for head, term in islice(dict(_averages(values, law)).items(), most(_MOST_SUMS)):
            with suppress(*OBSTACLES):
                found += _worked(writer, law, solution, head, term)
    return tuple(found)


def _law(solution: Solution, process: Process) -> ProductLaw:
    """The one in the proof, unless its formulas have letters where the document has roots."""
    for law in getattr(solution.proof and solution.proof.statement, "laws", ()):
        if isinstance(law, ProductLaw) and law.process is process:
            return law
    return ProductLaw(process, process.guess, Textbook(process.model, Scope.of(process)))


def _averages(values: Iterable[Value], law: ProductLaw) -> Iterator[tuple[Term, Term]]:
    """Each mean, probability or flow in `values`, with what it is the mean of."""
    for measure in (y for x in values if x.exact is not None for y in outermost_measures(x.asked)):
        if MEASURES & kinds(term := averaged(measure, law.process)):
            continue
        if isinstance(measure, Mean) and not any(x.args for x in t.operands(t.Add, term)):
            yield from ((Mean(x), x) for x in t.operands(t.Add, term))
        else:
            yield measure, term


def _worked(
    writer: Writer, law: ProductLaw, solution: Solution, head: Term, term: Term
) -> Iterator[Chain]:
    parts = [x for x in law.parts if free(term) & x.process.variables.keys()]
    if [len(x.process.variables) for x in parts] != [1]:
        return
    [part], stated = parts, {(x.head, x.body) for x in solution.definitions}
    if part.is_named and part.total.args not in stated:
        return
    ways = iterated(part.process, t.mul(term, part.weight), part.process.parameters)
    style = Textbook(writer.process.model, Scope.of(writer.process))
    for way in islice(ways, 1):
        working = t.mul(cased(t.div(ONE, part.total), style.dividing(part)), way.term)
        value = next((x.shown for x in solution.values if x.asked == head), None)
        chain = addition(writer, head, working, value).chain
        if len(chain.links) > 1 and all(size(x.term) <= _LONGEST for x in chain.links):
            yield chain
