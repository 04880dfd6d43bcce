"""The constants of a geometric tail and the probabilities below it, from the balance equations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field, Polynomial, Quotient, quotient
from symq.kernel.terms import Term
from symq.model.evaluate import Values
from symq.search.candidate import Root
from symq.search.linear import null_vector
from symq.search.roots import TINY, approximately, conjugates, linear_in, numbers
from symq.search.tails.levels import Levels, Phase
from symq.simplify.arranging import one_fraction
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import linear, tidy
from symq.theory.chain.listing import State
from symq.theory.laws.tables import lookup, shown_state


class Ratio(NamedTuple):
    term: Term
    # Its value at the sample.
    near: Any
    multiplicity: int
    root: Root | None = None


@dataclass(frozen=True)
class Constant:
    """The unknown coefficient of n^power ratio^n in a phase."""

    ratio: Ratio
    power: int
    phase: Phase


Row: TypeAlias = dict[State | Constant, Quotient]


@dataclass(frozen=True)
class Boundary:
    """Below the level `edge` each probability is an unknown. From there on they are geometric."""

    levels: Levels
    ratios: Sequence[Ratio]
    edge: int
    values: Values

    @cached_property
    def last(self) -> int:
        """Above this level the equations follow from those for the ratios."""
        levels = self.levels
        below = levels.states(levels.lowest, levels.start)
        landings = [levels.split(x)[0] for state in below for x in levels.listing.jumps(state)]
        return max(self.edge + levels.span, *landings)

    @cached_property
    def jumps(self) -> Mapping[State, Mapping[State, Term]]:
        states = self.levels.states(self.levels.lowest, self.last + self.levels.span)
        return {state: self.levels.listing.jumps(state) for state in states}

    @cached_property
    def field(self) -> Field:
        rates = (rate for row in self.jumps.values() for rate in row.values())
        return Field([*rates, *(x.term for x in self.ratios)])

    def _tail(self, phase: Phase, n: int, ratios: Sequence[Ratio]) -> Row:
        constants = (Constant(x, power, phase) for x in ratios for power in range(x.multiplicity))
        field = self.field
        return {x: field.of(t.number(n**x.power)) * field.of(x.ratio.term) ** n for x in constants}

    def _probability(self, state: State) -> Row:
        level, phase = self.levels.split(state)
        if level < self.edge or phase not in self.levels.phases:
            return {state: self.field.one}
        return self._tail(phase, level - self.edge, self.ratios)

    def _add(self, row: Row, more: Row, rate: Term) -> None:
        for x, a in more.items():
            row[x] = row.get(x, self.field.zero) + a * self.field.of(rate)

    def _interior(self) -> Iterator[Row]:
        """Each ratio balances the far levels by itself."""
        levels = self.levels
        for ratio, n in ((x, n) for x in self.ratios for n in range(x.multiplicity)):
            rows: dict[Phase, Row] = {a: {} for a in levels.phases}
            for (a, b, change), rate in levels.steps.items():
                self._add(rows[b], self._tail(a, n - change, [ratio]), rate)
            for (a, _, _), rate in (*levels.steps.items(), *levels.resets.items()):
                self._add(rows[a], self._tail(a, n, [ratio]), t.neg(rate))
            yield from rows.values()

    def _low(self) -> Iterator[Row]:
        levels, field = self.levels, self.field
        rows: dict[State, Row] = {state: {} for state in levels.states(levels.lowest, self.last)}
        for state, targets in self.jumps.items():
            for target, rate in targets.items():
                for end, signed in ((target, rate), (state, t.neg(rate))):
                    if end in rows:
                        self._add(rows[end], self._probability(state), signed)
        for (a, b, level), rate in levels.resets.items():
            for ratio in self.ratios:
                first = self._tail(a, self.last + levels.span + 1 - self.edge, [ratio])
                series = {x: term / (field.one - field.of(ratio.term)) for x, term in first.items()}
                self._add(rows[levels.state(level, b)], dict(series), rate)
        return iter(rows.values())

    @cached_property
    def _point(self) -> list[Any]:
        near = {x.term: x.near for x in self.ratios if x.root}
        return [near.get(x) or approximately(x, self.values) for x in self.field.atoms]

    def _near(self, value: Quotient) -> Any:
        def at(polynomial: Polynomial) -> Any:
            return numbers.fsum(
                numbers.fprod(map(pow, self._point, map(int, powers))) * int(c.p) / int(c.q)
                for powers, c in polynomial.terms()
            )

        return at(value.top) / at(value.bottom)

    def _vanishes(self, value: Quotient) -> bool:
        return bool(abs(self._near(value)) < TINY)

    def _independent(self, rows: Sequence[Row]) -> list[Row]:
        """Only at the roots do equations repeat each other, so that is judged at the sample."""
        basis: dict[State | Constant, dict[State | Constant, Any]] = {}
        kept = []
        for row in rows:
            clock.tick()
            rest = {x: self._near(a) for x, a in row.items()}
            for x, other in basis.items():
                if scale := rest.get(x):
                    rest |= {y: rest.get(y, 0) - scale * a for y, a in other.items()}
            if rest := {x: a for x, a in rest.items() if abs(a) > TINY}:
                x = max(rest, key=lambda x: abs(rest[x]))
                basis[x] = {y: a / rest[x] for y, a in rest.items()}
                kept.append({x: a for x, a in row.items() if not self._vanishes(a)})
        return kept

    def weight(self, scope: Scope) -> Term | None:
        """None if the tail cannot begin as low as `edge`. One state gets the weight 1."""
        field, rows = self.field, [*self._interior(), *self._low()]
        unknowns = {x: field.zero for row in rows for x in row}
        if len(kept := self._independent(rows)) != len(unknowns) - 1:
            return None
        solution = ((x, quotient(a)) for x, a in null_vector(field, [*kept, unknowns]).items())
        found = {x: field.zero if self._vanishes(a) else a for x, a in solution}
        low = map(self._probability, self.levels.states(self.levels.lowest, self.edge))
        weights = (field.total(a * found[x] for x, a in row.items()) for row in low)
        units = [weight for weight in weights if not self._vanishes(weight)]
        scaled = ({x: a / unit for x, a in found.items()} for unit in units[:1] + units[1:][-1:])
        return min((self._formula(row, scope) for row in scaled), key=size, default=None)

    def _formula(self, found: Row, scope: Scope) -> Term:
        levels, variables = self.levels, self.levels.listing.model.variables
        level = variables[levels.place].symbol
        others = [x for x in variables if x.symbol != level]
        tail = lookup(others, {a: self._geometric(a, found, scope) for a in levels.phases})
        known = {x: self._term(a, None, scope) for x, a in found.items() if isinstance(x, tuple)}
        if known and all(levels.split(x)[0] < self.edge for x in known):
            is_single = self.edge == levels.lowest + 1
            test = (t.Eq if is_single else t.Le)(level, t.number(self.edge - 1))
            return t.If(test, lookup(variables, known), tail)
        for state, value in reversed(known.items()):
            places = zip(variables, shown_state(variables, state), strict=True)
            tail = t.If(t.all_of(*(t.Eq(x.symbol, v) for x, v in places)), value, tail)
        return tail

    def _term(self, value: Quotient, root: Root | None, scope: Scope) -> Term:
        """Of two roots of one quadratic, each has a coefficient (a + b z)/(z_1 - z_2)."""
        roots, term = [x.root for x in self.ratios if x.root], self.field.term(value)
        forms = [tidy(term, scope)]
        for own in [root] if root else roots[:1]:
            others = conjugates(own, roots)
            pair = [x.symbol for x in roots if x is own or x in others]
            gap = t.sub(*pair) if root and len(pair) == 2 else t.ONE
            top = tidy(linear_in(t.mul(term, gap), own, others), scope)
            forms.append(one_fraction(t.div(top, gap)))
        return min(reversed(forms), key=size)

    def _geometric(self, phase: Phase, found: Row, scope: Scope) -> Term:
        level = self.levels.listing.model.variables[self.levels.place].symbol
        n, terms = linear(t.plus(level, -self.edge), scope), []
        whole = scope.hiding(*(x.term for x in self.ratios))
        for x, a in found.items():
            if isinstance(x, Constant) and x.phase == phase and a:
                factors = self._term(a, x.ratio.root, scope), *[n] * x.power, t.Pow(x.ratio.term, n)
                terms.append(one_fraction(*factors))
        return tidy(t.add(*terms), replace(whole, names=(), relations=()))
