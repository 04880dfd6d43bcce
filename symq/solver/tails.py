"""A finite boundary with a geometric tail, or a sum of such tails.

Far out, pi(n) = v z^n solves the balance equations when z is a root of their characteristic
polynomial. The roots inside the unit circle are kept, and the boundary fixes the constants.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field, Quotient, quotient
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.evaluate import Values
from symq.prover.jumps import Unsupported
from symq.prover.listing import Listing, State
from symq.prover.process import Process
from symq.solver.candidate import Candidate, Root, pi, unused
from symq.solver.formal import as_sum, formal
from symq.solver.levels import Levels, Phase
from symq.solver.linear import Singular, determinant, null_vector
from symq.solver.listed import balance_lines, lookup, shown_state
from symq.solver.roots import TINY, approximately, coefficients, isolated, numbers, sample, zeros
from symq.solver.scope import Scope
from symq.solver.solution import Line, Step
from symq.solver.tidy import comparison, linear, size, tidy

_Z = Symbol("#z")
_MOST_PHASES = 24


class Ratio(NamedTuple):
    term: Term
    near: Any
    multiplicity: int
    root: Root | None = None


class Constant(NamedTuple):
    """The unknown coefficient of n^power ratio^n in a phase."""

    ratio: int
    power: int
    phase: Phase


Row = dict[State | tuple[Constant], Quotient]


def geometric(process: Process, scope: Scope) -> Iterator[Candidate]:
    levels = Levels.of(Listing(process))
    if levels is None or len(levels.phases) > _MOST_PHASES:
        return
    stability = tuple(x for x in _drift(levels, scope) if not scope.holds(x))
    if (values := sample(process.model, stability)) is None:
        values, stability = sample(process.model), ()
        unstable = True
    else:
        unstable = False
    if values is None:
        return
    scope = scope.given(*stability)
    polynomials = _characteristic(levels)
    ratios = _ratios(polynomials, unstable, values, process, scope)
    roots = tuple(x.root for x in ratios if x.root)
    scope = scope.given(*(x.parameter.condition for x in roots))
    first = max(levels.lowest, levels.start - levels.span - 1)
    for edge in range(first, levels.start + levels.span * (len(levels.phases) + 1) + 1):
        tail = Tail(levels, ratios, edge, values)
        if (weight := tail.weight(scope)) is not None:
            steps = _steps(tail, [x for x, _ in polynomials], scope)
            yield Candidate.of([weight], steps, conditions=stability, roots=roots)
            return


def _matrix(levels: Levels, field: Field, z: Quotient) -> dict[Phase, dict[Phase, Quotient]]:
    """The net flow into each phase at level 0, from each phase, if pi(n) is v z^n."""
    rows = {a: {a: field.zero} for a in levels.phases}
    for (a, b, change), rate in levels.steps.items():
        rows[b][a] = rows[b].get(a, field.zero) + field.of(rate) * z**-change
    for (a, _, _), rate in (*levels.steps.items(), *levels.resets.items()):
        rows[a][a] -= field.of(rate)
    return rows


def _drift(levels: Levels, scope: Scope) -> Iterator[Term]:
    """Far out, the level must fall faster than it rises, on average over the phases."""
    field = Field(levels.steps.values())
    try:
        law = null_vector(field, list(_matrix(levels, field, field.one).values()))
    except Singular:
        return
    total = field.total(map(quotient, law.values()))
    flows = (quotient(law[a]) * field.of(t.mul(t.number(d), q)) for (a, _, d), q in levels.steps.items())
    if not levels.resets:
        yield comparison(t.Lt(field.term(field.total(flows) / total), ZERO), scope)


def _characteristic(levels: Levels) -> list[tuple[Term, int]]:
    """The irreducible factors that matter, with their multiplicities."""
    field = Field([_Z, *levels.steps.values(), *levels.resets.values()])
    z, found = field.of(_Z), []
    polynomial = determinant(field, _matrix(levels, field, z)).top
    for factor, times in polynomial.factor()[1]:
        times -= not (quotient(factor) / (z - field.one)).top.total_degree() and (
            quotient(factor) / (z - field.one)
        ).bottom.is_one()
        if times and _Z in free(term := field.written(factor)) and len(factor) > 1:
            found.append((term, int(times)))
    return found


def _ratios(
    polynomials: Sequence[tuple[Term, int]], unstable: bool, values: Values, process: Process, scope: Scope
) -> list[Ratio]:
    """If the chain is unstable, one root that is too large gives a measure that shows it."""
    every = [(x, p, times) for p, times in polynomials for x in zeros(p, _Z, values)]
    kept = [item for item in every if abs(item[0]) < 1 - TINY]
    if any(x.imag for x, _, _ in kept):
        raise Unsupported("the tail is a sum of geometric terms whose ratios are complex")
    large = [item for item in every if not item[0].imag and item[0] > 1 - TINY]
    kept += sorted(large, key=lambda item: item[0])[:unstable]
    kept.sort(key=lambda item: -item[0])
    ratios = []
    for place, (near, polynomial, times) in enumerate(kept, 1):
        a, *rest = coefficients(polynomial, _Z)
        if len(rest) == 1:
            ratios.append(Ratio(tidy(t.neg(t.div(rest[0], a)), scope), near, times))
        else:
            name = unused(f"z_{place}" if len(kept) > 1 else "z", process.model)
            ratios.append(Ratio(name, near, times, isolated(polynomial, _Z, near, name, values, scope)))
    return ratios


@dataclass(frozen=True)
class Tail:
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

    def _terms(self, phase: Phase) -> Iterator[tuple[Constant, Quotient]]:
        for place, ratio in enumerate(self.ratios):
            for power in range(ratio.multiplicity):
                yield Constant(place, power, phase), self.field.of(ratio.term)

    def _probability(self, state: State) -> Row:
        level, phase = self.levels.split(state)
        if (n := level - self.edge) < 0 or phase not in self.levels.phases:
            return {state: self.field.one}
        return {(x,): self.field.of(t.number(n**x.power)) * z**n for x, z in self._terms(phase)}

    def _add(self, row: Row, more: Row, factor: Quotient) -> None:
        for x, a in more.items():
            row[x] = row.get(x, self.field.zero) + a * factor

    def _interior(self) -> Iterator[Row]:
        """Each ratio balances the far levels by itself."""
        levels, field = self.levels, self.field
        for place, ratio in enumerate(self.ratios):
            for n in range(ratio.multiplicity):
                rows: dict[Phase, Row] = {a: {} for a in levels.phases}

                def own(phase: Phase, n: int, place: int = place) -> Row:
                    terms = ((x, z) for x, z in self._terms(phase) if x.ratio == place)
                    return {(x,): field.of(t.number(n**x.power)) * z**n for x, z in terms}

                for (a, b, change), rate in levels.steps.items():
                    self._add(rows[b], own(a, n - change), field.of(rate))
                for (a, _, _), rate in (*levels.steps.items(), *levels.resets.items()):
                    self._add(rows[a], own(a, n), -field.of(rate))
                yield from rows.values()

    def _boundary(self) -> Iterator[Row]:
        levels, field = self.levels, self.field
        rows: dict[State, Row] = {state: {} for state in levels.states(levels.lowest, self.last)}
        for state, targets in self.jumps.items():
            for target, rate in targets.items():
                for end, sign in ((target, field.one), (state, -field.one)):
                    if end in rows:
                        self._add(rows[end], self._probability(state), sign * field.of(rate))
        # All the equations add up to nothing, so one that takes in the whole tail can be left out.
        far = self.last + levels.span + 1 - self.edge
        for (a, b, level), rate in levels.resets.items():
            beyond: Row = {(x,): z**far / (field.one - z) for x, z in self._terms(a)}
            self._add(rows[levels.state(level, b)], beyond, field.of(rate))
        return iter(rows.values())

    @cached_property
    def _point(self) -> list[Any]:
        near = {x.term: x.near for x in self.ratios if x.root}
        return [near.get(x) or approximately(x, self.values) for x in self.field.atoms]

    def _near(self, value: Quotient) -> Any:
        def at(polynomial: Any) -> Any:
            return numbers.fsum(
                numbers.fprod(x ** int(p) for x, p in zip(self._point, powers, strict=False))
                * int(c.p) / int(c.q)
                for powers, c in polynomial.terms()
            )

        return at(value.top) / at(value.bottom)

    def _independent(self, rows: Sequence[Row]) -> list[Row]:
        """Only at the roots do equations repeat each other, so that is judged at the sample."""
        basis: dict[object, dict[Any, Any]] = {}
        kept = []
        for row in rows:
            clock.remaining()
            rest = {x: self._near(a) for x, a in row.items()}
            for x, other in basis.items():
                if scale := rest.get(x):
                    rest |= {y: rest.get(y, 0) - scale * a for y, a in other.items()}
            if rest := {x: a for x, a in rest.items() if abs(a) > TINY}:
                x = max(rest, key=lambda x: abs(rest[x]))
                basis[x] = {y: a / rest[x] for y, a in rest.items()}
                kept.append({x: a for x, a in row.items() if abs(self._near(a)) > TINY})
        return kept

    def weight(self, scope: Scope) -> Term | None:
        rows = [*self._interior(), *self._boundary()]
        unknowns = {x: self.field.zero for row in rows for x in row}
        if len(kept := self._independent(rows)) != len(unknowns) - 1:
            return None
        found = {x: quotient(a) for x, a in null_vector(self.field, [*kept, unknowns]).items()}
        found = {x: a if abs(self._near(a)) > TINY else self.field.zero for x, a in found.items()}
        levels = self.levels
        first = levels.states(levels.lowest, self.edge)
        units = (self.field.total(a * found[x] for x, a in self._probability(s).items()) for s in first)
        positive = [unit for unit in units if abs(self._near(unit)) > TINY]
        forms = [self._formula({x: a / u for x, a in found.items()}, scope) for u in dict(enumerate((positive[0], positive[-1]))).values()]
        return min(forms, key=size)

    def _formula(self, found: Mapping[Any, Quotient], scope: Scope) -> Term:
        levels, model = self.levels, self.levels.listing.model
        variable = model.variables[levels.place]
        n = linear(t.plus(variable.symbol, -self.edge), scope)

        def far(phase: Phase) -> Term:
            terms = (
                t.mul(self.field.term(found[x,]), t.Pow(n, t.number(x.power)), t.Pow(self.ratios[x.ratio].term, n))
                for x, _ in self._terms(phase)
            )
            return tidy(t.add(*terms), scope)

        others = [x for x in model.variables if x is not variable]
        tail = lookup(others, {phase: far(phase) for phase in levels.phases})
        known = {x: tidy(self.field.term(a), scope) for x, a in found.items() if x in self.jumps}
        if not known:
            return tail
        if all(levels.split(x)[0] < self.edge for x in known):
            near = t.Lt(variable.symbol, t.number(self.edge))
            if self.edge == levels.lowest + 1:
                near = t.Eq(variable.symbol, t.number(levels.lowest))
            return t.If(near, lookup(model.variables, known), tail)
        for state, value in reversed(known.items()):
            places = zip(model.variables, shown_state(model.variables, state), strict=True)
            tail = t.If(t.all_of(*(t.Eq(x.symbol, v) for x, v in places)), value, tail)
        return tail


def _steps(tail: Tail, polynomials: Sequence[Term], scope: Scope) -> tuple[Step, ...]:
    levels, model = tail.levels, tail.levels.listing.model
    n = model.variables[levels.place].symbol

    def at(phase: Phase, change: int) -> Term:
        state = shown_state(model.variables, levels.state(0, phase))
        return pi(*state[: levels.place], t.plus(n, change), *state[levels.place + 1 :])

    def interior(phase: Phase) -> Line:
        moves = [x for x in levels.steps.items() if x[0] != (phase, phase, 0)]
        out = t.add(*(q for (a, _, _), q in (*moves, *levels.resets.items()) if a == phase))
        into = (t.mul(tidy(q, scope), at(a, -d)) for (a, b, d), q in moves if b == phase)
        return Line((t.mul(tidy(out, scope), at(phase, 0)), t.add(*into)))

    z = unused("z", model)
    product = (as_sum(formal(substitute(x, {_Z: z})).expanded(), scope) for x in polynomials)
    names = [unused(f"z_{k + 1}", model) for k in range(len(tail.ratios))]
    roots = (
        Line((name, x.term)) if x.root is None else x.root.line
        for name, x in zip([z] if len(names) == 1 else names, tail.ratios, strict=True)
    )
    resets = {levels.state(level, b) for _, b, level in levels.resets}
    near = [x for x in levels.states(levels.lowest, max(tail.edge, levels.start)) if x not in resets]
    return (
        Step("interior", tuple(map(interior, levels.phases))),
        Step("characteristic", (Line((t.mul(*product), ZERO)),)),
        Step("roots", tuple(roots)),
        Step("boundary", balance_lines(model.variables, tail.jumps, near, scope)),
    )
