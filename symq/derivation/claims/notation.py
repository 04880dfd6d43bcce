"""Changes of notation throughout a section, made after its steps have been checked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import is_dataclass, replace
from typing import Any, TypeVar

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.measures import Mean, Prob
from symq.model.model import Model
from symq.theory.chain.process import Process
from symq.theory.notation import CHANCE, EXPECTED
from symq.theory.statements import Formula

T = TypeVar("T")


def throughout(item: T, change: Callable[[Any], Any]) -> T:
    """`item` with `change` made to each of its parts, from the inside out. Models are left."""
    new: Any = item
    if isinstance(item, dict):
        new = {key: throughout(x, change) for key, x in item.items()}
    elif type(new) is tuple:
        new = tuple(throughout(x, change) for x in new)
    elif is_dataclass(item) and not isinstance(item, type | Model | Process):
        new = replace(item, **{name: throughout(x, change) for name, x in vars(item).items()})
    changed: T = change(new)
    return changed


class _Applied:
    """A measure that a template may still take for a function of one argument."""

    arguments = property(lambda self: t.Vector(*self.args))


class _Mean(_Applied, Mean):
    pass


class _Prob(_Applied, Prob):
    pass


def as_measures(term: Any) -> Any:
    """With E(...) and P(...) as the measures of a model are printed."""
    if not isinstance(term, t.Node):
        return term
    if isinstance(term, t.Ref) and term.name in (CHANCE, EXPECTED):
        return (_Prob if term.name == CHANCE else _Mean)(*term.arguments.args)
    return type(term)(*map(as_measures, term.args))


def said_once(process: Process, row: Any) -> Any:
    """A formula for q(0) needs no condition n = 0."""
    if not isinstance(row, Formula):
        return row
    gone = process.variables.keys() - free(t.Vector(row.left, row.right))

    def is_plain(part: Term) -> bool:
        others = t.all_of(*(x for x in t.operands(t.And, row.condition) if x != part))
        return isinstance(part, t.Eq) and part.left in gone - free(others)

    kept = (x for x in t.operands(t.And, row.condition) if not is_plain(x))
    return replace(row, condition=t.all_of(*kept))
