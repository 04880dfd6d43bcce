"""Saying a condition more plainly: "n - e[i] is a state" is n[i] >= 1."""

from __future__ import annotations

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Split, Stuck, cases, decide
from symq.kernel.syntax import kinds, subterms
from symq.kernel.terms import Term

_INDIRECT = {t.ForAll, t.Shift, t.Insert, t.Remove, t.Replace, t.If}


def simplified(condition: Term, context: Context) -> Term:
    """A condition that is true in the same places. Its simple parts stay as they were written."""
    outer = context
    kept: list[Term] = []
    doubtful: list[Term] = []
    # A part that is undefined by itself gets a second turn, when the others are known.
    turns = [(part, True) for part in t.operands(t.And, condition)]
    for part, is_first in turns:
        try:
            part = _plain(part, context)
        except Stuck:
            turns += [(part, False)] * is_first
            doubtful += [part] * (not is_first)
            continue
        if part is t.FALSE:
            return t.FALSE
        if part is not t.TRUE:
            kept.append(part)
            context = assuming([part], context)
    return t.all_of(_without_cases(t.all_of(*kept), outer), *doubtful)


def _without_cases(condition: Term, context: Context) -> Term:
    """The comparisons in `condition` that always hold with it, if they are enough."""
    if t.Or not in kinds(condition):
        return condition
    literals = [x for x in subterms(condition) if isinstance(x, t.Compare) and t.Or not in kinds(x)]
    needed = t.all_of(*(x for x in literals if holds(t.implies(condition, x), context)))
    return (
        simplified(needed, context) if holds(t.implies(needed, condition), context) else condition
    )


def _plain(part: Term, context: Context) -> Term:
    try:
        return t.TRUE if decide(part, context) else t.FALSE
    except Split:
        found = t.any_of(*(t.all_of(*case) for case in cases(part, context)))
    return found if kinds(part) & _INDIRECT or found in (t.TRUE, t.FALSE) else part
