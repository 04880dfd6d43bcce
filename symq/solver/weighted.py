"""An answer whose normalising constant stays a sum over the states."""

from __future__ import annotations

from dataclasses import replace

from symq.kernel import clock
from symq.kernel.terms import Term
from symq.model.exact import Undefined
from symq.model.model import Model
from symq.model.space import assumed
from symq.search.working import Line, Step
from symq.tactics.prove import prove
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import Process, process_of
from symq.theory.conclusion import Findings, Sheet, Worked
from symq.theory.equilibrium.nonexistence import diverges
from symq.theory.equilibrium.normalised import summable
from symq.theory.laws.law import Equilibria, evaluate
from symq.theory.laws.weighted import finite_flow, finite_total, weighted_if_finite, weighted_law
from symq.theory.recurrence.regularity import by_rates
from symq.theory.theorem import Theorem, Unsupported, succeeds

_STEPS = 60_000


def with_named_total(found: Findings) -> Findings:
    """The guess in `found` is stationary."""
    assert found.model is not None
    process = process_of(found.model)
    return _measured(found, process, weighted_law(process))


def if_finite(found: Findings) -> Findings:
    """The guess in `found` is balanced. That its total is finite becomes a condition.

    That is worth saying only if it may well depend on the parameters, in a way that has no formula.
    """
    assert found.model is not None
    base = process_of(found.model)
    if not _is_open_ended(found.model) or diverges(base):
        raise Unsupported("the total is not a matter of the parameters")
    needs = [finite_total(base)] * (not succeeds(summable, base))
    needs += [finite_flow(base)] * (not succeeds(by_rates, base))
    process = process_of(model := assumed(found.model, needs))
    solved = weighted_if_finite(process, base)
    found = replace(found, model=model, reason="", results=prove(found.model, ["global"]))
    return _measured(found, process, solved)


def _is_open_ended(model: Model) -> bool:
    has_family = any(x.ranges for x in model.parameters)
    return has_family or (
        bool(model.parameters) and any(x.ranges or x.sequence for x in model.variables)
    )


def _measured(found: Findings, process: Process, solved: Theorem[Equilibria]) -> Findings:
    def worked(measure: Term) -> Worked:
        try:
            with clock.allowance(_STEPS):
                value = evaluate(process, solved, measure)
        except (Undefined, ZeroDivisionError):
            return Worked(reason="it is undefined")
        except OBSTACLES as obstacle:
            return Worked(reason=reason(obstacle))
        return Worked(value, value)

    [law] = solved.statement.laws
    whole, nodes = law.usual()
    sheet = Sheet({x.term: worked(x.term) for row in (whole, *nodes.values()) for x in row})
    total = Step("total", (Line(law.names[-1].args),))
    return replace(found, proof=solved, sheets=(sheet,), steps=(*found.steps, total))
