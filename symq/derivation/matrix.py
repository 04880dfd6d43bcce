"""The generator of a finite chain, or its transition probabilities, as a matrix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.syntax import free, plain
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Model, Transition
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked
from symq.theory.chain.listing import evaluated
from symq.theory.chain.process import Process
from symq.theory.laws.tables import shown_state

MOST_STATES, _CORNER = 10, 6


@dataclass(frozen=True)
class Matrix:
    """The `entries` for these `states`, which are the first of `size`."""

    states: tuple[Term, ...]
    entries: Term
    size: int


def matrix(
    process: Process, states: Sequence[Term], rows: Sequence[Mapping[int, Term]], size: int
) -> Matrix:
    """`rows` has the rates out of each of `states`, by the places of their targets."""
    scope, whole = Scope.of(process), ONE if process.model.discrete else ZERO

    def entry(i: int, j: int) -> Term:
        if i != j:
            return rows[i].get(j, ZERO)
        rest = evaluated(t.sub(whole, t.add(*(x for k, x in rows[i].items() if k != i))), {})
        return checked(rest, scope)

    places = range(len(states))
    entries = t.Vector(*(t.Vector(*(entry(i, j) for j in places)) for i in places))
    return Matrix(tuple(states), entries, size)


def ends(model: Model) -> list[tuple[int, int]] | None:
    """The source and target of each transition, if every one is an entry of a matrix."""
    [variable, *others] = model.variables

    def of(jump: Transition) -> tuple[int, int] | None:
        match jump.guard, jump.updates:
            case t.Eq(variable.symbol, old), [(variable.symbol, new)] if not jump.ranges:
                if plain(old).is_Integer and plain(new).is_Integer:
                    return int(plain(old)), int(plain(new))
        return None

    if others or model.constraints or not (variable.lo.is_Integer and variable.hi.is_Integer):
        return None
    values = range(int(variable.lo), int(variable.hi) + 1)
    found = [x for x in map(of, model.transitions) if x and x[0] in values and x[1] in values]
    return found if len(found) == len(model.transitions) else None


def given_matrix(model: Model, process: Process) -> Matrix | None:
    """For a model that is nothing but a list of entries. Of a large one, a corner."""
    if len({x.label for x in model.transitions}) != 1 or not (pairs := ends(model)):
        return None
    [variable] = model.variables
    if len(set(pairs)) < len(pairs) or any(
        variable.symbol in free(x.rate) for x in model.transitions
    ):
        return None
    first, size = int(variable.lo), int(variable.hi - variable.lo) + 1
    rows: list[dict[int, Term]] = [{} for _ in range(size if size <= MOST_STATES else _CORNER)]
    for (source, target), jump in zip(pairs, model.transitions, strict=True):
        if source - first < len(rows):
            rows[source - first][target - first] = jump.rate
    states = [shown_state([variable], (first + k,))[0] for k in range(len(rows))]
    return matrix(process, states, rows, size)
