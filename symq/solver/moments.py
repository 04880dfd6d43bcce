"""Solving a chain by its drift and the equations E[Qf] = 0, when no formula for pi was found."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import ONE, ZERO, Term
from symq.measures.values import Measurer
from symq.model.measures import MEASURES, Flow, Mean, Prob
from symq.model.model import Model
from symq.model.space import assumed
from symq.search.moments.equations import Relations
from symq.search.moments.functions import Functions
from symq.search.moments.lyapunov import lyapunov
from symq.search.moments.regions import Partition
from symq.search.roots import sample
from symq.search.working import Step
from symq.simplify.scope import Scope
from symq.simplify.tidy import comparison
from symq.solver.quantities import Work
from symq.theory.chain.process import process_of
from symq.theory.conclusion import Findings
from symq.theory.laws.law import averaged, evaluate
from symq.theory.moments.drift import Lyapunov, by_drift, foster
from symq.theory.moments.growth import levels
from symq.theory.moments.law import MomentLaw, enclosed_mean, moment_law
from symq.theory.moments.roots import by_zeros
from symq.theory.quantity import Quantity, by_law
from symq.theory.theorem import Theorem, Unsupported

_STEPS = (Step("drift"),)


def solve_by_moments(model: Model) -> Findings | None:
    found = _with_law(model)
    if found is None or found.model is None:
        return found
    scope = Scope.of(process := process_of(found.model))
    solved: Any = found.proof
    return replace(found, sheets=(Measurer(process, solved, scope, scope).sheet(),))


def _with_law(model: Model) -> Findings | None:
    if not (every := levels(process := process_of(model))):
        return None
    functions, scope = Functions(Partition(process)), Scope.of(process)
    for large in dict.fromkeys((every, *((x,) for x in every))):
        with suppress(Unsupported):
            function, drift = lyapunov(functions, scope, large)
            if scope.holds(t.Ge(drift, ZERO)):
                return Findings(by_drift(process, function), steps=_STEPS)
            if large == every:
                return _where_stable(model, function, drift, scope)
    return None


def _where_stable(model: Model, function: Lyapunov, drift: Term, scope: Scope) -> Findings:
    conditions = () if scope.holds(falls := t.Lt(drift, ZERO)) else (comparison(falls, scope),)
    if conditions and sample(model, conditions) is None:
        raise Unsupported("no parameter values were found at which the chain is stable")
    process = process_of(stated := assumed(model, conditions))
    stable = foster(process, function)
    solved = moment_law(process, stable, Relations(process, stable))
    return Findings(solved, stated, steps=_STEPS)


def in_all_cases(work: Work, measure: Mean | Prob | Flow) -> Theorem[Quantity] | None:
    """Where the formula for pi changes at a special value, that of a mean need not."""
    if in_all_cases not in work.memo:
        work.memo[in_all_cases] = _with_law(work.model)
    found = work.memo[in_all_cases]
    if not (found and found.model):
        return None
    process = process_of(found.model)
    return by_law(process, found.proof, evaluate(process, found.proof, measure))


def enclosed(work: Work, measure: Mean | Prob | Flow) -> Theorem[Quantity] | None:
    """By the zeros of a generating function, of the first level that settles the matter."""
    assert work.solved is not None
    [law], process = work.solved.statement.laws, work.stable
    if not (isinstance(law, MomentLaw) and isinstance(law.proposer, Relations)):
        return None
    if MEASURES & kinds(function := averaged(measure, process)) or not process.mentions_state(
        function
    ):
        return None
    reduced = law.reduced(function)
    if not (needed := {g for g, _ in reduced.statement.row if g is not ONE}):
        return None
    if any(free(a) for _, a in reduced.statement.row):
        raise Unsupported("it has no formula; with numbers for the parameters, it may be enclosed")
    known = work.memo.setdefault(by_zeros, [])
    for level in levels(process):
        if not any(needed <= x.statement.bounds.keys() for x in known):
            with suppress(Unsupported, ZeroDivisionError):
                known.append(by_zeros(process, law.proposer.transforms(function, level)))
    for zeros in (x for x in known if needed <= x.statement.bounds.keys()):
        return enclosed_mean(process, measure, reduced, zeros)
    return None
