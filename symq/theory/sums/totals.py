"""The sum of a term over the state space, for all admissible parameters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import free, fresh, plain, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.model import Model
from symq.theory.chain.process import Process, factors
from symq.theory.chain.state_space import is_bounded
from symq.theory.sums.iterated import Iterated, iterated

_MOST_CASES = 2


def total(model: Model, term: Term) -> Term | None:
    """The sum of `term` over all states, if the kernel shows that it converges absolutely.

    `term` is in the variables of `model`, so both or neither must be unrolled.
    """
    return _total(Process(model), term, ())


def _total(process: Process, term: Term, ranges: tuple[Range, ...]) -> Term | None:
    """By Tonelli's theorem if `term` is of one sign, or else part by part."""
    inside = [t.within(ranges)]
    outer, states = (assuming(inside, x) for x in (process.parameters, process.states))
    parts = factors(term)
    signed = [x for x in parts if process.mentions_state(x) and not _has_one_sign(x, states)]
    if not signed or _has_one_sign(term, states):
        for way in iterated(process, term, outer):
            with suppress(Stuck):
                return closed(way, outer).term
    for part in (*signed, *filter(process.mentions_state, parts)):
        others = list(parts)
        others.remove(part)
        if isinstance(summed := plain(part), t.Sum) and _is_fixed(summed, process):
            used = (*ranges, *(x for each in process.model.variables for x in each.ranges))
            index = fresh(summed.index, {*process.names, *free(term), *(x.index for x in used)})
            limits = Range(index, summed.lo, summed.hi)
            body = t.mul(*others, substitute(summed.body, {summed.index: index}))
            inner = _total(process, body, (*ranges, limits))
            return None if inner is None else _closed(t.Sum(inner, *limits), outer)
        if summands := list(_summands(plain(part), part in signed)):
            totals = [_total(process, t.mul(*others, x), ranges) for x in summands]
            return None if None in totals else t.add(*totals)
    return None


def _has_one_sign(term: Term, context: Context) -> bool:
    return any(holds(order(term, ZERO), context) for order in (t.Ge, t.Le))


def _is_fixed(term: t.Sum, process: Process) -> bool:
    ends = t.Vector(term.lo, term.hi)
    return is_bounded(Range(*term.args[1:])) and not process.mentions_state(ends)


def _summands(term: Term, signed: bool) -> Iterator[Term]:
    match term:
        case t.Add():
            yield from term.args
        case t.If(condition, then, otherwise) if otherwise is not ZERO:
            yield from (t.when(condition, then), t.when(t.negate(condition), otherwise))
        case _ if signed and not isinstance(term, t.If):
            yield from (t.when(order(term, ZERO), term) for order in (t.Ge, t.Lt))


def closed(way: Iterated, context: Context) -> Iterated:
    """With each series added up as far as that goes. Raises Stuck unless all of them converge."""
    if way.conditions:
        return Iterated((_closed(way.term, context),), lemmas=way.lemmas)
    return replace(way, factors=tuple(_closed(x, context) for x in way.factors))


def _closed(term: Term, context: Context) -> Term:
    *others, last = branches(term, context)
    if len(others) >= _MOST_CASES or isinstance(term, t.Named):
        return term
    result = last.value.term()
    for guard, poly in reversed(others):
        result = t.If(t.all_of(*guard), poly.term(), result)
    return result
