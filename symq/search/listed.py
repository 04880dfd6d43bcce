"""Writing about states that are listed one by one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Variable
from symq.search.candidate import pi
from symq.search.working import Line
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.listing import State
from symq.theory.laws.tables import shown_state

_MOST_LINES = 16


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
