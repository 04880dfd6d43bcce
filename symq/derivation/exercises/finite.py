"""A finite chain that was solved state by state, with the substitutions of a small one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from sympy import Symbol

from symq.derivation.detail import most
from symq.derivation.exercises.means import class_measures
from symq.derivation.exercises.workings import Group
from symq.derivation.matrix import MOST_STATES, Matrix, given_matrix, matrix
from symq.derivation.steps import Section
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.field import Field, Quotient
from symq.kernel.terms import ONE, Term
from symq.model.naming import unused
from symq.model.states import describe
from symq.search.candidate import pi
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked
from symq.theory.chain.listing import evaluated
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process, process_of
from symq.theory.laws.finite import Chain, listed_chain
from symq.theory.laws.tables import shown_state
from symq.theory.solution import Solution
from symq.theory.theorem import Unsupported

# Beyond these, nobody would substitute by hand.
_MOST_UNKNOWNS, _MOST_SUBSTITUTIONS, _LONGEST, _LARGEST = 9, 10, 45, 10**7
_MOST_CLASSES, _STEPS = 4, 150_000
CONSTANT = -1  # the place of the term that has no unknown

Row = dict[int, Quotient]


class Equation(NamedTuple):
    """The equation of a `state`, and the same `solved` for that state's unknown."""

    state: Term
    equation: Term
    solved: Term


@dataclass(frozen=True)
class Round:
    """The unknown of `pivot` is put `into` other equations. It `is_new` if not yet solved for."""

    pivot: Equation
    is_new: bool
    into: tuple[Equation, ...]


@dataclass(frozen=True)
class Elimination:
    """Each line of `back`, and `total`, is a list of equal terms."""

    equations: tuple[Equation, ...]
    rounds: tuple[Round, ...]
    back: tuple[tuple[Term, ...], ...]
    # For a law: the state whose equation is left out, and the sum of all, which is 1.
    spare: Term | None = None
    total: tuple[Term, ...] = ()
    # The solution, in lowest terms.
    values: tuple[Term, ...] = ()


@dataclass(frozen=True)
class SolutionStates(Section):
    """`laws` and `absorption` go with the closed classes. None stands for one that is too long."""

    solution: Solution
    # Unless the model was given as one.
    matrix: Matrix | None = None
    laws: tuple[Elimination | None, ...] = ()
    absorption: tuple[Elimination | None, ...] = ()
    # The letter for a probability of absorption.
    chance: Term | None = None
    # The measures in each of several classes.
    groups: tuple[Group, ...] = ()


def states(solution: Solution) -> SolutionStates:
    if (model := solution.model) is None:
        return SolutionStates(solution)
    measured = [x for x in solution.classes[: most(_MOST_CLASSES)] if x.values]
    groups = tuple(class_measures(model, x) for x in measured)
    count = sum(len(x.states) for x in solution.classes) + len(solution.transient)
    is_small = min(len(x.states) for x in solution.classes) <= most(_MOST_UNKNOWNS)
    if count > MOST_STATES and not is_small:
        return SolutionStates(solution, groups=groups)
    process = process_of(model)
    listed, letter = _Listed(listed_chain(process), solution), unused("h", model)
    shown = None
    if count <= MOST_STATES and given_matrix(model, process) is None:
        shown = matrix(process, listed.names, listed.chain.terms, count)
    places = range(min(len(solution.classes), most(_MOST_CLASSES)))
    laws = tuple(listed.law(k) for k in places)
    is_open = solution.transient and len(solution.classes) <= _MOST_CLASSES
    absorption = tuple(listed.absorption(k, letter) for k in places[:-1] if is_open)
    return SolutionStates(solution, shown, laws, absorption, letter, groups)


class _Listed:
    """The linear equations of a chain, whose solutions the proof has."""

    def __init__(self, chain: Chain, solution: Solution) -> None:
        self.chain, self.solution, self.field = chain, solution, chain.field
        model, every = chain.listing.model, chain.listing.states
        self.is_discrete = model.discrete
        self.names = [t.Vector(*shown_state(model.variables, x)) for x in every]
        self._places = {tuple(describe(model, x).values()): i for i, x in enumerate(every)}

    def _place(self, state: Mapping[str, object]) -> int:
        return self._places[tuple(state.values())]

    def _row(self, i: int) -> tuple[Quotient, Row]:
        """The total rate out of a state and its parts, or 1 and the probabilities of a step."""
        rates = self.chain.rates[i]
        out = self.field.total(rates.values())
        if not self.is_discrete:
            return out, rates
        return self.field.one, rates | ({i: stay} if (stay := self.field.one - out) else {})

    def law(self, place: int) -> Elimination | None:
        closed = self.solution.classes[place]
        if not 1 < len(closed.states) <= most(_MOST_UNKNOWNS):
            return None
        with suppress(*OBSTACLES, KeyError), clock.allowance(_STEPS):
            members = list(map(self._place, closed.states))
            out = {i: self._row(i) for i in members}
            rows = {j: (out[j][0], {i: x[j] for i, (_, x) in out.items() if j in x}) for j in out}
            values = dict(zip(members, map(self.field.of, closed.probabilities), strict=True))
            heads = {i: pi(*self.names[i].args) for i in members}
            spare = max(members, key=lambda j: len(rows[j][1].keys() - {j}))
            return System(
                self.chain.listing.process, self.names, self.field, heads, values
            ).eliminated(rows, spare)
        return None

    def absorption(self, place: int, letter: Symbol) -> Elimination | None:
        if len(self.solution.transient) > most(_MOST_UNKNOWNS):
            return None
        with suppress(*OBSTACLES, KeyError), clock.allowance(_STEPS):
            end = set(map(self._place, self.solution.classes[place].states))
            starts = self.solution.transient
            values = {self._place(x.state): self.field.of(x.absorption[place]) for x in starts}
            rows = {}
            for i in values:
                out, rates = self._row(i)
                inside = self.field.total(x for j, x in rates.items() if j in end)
                others = {j: x for j, x in rates.items() if j in values}
                rows[i] = out, others | ({CONSTANT: inside} if inside else {})
            heads = {i: t.Ref(letter, t.Vector(), self.names[i]) for i in values}
            system = System(
                self.chain.listing.process,
                self.names,
                self.field,
                heads | {CONSTANT: ONE},
                values | {CONSTANT: self.field.one},
            )
            return system.eliminated(rows, CONSTANT)
        return None


class System:
    """Equations a x(i) = sum of b(j) x(j). Each one written is tested on the proved `values`."""

    def __init__(
        self,
        process: Process,
        names: Mapping[int, Term] | Sequence[Term],
        field: Field,
        heads: Mapping[int, Term],
        values: Row,
    ) -> None:
        self.names, self.field, self.heads, self.values = names, field, heads, values
        self.scope = Scope.of(process)

    def eliminated(self, given: Mapping[int, tuple[Quotient, Row]], spare: int) -> Elimination:
        """Every unknown in terms of the `spare` one, beginning with the shortest equation."""
        equations = tuple(self._equation(i, *given[i], {}) for i in given)
        rows, rounds = {i: x for i, x in given.items() if i != spare}, list[Round]()
        done: dict[int, Row] = {}
        while rows:
            k = min(rows, key=lambda i: len(rows[i][1].keys() - {i, spare}))
            pivot, is_new = self._equation(k, *rows[k], {}), rows[k] is given[k]
            done[k], into = self._solved(k, *rows.pop(k)), []
            for i, (out, row) in rows.items():
                if k in row:
                    into.append(self._equation(i, out, row, {k: done[k]}))
                    rows[i] = self.field.one, self._solved(i, out, self._put(row, {k: done[k]}))
            rounds.append(Round(pivot, is_new, tuple(into)))
            if sum(len(x.into) for x in rounds) > most(
                _MOST_SUBSTITUTIONS // (2 if self.field.atoms else 1)
            ):
                return Elimination(equations, (), ())
        back = tuple(self._back(done))
        if spare == CONSTANT:
            return Elimination(equations, tuple(rounds), back)
        total = self._total([done[i][spare] if i in done else self.field.one for i in given], spare)
        values = tuple(self._term(self.values[i], 3) for i in given)
        return Elimination(equations, tuple(rounds), back, self.names[spare], total, values)

    def _back(self, done: dict[int, Row]) -> Iterator[tuple[Term, ...]]:
        for k in reversed(done):
            if later := {j: done[j] for j in done[k] if j in done}:
                filled, done[k] = self._sum(done[k], later), self._put(done[k], later)
                self._check(self.values[k], done[k])
                yield tuple(dict.fromkeys((self.heads[k], filled, self._sum(done[k], {}))))

    def _total(self, shares: Sequence[Quotient], spare: int) -> tuple[Term, ...]:
        self._check(self.field.one, {spare: (total := self.field.total(shares))})
        head = self.heads[spare]
        parts = t.mul(t.Add(*map(self._term, shares)), head)
        return parts, t.mul(self._term(total, 3), head), head, self._term(self.values[spare], 3)

    def _equation(self, i: int, out: Quotient, row: Row, known: Mapping[int, Row]) -> Equation:
        solved = self._solved(i, out, self._put(row, known))
        self._check(out * self.values[i], self._put(row, known))
        self._check(self.values[i], solved)
        written = t.Eq(self._sum({i: out}, {}), self._sum(row, known))
        return Equation(self.names[i], written, t.Eq(self.heads[i], self._sum(solved, {})))

    def _solved(self, i: int, out: Quotient, row: Row) -> Row:
        divisor = out - row.get(i, self.field.zero)
        return {j: x / divisor for j, x in row.items() if j != i}

    def _put(self, row: Row, known: Mapping[int, Row]) -> Row:
        found: Row = {}
        for j, factor in row.items():
            for k, x in known.get(j, {j: self.field.one}).items():
                found[k] = found.get(k, self.field.zero) + factor * x
        return found

    def _check(self, left: Quotient, row: Row) -> None:
        clock.tick(len(row))
        if left - self.field.total(x * self.values[j] for j, x in row.items()):
            raise Unsupported("a step of the worked solution could not be checked")

    def _sum(self, row: Row, known: Mapping[int, Row]) -> Term:
        def summand(j: int) -> Term:
            unknown = self._sum(known[j], {}) if j in known else self.heads[j]
            return t.mul(self._term(row[j]), unknown)

        return t.add(*map(summand, sorted(row)))

    def _term(self, value: Quotient, room: int = 1) -> Term:
        term = self.field.term(value)
        if size(term) <= 3 * room * _LONGEST:
            term = checked(term, self.scope) if self.field.atoms else evaluated(term, {})
        if size(term) > room * _LONGEST or (term.is_Rational and term.q > _LARGEST**room):
            raise Unsupported("the coefficients are too long to read")
        return term
