"""When a weight has a finite total."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import free, is_discrete, subterms
from symq.kernel.terms import ZERO, Term
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import comparison
from symq.theory.chain import state_space
from symq.theory.chain.jumps import summed
from symq.theory.chain.process import Process, factors
from symq.theory.laws.product import groups, part_of
from symq.theory.sums.iterated import iterated

_MOST_CONDITIONS = 6
# The obstacles that a condition on the parameters can remove.
_CURABLE = ("converge", "divides by zero")


def conditions(process: Process, weight: Term, scope: Scope) -> tuple[Term, ...] | None:
    """Those under which `weight` is defined and summable. None if a series may still diverge."""
    found: list[Term] = []
    for group in groups(process, factors(weight)):
        part, own = part_of(process, weight, group)
        found += cures(own, part.states, found, scope) or ()
        if not state_space.is_finite(part):
            for way in islice(iterated(part, own, assuming(found, part.parameters)), 1):
                if (more := cures(way.term, part.parameters, found, scope)) is None:
                    return None
                found += more
    return _fewest(found, scope)


def cures(term: Term, context: Context, known: Sequence[Term], scope: Scope) -> list[Term] | None:
    """Each time the kernel is stuck, rule out the case that it had reached."""
    found: list[Term] = []
    while len(found) < _MOST_CONDITIONS:
        try:
            branches(term, assuming((*known, *found), context))
            break
        except Stuck as stuck:
            cases = [x for x in stuck.conditions if scope.is_fixed(x) and not is_discrete(x)]
            if not cases and "converge" in stuck.problem:
                # An integer such as the number of servers counts only if the terms depend on it.
                sizes = free(stuck.term.body if isinstance(stuck.term, t.Sum) else stuck.term)
                cases = [x for x in stuck.conditions if scope.is_fixed(x) and free(x) <= sizes]
                if not cases:
                    return None
            if not cases or not any(words in stuck.problem for words in _CURABLE):
                break
            found.append(comparison(t.negate(cases[-1]), scope.given(*known, *found)))
    return found


def _fewest(found: Sequence[Term], scope: Scope) -> tuple[Term, ...]:
    """x <= y and x != y are x < y, and what the others imply is left out."""
    whole = scope.given(*found)
    kept = list(dict.fromkeys(_strict(x) if whole.holds(_strict(x)) else x for x in found))
    for condition in list(kept):
        others = [x for x in kept if x != condition]
        linked = [x for x in others if free(x) & free(condition)]
        if scope.given(*linked).holds(condition):
            kept = others
    return tuple(kept)


def _strict(condition: Term) -> Term:
    if isinstance(condition, t.Le):
        return t.Lt(*condition.args)
    return t.Gt(*condition.args) if isinstance(condition, t.Ge) else condition


def supposed(process: Process) -> tuple[Term, ...]:
    """For rates that are arbitrary functions: the total weight and the total flow are finite.

    An assumption is defined, so to say that a series is positive is to say that it converges.
    """
    [variable, *others] = process.model.variables
    is_open = any(isinstance(x, t.Ref) and x.arguments.args for x in subterms(process.guess))
    if others or not is_open or not process.is_scalar(variable.symbol) or process.model.constraints:
        return ()
    flows = (summed(jump, t.mul(process.guess, jump.rate)) for jump in process.jumps)
    terms = (process.guess, *(resolved(x, Scope.of(process).within(process.states)) for x in flows))
    return tuple(t.Gt(t.Sum(x, variable.symbol, variable.lo, variable.hi), ZERO) for x in terms)
