"""Writing about states that are listed one by one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from symq.kernel import terms as t
from symq.kernel.terms import ZERO, Term
from symq.model.model import Variable
from symq.search.candidate import pi
from symq.search.paths import chosen, named_values
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.listing import State
from symq.theory.solution import Line

# More values than this are looked up in a list, and more equations than this are not shown.
_MOST_CASES, _MOST_LINES = 12, 16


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


def balance_lines(
    variables: Sequence[Variable],
    jumps: Mapping[State, Mapping[State, Term]],
    states: Sequence[State],
    scope: Scope,
) -> tuple[Line, ...]:
    """Flow out = flow in, for each of `states`, unless they are too many to read."""

    def flow(rate: Term, state: State) -> Term:
        return t.mul(tidy(rate, scope), pi(*shown_state(variables, state)))

    def line(state: State) -> Line:
        out = t.add(*(rate for target, rate in jumps[state].items() if target != state))
        into = (flow(row[state], x) for x, row in jumps.items() if state in row and x != state)
        return Line((flow(out, state), t.add(*into)))

    return tuple(map(line, states)) if len(states) <= _MOST_LINES else ()
