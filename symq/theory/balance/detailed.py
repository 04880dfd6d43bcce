"""Detailed balance: pi(n) q(n, m) = pi(m) q(m, n) for all states n and m.

It is enough to look at pairs that a jump joins: for any other, both sides are zero.
"""

from __future__ import annotations

from contextlib import suppress

from symq.kernel import terms as t
from symq.kernel.syntax import subterms
from symq.theory.balance.events import pairing
from symq.theory.chain.jumps import Jump, restricted
from symq.theory.chain.obligations import discharge, guess_is_defined
from symq.theory.chain.pairs import Rates, mirrored
from symq.theory.chain.process import Process
from symq.theory.chain.vectors import is_formula
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference, remembered


@remembered
@inference()
def detailed_balance(process: Process) -> Holds:
    guess_is_defined(process)
    if any(is_formula(new) for jump in process.jumps for _, new in jump.updates):
        with suppress(Unsupported):
            return Holds("detailed", pairing(process))
    rates = Rates(process, (x for jump in process.jumps for x in flips(process, jump)))
    discharge(mirrored(process, rates, rates), process.states)
    return Holds("detailed")


def flips(process: Process, jump: Jump) -> list[Jump]:
    """The same events. s[i] -> 1 - s[i] is two jumps, if s[i] has only two values."""
    amounts = (x.amount for _, new in jump.updates for x in subterms(new) if type(x) is t.Step)
    for part in (x for amount in amounts for x in subterms(amount) if type(x) is t.At):
        variable = process.variables.get(part.array)
        if variable and variable.lo.is_Integer and variable.hi == t.plus(variable.lo, 1):
            sides = (t.Eq(part, variable.lo), t.Ne(part, variable.lo))
            return restricted((jump, x) for x in sides)
    return [jump]
