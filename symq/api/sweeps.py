"""One model at each of several values of its parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any, Protocol

from symq.errors import ModelError
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.specialise import specialise
from symq.model.validate import validate
from symq.readers.language import MAX_CHOICES
from symq.render.options import Options
from symq.theory.solution import Solution, Value

from . import proving, solution_summary, solving, summary
from .columns import table
from .proving import Finding, Task
from .worker import Worker

if TYPE_CHECKING:
    from symq.derivation.outline import Derivation
    from symq.derivation.steps import Section

ONLY = "this is about these values only"

Values = Mapping[Term, Term]
_OVERALL = ("claim", "verdict", "counterexample", "link")
_BADNESS = ("proved", "unknown", "refuted")


@dataclass(frozen=True)
class Sweep:
    """`model` still has the parameters that vary. Each of `cases` has their values."""

    model: Model
    cases: tuple[tuple[Values, Model], ...]

    @property
    def parameters(self) -> list[Term]:
        return list(self.cases[0][0])


def sweep(model: Model, fixed: Values, choices: Mapping[Term, Sequence[Term]]) -> Sweep:
    if not 0 < (size := math.prod(map(len, choices.values()))) <= MAX_CHOICES or not choices:
        problem = f"there are {size * bool(choices):,} choices of values"
        raise ModelError(problem, hint=f"give from 1 to {MAX_CHOICES:,}")
    points = [dict(zip(choices, x, strict=True)) for x in product(*choices.values())]
    cases = tuple((x, specialise(model, {**fixed, **x})) for x in points)
    for _, special in cases:
        validate(special)
    return Sweep(specialise(model, fixed), cases)


class Outcome(Protocol):
    """What was found at each value."""

    def lines(self) -> Iterator[str]: ...

    def record(self) -> dict[str, Any]: ...

    def document(self, worker: Worker, options: Options) -> str: ...


@dataclass(frozen=True)
class Proofs:
    sweep: Sweep
    found: tuple[tuple[Task, tuple[Finding, ...]], ...]

    @staticmethod
    def of(worker: Worker, sweep: Sweep, claims: Sequence[str], seconds: float) -> Proofs:
        tasks = (proving.plan(worker, model, claims, seconds) for _, model in sweep.cases)
        return Proofs(sweep, tuple((x, tuple(proving.examine(worker, x))) for x in tasks))

    @property
    def verdicts(self) -> list[dict[str, str]]:
        return [{x.result.claim: x.result.verdict for x in row} for _, row in self.found]

    @property
    def worst(self) -> list[Finding]:
        """For each claim, the first finding that is refuted, or else unknown, or else proved."""
        every = [x for _, row in self.found for x in row]
        claims = dict.fromkeys(x.result.claim for x in every)
        return [
            max((x for x in every if x.result.claim == claim), key=_badness) for claim in claims
        ]

    def lines(self) -> Iterator[str]:
        claims = [x.result.claim for x in self.worst]
        cells = ([row.get(claim, "") for claim in claims] for row in self.verdicts)
        yield from _table(self.sweep, claims, list(cells))
        yield ""
        if any(task.derived for task, _ in self.found):
            yield "the model has no guess, so each value has the solver's (see the JSON)"
        width = max(map(len, claims))
        for x in self.worst:
            yield f"{x.result.claim:{width}}  {x.result.verdict}, over these values only"
            yield from (f"    {y}" for y in summary.details(Finding(x.result)) if _badness(x))

    def record(self) -> dict[str, Any]:
        def overall(finding: Finding) -> dict[str, Any]:
            whole = summary.result_record(finding)
            kept = {k: x for k, x in whole.items() if k in _OVERALL}
            return {**kept, "reason": ONLY}

        rows = [summary.record(*x) for x in self.found]
        return {**_record(self.sweep, rows), "results": list(map(overall, self.worst))}

    def document(self, worker: Worker, options: Options) -> str:
        seconds = sum(task.writing for task, _ in self.found)
        return worker.finish("writing the solution", seconds, _of_proofs, self, options)


def _badness(finding: Finding) -> int:
    return _BADNESS.index(finding.result.verdict)


@dataclass(frozen=True)
class Solutions:
    sweep: Sweep
    found: tuple[Solution, ...]
    seconds: float

    @staticmethod
    def of(worker: Worker, sweep: Sweep, seconds: float) -> Solutions:
        found = tuple(solving.find(worker, model, seconds) for _, model in sweep.cases)
        return Solutions(sweep, found, seconds)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(x.name for found in self.found for x in found.values))

    @property
    def cells(self) -> list[list[Value | None]]:
        rows = ({x.name: x for x in found.values} for found in self.found)
        return [[row.get(name) for name in self.names] for row in rows]

    def lines(self) -> Iterator[str]:
        rows = [[_cell(x) for x in row] for row in self.cells]
        notes = [_note(x) for x in self.found]
        yield from _table(
            self.sweep, [*self.names, ""], [[*a, b] for a, b in zip(rows, notes, strict=True)]
        )

    def record(self) -> dict[str, Any]:
        models = (model for _, model in self.sweep.cases)
        rows = list(map(solution_summary.record, models, self.found))
        worst = max((x.verdict for x in self.found), key=_BADNESS.index)
        return {**_record(self.sweep, rows), "verdict": worst, "reason": ONLY}

    def document(self, worker: Worker, options: Options) -> str:
        seconds = 2 * self.seconds * len(self.found)
        return worker.finish("writing the solution", seconds, _of_solutions, self, options)


def _cell(value: Value | None) -> str:
    if value is None:
        return "-"
    if value.decimal is not None:
        return f"{value.decimal:.6g}"
    return solution_summary.value_text(replace(value, shown=None))  # A table defines no names.


def provisos(solution: Solution) -> list[Term]:
    own = (x for value in solution.values for x in value.conditions)
    return list(dict.fromkeys((*solution.conditions, *own)))


def _note(solution: Solution) -> str:
    if needed := provisos(solution):
        return f"provided {' and '.join(map(summary.formula, needed))}"
    if solution.is_proved or not solution.needs_law:
        return ""
    return (
        "no stationary distribution"
        if solution.is_refuted
        else f"no law was found: {solution.reason}"
    )


def _table(sweep: Sweep, heads: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    keys = (map(summary.text, values.values()) for values, _ in sweep.cases)
    body = ([*key, *row] for key, row in zip(keys, rows, strict=True))
    return table([[*map(summary.text, sweep.parameters), *heads], *body])


def _record(sweep: Sweep, rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    pairs = zip(sweep.cases, rows, strict=True)
    each = [{"parameters": summary.settings_record(values), **row} for (values, _), row in pairs]
    return {"title": summary.title(sweep.model), "each": each}


# The rest runs in the worker.


def _of_proofs(proofs: Proofs, options: Options) -> str:
    from symq.derivation.sweeps import VerdictTable

    claims = tuple(x.result.claim for x in proofs.worst)
    points = tuple(values for values, _ in proofs.sweep.cases)
    badness = [max(map(_badness, row)) for _, row in proofs.found]
    return _written(
        proofs.sweep,
        VerdictTable(points, claims, tuple(proofs.verdicts)),
        badness.index(max(badness)),
        lambda k: proving.derivation(*proofs.found[k], options.method),
        options,
    )


def _of_solutions(solutions: Solutions, options: Options) -> str:
    from symq.derivation.solution import derive_solution
    from symq.derivation.sweeps import ValueRow, ValueTable

    def worked(k: int) -> Derivation:
        model = solutions.sweep.cases[k][1]
        return derive_solution(model, solving.solve(model, solutions.seconds), options.method)

    found = zip(solutions.sweep.cases, solutions.cells, solutions.found, strict=True)
    rows = (
        ValueRow(values, tuple(cells), tuple(provisos(x)), x.is_refuted and x.needs_law)
        for (values, _), cells, x in found
    )
    shown = next((k for k, x in enumerate(solutions.found) if x.is_complete), 0)
    return _written(
        solutions.sweep, ValueTable(tuple(solutions.names), tuple(rows)), shown, worked, options
    )


def _written(
    sweep: Sweep,
    overview: Section,
    shown: int,
    worked: Callable[[int], Derivation],
    options: Options,
) -> str:
    """The table, and the working of the case that is `shown`, or in full detail of every case."""
    from symq.derivation.detail import in_full
    from symq.derivation.sweeps import WorkedCase, derive_sweep
    from symq.render.document import render

    chosen = {"brief": (), "full": range(len(sweep.cases))}.get(options.detail, (shown,))
    with in_full(options.detail == "full"):
        cases = [WorkedCase(sweep.cases[k][0], worked(k), k) for k in chosen]
        return render(derive_sweep(sweep.model, overview, cases), options)
