"""Measures, random times and searches, as written with SymPy expressions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy
from sympy.core.symbol import Str

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import measures as ms
from symq.model.model import Events
from symq.model.vectors import count as occurrences

from .sympy_arguments import as_list, as_symbol
from .sympy_ranges import all_limits
from .sympy_statements import Each, Flow, Jump, Written, at, flow
from .sympy_symbols import Expression, exact, spelling


class _Statistic(Written):
    """With clauses, the arguments are the quantity, `given`, `seen_by`, `at` and `start`."""

    def __new__(
        cls,
        *arguments: Expression,
        given: Expression = None,
        seen_by: Any = None,
        at: Expression = None,
        start: Mapping[Expression, Any] | None = None,
        **options: Any,
    ) -> Expression:
        if any(x is not None for x in (given, seen_by, at, start)):
            arguments += (
                sympy.true if given is None else exact(given),
                _streams(seen_by),
                ms.ABSENT if at is None else exact(at),
                ms.ABSENT if start is None else packed(start),
            )
        return super().__new__(cls, *arguments, **options)

    nargs = (1, 5)

    def term(self, read: Any) -> Term:
        kind, (argument, *clauses) = type(self).__name__, self.args
        inner = read.condition(argument) if kind == "prob" else read.number(argument)
        if not clauses:
            return ms.query(kind, inner)
        given, seen, time, start = clauses
        return ms.query(
            kind,
            inner,
            read.condition(given),
            [flow_term(x, read) for x in seen],
            time if time == ms.ABSENT else read.number(time),
            start if start == ms.ABSENT else start_term(start, read),
        )


class mean(_Statistic):
    """mean(n): an expectation, in equilibrium unless it has a time in it.

    It may be `given` a condition, `seen_by` some events, `at` a time, or have its own `start`.
    """


class var(_Statistic):
    """var(n): a variance, with the clauses of `mean`."""


class prob(_Statistic):
    """prob(n > 0): a probability, with the clauses of `mean`."""


def _streams(events: Any) -> Expression:
    """Labels, flows or labelled jumps, as flows."""
    labels = (x.label if isinstance(x, Jump) else x for x in as_list(events))
    names = (x[0] if isinstance(x, tuple) else x for x in labels)
    return sympy.Tuple(*(x if isinstance(x, Flow) else flow(x) for x in names))


def flow_term(value: Expression, read: Any) -> Term:
    label, *rest = value.args
    indices = (None if x == ms.ANY else read.index(x) for x in rest)
    return ms.flow(Events(spelling(label.name), tuple(indices)))


def packed(start: Any) -> Expression:
    """A start as a tuple of (variable, value, ranges)."""
    if not isinstance(start, Mapping) or not start:
        raise ModelError(f"expected a start such as {{n: 0}}, not {start!r}")
    rows = []
    for key, value in start.items():
        head, over = (key.item, key.over) if isinstance(key, Each) else (key, ())
        items = sympy.Tuple(*map(exact, value)) if isinstance(value, list | tuple) else exact(value)
        rows.append((exact(head), items, tuple(all_limits(over, head))))
    return sympy.Tuple(*rows)


def start_term(start: Expression, read: Any) -> Term:
    equations = []
    for head, value, limits in start:
        with read.binding(limits) as ranges:
            new = read.indices(value) if isinstance(value, sympy.Tuple) else read.index(value)
            equations.append(t.over(t.ForAll, t.Eq(read.argument(head), new), ranges))
    return t.all_of(*equations)


class hit(Written):
    """hit(Eq(n, 0)): the first time at which a condition holds."""

    nargs = 1

    def term(self, read: Any) -> Term:
        return ms.Hit(read.condition(*self.args))


class first_return(Written):
    """first_return(Eq(n, 0)): the first such time from the first jump on."""

    nargs = 1

    def term(self, read: Any) -> Term:
        return ms.Return(read.condition(*self.args))


class _Total(Written):
    def term(self, read: Any) -> Term:
        return ms.Total(read.number(self.args[0]), read.condition(self.args[1]))


def total(reward: Expression, until: Expression) -> Expression:
    """The integral of `reward`, or its sum over the steps, up to hit(until)."""
    return _Total(exact(reward), exact(until))


class _Count(Written):
    def term(self, read: Any) -> Term:
        counted, last = self.args
        if not isinstance(counted, sympy.Tuple):
            return occurrences(read.sequence(counted), read.index(last))
        return ms.Count(t.Vector(*(flow_term(x, read) for x in counted)), read.condition(last))


def count(counted: Any, item: Expression = None, *, until: Expression = None) -> Expression:
    """count("service", until=C): those events up to hit(C). count(x, k): the items k in x."""
    if (item is None) == (until is None):
        hint = 'count(x, k), or count("service", until=Eq(n, 0))'
        raise ModelError("`count` takes either an item or `until`", hint=hint)
    return (
        _Count(exact(counted), exact(item))
        if until is None
        else _Count(_streams(counted), exact(until))
    )


class _Visit(Written):
    def term(self, read: Any) -> Term:
        kind, *site = self.args
        return (ms.Wait if kind.name == "wait" else ms.Stay)(*site)


def _visit(kind: str, node: Any) -> Expression:
    parts = node.args if getattr(node, "func", None) is at else (node,)
    names = [*(spelling(as_symbol(x).name) for x in parts), ""]
    return _Visit(*map(Str, (kind, *names[:2])))


def wait(node: Any) -> Expression:
    """An admitted customer's time before service, at a node or at(node, class)."""
    return _visit("wait", node)


def stay(node: Any) -> Expression:
    """An admitted customer's whole time on one visit, at a node or at(node, class)."""
    return _visit("stay", node)


class _Search(Written):
    nargs = 2

    def term(self, read: Any) -> Term:
        goal = type(self).__name__
        body, parameter = reversed(self.args) if goal in ms.THRESHOLDS else self.args
        if not isinstance(parameter, sympy.Symbol):
            raise ModelError(f"`{goal}` ranges over one parameter, not {parameter}")
        inner = read.condition(body) if goal in ms.THRESHOLDS else read.number(body)
        return ms.Search(Str(goal), inner, read.number(parameter))


class least(_Search):
    """least(c, condition): the least admissible value of a parameter that meets a condition."""


class greatest(_Search):
    """greatest(c, condition): the greatest such value."""


class argmin(_Search):
    """argmin(cost, mu): the admissible value of a parameter at which a measure is least."""


class argmax(_Search):
    """argmax(gain, K): the value at which it is greatest."""


class minimum(_Search):
    """minimum(cost, mu): the least value of a measure, over those of a parameter."""


class maximum(_Search):
    """maximum(gain, K): its greatest value."""
