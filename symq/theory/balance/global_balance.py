"""Global balance: in every state, the flow out equals the flow in.

A jump from a state to itself is counted on both sides, where it cancels. On a finite space the
equations add up to 0 = 0, so any one of them follows from the others.
"""

from __future__ import annotations

from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.theory.balance.detailed import detailed_balance
from symq.theory.chain.jumps import summed
from symq.theory.chain.obligations import Obligation, Unproved, defined, discharge, guess_is_defined
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise, remembered, succeeds


@dataclass(frozen=True)
class Balanced:
    """The equations were checked one by one, except where `omitted` holds, unless `by_pairs`."""

    omitted: Term = t.FALSE
    by_pairs: bool = False


@remembered
@inference()
def balance(process: Process) -> Holds:
    guess_is_defined(process)
    try:
        return Holds("global", _directly(process))
    except Unsupported:
        if not succeeds(detailed_balance, process):
            raise
    return by_pairs(process).statement


@inference()
def by_pairs(process: Process) -> Holds:
    detailed_balance(process)
    for jump in process.jumps:
        discharge([defined("the total rate", summed(jump, jump.rate))], process.states)
    return Holds("global", Balanced(by_pairs=True))


def adopted(process: Process, theorem: Theorem[Holds]) -> Theorem[Holds]:
    """Let `balance` answer with a `theorem` that another argument has reached."""
    if premise(process, theorem, Holds).claim != "global":
        raise Unsupported("a theorem was offered that is about something else")
    process.memo[(vars(balance)["__wrapped__"],)] = theorem
    return theorem


def _directly(process: Process) -> Balanced:
    leaving, entering = map(process.outflow, process.jumps), map(process.inflow, process.sources)
    what, equation = "flow out equals flow in", t.Eq(t.add(*leaving), t.add(*entering))
    try:
        discharge([Obligation(what, equation)], process.states)
    except Unproved:
        if (omitted := _restart(process)) is None:
            raise
        discharge([Obligation(what, equation, (t.Not(omitted),))], process.states)
        discharge([defined("the flow out", equation.left)], process.states)
        return Balanced(omitted)
    return Balanced()


def _restart(process: Process) -> Term | None:
    """In a finite box, the one state that a jump leads to from anywhere."""
    ends = [end for x in process.variables.values() for end in (x.lo, x.hi)]
    if not all(map(process.is_scalar, process.variables)) or any(x.is_infinite for x in ends):
        return None
    for jump in process.jumps:
        varying = {*process.variables, *(limits.index for limits in jump.ranges)}
        fixed = [t.Eq(x, new) for x, new in jump.updates if free(new).isdisjoint(varying)]
        if len(fixed) == len(process.variables):
            return t.all_of(*fixed)
    return None
