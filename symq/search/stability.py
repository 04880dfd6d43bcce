"""When a weight has a finite total, and which nodes of a network are overloaded."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import free, is_discrete, subterms
from symq.kernel.terms import INFINITY, ZERO, Term
from symq.measures.law import groups, part_of
from symq.measures.table import Queue, queues
from symq.model.folding import closed, fold
from symq.search.traffic import migration, routing, throughputs
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import comparison, tidy
from symq.theory.chain import state_space
from symq.theory.chain.graphs import reached
from symq.theory.chain.jumps import summed
from symq.theory.chain.process import Process, factors
from symq.theory.solution import Overload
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


def gathers(process: Process) -> bool:
    """Whether every customer of a network can get to one place, so that all states lead to one."""
    if (network := process.model.network) is None or (found := migration(process)) is None:
        return False
    routes = [x for x in found.events if x.source is not None]
    arrows = [
        x[:2]
        for x in routes
        if holds(t.Gt(x.accepted, ZERO), assuming([t.Gt(x.source, ZERO)], process.states))
    ]
    places = [None] if network.population is None else list(process.variables)
    back = [(target, source) for source, target in arrows]
    return any(reached([place], back) >= process.variables.keys() for place in places)


def overloads(process: Process, scope: Scope) -> Iterator[Overload]:
    """The nodes of an open network that are offered at least the work they can do."""
    model, found = process.model, migration(process)
    if found is None or model.constraints or any(x.hi is not INFINITY for x in model.variables):
        return
    shares = routing(found, scope)
    if shares and (flows := throughputs(shares, list(process.variables), scope)):
        for queue in queues(process):
            yield from _overload(queue, flows[queue.symbol], scope)


def _overload(queue: Queue, flow: Term, scope: Scope) -> Iterator[Overload]:
    if queue.servers is not None and queue.servers is not INFINITY:
        work = tidy(t.div(flow, queue.rate), scope)
        if scope.holds(t.Ge(work, queue.servers)):
            needed = t.plus(fold(t.Floor, (work,)), 1) if closed(work) is not None else None
            yield Overload(queue.symbol.name, tidy(t.div(work, queue.servers), scope), needed)
