"""What a model takes for granted, as conditions: on its parameters, and on its state."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from symq.kernel.syntax import free, fresh
from symq.kernel.terms import (
    ONE,
    TRUE,
    At,
    ForAll,
    Len,
    Range,
    Term,
    Vector,
    between,
    integer,
    over,
)
from symq.model.model import Condition, Model, Parameter, Variable


def hypotheses(model: Model) -> tuple[Term, ...]:
    """The conditions that the parameters were declared with, then the assumptions."""
    return _informative(
        (*map(declaration, model.parameters), *(a.condition for a in model.assumptions))
    )


def membership(model: Model) -> tuple[Term, ...]:
    """The conditions that make the state variables a state: bounds, then constraints."""
    return _informative((*map(bounds, model.variables), *(c.condition for c in model.constraints)))


def declaration(parameter: Parameter) -> Term:
    return _for_all(parameter.condition, parameter.ranges)


def bounds(variable: Variable) -> Term:
    symbol, lo, hi, ranges = variable.symbol, variable.lo, variable.hi, variable.ranges
    item = At(symbol, Vector(*(r.index for r in ranges))) if ranges else symbol
    if variable.sequence:
        place = fresh(integer("i"), free(Vector(item, lo, hi, *(x for r in ranges for x in r))))
        item, ranges = At(item, Vector(place)), (*ranges, Range(place, ONE, Len(item)))
    return _for_all(between(lo, item, hi), ranges)


def _for_all(condition: Term, ranges: Iterable[Range]) -> Term:
    return TRUE if condition is TRUE else over(ForAll, condition, ranges)


def _informative(conditions: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(condition for condition in conditions if condition is not TRUE)


def assumed(model: Model, conditions: Iterable[Term]) -> Model:
    """`model` with further hypotheses."""
    return replace(model, assumptions=(*model.assumptions, *map(Condition, conditions)))
