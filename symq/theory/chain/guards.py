"""Saying a condition more plainly: "n - e[i] is a state" is n[i] >= 1."""

from __future__ import annotations

from collections.abc import Container

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Split, Stuck, cases, decide, is_defined
from symq.kernel.syntax import kinds, plain, subterms
from symq.kernel.terms import Term

CHOICES = {t.If, t.Min, t.Max, t.Abs}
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
    for part in [x for x in kept[:-1] if kinds(x) & {t.Sum, t.ForAll}]:
        others = [x for x in kept if x != part]
        if _follows(part, others, outer):
            kept = others
    return t.all_of(_without_cases(t.all_of(*kept), outer), *doubtful)


def _follows(part: Term, others: list[Term], context: Context) -> bool:
    """Whether `others` have a meaning without `part`, and imply it."""
    rest = t.all_of(*others)
    return is_defined(t.when(rest, t.ONE), context) and assuming([rest], context).proves(part)


def _without_cases(condition: Term, context: Context) -> Term:
    """The comparisons in `condition` that always hold with it, if they are enough."""
    if t.Or not in kinds(condition):
        return condition
    literals = [x for x in subterms(condition) if isinstance(x, t.Compare) and t.Or not in kinds(x)]
    stated = t.operands(t.And, condition)
    needed = t.all_of(
        *(
            x
            for x in dict.fromkeys(literals)
            if x in stated or holds(t.implies(condition, x), context)
        )
    )
    return (
        simplified(needed, context) if holds(t.implies(needed, condition), context) else condition
    )


def _plain(part: Term, context: Context) -> Term:
    try:
        return t.TRUE if decide(part, context) else t.FALSE
    except Split:
        found = t.any_of(*(t.all_of(*case) for case in cases(part, context)))
    return found if kinds(part) & _INDIRECT or found in (t.TRUE, t.FALSE) else part


def pruned(condition: Term, context: Context) -> Term:
    """`condition` without the parts that are known."""
    parts = [x for x in t.operands(t.And, condition) if not holds(x, context)]
    return t.FALSE if any(holds(t.negate(x), context) for x in parts) else t.all_of(*parts)


def resolved(term: Term, context: Context, opaque: Container[Term] = ()) -> Term:
    """`term` with each choice made that is the same throughout the context."""
    if not CHOICES & kinds(term) or term in opaque:
        return term
    options: tuple[tuple[Term, Term], ...] = ()
    match plain(term):
        case t.If(condition, then, otherwise):
            known = pruned(condition, context)
            if known in (t.TRUE, t.FALSE):
                return resolved(then if known is t.TRUE else otherwise, context, opaque)
            sides = ((then, known), (otherwise, t.negate(known)))
            return t.If(known, *(resolved(x, assuming([y], context), opaque) for x, y in sides))
        case t.Min(args=(a, b)):
            options = ((a, t.Le(a, b)), (b, t.Le(b, a)))
        case t.Max(args=(a, b)):
            options = ((a, t.Ge(a, b)), (b, t.Ge(b, a)))
        case t.Abs(a):
            options = ((a, t.Ge(a, t.ZERO)), (t.neg(a), t.Le(a, t.ZERO)))
    for chosen, condition in options:
        if holds(condition, context):
            return resolved(chosen, context, opaque)
    return type(plain(term))(*(resolved(x, context, opaque) for x in plain(term).args))
