"""Global balance by induction on one variable.

Batches of any size put a sum over all lower states into the equation of n. If their sizes are
geometric, it is a multiple of the sum in the equation of n - 1, but for one term.
"""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import ZERO, Term
from symq.model.space import membership
from symq.theory.balance.telescoping import Flows
from symq.theory.chain.obligations import Obligation, discharge, guess_is_defined
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference


@dataclass(frozen=True)
class Induction:
    """The net flow into a state is `ratio` times that into the one `step` away in `variable`."""

    variable: Symbol
    step: int
    ratio: Term = ZERO

    def before(self, term: Term) -> Term:
        return substitute(term, {self.variable: t.plus(self.variable, self.step)})

    def has_before(self, process: Process) -> Term:
        return t.all_of(*(self.before(x) for x in membership(process.model) if self.before(x) != x))


def net_flow(process: Process) -> Term:
    return Flows(process.sources, process.jumps).net(process)


@inference()
def by_induction(process: Process, induction: Induction) -> Holds:
    variable = process.variables.get(induction.variable)
    if variable is None or not process.is_scalar(variable.symbol) or induction.step not in (-1, 1):
        raise Unsupported("induction is on a number")
    end = variable.lo if induction.step < 0 else variable.hi
    if end.is_infinite or process.mentions_state(end):
        raise Unsupported("an induction needs somewhere to start")
    guess_is_defined(process)
    net, goes_on = net_flow(process), induction.has_before(process)
    step = t.Eq(net, t.mul(induction.ratio, induction.before(net)))
    obligations = (
        Obligation("flow out equals flow in", t.Eq(net, ZERO), (t.Not(goes_on),)),
        Obligation("each equation follows from the one before", step, (goes_on,)),
    )
    discharge(obligations, process.states)
    return Holds("global", induction)
