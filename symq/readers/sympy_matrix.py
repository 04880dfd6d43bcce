"""A finite chain from a SymPy Matrix, a NumPy array or nested lists."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh
from symq.kernel.terms import Term
from symq.model.model import Definition, Guess, Model
from symq.model.wording import counted

from .matrices import matrix_model
from .sympy_back import symbols_of
from .sympy_symbols import Expression, Names, exact, items, within
from .sympy_terms import Translator


def read_matrix(
    matrix: Any, states: Sequence[Any] | None, guess: Any, proportional: bool, reversed: Any
) -> tuple[Model, Mapping[str, Expression]]:
    """The model, and the user's symbol for each name in it."""
    entries = _Entries()
    names = None if states is None else list(map(str, items(states)))
    model = matrix_model(entries.rows(matrix), names)
    if guess is not None:
        with within("guess"):
            model = _with_guess(model, entries.row(guess), not proportional)
    if reversed is not None:
        with within("reversed"):
            model = _with_reversed(model, matrix_model(entries.rows(reversed), names))
    named = {str(x): x for x in items(states) if isinstance(x, sympy.Symbol)} if names else {}
    return model, {**symbols_of(model), **named, **entries.names.owners}


class _Entries:
    """The meanings of names in a matrix: every symbol, such as a or mu[1], is a parameter."""

    def __init__(self) -> None:
        self.names = Names()
        self.spans: dict[Expression, tuple[Expression, Expression]] = {}

    def rows(self, matrix: Any) -> list[list[Term]]:
        rows = []
        for position, row in enumerate(items(matrix), 1):
            with within(f"row {position}"):
                rows.append(self.row(row))
        return rows

    def row(self, row: Any) -> list[Term]:
        entries = list(row) if isinstance(row, sympy.MatrixBase) else items(row)
        return [Translator(self).number(exact(entry)) for entry in entries]

    def lookup(self, head: Expression, reader: Translator) -> Term:
        numbered = isinstance(head, sympy.Indexed) and all(x.is_Integer for x in head.indices)
        if not (head.is_Symbol or numbered) or head.is_positive is False:
            raise ModelError(
                f"{head} cannot stand in a matrix, whose symbols are positive numbers",
                hint="write the chain with symq.Jump",
            )
        name = self.names.of(head)
        return t.integer(name) if head.is_integer else sympy.Symbol(name)

    def array(self, expression: Expression) -> None:
        return None

    def is_taken(self, name: str) -> bool:
        return False

    def needs_integer(self, term: Term) -> None:
        """The symbols of a matrix are integers only if they were created so."""


def _size(model: Model) -> int:
    [variable] = model.variables
    return int(variable.hi - variable.lo) + 1


def _with_guess(model: Model, weights: Sequence[Term], normalised: bool) -> Model:
    [variable], known = model.variables, {x.name for x in model.parameters}
    if len(weights) != _size(model):
        raise ModelError(f"{counted(len(weights), 'number')} for {counted(_size(model), 'state')}")
    vector = t.Vector(*weights)
    if strangers := sorted(map(str, free(vector) - known)):
        raise ModelError(f"{strangers[0]} does not occur in the matrix")
    name = fresh(sympy.Symbol("p"), [*known, variable.symbol, *map(sympy.Symbol, variable.names)])
    index = t.Vector(t.plus(variable.symbol, 1 - int(variable.lo)))
    term = t.Named(t.Ref(name, index, t.Vector()), t.At(vector, index))
    return replace(model, definitions=(Definition(name, vector),), guess=Guess(term, normalised))


def _with_reversed(model: Model, backwards: Model) -> Model:
    if (model.variables, model.discrete) != (backwards.variables, backwards.discrete):
        raise ModelError("the two matrices must have the same size, and the same row sums")
    if strangers := [x.name for x in backwards.parameters if x not in model.parameters]:
        raise ModelError(f"{strangers[0]} does not occur in the matrix")
    return replace(model, reversed=backwards.transitions)
