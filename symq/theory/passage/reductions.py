"""Variances, conditional means and deadlines from a start, in terms of plain means."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import plain, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.measures import Hit, Query, Return, query
from symq.theory.chain.process import Process
from symq.theory.passage.first_step import Reading
from symq.theory.passage.formulas import Series
from symq.theory.passage.parts import has_deadline, has_time
from symq.theory.quantity import Quantity, known, may_be_infinite
from symq.theory.theorem import Theorem, Unsupported, inference

_MIRRORED = {t.Gt: t.Lt, t.Ge: t.Le, t.Lt: t.Gt, t.Le: t.Ge, t.Eq: t.Eq, t.Ne: t.Ne}
# A sum of multiples of the indicators that one time is at most a deadline. None is no deadline.
Steps = list[tuple[int, Term | None]]


def like(asked: Query, kind: str, argument: Term, given: Term = t.TRUE) -> Term:
    return query(kind, argument, given, asked.seen.args, asked.time, asked.start)


def moments(asked: Query) -> tuple[Term, Term]:
    """The two that a variance is made of."""
    square = t.Pow(asked.argument, t.number(2))
    return like(asked, "mean", asked.argument, asked.given), like(
        asked, "mean", square, asked.given
    )


def formula(asked: Query, process: Process) -> Term | None:
    """In terms of simpler measures, if it is not one of the simplest."""
    if asked.kind == "var":
        first, second = moments(asked)
        return t.sub(second, t.Pow(first, t.number(2)))
    if asked.given is not t.TRUE:
        join = t.all_of if asked.kind == "prob" else t.when
        both = like(asked, asked.kind, join(asked.given, asked.argument))
        return t.div(both, like(asked, "prob", asked.given))
    if asked.kind == "prob" and has_deadline(asked.argument):
        found = _by_deadlines(asked, process)
        return None if found == asked else found
    return None


def _by_deadlines(asked: Query, process: Process) -> Term:
    [time, *others] = (x for x in subterms(asked.argument) if isinstance(x, Hit | Return))
    if others:
        raise Unsupported("a deadline can be put on only one time")

    def chance(deadline: Term | None) -> Term:
        if deadline is None:
            return ONE
        return like(asked, "prob", (t.Lt if deadline is INFINITY else t.Le)(time, deadline))

    totals: dict[Term | None, int] = {}
    for sign, deadline in _steps(asked.argument, time, process):
        totals[deadline] = totals.get(deadline, 0) + sign
    ordered = sorted(totals.items(), key=lambda x: -x[1])
    return t.add(*(t.mul(t.number(a), chance(x)) for x, a in ordered if a))


def _steps(event: Term, time: Term, process: Process) -> Steps:
    def both(first: Steps, second: Steps) -> Steps:
        return [(a * b, _earlier(x, y, process.parameters)) for a, x in first for b, y in second]

    match event := plain(event):
        case t.And():
            return reduce(both, (_steps(x, time, process) for x in event.args))
        case t.Or():
            return _steps(t.Not(t.all_of(*map(t.negate, event.args))), time, process)
        case t.Compare(left, right) if plain(right) == time and not has_time(left):
            return _steps(_MIRRORED[type(event)](right, left), time, process)
        case t.Not() | t.Gt() | t.Ge() | t.Ne():
            return [(1, None), *((-a, x) for a, x in _steps(t.negate(event), time, process))]
        case t.Eq(left, right):
            below = _steps(t.Lt(left, right), time, process)
            return [*_steps(t.Le(left, right), time, process), *((-a, x) for a, x in below)]
        case t.Le(left, right) if plain(left) == time and not has_time(right):
            return [(1, None if right is INFINITY else right)]
        case t.Lt(left, right) if plain(left) == time and not has_time(right):
            return _before(right, process)
    raise Unsupported("hitting times can be compared with one another, or with a deadline")


def _before(deadline: Term, process: Process) -> Steps:
    """In continuous time, a hitting time has no atom but at 0."""
    context = process.parameters
    if deadline is INFINITY or (
        not process.model.discrete and holds(t.Gt(deadline, ZERO), context)
    ):
        return [(1, deadline)]
    if holds(t.Le(deadline, ZERO), context):
        return []
    if process.model.discrete and holds(t.Eq(t.Floor(deadline), deadline), context):
        return [(1, t.plus(deadline, -1))]
    raise Unsupported("the deadline was not shown to be positive, and a whole number of steps")


def _earlier(a: Term | None, b: Term | None, context: Context) -> Term | None:
    if a is None or b is None or INFINITY in (a, b):
        return b if a is None or (a is INFINITY and b is not None) else a
    for first, second in ((a, b), (b, a)):
        if holds(t.Le(first, second), context):
            return first
    raise Unsupported("it is not known which of two deadlines comes first")


@inference()
def reduction(process: Process, asked: Query, theorem: Theorem[Quantity]) -> Quantity:
    """`theorem` is on its formula. A limit may exist although those of its parts do not."""
    if (simpler := formula(asked, process)) is None:
        raise Unsupported("it has no simpler form")
    found = known(process, theorem, simpler)
    if found.undefined and (asked.time is INFINITY or asked.kind == "var"):
        raise Unsupported("the limits of its parts do not settle it")
    why = found.undefined and "its condition has probability 0"
    return replace(found, measure=asked, undefined=why, method="reduction", evidence=simpler)


@inference()
def endless_variance(
    process: Process, asked: Query, first: Theorem[Quantity], second: Theorem[Quantity]
) -> Quantity:
    """The variance of a time is infinite wherever its second moment is."""
    mean, square = (known(process, *x) for x in zip((first, second), moments(asked), strict=True))
    conditions = tuple(dict.fromkeys(mean.conditions + square.conditions))
    if asked.kind != "var" or asked.time is INFINITY or None in (mean.value, square.value):
        raise Unsupported("its moments are not known exactly")

    def variance(a: Term, b: Term, context: Context) -> Term:
        choice = next((x for x in (b, a) if isinstance(x, t.If) and may_be_infinite(x)), None)
        if b is INFINITY or choice is None:
            return INFINITY if INFINITY in (a, b) else t.sub(b, t.Pow(a, t.number(2)))
        tests, found = (choice.condition, t.negate(choice.condition)), []
        for test, side in zip(tests, choice.args[1:], strict=True):
            if not holds(t.negate(test), context):
                pair = (a, side) if choice is b else (side, b)
                found.append(variance(*pair, assuming([test], context)))
        return found[0] if len(set(found)) == 1 else t.If(choice.condition, *found)

    value = variance(mean.value, square.value, assuming(conditions, process.parameters))
    simpler = formula(asked, process)
    return Quantity(asked, value, conditions=conditions, method="reduction", evidence=simpler)


@inference(uses="the variance of a sum of independent times")
def by_stages(process: Process, asked: Query, theorem: Theorem[Quantity]) -> Quantity:
    """A chain that can only move on waits in each state for an exponential or geometric time."""
    mean = known(process, theorem, moments(asked)[0])
    is_time = asked.kind == "var" and isinstance(plain(asked.argument), Hit)
    match [x.working for x in mean.evidence] if is_time and mean.method == "first_step" else None:
        case [[(t.ONE, Reading(state=state, source=Series(line=line)))]] if line.is_pure:
            stays = t.sub(ONE, line.toward) if process.model.discrete else ONE
            each = line.written(t.div(stays, line.toward), line.along(1))
            value = line.gathered(each, line.distance(*state.values()))
            return replace(mean, measure=asked, value=value, method="reduction", evidence=None)
    raise Unsupported("the chain can step back")
