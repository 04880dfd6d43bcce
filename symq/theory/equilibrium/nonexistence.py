"""Arguments that a chain has no stationary distribution, for any admissible parameters."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, islice, product
from typing import Any

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.convergence import convergence
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import substitute
from symq.kernel.terms import INFINITY, ZERO, Term
from symq.model.space import membership
from symq.model.spelling import text
from symq.theory.balance.global_balance import balance
from symq.theory.chain import state_space
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.counterexamples.totals import DIVERGES
from symq.theory.equilibrium.explosion import EXPLODES, reuter
from symq.theory.equilibrium.normalised import is_positive
from symq.theory.recurrence.descent import has_root
from symq.theory.recurrence.irreducible import connected
from symq.theory.recurrence.regularity import by_rates
from symq.theory.statements import Fails
from symq.theory.theorem import Theorem, Unsupported, inference, premise, succeeds

_DIVERGES = "the solution of the balance equations has no finite total"
_EXPLODES = "the balance equations have a solution, but the chain explodes"
_MOST_SUMS = 31  # all those of five variables


@dataclass(frozen=True)
class NoEquilibrium:
    """There is no stationary distribution."""

    why: str
    # A sum of variables that never falls and can always rise, if that is why.
    rising: Term | None = None
    # The nodes to blame, in a network with classes.
    overloads: tuple[Any, ...] = ()


@inference(uses="on a recurrent class, a balanced measure is unique up to a constant")
def by_balanced_measure(
    process: Process, refutation: Theorem[Fails] | None = None
) -> NoEquilibrium:
    """The guess is the only candidate, and fails. A `refutation` will do if nothing can vary."""
    balance(process)
    failure = ""
    if refutation is not None and not process.model.parameters:
        failure = premise(process, refutation, Fails).counterexample.equation
    for fault, is_shown, why in ((DIVERGES, diverges, _DIVERGES), (EXPLODES, explodes, _EXPLODES)):
        if (failure == fault if refutation else is_shown(process)) and is_connected(process):
            return NoEquilibrium(why)
    raise Unsupported("there may be a stationary distribution")


@inference()
def by_escape(process: Process) -> NoEquilibrium:
    if (rising := escaping(process)) is None:
        raise Unsupported("there may be a stationary distribution")
    return NoEquilibrium(f"{text(rising)} never falls and can always rise", rising)


def is_connected(process: Process) -> bool:
    """Whether a stationary distribution would have to be a multiple of the balanced guess.

    No flow of a positive balanced measure enters a recurrent class from outside. So that class is
    everything once it is linked to every state, and on it such a measure is unique.
    """
    if not (_has_proper_rates(process) and is_positive(process)):
        return False
    return has_root(process) or connected(process, True) is not None


def _has_proper_rates(process: Process) -> bool:
    return succeeds(rates_are_nonnegative, process)


def diverges(process: Process) -> bool:
    """Whether, for all admissible parameters, the guess has no finite sum along some ray."""
    k, inside = t.integer("#step"), t.all_of(*membership(process.model))
    if any(x.ranges or x.sequence for x in process.model.variables):
        return False
    context, rays = process.parameters, []
    for state, x, step in product(
        islice(state_space.states(process), 8), process.variables, (k, t.neg(k))
    ):
        point = {**state, x: t.add(state[x], step)}
        if holds(substitute(inside, point), assuming([t.Ge(k, ZERO)], context)):
            rays.append(t.Sum(substitute(process.guess, point), k, ZERO, INFINITY))
    return any(convergence(ray, context) is False for ray in rays) or _never_all(rays, context)


def _never_all(rays: Sequence[t.Sum], context: Context) -> bool:
    """Which ray diverges may depend on the parameters, as for a walk on all the integers."""
    for ray in rays:
        try:
            branches(ray, context)
        except Stuck as stuck:
            case = t.all_of(*stuck.conditions)
            if case is not t.TRUE and convergence(ray, assuming([case], context)) is False:
                rest = assuming([t.negate(case)], context)
                return any(convergence(x, rest) is False for x in rays) or _never_all(rays, rest)
    return False


def explodes(process: Process) -> bool:
    """Whether Reuter's series converges for all admissible parameters."""
    with suppress(Unsupported):
        return (
            len(process.variables) == 1
            and not succeeds(by_rates, process)
            and convergence(reuter(process), process.parameters) is True
        )
    return False


def escaping(process: Process) -> Term | None:
    """A sum of variables that never falls and can always rise, so every state is left for good."""
    names = [x.symbol for x in process.model.variables if not (x.ranges or x.sequence)]
    subsets = (x for size in range(len(names)) for x in combinations(names, size + 1))
    for x in (t.add(*subset) for subset in islice(subsets, max(len(names), _MOST_SUMS))):
        if all(holds(t.Ge(after(x, jump), x), process.during(jump)) for jump in process.jumps):
            now = t.add(*(summed(j, j.rate, t.Gt(after(x, j), x)) for j in process.jumps))
            # A rise may need another jump first, such as an arrival at an empty queue.
            later = (summed(j, t.mul(j.rate, after(now, j))) for j in process.jumps if not j.ranges)
            if any(holds(t.Gt(rate, ZERO), process.states) for rate in (now, t.add(now, *later))):
                return x if _has_proper_rates(process) else None
    return None
