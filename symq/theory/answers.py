"""The measures that have theorems of their own, put into the answer beside those of the law."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import Term
from symq.model import intervals
from symq.model.enclosure import Roots, approximate
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.model.measures import MEASURES
from symq.model.model import Measure, Model
from symq.model.space import hypotheses
from symq.theory.chain.process import Process, process_of
from symq.theory.names import is_own, unnamed
from symq.theory.quantity import Quantity, known
from symq.theory.solution import Solution, Value
from symq.theory.theorem import Theorem, Unsupported


def with_quantities(
    model: Model, solution: Solution, found: Mapping[Term, Theorem[Quantity] | str], roots: Roots
) -> Solution:
    """`found` has a theorem or a reason for each measure that the law has left."""
    process = process_of(model)
    # A guess for a measure has the measure's name.
    lines = [(x.name, x.term) for x in process.model.measures]
    answered = {(x.name, x.asked) for x in solution.values if x.is_answered}
    new: dict[tuple[str, Term], Value] = {}
    proofs: dict[str, Theorem[Quantity] | None] = {}
    for name, term in (x for x in lines if x[1] in found and x not in answered):
        proof = found[term]
        new[name, term] = value = _value(process, Measure(name, term), proof, solution, roots)
        proofs.setdefault(name, proof if isinstance(proof, Theorem) and value.is_answered else None)

    def merged(values: tuple[Value, ...]) -> tuple[Value, ...]:
        every = {(x.name, x.asked): x for x in values} | new
        return tuple(every[x] for x in lines if x in every)

    def left(values: tuple[Value, ...]) -> tuple[Value, ...]:
        return tuple(x for x in values if x.is_answered or (x.name, x.asked) not in new)

    cited = (*solution.cited, *(y for x in proofs.values() if x for y in x.cited))
    return replace(
        solution,
        values=merged(solution.values),
        cases=tuple(replace(x, values=merged(x.values)) for x in solution.cases),
        classes=tuple(replace(x, values=left(x.values)) for x in solution.classes),
        quantities=proofs,
        cited=tuple(dict.fromkeys(cited)),
    )


def _granted(solution: Solution) -> set[Term]:
    """The conditions of the law, unless a value that they exclude has been joined to it."""
    if not (solution.is_proved and solution.model and solution.needs_law):
        return set()
    stated = hypotheses(process_of(solution.model).model)
    return {x for x in stated if not solution.cases or t.Ne not in kinds(x)}


def _is_trivial(condition: Term, process: Process) -> bool:
    """Whether all admissible parameters satisfy it, so that it need not be stated."""
    return closed(condition) is True or holds(condition, process.parameters)


def _value(
    process: Process,
    line: Measure,
    proof: Theorem[Quantity] | str,
    solution: Solution,
    roots: Roots,
) -> Value:
    if isinstance(proof, str):
        return Value(line.name, line.term, reason=proof)
    try:
        found = known(process, proof, line.term)
    except Unsupported as obstacle:
        return Value(line.name, line.term, reason=str(obstacle))

    def written(term: Term) -> Term:
        return unnamed(term, lambda x: is_own(x, process.model))

    def is_defined(name: t.Named) -> bool:
        lines = solution.definitions if solution.needs_law else ()
        return is_own(
            name, replace(process.model, definitions=(*process.model.definitions, *lines))
        )

    granted = _granted(solution)
    stated = (y for x in found.conditions if x not in granted for y in t.operands(t.And, x))
    unsettled = (x for x in map(written, stated) if not _is_trivial(x, process))
    needs = tuple(dict.fromkeys(unsettled))
    parts = t.Vector(*needs, t.ZERO if found.value is None else found.value)
    is_proper = free(parts) <= (process.names - process.variables.keys()) | roots.keys()
    if not (is_proper and all(map(free, needs)) and MEASURES.isdisjoint(kinds(parts))):
        return Value(line.name, line.term, reason="what was proved is not what was asked")
    value = Value(line.name, line.term, conditions=needs)
    if found.value is not None:
        value = _exactly(value, written(found.value), roots)
        return (
            replace(value, shown=unnamed(found.value, is_defined)) if free(found.value) else value
        )
    if found.bounds is not None:
        bounds = intervals.shortened(found.bounds)
        return replace(value, decimal=intervals.decimal(bounds), bounds=bounds)
    return replace(value, reason=found.undefined, is_undefined=bool(found.undefined))


def _exactly(value: Value, term: Term, roots: Roots) -> Value:
    if term is t.INFINITY:
        return replace(value, exact=term, shown=term)
    if t.Sum not in kinds(term) and is_rational(number := closed(term)):
        term = t.number(number)
    near = approximate(term, roots)
    decimal, bounds = (near.decimal, near.bounds) if near else (None, None)
    return replace(value, exact=term, shown=term, decimal=decimal, bounds=bounds)
