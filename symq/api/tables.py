"""What `symq.prove_each` and `symq.solve_each` hand back: an answer for each of several values."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, Generic, TypeVar

from symq.errors import ModelError
from symq.kernel.terms import Term
from symq.readers.language import MAX_CHOICES
from symq.readers.sympy_back import Writer
from symq.readers.sympy_settings import read_settings
from symq.readers.sympy_symbols import Expression
from symq.render.options import Options

from .defaults import FORMAT, SECONDS
from .documents import Documented
from .models import Model, check_model, wrap
from .report import Report
from .solution import Solution
from .sweeps import Outcome, Proofs, Solutions, Sweep, sweep
from .worker import Worker, check_seconds

T = TypeVar("T", Report, Solution)
Choices = Mapping[Expression, Iterable[Expression]]


class Table(Mapping[Any, T], Documented, Generic[T]):
    """A Report or a Solution for each value, or each tuple of values. It is true if all are."""

    def __init__(self, cases: Sweep, answers: Iterable[T], outcome: Outcome) -> None:
        points = (tuple(values.values()) for values, _ in cases.cases)
        keys = (x if x[1:] else x[0] for x in points)
        self._answers: dict[Any, T] = dict(zip(keys, answers, strict=True))
        self._outcome = outcome

    def __getitem__(self, value: Any) -> T:
        return self._answers[value]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    def __bool__(self) -> bool:
        return all(self._answers.values())

    def __repr__(self) -> str:
        return "\n".join(self._outcome.lines())

    def json(self) -> str:
        """What `--json` prints when `--set` has a range."""
        return json.dumps({"format": FORMAT, **self._outcome.record()})

    def _document(self, options: Options) -> str:
        with Worker() as worker:
            return self._outcome.document(worker, options)


def prove_each(
    model: Model, values: Choices, claims: str | Iterable[str] = (), *, timeout: float = SECONDS
) -> Table[Report]:
    """`prove` at each choice of `values`, as in {N: range(2, 7)}. It says nothing of others."""
    cases, names = _sweep(model, values), [claims] if isinstance(claims, str) else list(claims)
    with Worker() as worker:
        proofs = Proofs.of(worker, cases, names, check_seconds(timeout))
    writers = (
        Writer.of(task.model, model.symbols, task.model.parameters) for task, _ in proofs.found
    )
    return Table(cases, (Report(*x, y) for x, y in zip(proofs.found, writers, strict=True)), proofs)


def solve_each(model: Model, values: Choices, *, timeout: float = SECONDS) -> Table[Solution]:
    """`solve` at each choice of `values`. Its document has a table and a plot."""
    cases, seconds = _sweep(model, values), check_seconds(timeout)
    with Worker() as worker:
        solutions = Solutions.of(worker, cases, seconds)
    pairs = zip(cases.cases, solutions.found, strict=True)
    return Table(
        cases, (Solution(wrap(x, model.symbols), y, seconds) for (_, x), y in pairs), solutions
    )


def _sweep(model: Model, values: Choices) -> Sweep:
    data, choices = check_model(model), dict[Term, list[Term]]()
    if not isinstance(values, Mapping) or not all(isinstance(x, Iterable) for x in values.values()):
        raise ModelError(f"expected a dict such as {{N: range(2, 7)}}, not {values!r}")
    for parameter, given in values.items():
        for value in dict.fromkeys(islice(given, MAX_CHOICES + 1)):
            [(head, term)] = read_settings({parameter: value}, data).items()
            choices.setdefault(head, []).append(term)
    return sweep(data, {}, choices if len(choices) == len(values) else {})
