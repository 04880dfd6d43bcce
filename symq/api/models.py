"""Models, written with SymPy expressions or read from the model language."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from symq.errors import ModelError
from symq.model import model as data
from symq.model import operations
from symq.model.specialise import specialise
from symq.model.text import model_text
from symq.model.validate import validate
from symq.readers import load as files
from symq.readers.language import read_model
from symq.readers.sympy_back import symbols_of
from symq.readers.sympy_matrix import read_matrix
from symq.readers.sympy_model import Description, read_description
from symq.readers.sympy_operations import read_measures, read_truncation
from symq.readers.sympy_settings import read_settings
from symq.readers.sympy_statements import Balance, Each, Jump, Lemma, Node, Selection
from symq.readers.sympy_symbols import Expression

from .worker import Worker

Conditions = Sequence[Expression] | Mapping[str, Expression]


class Model:
    """A Markov chain with a guess at its stationary distribution. `str` gives it as a .symq file.

    Every symbol that is not in `state`, `nodes`, `let` or `find` is a parameter, and the
    assumptions that it was created with (positive, integer, ...) are hypotheses.
    """

    def __init__(
        self,
        *,
        state: Mapping[Expression, Any] | None = None,
        transitions: Sequence[Jump] = (),
        guess: Expression = None,
        proportional: bool = False,
        parameters: Sequence[Expression] | Mapping[Expression, Any] = (),
        let: Mapping[Expression, Any] | None = None,
        assume: Conditions = (),
        where: Conditions = (),
        reversed: Sequence[Jump] = (),
        balances: Sequence[Balance] = (),
        outputs: Sequence[Selection | Each] = (),
        find: Mapping[Expression, Expression] | None = None,
        formulas: Mapping[Expression, Expression] | None = None,
        nodes: Mapping[Expression, Node | Expression] | None = None,
        arrivals: Mapping[Expression, Expression] | None = None,
        routes: Mapping[Any, Any] | Any = None,
        population: Expression = None,
        classes: Sequence[Expression | Balance] = (),
        services: Mapping[Expression, Any] | None = None,
        discrete: bool = False,
        start: Mapping[Expression, Any] | list[tuple[Mapping[Expression, Any], Any]] | None = None,
        unknown: Sequence[Expression] = (),
        lemmas: Mapping[str, Lemma | Expression] | None = None,
        meanings: Mapping[Expression, str | Sequence[Expression]] | None = None,
        title: str | Sequence[Expression] = "",
        text: str | Sequence[Expression] = "",
    ) -> None:
        arguments = {name: value for name, value in locals().items() if name != "self"}
        self._data, self._symbols = read_description(Description(**arguments))
        validate(self._data)

    @staticmethod
    def from_matrix(
        matrix: Any,
        *,
        states: Sequence[Any] | None = None,
        guess: Any = None,
        proportional: bool = False,
        reversed: Any = None,
    ) -> Model:
        """A finite chain from a SymPy Matrix, a NumPy array or nested lists.

        Rows that sum to 0 are rates, and rows that sum to 1 are the probabilities of one step.
        The `states` are 1, 2, ... by default, and every symbol is a positive parameter.
        """
        model, symbols = read_matrix(matrix, states, guess, proportional, reversed)
        validate(model)
        return wrap(model, symbols)

    @property
    def symbols(self) -> Mapping[str, Expression]:
        """The SymPy symbol for each name in the model."""
        return MappingProxyType(self._symbols)

    def subs(self, values: Mapping[Expression, Expression]) -> Model:
        """This model with values for some parameters, as in {J: 2, mu[1]: 0.5}."""
        return wrap(specialise(self._data, read_settings(values, self._data)), self._symbols)

    def find(self, measures: Mapping[Expression, Expression]) -> Model:
        """This model with more measures, as in {"T": mean(hit(Eq(n, 0)), start={n: 1})}."""
        validate(model := read_measures(measures, self._data))
        return wrap(model, self._symbols)

    def truncate(self, condition: Expression, factor: Expression = 0) -> Model:
        """This chain with the rates out of the states that meet `condition` times `factor`.

        With 0 the other states are dropped. The guess is carried along, up to a constant.
        """
        chain = replace(self._data, title=(), text=())
        chain = replace(chain, assertions=(), reversed=(), measure_guesses=(), lemmas=())
        validate(model := read_truncation(condition, factor, chain))
        new = operations.truncated(model)
        return wrap(new, {**symbols_of(new), **self._symbols, **_named(factor)})

    def product(self, other: Model) -> Model:
        """This chain and `other` side by side, with the product of their guesses.

        A name that both use gets the ending 1 in this one, and 2 in the other.
        """
        new = operations.product(self._data, check_model(other))
        known = {**self._symbols, **other._symbols}
        return wrap(new, {name: known.get(name, x) for name, x in symbols_of(new).items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._data == other._data

    def __hash__(self) -> int:
        return hash(self._data)

    def __repr__(self) -> str:
        return model_text(self._data)

    def _repr_markdown_(self) -> str:
        from symq.render.notebook import of_model

        with Worker() as worker:
            return worker.finish("typesetting the model", 0, of_model, self._data)


def _named(factor: Expression) -> dict[str, Expression]:
    return {factor.name: factor} if getattr(factor, "is_Symbol", False) else {}


def wrap(model: data.Model, symbols: Mapping[str, Expression] | None = None) -> Model:
    """`model` as users see it, with their `symbols` or else with new ones."""
    wrapped = Model.__new__(Model)
    wrapped._data, wrapped._symbols = model, symbols or symbols_of(model)
    return wrapped


def check_model(model: object) -> data.Model:
    if not isinstance(model, Model):
        hint = "use symq.load for a file or a name, and symq.Model.from_matrix for a matrix"
        raise ModelError(f"expected a symq.Model, not {type(model).__name__}", hint=hint)
    return model._data


def load(source: str | os.PathLike[str], *, find: str | Sequence[str] = ()) -> Model:
    """The model in a .symq or CSV file, a bundled derivation, or a queue such as "M/M/c".

    Each of `find` is one more measure, in the model language: "Wq = mean(wait(n))".
    """
    return wrap(files.load(source, [find] if isinstance(find, str) else list(find)))


def parse(text: str) -> Model:
    """The model that `text` describes in the model language."""
    return wrap(read_model(text))
