"""Whether a hypothesis `for any v` holds of functions that are given by formulas.

No evaluation reaches every v, so the numbers are put in and the kernel is asked.
"""

from __future__ import annotations

from functools import lru_cache

from sympy import Symbol

from symq.kernel import equality
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.syntax import free, kinds, mapped, plain, substitute, subterms
from symq.kernel.terms import Term
from symq.model import evaluate as exactly
from symq.model import exact
from symq.model.evaluate import Values, evaluate, span
from symq.model.exact import Undecided, Undefined
from symq.model.family import Family

_JOIN = {t.Sum: (t.Add, t.ZERO), t.Prod: (t.Mul, t.ONE), t.ForAll: (t.And, t.TRUE)}


def arbitrary(term: Term) -> list[Symbol]:
    """The indices in `term` that stand for any argument."""
    parts = subterms(term) if t.ForAll in kinds(term) else ()
    return [x.index for x in parts if isinstance(x, t.ForAll) and not x.index.is_integer]


def holds(condition: Term, values: Values) -> bool:
    """Whether `condition` is defined and true."""
    if not arbitrary(condition):
        return exactly.holds(condition, values)
    try:
        if _is_shown(_opened(condition, values)):
            return True
    except Undefined:
        pass
    raise Undecided("a hypothesis was not shown for every argument")


@lru_cache(maxsize=256)
def _is_shown(statement: Term) -> bool:
    return all(equality.holds(x, Context()) for x in t.operands(t.And, statement))


def _opened(condition: Term, values: Values, depth: int = 0) -> Term:
    """`condition` without its quantifiers. Only an arbitrary argument is left as a symbol."""
    match condition := plain(condition):
        case t.And():
            return t.all_of(*(_opened(x, values, depth) for x in condition.args))
        case t.ForAll(body, index) if not index.is_integer:
            return _opened(substitute(body, {index: Symbol(f"#any{depth}")}), values, depth + 1)
        case t.ForAll():
            return t.all_of(*(_opened(x, values, depth) for x in _cases(condition, values)))
    return _with_numbers(condition, values)


def _cases(term: t.Binder, values: Values) -> list[Term]:
    points = span(term.lo, term.hi, values)
    return [substitute(term.body, {term.index: t.number(k)}) for k in points]


def _with_numbers(term: Term, values: Values) -> Term:
    match term := plain(term):
        case Symbol() if term in values:
            return exact.constant(values[term])
        case t.Ref(name, indices, arguments):
            family = values[name]
            if free(term) <= values.keys():
                return exact.constant(evaluate(term, values))
            if not (isinstance(family, Family) and family.reach < 0):
                raise Undecided(f"{name} is not given by a formula")
            places = dict(zip(family.formal, indices.args + arguments.args, strict=True))
            limits = (x for x in family.parameter.ranges if x.index.is_integer)
            if not evaluate(substitute(t.within(limits), places), values):
                raise Undefined(f"{name} has no such member")
            return _with_numbers(substitute(family.far_out(), places), values)
        case t.Binder():
            if type(term) not in _JOIN or not term.index.is_integer:
                raise Undecided("a range cannot be written out")
            join, unit = _JOIN[type(term)]
            return join(unit, *(_with_numbers(x, values) for x in _cases(term, values)))
    return mapped(term, lambda x: _with_numbers(x, values))
