"""A table of values for listed states, as one term."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import ZERO, Term
from symq.model.model import Variable
from symq.theory.chain.listing import State

# More values than this are looked up in a list.
_MOST_CASES = 12


def named_values(variable: Variable) -> list[Term]:
    return [t.Named(Symbol(name), t.number(k)) for k, name in enumerate(variable.names, 1)]


def chosen(cases: Sequence[tuple[Term, Term]]) -> Term:
    """The term of the first condition that holds, the last one needing no test."""

    def prefixed(rest: Term, case: tuple[Term, Term]) -> Term:
        return rest if case[1] == rest else t.If(*case, rest)

    return reduce(prefixed, reversed(cases[:-1]), cases[-1][1])


def shown_state(variables: Sequence[Variable], state: State) -> list[Term]:
    pairs = zip(variables, state, strict=True)
    return [named_values(x)[k - 1] if x.names else t.number(k) for x, k in pairs]


def lookup(variables: Sequence[Variable], table: Mapping[State, Term]) -> Term:
    """A term that has the value of `table` in each of its states."""
    if len(set(table.values())) == 1:
        return next(iter(table.values()))
    variable, rows = variables[0], dict[int, dict[State, Term]]()
    for state, value in sorted(table.items(), key=lambda item: item[0]):
        rows.setdefault(state[0], {})[state[1:]] = value
    items = {k: lookup(variables[1:], row) for k, row in rows.items()}
    if len(items) <= _MOST_CASES:
        tests = (t.Eq(variable.symbol, *shown_state([variable], (k,))) for k in items)
        return chosen(list(zip(tests, items.values(), strict=True)))
    listed = t.Vector(*(items.get(k, ZERO) for k in range(min(items), max(items) + 1)))
    return t.At(listed, t.Vector(t.plus(variable.symbol, 1 - min(items))))
