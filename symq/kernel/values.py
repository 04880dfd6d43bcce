"""The value of a term: a polynomial, once every condition in it is decided.

`value` and `decide` raise `Split` when they meet a condition that the context leaves open. They
raise `Stuck` when a term is undefined or out of reach, so a term that has a value is thereby
defined. The rules for each operator register with `rule`, or for a condition with `truth`.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import singledispatch
from typing import TypeVar

from sympy import Rational, Symbol

from . import clock
from . import terms as t
from .context import Context
from .poly import Poly, atom, constant, product, total
from .syntax import kinds
from .terms import ZERO, Term

T = TypeVar("T")
_BINDERS = {t.Sum, t.Prod, t.ForAll, t.Components, t.First}


class Split(Exception):
    """The answer depends on `literal`."""

    def __init__(self, literal: Term) -> None:
        self.literal = literal


class Stuck(Exception):
    """`term` is undefined, or no rule reaches it, at least where `conditions` hold."""

    def __init__(self, problem: str, term: Term, conditions: tuple[Term, ...] = ()) -> None:
        self.problem, self.term, self.conditions = problem, term, conditions


def value(term: Term, context: Context) -> Poly:
    if term not in context.memo:
        clock.tick()
        context.memo[term] = _inherited(value, rule, term, context)
    poly: Poly = context.memo[term]
    return poly


def decide(condition: Term, context: Context) -> bool:
    if (name := ("decide", condition)) not in context.memo:
        context.memo[name] = _inherited(decide, truth, condition, context)
    return bool(context.memo[name])


def _inherited(
    ask: Callable[[Term, Context], T],
    work: Callable[[Term, Context], T],
    term: Term,
    context: Context,
) -> T:
    """An answer from further out holds here too, and is shared by all the cases within."""
    if (
        term.args
        and kinds(term).isdisjoint(_BINDERS)
        and (home := context.home(term)) is not context
    ):
        with suppress(Split, Stuck):
            return ask(term, home)
    return work(term, context)


def normal(term: Term, context: Context) -> Term:
    return value(term, context).term()


def leaf(term: Term, context: Context) -> Poly:
    """The atom `term`, or what it is known to equal."""
    return value(context.pins[term], context) if term in context.pins else atom(term)


def surely(condition: Term, context: Context) -> bool:
    """Whether `condition` is defined and true, without trying cases."""
    try:
        return decide(condition, context)
    except (Split, Stuck):
        return False


def require(condition: Term, context: Context, problem: str, term: Term) -> None:
    if not decide(condition, context):
        raise Stuck(problem, term)


@singledispatch
def rule(term: Term, context: Context) -> Poly:
    match term:
        case Rational():
            return constant(term.p if term.q == 1 else t.fraction(term))
        case Symbol():
            return leaf(term, context)
        case t.Named(_, body):
            return value(body, context)
        case t.Add():
            return total(value(part, context) for part in term.args)
        case t.Mul():
            return product(value(part, context) for part in term.args)
        case t.If(condition, then, otherwise):
            return value(then if decide(condition, context) else otherwise, context)
        case t.Abs(x):
            return value(t.If(t.Ge(x, ZERO), x, t.neg(x)), context)
        case t.Min() | t.Max():
            order, best = t.Le if isinstance(term, t.Min) else t.Ge, term.args[0]
            for other in term.args[1:]:
                if context.proves(order(other, best)) or not decide(order(best, other), context):
                    value(best, context)
                    best = other
            return value(best, context)
    raise Stuck("is no number", term)


@singledispatch
def truth(condition: Term, context: Context) -> bool:
    match condition:
        case t.Named(_, body):
            return decide(body, context)
        case t.Not(inner):
            return not decide(inner, context)
    if condition not in (t.TRUE, t.FALSE):
        raise Stuck("is no condition", condition)
    return condition is t.TRUE
