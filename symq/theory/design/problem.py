"""A search over a parameter: the numbers that it compares, and what is known of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds, plain
from symq.kernel.terms import Term
from symq.model.measures import (
    ABSENT,
    MEASURES,
    PASSAGES,
    THRESHOLDS,
    Query,
    Search,
    outermost_measures,
)
from symq.model.model import Measure, Model
from symq.model.space import assumed, hypotheses
from symq.model.spelling import text
from symq.theory.chain.process import Process
from symq.theory.conclusion import Findings, conclude
from symq.theory.names import unnamed
from symq.theory.quantity import Quantity, known
from symq.theory.solution import Solution
from symq.theory.theorem import Theorem, Unsupported

_LOGIC = (t.Compare, t.And, t.Or, t.Not)


def sides(body: Term) -> Iterator[Term]:
    """The numbers with a measure in them that a condition compares. A number is its own side."""
    if isinstance(plain(body), _LOGIC):
        yield from (x for part in plain(body).args for x in sides(part))
    elif MEASURES & kinds(body):
        yield body


def filled(body: Term, values: Mapping[Term, Term]) -> Term:
    """With `values` for its sides."""
    if isinstance(logic := plain(body), _LOGIC):
        return type(logic)(*(filled(x, values) for x in logic.args))
    return values.get(body, body)


@dataclass(frozen=True, eq=False)
class Problem:
    """`offered` has theorems on some of the sides. `solve`, for other models, is untrusted."""

    process: Process
    search: Search
    offered: Mapping[Term, Theorem[Quantity]]
    solve: Callable[[Model], Findings]

    def afresh(self, process: Process, is_integer: bool) -> Problem:
        """With nothing taken over but the question and the theorems, which are checked again."""
        if bool(self.search.parameter.is_integer) != is_integer:
            raise Unsupported("the parameter is of another kind")
        return Problem(process, self.search, dict(self.offered), self.solve)

    @property
    def is_threshold(self) -> bool:
        return self.search.kind in THRESHOLDS

    @property
    def is_maximum(self) -> bool:
        return self.search.kind in ("argmax", "maximum")

    @property
    def asks_place(self) -> bool:
        return self.search.kind not in ("minimum", "maximum")

    @cached_property
    def sides(self) -> tuple[Term, ...]:
        return tuple(dict.fromkeys(sides(self.search.body)))

    @cached_property
    def admissible(self) -> tuple[Term, ...]:
        """The hypotheses that mention the parameter."""
        facts = (y for x in hypotheses(self.process.model) for y in t.operands(t.And, x))
        return tuple(unnamed(x) for x in facts if self.search.parameter in free(x))

    @cached_property
    def formulas(self) -> Mapping[Term, Quantity]:
        """Those that are in the model's own names."""
        found = {x: known(self.process, theorem, x) for x, theorem in self.offered.items()}
        return {
            side: x
            for side, x in found.items()
            if x.value is not None and free(t.Vector(x.value, *x.conditions)) <= self.process.names
        }

    @cached_property
    def conditions(self) -> tuple[Term, ...]:
        """Where the formulas hold."""
        every = (unnamed(y) for x in self.formulas.values() for y in x.conditions)
        return tuple(dict.fromkeys(every))

    @cached_property
    def formula(self) -> Term | None:
        """The body, if each side has a formula."""
        values = {side: x.value for side, x in self.formulas.items()}
        is_whole = all(x in values for x in self.sides)
        return unnamed(filled(self.search.body, values)) if is_whole else None

    def asking(self, asked: Iterable[Term]) -> Model:
        lines = tuple(Measure(f"#{place}", x) for place, x in enumerate(asked))
        return replace(self.process.model, measures=lines, measure_guesses=(), assertions=())

    def solution(self, model: Model) -> Solution:
        return conclude(model, self.solve(model))

    @cached_property
    def is_unstable_elsewhere(self) -> bool:
        """Whether the body has no value, for want of an equilibrium, where a condition fails."""
        others = (assumed(self.asking(()), [t.negate(x)]) for x in self.conditions)
        return all(self.is_passed_over(self.solution(x)) for x in others)

    def is_passed_over(self, solution: Solution) -> bool:
        measures = outermost_measures(self.search.body)
        return solution.is_refuted and any(map(_in_equilibrium, measures))

    def whole_formula(self) -> Term:
        """It holds at every value of the parameter that is not passed over."""
        if self.formula is None:
            raise Unsupported(
                f"no formula in {self.search.parameter} was found for what it compares"
            )
        if not self.is_unstable_elsewhere:
            where = " and ".join(map(text, self.conditions))
            raise Unsupported(f"it is open what happens unless {where}; `assume` would settle it")
        return self.formula


def _in_equilibrium(measure: Term) -> bool:
    if isinstance(measure, Query):
        return measure.time is ABSENT and PASSAGES.isdisjoint(kinds(measure))
    return not isinstance(measure, Search)
