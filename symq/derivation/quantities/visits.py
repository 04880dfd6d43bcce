"""The times of a visit and the counts at a server, step by step as the core worked them out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from symq.derivation.claims.notation import as_measures, throughout
from symq.derivation.exercises.mean_sums import is_legible, whole
from symq.derivation.quantities.conditional import Defined, defined
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import mapped
from symq.kernel.terms import Term
from symq.theory.quantity import Quantity
from symq.theory.solution import Solution
from symq.theory.waiting.conditional import Reduction
from symq.theory.waiting.counts import ServedLaw
from symq.theory.waiting.worksheet import Step


@dataclass(frozen=True)
class Visits(Section):
    lines: tuple[Step | Defined, ...]
    asks: tuple[Term, ...]


@dataclass(frozen=True)
class Servers(Section):
    """Why nodes with no product form have an equilibrium or none, and their usual measures."""

    lines: tuple[Step, ...]
    solution: Solution


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterable[Section]:
    lines: list[Step | Defined] = []
    said: set[object] = set()
    for found in quantities:
        if isinstance(found.evidence, Reduction):
            lines.append(defined(found, names))
            continue
        *steps, answer = found.evidence
        lines += _new(steps, said)
        asked, working = answer.sides
        is_last = isinstance(working, t.Named) and _is_shown(working.head, lines)
        if not (is_last and as_measures(working.head).args == _arguments(asked)):
            sides = _with_numbers(working) if _has_names(working) else ()
            lines.append(Step("answer", tuple(map(as_measures, sides)), {"quantity": found}))
    return [Visits(tuple(lines), tuple(x.measure for x in quantities if x.measure in names))]


def servers(solution: Solution) -> Servers:
    laws = getattr(solution.proof and solution.proof.statement, "laws", ())
    steps = [y for x in laws if isinstance(x, ServedLaw) for y in x.steps]
    if solution.model and solution.model.measures:  # Each measure has its own steps.
        steps = [x for x in steps if not x.sides]
    return Servers(tuple(_new(steps, set())), solution)


def _arguments(asked: Term) -> tuple[Term, ...]:
    return (asked.argument,) if len(asked.args) > 2 else tuple(asked.args)


def _is_shown(head: Term, lines: Sequence[Step | Defined]) -> bool:
    return any(isinstance(x, Step) and x.sides[:1] == (as_measures(head),) for x in lines)


def _new(steps: Iterable[Step], said: set[object]) -> Iterator[Step]:
    """What was worked out for an earlier measure is not shown again."""
    for step in (x for x in steps if x.kind != "put"):
        key = step.sides[:1] or (step.kind, *map(str, step.about.values()))
        if key not in said:
            said.add(key)
            if step.kind.startswith("tagged") and len(step.sides) == 3:  # Both are the result.
                step = replace(step, sides=step.sides[::2])
            elif len(step.sides) == 3:
                head, working, value = step.sides
                step = replace(step, sides=(head, *_with_numbers(working), value))
            yield throughout(step, as_measures)


def _has_names(term: Term) -> bool:
    return isinstance(term, t.Named) or any(map(_has_names, term.args))


def _with_numbers(working: Term) -> tuple[Term, ...]:
    """The formula, and again with the earlier results put in, if those are short numbers."""

    def put(term: Term) -> Term:
        if isinstance(term, t.Named):
            return whole(term.body) if term.body.is_Rational else term
        return mapped(term, put)

    numbers = put(working)
    is_worth = numbers != working and isinstance(working, t.Add | t.Mul) and is_legible(numbers)
    return (working, numbers) if is_worth and not _is_named(working) else (working,)


def _is_named(working: Term) -> bool:
    """Whether some result in it is no number."""
    return any(not x.body.is_Rational for x in working.atoms(t.Named))
