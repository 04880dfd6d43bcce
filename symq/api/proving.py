"""Examining the claims about a model one by one, each under a time limit that really stops it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from symq.errors import ModelError
from symq.kernel.clock import OutOfTime
from symq.kernel.terms import Term
from symq.model.folding import closed
from symq.model.model import CLAIMS, Definition, Model
from symq.model.wording import claim_hint
from symq.render.options import Options
from symq.tactics.prove import applicable, prove
from symq.tactics.sizes import sizes, small_cases
from symq.theory import claims
from symq.theory.chain.obligations import reason
from symq.theory.verdicts import Result

from .worker import Fault, Worker

if TYPE_CHECKING:
    from symq.derivation.outline import Derivation


@dataclass(frozen=True)
class Task:
    """The `claims` to examine, and for some of them whether they are `asserted` to hold."""

    model: Model
    claims: tuple[str, ...]
    asserted: Mapping[str, bool]
    seconds: float
    # The guess is the solver's, as the model had none, and needs these names and hypotheses.
    derived: bool = False
    definitions: tuple[Definition, ...] = ()
    conditions: tuple[Term, ...] = ()
    # Why there is no guess, if one was looked for in vain.
    no_guess: str = ""
    # The model as it was read, if `model` has the solver's guess.
    given: Model | None = None

    @property
    def writing(self) -> float:
        """The seconds allowed for a document, which also finds the measures."""
        return self.seconds * (len(self.claims) + 2 * bool(self.model.measures))

    def agrees(self, result: Result) -> bool | None:
        """Whether `result` is as asserted, or None if that is unknown. What is not asserted is."""
        if result.claim not in self.asserted:
            return True
        if result.is_unknown:
            return None
        return self.asserted[result.claim] == (result.is_proved)


@dataclass(frozen=True)
class Finding:
    """A result, and for a refuted claim perhaps a `condition` under which it was proved."""

    result: Result
    condition: Term | None = None
    # Whether the claim was proved to hold nowhere else.
    necessary: bool = False
    # For an unknown claim: the small sizes at which it was proved.
    checked: tuple[Mapping[Term, Term], ...] = ()

    @property
    def link(self) -> int | None:
        """For a refuted lemma: the first link that fails, counted from 1."""
        return getattr(self.result.counterexample, "link", None)


def plan(worker: Worker, model: Model, names: Sequence[str], seconds: float) -> Task:
    """The claims in `names`, or else those that the model asserts, or else all that apply."""
    asserted = {_claim(name, model): True for name in names}
    asserted = asserted or {x.claim: x.holds for x in model.assertions}
    task = Task(model, tuple(asserted), asserted or {"stationary": True}, seconds)
    is_needed = not task.claims or any(_needs_guess(model, x) for x in task.claims)
    if model.guess is None and is_needed:
        task = _guessed(worker, task)
    if task.claims:
        return task
    names = (*_lemmas(model), *applicable(task.model), "stationary")
    names += tuple(x.name for x in model.measure_guesses)
    return replace(task, claims=tuple(dict.fromkeys(names)))


def _lemmas(model: Model) -> tuple[str, ...]:
    return tuple(x.name for x in model.lemmas)


def _claim(name: str, model: Model) -> str:
    names = (*CLAIMS, *_lemmas(model), *(x.name for x in model.measure_guesses))
    for spelling in (name, name.lower().replace("normalized", "normalised")):
        if spelling in (*names, *model.further):
            return spelling
    hint = claim_hint(name, names, [x.name for x in model.measures])
    raise ModelError(f"`{name}` is not a claim", hint=hint)


def _needs_guess(model: Model, name: str) -> bool:
    return name in (*CLAIMS, *model.further) and claims.claim(name).needs_guess


def _guessed(worker: Worker, task: Task) -> Task:
    try:
        model = worker.allow(task.seconds, _with_guess, task.model)
    except (TimeoutError, Fault) as error:
        return replace(task, no_guess=f"the model has no guess, and the solver gave none: {error}")
    if model is None and task.model.multiclass:  # The prover says which hypothesis fails.
        return task
    if model is None:
        reason = "the model has no guess, and the solver found none; `symq solve` says why"
        return replace(task, no_guess=reason)
    added = (x.condition for x in model.assumptions if x not in task.model.assumptions)
    names = tuple(x for x in model.definitions if x not in task.model.definitions)
    task = replace(task, given=task.model)
    return replace(
        task,
        model=model,
        derived=True,
        definitions=names,
        conditions=tuple(x for x in added if closed(x) is not True),
    )


def examine(worker: Worker, task: Task) -> Iterator[Finding]:
    """A finding for each claim in turn. Running out of time, or a fault, leaves it unknown."""
    for claim in task.claims:
        if task.no_guess and _needs_guess(task.model, claim):
            yield Finding(Result(claim, why=task.no_guess))
            continue
        try:
            finding = Finding(worker.allow(task.seconds, _prove, task.model, claim))
        except (TimeoutError, Fault) as error:
            yield Finding(Result(claim, why=str(error)))
        else:
            yield _followed_up(worker, task, finding)


def _followed_up(worker: Worker, task: Task, finding: Finding) -> Finding:
    """With the small cases of an unknown claim, or the condition for a refuted one."""
    model, result = task.model, finding.result
    with suppress(TimeoutError, Fault, ModelError):
        is_late = reason(OutOfTime()) in result.reason
        if result.is_unknown and not is_late and _is_direct(model, result.claim) and sizes(model):
            finding = worker.allow(task.seconds, _small_cases, model, result)
        if finding.result.is_refuted and result.claim in (*CLAIMS, "productform"):
            condition, necessary = worker.allow(task.seconds, _holds_if, model, result.claim)
            finding = replace(finding, condition=condition, necessary=necessary)
    return finding


def _is_direct(model: Model, claim: str) -> bool:
    """Whether it is no guessed measure."""
    return claim in (*CLAIMS, *model.further, *_lemmas(model))


def document(worker: Worker, task: Task, findings: Sequence[Finding], options: Options) -> str:
    """The worked solution."""
    return worker.finish("writing the solution", task.writing, _document, task, findings, options)


# The rest runs in the worker. The evidence for a verdict is large, so it stays there until a
# document needs it, and is made again if that process has gone.

_latest: dict[str, tuple[Model, Result]] = {}


def _prove(model: Model, claim: str, seconds: float) -> Result:
    if _is_direct(model, claim):
        [result] = prove(model, (claim,), seconds)
    else:
        from symq.solver.guessed_measures import check_guess

        result = check_guess(model, claim, seconds)
    _latest[claim] = model, result.about(model, claim)
    return replace(_latest[claim][1], premises=())


def _small_cases(model: Model, result: Result, seconds: float) -> Finding:
    cases = small_cases(model, result.claim, seconds)
    if cases and (last := cases[-1][1].about(model, result.claim)).is_refuted:
        return Finding(last)
    return Finding(result, checked=tuple(values for values, x in cases if x.is_proved))


def kept(model: Model, claim: str, seconds: float) -> Result:
    """The result with its whole proof."""
    if claim not in _latest or _latest[claim][0] != model:
        _prove(model, claim, seconds)
    return _latest[claim][1]


def _document(task: Task, findings: Sequence[Finding], options: Options) -> str:
    from symq.derivation.detail import in_full
    from symq.render.document import render

    with in_full(options.detail == "full"):
        return render(derivation(task, findings, options.method), options)


def derivation(task: Task, findings: Sequence[Finding], method: str = "") -> Derivation:
    """The sections about the claims, and then about the measures that the model asks for."""
    found = _sections(task, findings, method)
    if checked := {x.result.claim: x.checked for x in findings if x.checked}:
        from symq.derivation.sweeps import with_small_sizes

        return with_small_sizes(found, checked)
    return found


def _sections(task: Task, findings: Sequence[Finding], method: str) -> Derivation:
    from symq.derivation.proof import derive

    results = [_in_full(task, x) for x in findings]
    conditions = {x.result.claim: x.condition for x in findings if x.condition is not None}
    if not task.model.measures:
        return derive(task.model, results, conditions)
    from symq.derivation.measured import derive_measured

    from .solving import solve

    given = task.given or task.model
    solution = solve(given, task.seconds, own_first=True)
    return derive_measured(task.model, given, results, conditions, solution, method)


def _in_full(task: Task, finding: Finding) -> Result:
    result = finding.result
    if result.is_unknown:
        return result
    whole = kept(task.model, result.claim, task.seconds)
    return result if whole.is_unknown and result.is_refuted else whole


def _with_guess(model: Model, seconds: float) -> Model | None:
    from symq.solver.solve import with_guess
    from symq.theory.conclusion import extends

    found = with_guess(model, seconds)
    return found if found is not None and extends(model, found) else None


def _holds_if(model: Model, claim: str, seconds: float) -> tuple[Term | None, bool]:
    from symq.solver.holds_if import repair

    return repair(model, claim, seconds).about(model, claim)
