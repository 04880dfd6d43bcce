"""Level crossing: the flow up across a cut between two levels equals the flow down.

That gives the ratio of neighbouring levels in some chains that are not reversible, and whose rates
may depend on the level.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import permutations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.field import Field, Quotient, quotient
from symq.kernel.syntax import substitute
from symq.kernel.terms import MINUS_INFINITY, ONE, ZERO, Term
from symq.model.model import Variable
from symq.model.space import bounds
from symq.search.candidate import Candidate, pi
from symq.search.linear import null_vector
from symq.search.paths import along, moves, rate
from symq.search.working import Line, Step
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.listing import State
from symq.theory.chain.process import Process
from symq.theory.laws.tables import lookup, shown_state

_MOST_PHASES = 6

# For a change of level, the rate from one phase to another.
Rates = Mapping[tuple[int, int], Term]


def batches(process: Process, scope: Scope) -> Iterator[Candidate]:
    """One queue that moves a step at a time one way, and by geometric batches the other."""
    [variable, *others] = process.model.variables
    if not others and variable.lo is not MINUS_INFINITY and any(x.ranges for x in moves(process)):
        yield from _batch_arrivals(process, variable, scope)
        yield from _batch_services(process, variable, scope)


def _between(process: Process, scope: Scope, source: int, target: int) -> Term:
    """The rate between two states, which are counted from the present one."""
    [x] = process.variables
    ends = ({x: t.plus(x, step)} for step in (source, target))
    return tidy(rate(process, next(ends), next(ends), scope), scope)


def _batch_services(process: Process, variable: Variable, scope: Scope) -> Iterator[Candidate]:
    """A batch that is too large takes all who are there."""
    x, inner = variable.symbol, scope.given(bounds(variable))
    jump = partial(_between, process, inner)
    if ZERO in (up := jump(0, 1), single := jump(2, 1)) or jump(0, 2) is not ZERO:
        return
    share = tidy(t.div(jump(3, 1), single), inner)
    falls = t.add(tidy(t.div(single, t.sub(ONE, share)), inner), t.mul(share, jump(1, 2)))
    line = Line((t.mul(pi(t.plus(x, 1)), falls), t.mul(pi(x), up)))
    yield Candidate.of(
        [along(variable, t.div(up, falls), scope)], (Step("batch services", (line,)),)
    )


def _batch_arrivals(process: Process, variable: Variable, scope: Scope) -> Iterator[Candidate]:
    x, inner = variable.symbol, scope.given(bounds(variable))
    jump = partial(_between, process, inner)
    single, down = jump(0, 1), jump(1, 0)
    if ZERO in (single, down):
        return
    share = tidy(t.div(jump(0, 2), single), inner)
    rises = tidy(t.div(single, t.sub(ONE, share)), inner)
    later = t.add(rises, t.mul(share, substitute(down, {x: t.plus(x, -1)})))
    falling = t.mul(pi(t.plus(x, 1)), down)
    lines = (
        Line((falling, t.mul(pi(x), rises)), t.Eq(x, variable.lo)),
        Line((falling, t.mul(pi(x), later)), t.Gt(x, variable.lo)),
    )
    ratio = t.div(t.If(t.Gt(x, variable.lo), later, rises), down)
    yield Candidate.of([along(variable, ratio, scope)], (Step("batches", lines),))


def levels(process: Process, scope: Scope) -> Iterator[Candidate]:
    """A level and a phase, where all phases but one are entered only from their own level."""
    variables = process.model.variables
    for level, phase in permutations(variables) if len(variables) == 2 else ():
        if level.lo is MINUS_INFINITY or level.names:
            continue
        if phase.lo.is_Integer and phase.hi.is_Integer and phase.hi - phase.lo < _MOST_PHASES:
            values = range(int(phase.lo), int(phase.hi) + 1)
            yield from _Phases(process, level, phase, values, scope).candidates()


class _Phases:
    def __init__(
        self, process: Process, level: Variable, phase: Variable, values: range, scope: Scope
    ) -> None:
        self.process, self.level, self.phase, self.values = process, level, phase, values
        self.scope, self.inner = scope, scope.given(bounds(level))

    def _state(self, step: int, value: int) -> dict[Symbol, Term]:
        [shown], x = shown_state([self.phase], (value,)), self.level.symbol
        return {y: t.plus(x, step) if y == x else shown for y in self.process.variables}

    def _rates(self, source: int, target: int) -> Rates:
        """Between two levels, which are counted from the present one."""
        pairs = ((a, b) for a in self.values for b in self.values if (a, source) != (b, target))
        rates = {
            (a, b): rate(self.process, self._state(source, a), self._state(target, b), self.inner)
            for a, b in pairs
        }
        return {pair: q for pair, x in rates.items() if (q := tidy(x, self.inner)) is not ZERO}

    def _flow(self, rates: Sequence[tuple[int, Term]], step: int = 0) -> Term:
        return t.add(*(t.mul(pi(*self._state(step, a).values()), q) for a, q in rates))

    def candidates(self) -> Iterator[Candidate]:
        within, up, down = self._rates(0, 0), self._rates(0, 1), self._rates(0, -1)
        local = [a for a in self.values if all(a != b for _, b in (*up, *down))]
        if len(local) != len(self.values) - 1 or not up or not down:
            return
        every = [*within.items(), *up.items(), *down.items()]
        field, rows, lines = Field(q for _, q in every), list[dict[int, Quotient]](), []
        for a in local:
            out = t.add(*(q for (source, _), q in every if source == a))
            into = [(source, q) for (source, target), q in within.items() if target == a]
            rows.append({a: -field.of(out)} | {source: field.of(q) for source, q in into})
            lines.append(Line((self._flow([(a, out)]), self._flow(into))))
        found = null_vector(field, [*rows, dict.fromkeys(self.values, field.zero)])
        # In units of a phase from which the level rises, whose factor then cancels in the ratio.
        unit = found[next(iter(up))[0]]
        shares = {a: field.term(quotient(x, unit)) for a, x in found.items()}
        yield self._candidate(shares, up, down, Step("phases", tuple(lines)))

    def _candidate(
        self, shares: Mapping[int, Term], up: Rates, down: Rates, step: Step
    ) -> Candidate:
        x = self.level.symbol
        above = {x: t.plus(x, 1)}
        rising = [(a, q) for (a, _), q in up.items()]
        falling = [(a, substitute(q, above)) for (a, _), q in down.items()]
        there = t.add(*(t.mul(shares[a], q) for a, q in rising))
        back = t.add(*(t.mul(substitute(shares[a], above), q) for a, q in falling))
        weight = along(self.level, tidy(t.div(there, back), self.inner), self.scope)
        table: dict[State, Term] = {(a,): tidy(shares[a], self.inner) for a in self.values}
        cut = Step("cut", (Line((self._flow(rising), self._flow(falling, 1))),))
        return Candidate.of([t.mul(weight, lookup([self.phase], table))], (step, cut))
