"""Measures of a chain in equilibrium, as inert terms. They occur only in `find` lines."""

from __future__ import annotations

from collections.abc import Iterator

from sympy.core.symbol import Str

from symq.kernel.terms import Node, Term, Unary, Vector
from symq.model.model import Events

# In the indices of a Flow, every value.
ANY: Term = Str("*")


class Mean(Unary):
    """The expectation of a function of the state."""


class Prob(Node):
    """The probability of a condition on the state."""

    __match_args__ = ("condition",)
    condition: Term


class Flow(Node):
    """How often some events happen in unit time. Build it with `flow`."""

    __match_args__ = ("label", "indices")
    label: Str
    indices: Vector

    @property
    def events(self) -> Events:
        return Events(self.label.name, tuple(None if i == ANY else i for i in self.indices.args))


def flow(events: Events) -> Flow:
    return Flow(Str(events.label), Vector(*(ANY if i is None else i for i in events.indices)))


MEASURES = frozenset((Mean, Prob, Flow))


def outermost_measures(term: Term) -> Iterator[Term]:
    if type(term) in MEASURES:
        yield term
    else:
        yield from (x for part in term.args for x in outermost_measures(part))
