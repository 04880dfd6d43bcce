"""Saying a condition more plainly: "n - e[i] is a state" is n[i] >= 1."""

from __future__ import annotations

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming
from symq.kernel.normal import Split, Stuck, cases, decide
from symq.kernel.syntax import kinds
from symq.kernel.terms import Term

_INDIRECT = {t.ForAll, t.Shift, t.Insert, t.Remove, t.Replace, t.If}


def simplified(condition: Term, context: Context) -> Term:
    """A condition that is true in the same places. Its simple parts stay as they were written."""
    kept: list[Term] = []
    doubtful: list[Term] = []
    for part in t.operands(t.And, condition):
        try:
            part = _plain(part, context)
        except Stuck:
            doubtful.append(part)
            continue
        if part is t.FALSE:
            return t.FALSE
        if part is not t.TRUE:
            kept.append(part)
            context = assuming([part], context)
    return t.all_of(*kept, *doubtful)


def _plain(part: Term, context: Context) -> Term:
    try:
        return t.TRUE if decide(part, context) else t.FALSE
    except Split:
        found = t.any_of(*(t.all_of(*case) for case in cases(part, context)))
    return found if kinds(part) & _INDIRECT or found in (t.TRUE, t.FALSE) else part
