"""The law of the state at time 0."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import equal, holds
from symq.kernel.normal import Split, decide, normal
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.space import membership
from symq.model.starts import assigned, starts
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported

Point = Mapping[Symbol, Term]

_MOST_VALUES = 30


class Origin(NamedTuple):
    state: Point
    probability: Term


def origins(process: Process, measure: Term, context: Context) -> list[Origin]:
    """The states in which the chain of `measure` may start. Their probabilities are positive."""
    lines, found = starts(process.model, measure), []
    if process.model.multiclass or not all(map(process.is_scalar, process.variables)):
        raise Unsupported("the state has no fixed number of components")
    if not lines or not equal(t.add(*(x.probability for x in lines)), ONE, context):
        raise Unsupported("the probabilities of the starts were not shown to add up to 1")
    for line in lines:
        state = assigned(line.condition) or {}
        values = t.Vector(*state.values())
        inside = substitute(t.all_of(*membership(process.model)), state)
        if state.keys() != process.variables.keys() or process.mentions_state(values):
            raise Unsupported("the start does not give each variable a value")
        if not (is_integer(values) and decide(inside, context)):
            raise Unsupported("the start was not shown to be a state")
        if decide(t.Gt(line.probability, ZERO), context):
            found.append(Origin({x: state[x] for x in process.variables}, line.probability))
        elif not equal(line.probability, ZERO, context):
            raise Unsupported("the probability of a start may be negative")
    return found


def is_listed(state: Point, context: Context) -> bool:
    return all(normal(x, context).is_Integer for x in state.values())


def listed(state: Point, context: Context) -> tuple[int, ...]:
    """The state in numbers. A parameter with a few values is taken one value at a time."""
    values = [normal(x, context) for x in state.values()]
    for symbol in sorted(free(t.Vector(*values)), key=str):
        [some] = context.sample([symbol]) or [0]
        near = (t.number(some + x) for x in (-_MOST_VALUES, _MOST_VALUES))
        if not holds(t.between(next(near), symbol, next(near)), context):
            raise Unsupported(f"the start depends on {symbol}, which has too many values to list")
        while not holds(t.Ge(symbol, t.number(some)), context):
            some -= 1
        raise Split(t.Eq(symbol, t.number(some)))
    return tuple(map(int, values))
