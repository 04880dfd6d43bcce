"""What `symq.solve` hands back, in the user's own SymPy symbols."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from symq.readers.sympy_back import Writer
from symq.readers.sympy_symbols import Expression
from symq.render.options import Options
from symq.theory import solution as data
from symq.theory.verdicts import Verdict

from . import solution_summary, solving, summary
from .defaults import FORMAT, SECONDS
from .documents import Documented
from .models import Model, check_model
from .worker import Worker, check_seconds

# A measure is None where it was not found.
Values = Mapping[str, Expression | None]


class Solution(Documented):
    """The stationary distribution of a model, and its measures. It is true if that is proved.

    The `verdict` is "refuted" if there is none. `reason` says why, as it does for "unknown".
    """

    def __init__(self, model: Model, found: data.Solution, seconds: float) -> None:
        self._model, self._found, self._seconds = model._data, found, seconds
        self._writer = Writer.of(self._model, model.symbols, found.roots)
        self.verdict: Verdict = found.verdict
        self.reason: str = found.reason
        self.unique: bool | None = found.unique
        self.cited: tuple[str, ...] = found.cited

    @cached_property
    def pi(self) -> Expression | None:
        """The probability of a state. None unless it is proved and there is one closed class."""
        return self._writer.optional(self._found.pi)

    @cached_property
    def conditions(self) -> tuple[Expression, ...]:
        """What the parameters must satisfy, beyond the model's assumptions."""
        return tuple(map(self._writer.expression, self._found.conditions))

    @cached_property
    def values(self) -> Values:
        """The measures in `find`, or else the usual ones."""
        return self._values(self._found.values)

    @cached_property
    def bounds(self) -> Mapping[str, tuple[Expression, Expression]]:
        """For each of `values` that is an irrational number: two fractions that enclose it."""
        return {x.name: x.bounds for x in self._found.values if x.bounds}

    @cached_property
    def decimals(self) -> Mapping[str, float]:
        """Each of `values` that is a number, also where only its `bounds` are known."""
        return {x.name: x.decimal for x in self._found.values if x.decimal is not None}

    @cached_property
    def reasons(self) -> Mapping[str, str]:
        """Why each of `values` that has neither a formula nor bounds is unknown, or undefined."""
        return {x.name: x.reason for x in self._found.values if x.reason}

    @cached_property
    def provided(self) -> Mapping[str, tuple[Expression, ...]]:
        """For each of `values` that needs more than `conditions`: what it needs."""
        write, values = self._writer.expression, self._found.values
        return {x.name: tuple(map(write, x.conditions)) for x in values if x.conditions}

    @cached_property
    def nodes(self) -> Mapping[str, Values]:
        """The usual measures of each queue of a network."""
        return {node.name: self._values(node.values) for node in self._found.nodes}

    @cached_property
    def classes(self) -> tuple[Mapping[Any, Expression], ...]:
        """For a chain solved state by state: the stationary law on each closed class."""
        write = self._writer.expression
        return tuple(
            dict(zip(map(self._key, x.states), map(write, x.probabilities), strict=True))
            for x in self._found.classes
        )

    @cached_property
    def absorption(self) -> Mapping[Any, tuple[Expression, ...]]:
        """For each transient state: the probability of ending in each of `classes`."""
        write = self._writer.expression
        return {self._key(x.state): tuple(map(write, x.absorption)) for x in self._found.transient}

    def _key(self, state: Mapping[str, object]) -> Any:
        """The value of the only state variable, or a tuple of their values."""
        first, *others = self._writer.state(state).values()
        return (first, *others) if others else first

    def _values(self, values: Sequence[data.Value]) -> Values:
        return {x.name: self._writer.optional(x.exact) for x in values}

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        lines = [*summary.setting(self._model)]
        if solution_summary.shows_law(self._found):
            lines.append("".join(solution_summary.headline(self._found)))
        return "\n".join((*lines, *solution_summary.details(self._found))).lstrip("\n")

    def _repr_markdown_(self) -> str:
        from symq.render.notebook import of_solution

        return of_solution(self._model, self._found)

    def json(self) -> str:
        """What `symq solve --json` prints."""
        return json.dumps({"format": FORMAT, **solution_summary.record(self._model, self._found)})

    def _document(self, options: Options) -> str:
        with Worker(self) as worker:
            return solving.document(worker, self._model, self._found, self._seconds, options)


def solve(model: Model, *, timeout: float = SECONDS) -> Solution:
    """Find the stationary distribution, prove it, and work out the measures.

    After `timeout` seconds the solution is unknown.
    """
    chain, seconds = check_model(model), check_seconds(timeout)
    with Worker() as worker:
        return worker.keep_for(Solution(model, solving.find(worker, chain, seconds), seconds))
