"""The sign of a sum of geometric tails, which its formula seldom shows.

If w is balanced and absolutely summable, and the rates are bounded, then |w| is balanced too. So
are the positive and negative parts of w. If every state leads to one root, each of them that is
not zero is positive at the root. So only one of them is there.
"""

from __future__ import annotations

from symq.kernel import terms as t
from symq.kernel.equality import assuming
from symq.kernel.normal import is_defined
from symq.kernel.syntax import subterms
from symq.kernel.terms import ZERO
from symq.model.space import bounds, membership
from symq.theory.balance.global_balance import balance
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.recurrence.descent import has_root
from symq.theory.recurrence.regularity import by_rates
from symq.theory.theorem import remembered, succeeds


@remembered
def is_nonnegative_by_balance(process: Process) -> bool:
    endless = [x for x in process.variables.values() if not state_space.is_bounded(x)]
    if len(endless) != 1 or not all(map(process.is_scalar, process.variables)):
        return False
    [level], sums = endless, (x for x in subterms(process.guess) if isinstance(x, t.Add))
    powers = (y for x in sums for y in subterms(x) if isinstance(y, t.Pow))
    if not any(process.mentions_state(x.exponent) for x in powers):
        return False
    phases = (bounds(x) for x in process.variables.values() if x is not level)
    weight = t.when(t.all_of(*membership(process.model)), process.guess)
    series = t.Sum(weight, level.symbol, level.lo, level.hi)
    return (
        succeeds(balance, process)
        and succeeds(by_rates, process)
        and by_rates(process).statement.criterion == "bounded"
        and is_defined(series, assuming(phases, process.parameters))
        and has_root(process)
        and next(state_space.states(process, t.Gt(process.guess, ZERO)), None) is not None
    )
