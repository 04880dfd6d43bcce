"""When a weight has a finite total, and why some chains have no stationary distribution."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, product

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.convergence import convergence
from symq.kernel.equality import assuming, holds
from symq.kernel.finite import reached
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import free, is_discrete, substitute, subterms
from symq.kernel.terms import INFINITY, ZERO, Term
from symq.model.folding import closed, fold
from symq.model.space import membership
from symq.prover import extent
from symq.prover.descent import has_root
from symq.prover.explosion import by_rates, reuter
from symq.prover.irreducible import connected
from symq.prover.iterated import iterated
from symq.prover.jumps import Unsupported, after, summed
from symq.prover.normalised import is_positive
from symq.prover.obligations import Unproved
from symq.prover.process import Process, factors
from symq.prover.verdicts import succeeds
from symq.solver.law import groups, part_of
from symq.solver.scope import Scope
from symq.solver.solution import Overload
from symq.solver.stretches import resolved
from symq.solver.table import Queue, queues
from symq.solver.tidy import comparison, tidy
from symq.solver.traffic import migration, routing, throughputs

_MOST_CONDITIONS = 6
# The obstacles that a condition on the parameters can remove.
_CURABLE = ("converge", "divides by zero")


def conditions(process: Process, weight: Term, scope: Scope) -> tuple[Term, ...] | None:
    """Those under which `weight` is defined and its series converge. None if some series may not."""
    found: list[Term] = []
    for group in groups(process, factors(weight)):
        part, own = part_of(process, weight, group)
        found += cures(own, part.states, found, scope) or ()
        if not extent.is_finite(part):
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
    whole, strict = scope.given(*found), {t.Le: t.Lt, t.Ge: t.Gt}
    tried = ((x, strict.get(type(x), type(x))(*x.args)) for x in found)
    kept = list(dict.fromkeys(new if whole.holds(new) else old for old, new in tried))
    for condition in list(kept):
        others = [x for x in kept if x != condition]
        linked = [x for x in others if free(x) & free(condition)]
        if scope.given(*linked).holds(condition):
            kept = others
    return tuple(kept)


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


def is_connected(process: Process) -> bool:
    """Whether a stationary distribution would have to be a multiple of the balanced guess.

    No flow of a positive balanced measure enters a recurrent class from outside. So that class is
    everything once it is linked to every state, and on it such a measure is unique.
    """
    return is_positive(process) and (has_root(process) or connected(process, True) is not None)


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


def diverges(process: Process) -> bool:
    """Whether, for all admissible parameters, the guess has no finite sum along some ray."""
    k, inside = t.integer("#step"), t.all_of(*membership(process.model))
    if any(x.ranges or x.sequence for x in process.model.variables):
        return False
    context, rays = process.parameters, []
    for state, x, step in product(
        islice(extent.states(process), 8), process.variables, (k, t.neg(k))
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
    with suppress(Unproved, Unsupported):
        return (
            len(process.variables) == 1
            and not succeeds(by_rates, process)
            and convergence(reuter(process), process.parameters) is True
        )
    return False


def escaping(process: Process) -> Term | None:
    """A variable that never falls and can always rise, so that every state is left for good."""
    for x in (x.symbol for x in process.model.variables if not (x.ranges or x.sequence)):
        if all(holds(t.Ge(after(x, jump), x), process.during(jump)) for jump in process.jumps):
            rising = (summed(j, j.rate, t.Gt(after(x, j), x)) for j in process.jumps)
            if holds(t.Gt(t.add(*rising), ZERO), process.states):
                return x
    return None


def overloads(process: Process, scope: Scope) -> Iterator[Overload]:
    """The nodes of an open network that are offered at least the work they can do."""
    model, found = process.model, migration(process)
    if found is None or model.constraints or any(x.hi is not INFINITY for x in model.variables):
        return
    shares = routing(found, scope)
    flows = shares and throughputs(shares, list(process.variables), scope)
    for queue in queues(process) if flows else ():
        with suppress(Stuck):
            yield from _overload(queue, flows[queue.symbol], scope)  # type: ignore[index]


def _overload(queue: Queue, flow: Term, scope: Scope) -> Iterator[Overload]:
    if queue.servers is not None and queue.servers is not INFINITY:
        work = tidy(t.div(flow, queue.rate), scope)
        if scope.holds(t.Ge(work, queue.servers)):
            needed = t.plus(fold(t.Floor, (work,)), 1) if closed(work) is not None else None
            yield Overload(queue.symbol.name, tidy(t.div(work, queue.servers), scope), needed)
