"""The sections on measures that have theorems of their own.

Each method has the template of its name, or a module here that defines `sections`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from symq.derivation.outline import Derivation
from symq.derivation.setting import setting
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import plain
from symq.kernel.terms import Term
from symq.model.measures import outermost_measures
from symq.model.model import Model
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.quantity import Quantity, is_same_chain
from symq.theory.solution import Solution, Value
from symq.theory.theorem import Theorem

_STEPS = 600_000  # for the sections of one method


@dataclass(frozen=True)
class Method(Section):
    """For a method whose template needs only its theorems. `names` are those of `find` lines."""

    name: str
    quantities: tuple[Quantity, ...]
    names: Mapping[Term, str]

    @property
    def template(self) -> str:
        return self.name

    @property
    def asks(self) -> tuple[Term, ...]:
        return tuple(x.measure for x in self.quantities)


@dataclass(frozen=True)
class Answers(Section):
    """With the measures whose working could not be set out."""

    values: tuple[Value, ...]
    unworked: tuple[Term, ...] = ()

    def cases(self, value: Value) -> list[tuple[Term, Term]]:
        """If it is a choice: the first of these conditions that holds gives the value."""
        return list(_cases(value.shown)) if isinstance(value.shown, t.If) else []


def _cases(term: Term, condition: Term = t.TRUE) -> Iterator[tuple[Term, Term]]:
    if isinstance(term, t.If):
        yield from _cases(term.then, t.all_of(condition, term.condition))
        yield from _cases(term.otherwise, condition)
    else:
        yield condition, term


def derive_quantities(
    model: Model, solution: Solution, of_law: Callable[[Model, Solution], Derivation]
) -> Derivation:
    """`of_law` writes the sections on the stationary distribution and its own measures."""
    writer = Writer(replace(model, guess=None))
    if solution.needs_law and (solution.proof or not solution.is_complete or model.multiclass):
        lines = tuple(x for x in model.measures if x.name not in solution.quantities)
        opening = of_law(replace(model, measures=lines or model.measures), _of_law(solution))
    else:
        opening = Derivation(model, writer.state, writer.other, (setting(writer),))
    names = {plain(x.asked): x.name for x in reversed(solution.values)}
    shown = {
        y for x in _of_law(solution).values if x.is_answered for y in outermost_measures(x.asked)
    }
    sections, unworked = list(opening.sections), list[Term]()
    for method, found in _by_method(filter(None, solution.quantities.values())).items():
        try:
            with clock.allowance(_STEPS):
                if method != "from_law":
                    sections += tuple(_sections(method, writer, found, names))
                elif all(x.kind != "drift" for x in solution.steps):
                    law = import_module(f"{__name__}.from_law")
                    found = [x for x in found if x.measure not in shown]
                    sections += tuple(law.sections(model, solution, found, names)) if found else ()
        except OBSTACLES:
            unworked += (x.measure for x in found)
    values = tuple(x for x in solution.values if x.name in solution.quantities)
    return replace(opening, sections=(*sections, Answers(values, tuple(unworked))))


def _of_law(solution: Solution) -> Solution:
    def kept(values: Iterable[Value]) -> tuple[Value, ...]:
        return tuple(x for x in values if x.name not in solution.quantities)

    cases = tuple(replace(x, values=kept(x.values)) for x in solution.cases)
    return replace(solution, values=kept(solution.values), cases=cases, quantities={})


def _by_method(theorems: Iterable[Theorem[Any]]) -> dict[str, list[Quantity]]:
    """The last form of each. What comes from the law is first, and what is made of others last."""
    found: dict[str, dict[Term, Quantity]] = {"from_law": {}}
    own = (x for root in theorems for x in root.tree() if is_same_chain(x.model, root.model))
    for step in (x.statement for x in own):
        if isinstance(step, Quantity) and step.method:
            found.setdefault(step.method, {})[step.measure] = step
    found["reduction"] = found.pop("reduction", {})
    return {method: list(steps.values()) for method, steps in found.items() if steps}


def _sections(
    method: str, writer: Writer, found: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterable[Section]:
    if find_spec(module := f"{__name__}.{method}") is None:
        return [Method(method, tuple(found), names)]
    sections: Iterable[Section] = import_module(module).sections(writer, found, names)
    return sections
