"""Taking on facts, and sorting out the equations among them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

from . import terms as t
from .context import Context
from .elimination import pinned
from .relations import Equation
from .syntax import free, is_discrete, kinds, substitute
from .terms import ZERO, Range, Term
from .values import Split, Stuck, normal, value

_OPAQUE = {
    t.Sum, t.Prod, t.Factorial, t.Exp, t.Log, t.Binomial, t.Shift, t.Vector, t.Mod, t.Floor,
    t.Components,
}  # fmt: skip


def assuming(facts: Iterable[Term], context: Context) -> Context:
    """`context` in which the `facts` are defined and true."""
    stated = tuple(part for fact in facts for part in _parts(fact))
    if (name := ("assuming", stated)) not in context.memo:
        context.memo[name] = _taken_on(stated, context)
    inner: Context = context.memo[name]
    return inner


def _taken_on(stated: tuple[Term, ...], context: Context) -> Context:
    context = context.given(*stated, *(x for fact in stated for x in _divisors(fact)))
    # Z3 knows an opaque atom only by its spelling, so it needs the normal one.
    opaque = (fact for fact in stated if _OPAQUE & kinds(fact) or _has_power(fact))
    context = context.given(*(_respelt(fact, context) for fact in opaque))
    for fact in stated:
        if isinstance(fact, t.Eq) and is_discrete(fact):
            context = pinned(fact, context)
    return context


def _has_power(term: Term) -> bool:
    own = isinstance(term, t.Pow) and not term.exponent.is_Integer
    return own or (t.Pow in kinds(term) and any(map(_has_power, term.args)))


def _parts(fact: Term) -> Iterator[Term]:
    match fact:
        case t.Named(_, body):
            yield from _parts(body)
        case t.And():
            yield from (part for conjunct in fact.args for part in _parts(conjunct))
        case t.ForAll(body):
            yield from (t.ForAll(part, *fact.args[1:]) for part in _parts(body))
        case _ if fact is not t.TRUE:
            yield fact


def _divisors(term: Term) -> Iterator[Term]:
    """A fact is defined, so what it divides by is not zero."""
    match term:
        case t.ForAll(body):
            yield from (t.ForAll(x, *term.args[1:]) for x in _divisors(body))
        case t.Pow(base, exponent) if exponent.is_Integer and exponent.p < 0 and free(base):
            yield t.Ne(base, ZERO)
        case t.Named(_, body):
            yield from _divisors(body)
        case t.Compare() | t.Add() | t.Mul():
            yield from (x for part in term.args for x in _divisors(part))


def _opened(fact: Term, context: Context) -> tuple[Term, tuple[Range, ...], Context]:
    """The body of a fact, with indices that no other term has."""
    ranges: tuple[Range, ...] = ()
    while isinstance(fact, t.ForAll):
        index = t.integer(f"#all{len(ranges)}") if fact.index.is_integer else fact.index
        ranges += (Range(index, fact.lo, fact.hi),)
        context = context.given(t.within(ranges[-1:]))
        fact = substitute(fact.body, {fact.index: index})
    return fact, ranges, context


def _respelt(fact: Term, context: Context) -> Term:
    body, ranges, inner = _opened(fact, context)
    if isinstance(body, t.Compare):
        with suppress(Split, Stuck):
            return t.over(t.ForAll, type(body)(*(normal(x, inner) for x in body.args)), ranges)
    return t.TRUE


def _stated_equations(context: Context) -> tuple[Term, ...]:
    if "stated equations" not in context.memo:
        own = (x for x in context.facts if _equation(t.unbind(t.ForAll, x)[0]))
        earlier = _stated_equations(context.parent) if context.parent else ()
        context.memo["stated equations"] = (*earlier, *own)
    found: tuple[Term, ...] = context.memo["stated equations"]
    return found


def _equation(fact: Term) -> tuple[Term, Term] | None:
    """(condition, equation), for "a = b" and for "i = j or a = b"."""
    *excuses, last = t.operands(t.Or, fact) or (fact,)
    if not isinstance(last, t.Eq) or (excuses and is_discrete(last)):
        return None
    return t.all_of(*map(t.negate, excuses)), last


def _is_solvable(fact: Term) -> bool:
    return isinstance(fact, t.Eq) and not is_discrete(fact)


def solved(context: Context) -> Context:
    """`context` with each equation between reals solved for one atom, where that can be done.

    That is kept for last, since an eliminated atom has lost its known sign.
    """
    facts = tuple(filter(_is_solvable, _stated_equations(context)))
    if not facts:
        return context
    if "solved" not in context.memo:
        # Solve once, in the context that states them: further pins of integers cannot clash.
        owner = next(x for x in context.chain() if facts[-1] in x.facts)
        if owner is context:
            result = context
            for fact in facts:
                result = pinned(fact, result)
        else:
            reals = {a: b for a, b in solved(owner).pins.items() if not is_discrete(a)}
            result = context.given(pins={**reals, **context.pins})
        context.memo["solved"] = result
    found: Context = context.memo["solved"]
    return found


def equations(context: Context) -> list[Equation]:
    """The equations that hold here, in normal form. Too many would swamp the search."""
    if "equations" not in context.memo:
        found = {}
        facts = _stated_equations(context)
        for fact in facts if len(facts) <= 24 else [x for x in facts if not _is_solvable(x)][:24]:
            body, ranges, inner = _opened(fact, context)
            condition, equation = _equation(body) or (t.FALSE, body)
            with suppress(Split, Stuck):
                difference = value(t.sub(*equation.args), inner.given(condition)).expanded()
                found[difference, ranges] = Equation(difference, ranges, condition, fact)
        context.memo["equations"] = [x for x in found.values() if x.difference]
    result: list[Equation] = context.memo["equations"]
    return result


def are_solved(context: Context) -> bool:
    """Whether `solved` has used every equation."""
    with suppress(Split, Stuck):
        return not any(
            x.ranges or value(x.difference.term(), solved(context)).numerator()
            for x in equations(context)
        )
    return False
