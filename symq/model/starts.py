"""Where a chain starts. A start is a condition that gives each state variable a value."""

from __future__ import annotations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import plain
from symq.kernel.terms import Term
from symq.model.measures import ABSENT, Query
from symq.model.model import Model, Start


def starts(model: Model, measure: Term | None = None) -> tuple[Start, ...]:
    """The start that `measure` names for itself, or else those of the model."""
    if isinstance(measure, Query) and measure.start != ABSENT:
        return (Start(measure.start),)
    return model.starts


def assigned(condition: Term) -> dict[Symbol, Term] | None:
    """The value of each variable. None if a vector is not written out, or one is named twice."""
    values: dict[Symbol, Term] = {}
    for part in t.operands(t.And, condition):
        if not isinstance(part, t.Eq) or not (symbol := plain(part.left)).is_Symbol:
            return None
        if values.setdefault(symbol, part.right) != part.right:
            return None
    return values
