"""One candidate before the prover: it is proved, it rules out a distribution, or neither."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.measures.style import Textbook
from symq.measures.values import Measurer
from symq.model.model import Model
from symq.model.space import assumed
from symq.model.spelling import text
from symq.refute.search import witness
from symq.search import stability
from symq.search.candidate import Candidate
from symq.search.roots import coefficients, exists
from symq.search.working import Line, Step
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.tactics.balanced import is_balanced
from symq.tactics.prove import prove
from symq.theory.chain.obligations import Tidier
from symq.theory.chain.process import Process, process_of
from symq.theory.conclusion import Findings
from symq.theory.equilibrium.nonexistence import by_balanced_measure, explodes
from symq.theory.equilibrium.normalised import normalised
from symq.theory.theorem import Unsupported, succeeds
from symq.theory.verdicts import Result

_STEPS = 60_000


def tried(model: Model, candidate: Candidate) -> tuple[Candidate, Findings] | None:
    """With the conditions that it needs. None unless it solves the balance equations.

    If it is stationary, the findings have that result and no reason.
    """
    process = process_of(candidate.put_into(model))
    more = briefly(_STEPS, lambda: stability.conditions(process, process.guess, Scope.of(process)))
    if more and witness(process.model, more, steps=_STEPS) is None:
        more = None
    if more is None and (supposed := stability.supposed(process)):
        more = supposed
    candidate = replace(candidate, conditions=(*candidate.conditions, *(more or ())))
    guessed = candidate.put_into(model)
    process = process_of(guessed)
    if not is_balanced(process, candidate):
        return None
    before = Scope.of(
        process_of(assumed(model, candidate.conditions)) if candidate.roots else process
    )
    if not all(exists(root, candidate.radicals, before) for root in candidate.roots):
        return None
    found = Findings(
        tidy=tidier(Scope.of(process_of(model))),
        model=guessed,
        steps=(*candidate.steps, candidate.conclusion(process.variables)),
    )
    if not candidate.conditions and (more is None or explodes(process)):
        with suppress(Unsupported):
            return candidate, replace(found, proof=by_balanced_measure(process))
    if candidate.is_fitted and not briefly(_STEPS // 2, lambda: succeeds(normalised, process)):
        # To look for a counterexample would take long, and would not change the answer.
        why = "it was not shown to be a multiple of a distribution"
        return candidate, _failed(found, process, Result("stationary", why=why))
    [result] = prove(guessed, ("stationary",))
    return candidate, replace(found, results=(result,)) if result.is_proved else _failed(
        found, process, result
    )


def _failed(found: Findings, process: Process, result: Result) -> Findings:
    """A counterexample settles the matter only if there are no other parameter values."""
    found, example = replace(found, results=(result,)), result.counterexample
    if example:
        with suppress(Unsupported):
            return replace(found, proof=by_balanced_measure(process, result.refutation))
    why = result.reason if example is None else f"for some parameter values {example.equation}"
    return replace(found, reason=f"{text(process.guess)} solves the balance equations, but {why}")


def with_formula(work: Measurer, candidate: Candidate) -> Measurer:
    """With radicals for a lone root, if it is one of a quadratic."""
    if len(candidate.roots) == 1 and (root := candidate.roots[0]).formula is None:
        from symq.theory.laws.quadratic import with_quadratic  # Few models need it.

        a, *others = coefficients(root.polynomial, root.symbol)
        with suppress(Unsupported):
            if len(others) == 2:
                a, b, c = (tidy(x, replace(work.own, names=())) for x in (a, *map(t.neg, others)))
                scope = replace(work.scope, relations=())  # The formulas read best as they come.
                style, ends = Textbook(work.process.model, scope), (root.lo, root.hi)
                solved = with_quadratic(work.process, style, root.symbol, (a, b, c), ends)
                return replace(work, solved=solved, scope=scope)
    return work


def formulas(work: Measurer, candidate: Candidate) -> tuple[Step, ...]:
    """Those that `with_formula` has found."""
    lines = tuple(Line(x) for x in work.law.radicals.items() if x[0] not in candidate.radicals)
    return (Step("quadratic", lines),) if lines else ()


def tidier(scope: Scope) -> Tidier:
    return lambda term, context: tidy(term, scope.within(context))
