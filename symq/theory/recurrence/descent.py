"""Every state leads to one root, in a chain with one unbounded variable, the level.

The low states are listed. From each of the others, some jump lowers the level, or keeps it and
moves the bounded variables on in a fixed order.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.terms import ZERO, Term
from symq.theory.chain.graphs import reached
from symq.theory.chain.jumps import Jump, after
from symq.theory.chain.listing import Listing
from symq.theory.chain.process import Process
from symq.theory.recurrence.irreducible import connected
from symq.theory.theorem import Unsupported, remembered

_HEIGHTS, _MOST_ORDERS = (6, 60), 8


@remembered
def has_root(process: Process) -> bool:
    """Then there is at most one stationary distribution. No rate may be negative."""
    if (link := connected(process, True)) is not None and link.inward:
        return True
    with suppress(Unsupported):
        listing = Listing(process)
        endless = [place for place, side in enumerate(listing.box) if None in side]
        if len(endless) == 1 and (lowest := listing.box[place := endless[0]][0]) is not None:
            tops = (lowest + height for height in _HEIGHTS)
            level = listing.symbols[place]
            return any(_falls(process, level, x) and _gathers(listing, place, x) for x in tops)
    return False


def _falls(process: Process, level: Symbol, top: int) -> bool:
    above = assuming([t.Gt(level, t.number(top))], process.states)
    sides = [(x, t.neg(x)) for x in process.variables if x != level]
    for order in islice(product(*sides), _MOST_ORDERS):
        if holds(t.any_of(*(_lowers(jump, (level, *order)) for jump in process.jumps)), above):
            return True
    return False


def _lowers(jump: Jump, order: Sequence[Term]) -> Term:
    kept = [t.Eq(after(x, jump), x) for x in order]
    first = (t.all_of(*kept[:place], t.Lt(after(x, jump), x)) for place, x in enumerate(order))
    return t.all_of(jump.guard, t.Gt(jump.rate, ZERO), t.any_of(*first))


def _gathers(listing: Listing, place: int, top: int) -> bool:
    """Whether the states up to the level `top` all lead to one of them."""
    box = [*listing.box]
    box[place] = box[place][0], top + _HEIGHTS[0]
    states, context = listing.within(box), listing.process.parameters
    back = [
        (target, state)
        for state in states
        for target, rate in listing.jumps(state).items()
        if holds(t.Gt(rate, ZERO), context)
    ]
    low = {state for state in states if state[place] <= top}
    return any(low <= reached([root], back) for root in low)
