"""What `symq.prove` hands back, in the user's own SymPy symbols."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from symq.readers.sympy_back import Writer
from symq.readers.sympy_conditions import truthy
from symq.readers.sympy_statements import Jump
from symq.readers.sympy_symbols import Expression
from symq.render.options import Options
from symq.theory import verdicts

from . import proving, summary
from .defaults import FORMAT, SECONDS
from .documents import Documented
from .models import Model, check_model
from .worker import Worker, check_seconds

# The value of each state variable: an integer, a named value, or a tuple of them.
State = Mapping[Expression, Any]


@dataclass(frozen=True)
class Counterexample:
    """Admissible `parameters` and a `state` at which `equation` fails, with its two sides.

    An equation between two states adds `target`, and Kolmogorov's criterion gives a `loop`.
    A side is None where it is undefined, and infinite where a series diverges.
    """

    equation: str
    parameters: Mapping[Expression, Expression]
    state: State | None
    target: State | None
    loop: tuple[State, ...]
    lhs: Expression | None
    rhs: Expression | None


class Result:
    """The verdict on one claim, and what was found on the way."""

    def __init__(self, finding: proving.Finding, writer: Writer) -> None:
        result = finding.result
        self._finding, self._result, self._writer = finding, result, writer
        self.claim: str = result.claim
        self.verdict: verdicts.Verdict = result.verdict
        self.reason: str = result.reason
        self.formulas: tuple[str, ...] = tuple(map(summary.formula_text, result.formulas))
        self.cited: tuple[str, ...] = result.cited
        self.properties: Mapping[str, bool | None] = result.properties
        # Whether the claim was proved to fail wherever `holds_if` does.
        self.necessary: bool = finding.necessary
        # For a refuted lemma: its first false link, counted from 1.
        self.link: int | None = finding.link

    @cached_property
    def counterexample(self) -> Counterexample | None:
        """Why the claim is refuted."""
        if (found := self._result.counterexample) is None:
            return None
        writer = self._writer
        return Counterexample(
            found.equation,
            {writer.name(key): writer.expression(x) for key, x in found.parameters.items()},
            None if found.state is None else writer.state(found.state),
            None if found.target is None else writer.state(found.target),
            tuple(map(writer.state, found.loop)),
            writer.optional(found.lhs),
            writer.optional(found.rhs),
        )

    @cached_property
    def reversed(self) -> tuple[Jump, ...]:
        """For `kelly`: the transitions of the reversed process."""
        return tuple(map(self._writer.jump, self._result.reversed))

    @cached_property
    def rates(self) -> Mapping[str, Expression]:
        """For `poisson`: the rate of each stream."""
        return {stream: self._writer.expression(rate) for stream, rate in self._result.rates}

    @cached_property
    def holds_if(self) -> Expression | None:
        """For a refuted claim: a condition on the parameters under which it was proved."""
        return truthy(self._writer.optional(self._finding.condition))

    @cached_property
    def checked(self) -> tuple[Mapping[Expression, Expression], ...]:
        """For an unknown claim: the small sizes at which it was proved."""
        write = self._writer.expression
        return tuple({write(name): x for name, x in at.items()} for at in self._finding.checked)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return "\n".join(summary.plain([self._finding]))


class Report(Mapping[str, Result], Documented):
    """The result for each claim, by its name. It is true if `symq prove` would exit with 0."""

    def __init__(self, task: proving.Task, found: Sequence[proving.Finding], writer: Writer):
        self._task, self._found = task, found
        self._results = {x.result.claim: Result(x, writer) for x in found}

    def __getitem__(self, claim: str) -> Result:
        return self._results[claim]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __bool__(self) -> bool:
        return all(self._task.agrees(x.result) for x in self._found)

    def __repr__(self) -> str:
        return "\n".join((*summary.preamble(self._task), *summary.plain(self._found)))

    def _repr_markdown_(self) -> str:
        from symq.render.notebook import of_report

        results = [x.result for x in self._found]
        conditions = {x.result.claim: x.condition for x in self._found if x.condition is not None}
        return of_report(self._task.model, results, conditions, self._task.conditions)

    def json(self) -> str:
        """What `symq prove --json` prints."""
        return json.dumps({"format": FORMAT, **summary.record(self._task, self._found)})

    def _document(self, options: Options) -> str:
        with Worker(self) as worker:
            return proving.document(worker, self._task, self._found, options)


def prove(model: Model, claims: str | Iterable[str] = (), *, timeout: float = SECONDS) -> Report:
    """Prove or refute `claims`, for every state and every admissible value of the parameters.

    By default they are the claims that the model asserts, or else all that apply to it. One
    that takes more than `timeout` seconds is unknown.
    """
    data, seconds = check_model(model), check_seconds(timeout)
    names = [claims] if isinstance(claims, str) else list(map(str, claims))
    with Worker() as worker:
        task = proving.plan(worker, data, names, seconds)
        found = tuple(proving.examine(worker, task))
        writer = Writer.of(data, model.symbols, task.model.parameters)
        return worker.keep_for(Report(task, found, writer))
