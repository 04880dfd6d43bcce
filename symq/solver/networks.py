"""Solving a network with classes, and M/G/1: the conditions for stability, then the measures."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.terms import ONE, Term
from symq.measures.values import Measurer
from symq.model.model import Guess, Model
from symq.model.space import assumed
from symq.model.spelling import text
from symq.refute.admissible import admit
from symq.refute.search import witness
from symq.simplify.scope import Scope
from symq.simplify.tidy import comparison
from symq.tactics.networks import form_of, refusing
from symq.tactics.pollaczek import offered, tidier
from symq.tactics.prove import examine, prove
from symq.theory.chain.process import Process, process_of
from symq.theory.conclusion import Findings, Worked
from symq.theory.laws.law import Equilibria
from symq.theory.networks import equilibrium, pollaczek
from symq.theory.networks.law import folded
from symq.theory.networks.measures import Solver, network_law
from symq.theory.theorem import Theorem, Unsupported

_TO_TIDY, _TO_SEARCH = 15_000, 45_000


def solve_network(model: Model, measured: bool, solve: Solver) -> Findings:
    """`solve` works out the measures of a node of the user's."""
    admit(process := process_of(model))
    try:
        network = form_of(process, examine)
    except Unsupported:
        if measured and (found := _without_product(model, solve)):
            return found
        raise
    conditions = _conditions(process, (folded(x) for _, x in network.statement.stability))
    stable = replace(assumed(model, conditions), guess=Guess(network.statement.weight, exact=False))
    [result] = prove(stable, ("stationary",))
    found = Findings(reason=result.reason, results=(result,))
    if result.is_refuted:
        return replace(found, proof=equilibrium.never_stable(process, network))
    if not (result.proof and measured):
        return replace(found, model=stable if result.is_proved else None)
    process = process_of(stable)
    solved = network_law(process, result.proof, tidier(process), solve)
    return _measured(replace(found, model=stable), process, solved)


def _without_product(model: Model, solve: Solver) -> Findings | None:
    """Single servers with Poisson arrivals, or one with a finite source."""
    from symq.solver.quantities import Work  # Few models need these.
    from symq.solver.waiting import Adviser
    from symq.theory.waiting import counts
    from symq.theory.waiting.source import parts
    from symq.theory.waiting.worksheet import Worksheet

    def advice(chain: Model) -> Adviser:
        return Adviser(Work(chain, Findings(), solve))

    process, needs = process_of(model), []
    if not (parts(process) or counts.is_separate(process)):
        return None
    with refusing(process):
        if not parts(process):
            sheet = Worksheet(process, advice(model))
            needs = [folded(x.stability) for x in counts.servers_of(sheet)]
        conditions = _conditions(process, needs)
        if not (conditions or all(equilibrium.is_true(process, x) for x in needs)):
            return Findings(counts.never_stable(process, advice(model)))
        process = process_of(stable := assumed(model, conditions))
        solved = counts.served_law(process, advice(stable))
    return _measured(Findings(model=stable), process, solved)


def solve_queue(model: Model) -> Findings:
    """The means alone: they do not determine the distribution."""
    admit(process := process_of(model))
    stability = offered(process).statement.stability
    conditions = _conditions(process, [stability])
    if not (conditions or equilibrium.is_true(process, stability)):
        return Findings(pollaczek.never_stable(process, offered(process)))
    [result] = prove(stable := assumed(model, conditions), ("pollaczek",))
    if not (result.proof and result.is_proved):
        return Findings(reason=result.reason or "the queue was not shown to be stable")
    solved = pollaczek.means_law(process := process_of(stable), result.proof)
    return _measured(Findings(model=stable, results=(result,)), process, solved)


def _conditions(process: Process, needs: Iterable[Term]) -> tuple[Term, ...]:
    """Those that are not known to hold, if some parameter values meet them."""
    scope, found = Scope.of(process), []
    for raw in (x for x in needs if not equilibrium.is_true(process, x)):
        new = briefly(_TO_TIDY, partial(comparison, raw, scope))
        same = new is not None and scope.equal(t.when(new, ONE), t.when(raw, ONE))
        found.append(new if same else raw)
    is_possible = found and witness(process.model, found, steps=_TO_SEARCH) is not None
    return tuple(dict.fromkeys(found)) if is_possible else ()


def _measured(found: Findings, process: Process, solved: Theorem[Equilibria]) -> Findings:
    scope = Scope.of(process)
    # Nothing cancels against the sum for a node with c servers, and Z3 is slow to divide by it.
    sheet = Measurer(process, solved, scope, scope, longest_sum=0).sheet()
    sheet = replace(sheet, measures={asked: _shortest(x) for asked, x in sheet.measures.items()})
    return replace(found, proof=solved, sheets=(sheet,))


def _shortest(worked: Worked) -> Worked:
    """The names of the loads are shown only where they shorten a formula."""
    forms = filter(None, (worked.plain, worked.shown))
    shown = min(forms, key=lambda x: len(text(x.statement.value)), default=None)
    return replace(worked, shown=shown)
