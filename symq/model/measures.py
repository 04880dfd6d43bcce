"""Measures of a chain, as inert terms. They occur only in `find` lines.

A Mean, Prob or Flow is taken in equilibrium. With a clause or a random time, it is a Query.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sympy import Symbol
from sympy.core.symbol import Str

from symq.kernel.syntax import kinds
from symq.kernel.terms import TRUE, Node, Term, Unary, Vector
from symq.model.model import Events

# In the indices of a Flow, every value.
ANY: Term = Str("*")
# A clause that a Query does not have.
ABSENT: Term = Str("")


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


# Random times


class Hit(Node):
    """The first time at which `condition` holds: 0 if it does at the start, infinite if never."""

    __match_args__ = ("condition",)
    condition: Term


class Return(Node):
    """The first such time from the first jump on, or in discrete time from step 1 on."""

    __match_args__ = ("condition",)
    condition: Term


class Total(Node):
    """The integral of `reward` up to Hit(condition), or its sum over the steps before that."""

    __match_args__ = ("reward", "condition")
    reward: Term
    condition: Term


class Count(Node):
    """The number of `events`, which are Flows, up to and including Hit(condition)."""

    __match_args__ = ("events", "condition")
    events: Vector
    condition: Term


class Visit(Node):
    """A time of an admitted customer on one visit to a node. An empty `kind` is any class."""

    __match_args__ = ("node", "kind")
    node: Str
    kind: Str

    @property
    def site(self) -> tuple[str, str]:
        return self.node.name, self.kind.name


class Wait(Visit):
    """Until service first begins."""


class Stay(Visit):
    """Until the customer leaves."""


PASSAGES = frozenset((Hit, Return, Total, Count))
VISITS = frozenset((Wait, Stay))
TIMES = PASSAGES | VISITS


# Questions

STATISTICS = ("mean", "var", "prob")
THRESHOLDS = ("least", "greatest")
OPTIMA = ("argmin", "argmax", "minimum", "maximum")


class Query(Node):
    """statistic(argument given ... seen by ... at time from start). Build it with `query`."""

    __match_args__ = ("statistic", "argument", "given", "seen", "time", "start")
    statistic: Str
    argument: Term
    given: Term
    seen: Vector
    time: Term
    start: Term

    @property
    def kind(self) -> str:
        return str(self.statistic.name)


def query(
    kind: str,
    argument: Term,
    given: Term = TRUE,
    seen: Iterable[Flow] = (),
    time: Term = ABSENT,
    start: Term = ABSENT,
) -> Term:
    """A plain Mean or Prob, where that says the same."""
    clauses = given, Vector(*seen), time, start
    is_plain = clauses == (TRUE, Vector(), ABSENT, ABSENT) and TIMES.isdisjoint(kinds(argument))
    if is_plain and kind != "var":
        return Mean(argument) if kind == "mean" else Prob(argument)
    return Query(Str(kind), argument, *clauses)


class Search(Node):
    """One of THRESHOLDS of a condition, or of OPTIMA of a number, over a parameter's values."""

    __match_args__ = ("goal", "body", "parameter")
    goal: Str
    body: Term
    parameter: Symbol

    @property
    def kind(self) -> str:
        return str(self.goal.name)


QUESTIONS = frozenset((Query, Search))
MEASURES = frozenset((Mean, Prob, Flow)) | QUESTIONS


def outermost_measures(term: Term) -> Iterator[Term]:
    if type(term) in MEASURES:
        yield term
    else:
        yield from (x for part in term.args for x in outermost_measures(part))
