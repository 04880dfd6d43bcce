"""The prover's entrance: a result for each claim about a model.

A claim whose inference needs proposals, or that has a search of its own for counterexamples, has
a module of its name in this package. That may define `argue` and `search`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel.terms import Term
from symq.model.model import CLAIMS, NETWORK_CLAIMS, Model
from symq.refute.admissible import admit
from symq.refute.search import search_claim, search_explosion, search_total
from symq.tactics.judging import Search, judge
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import Process, process_of
from symq.theory.claims import by_inclusion, claim
from symq.theory.counterexamples import equations
from symq.theory.equilibrium.stationary import PROPERTIES, has_property, lacks_property, stationary
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem, Unsupported
from symq.theory.verdicts import Property, Result

# Steps for a property that the verdict does not depend on.
_ASIDE, _AFTER_REFUTATION = 12_000, 30_000


def prove(model: Model, claims: Iterable[str], seconds: float = math.inf) -> tuple[Result, ...]:
    """Examine each claim for at most `seconds`. A model that is no Markov chain is an error."""

    def result(name: str) -> Result:
        try:
            with clock.limit(seconds):
                remark = admit(process := process_of(model))
                found = examine(process, name)
        except OBSTACLES as obstacle:
            return Result(name, why=reason(obstacle, model))
        return replace(found, why=remark) if remark and found.is_proved else found

    return tuple(map(result, claims))


def applicable(model: Model) -> tuple[str, ...]:
    """The claims that are examined when none is asked for."""

    def applies(name: str) -> bool:
        with suppress(ModelError):
            claim(name).require(model, name)
            return claim(name).is_usual(model) and _is_stated(model, name)
        return False

    return NETWORK_CLAIMS if model.multiclass else tuple(filter(applies, CLAIMS))


def _is_stated(model: Model, name: str) -> bool:
    return model.guess is not None or not claim(name).needs_guess


def examine(process: Process, name: str) -> Result:
    """Many claims include the same one, so its result is kept unless it was cut short."""
    if (key := (examine, name)) in process.memo:
        found: Result = process.memo[key]
        return found
    found = _examined(process, name)
    with suppress(clock.OutOfTime):
        clock.tick(0)
        process.memo[key] = found
    return found


def _examined(process: Process, name: str) -> Result:
    if process.model.lemmas and type(process) is Process:
        from symq.tactics import lemmas

        return lemmas.examine(process, name, _unaided)
    return _unaided(process, name)


def _unaided(process: Process, name: str) -> Result:
    if process.model.multiclass and name in CLAIMS:
        from symq.tactics import networks  # Few models need it, and it is slow to load.

        return networks.examine(process, name, examine)
    if name == "stationary":
        return _stationary(process)
    meaning, premises = claim(name), list[Result]()
    meaning.require(process.model, name)
    subject = meaning.subject(process)
    for part in (
        x for x in meaning.includes if meaning.needs_guess or _is_stated(subject.model, x)
    ):
        found = examine(subject, part)
        if not found.is_proved:
            why = f"`{name}` includes `{part}`" + (found.reason and f": {found.reason}")
            return replace(_failed(process, name, found), why=why)
        premises += (*found.premises, found)
    result = judge(process, name, *_tactic(name))
    return (
        replace(result, premises=tuple(premises))
        if result.is_proved and subject is process
        else result
    )


def _tactic(name: str) -> tuple[Callable[[Process], Theorem[Holds]], Search | None]:
    def by_equations(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
        return search_claim(process.model, name, hint=hint, steps=steps)

    searches: dict[str, Search] = {"normalised": search_total, "non-explosive": search_explosion}
    search = by_equations if name in equations.CLAIMS else searches.get(name)
    module = f"{__package__}.{name}"
    own = import_module(module) if find_spec(module) else None
    return getattr(own, "argue", claim(name).prove), getattr(own, "search", search)


def _failed(process: Process, name: str, part: Result) -> Result:
    """The result on a claim that includes `part`, which was not proved."""
    if part.is_refuted:
        return Result(name, by_inclusion(process, name, part.refutation))
    return Result(name, why=part.reason, left=part.left)


def _stationary(process: Process) -> Result:
    """Its parts are all reported, so each is examined even if another has failed."""
    total = examine(process, "normalised")
    with clock.allowance(_AFTER_REFUTATION if total.is_refuted else math.inf):
        parts = [examine(process, "global"), total]
    if not any(x.is_refuted for x in parts):
        parts.append(examine(process, "non-explosive"))
    failed = sorted((x for x in parts if not x.is_proved), key=lambda x: not x.is_refuted)
    found = (
        _failed(process, "stationary", failed[0])
        if failed
        else Result("stationary", stationary(process))
    )
    properties: dict[str, Theorem[Property] | None] = dict.fromkeys(PROPERTIES)
    for part in (x for x in failed if x.is_refuted):
        with suppress(Unsupported):
            lacking = lacks_property(process, part.refutation)
            properties[lacking.statement.name] = lacking
    for name in (
        x for x in PROPERTIES if properties[x] is None and not (failed and x == "irreducible")
    ):
        with suppress(*OBSTACLES), clock.allowance(_ASIDE):
            properties[name] = has_property(process, name)
    return replace(found, parts=properties)
