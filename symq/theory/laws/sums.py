"""The sum of a term over the states, once it is known to converge."""

from __future__ import annotations

import math
from typing import NamedTuple

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.equality import holds
from symq.kernel.normal import is_defined
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import ZERO, Term
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.equilibrium.normalised import convergent
from symq.theory.sums.iterated import iterated
from symq.theory.sums.totals import total
from symq.theory.theorem import succeeds

_STEPS, _MOST_PHASES = 45_000, 64
# With more sums one inside another, no closed form would be worth reading.
DEEPEST = 2


class Total(NamedTuple):
    """A sum over the states, as the kernel has it: its `value`.

    `written` has a sum over one integer at a time, and is only for a search to start from.
    """

    written: Term
    value: Term


def depth(term: Term) -> int:
    """How many sums with a parameter in their limits lie one inside another."""
    own = isinstance(term, t.Sum) and bool(free(term.lo) | free(term.hi))
    return own + max(map(depth, term.args), default=0) if t.Sum in kinds(term) else 0


def written_out(process: Process, term: Term) -> Term | None:
    """The sum as it stands, if it has finitely many terms."""
    way = next(iterated(process, term, process.parameters), None)
    return way.term if way is not None and state_space.is_finite(process) else None


def summed(process: Process, term: Term) -> Total | None:
    """None unless the sum is known to converge."""
    way = next(iterated(process, term, process.parameters), None)
    if (series := _by_phases(process, term)) is not None and way is not None:
        # Remainders go away when the series is taken one residue at a time.
        is_split = {t.Mod, t.Floor} & kinds(term) and is_defined(way.term, process.parameters)
        return Total(way.term, way.term if is_split else series)
    if way is not None and state_space.is_finite(process):
        if depth(way.term) > DEEPEST:
            return Total(way.term, way.term)
        value = briefly(_STEPS, lambda: total(process.model, term))
        return Total(way.term, way.term if value is None else value)
    if (value := total(process.model, term)) is not None:
        return Total(value if way is None else way.term, value)
    if way is not None and holds(t.Ge(term, ZERO), process.states):
        return (
            Total(way.term, way.term) if succeeds(lambda x: convergent(x, term), process) else None
        )
    return None


def _by_phases(process: Process, term: Term) -> Term | None:
    """One series for each of a few values of the other variables. No sign needs to be known."""
    variables = process.model.variables
    phases = [x for x in variables if x.lo.is_Integer and x.hi.is_Integer]
    levels = [x for x in variables if x not in phases]
    if (
        len(levels) != 1
        or levels[0].hi is not t.INFINITY
        or not all(map(process.is_scalar, process.variables))
    ):
        return None
    if math.prod(x.hi - x.lo + 1 for x in phases) > _MOST_PHASES or not free(
        levels[0].lo
    ).isdisjoint(process.variables):
        return None
    body = t.when(t.all_of(*(x.condition for x in process.model.constraints)), term)
    series = t.over(t.Sum, body, [t.Range(x.symbol, x.lo, x.hi) for x in (*phases, *levels)])
    return series if is_defined(series, process.parameters) else None
