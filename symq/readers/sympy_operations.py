"""The arguments of an operation on a model, given as SymPy expressions in its names."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import sympy

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.classes import count
from symq.model.model import Measure, Model, Parameter, Truncation
from symq.model.vectors import with_vectors

from .sympy_arguments import named
from .sympy_settings import Parameters
from .sympy_statements import at
from .sympy_symbols import Expression, spelling, split
from .sympy_terms import Translator


def read_truncation(condition: Expression, factor: Expression, model: Model) -> Model:
    """`model` with a truncation still to be made. A new symbol for `factor` is a new parameter."""
    if isinstance(factor, sympy.Symbol) and not _Declared(model).is_taken(factor.name):
        if not factor.is_positive:
            hint = f"sympy.Symbol({factor.name!r}, positive=True)"
            raise ModelError(f"the factor {factor} must be positive", hint=hint)
        name = sympy.Symbol(factor.name)
        model = replace(model, parameters=(*model.parameters, Parameter(name, t.Gt(name, t.ZERO))))
    reader = Translator(_Declared(model))
    return replace(model, truncation=Truncation(reader.condition(condition), reader.number(factor)))


def read_measures(measures: Any, model: Model) -> Model:
    """`model` with more `find` lines, each of which may use those before it."""
    for name, value in named("find", measures):
        measure = Measure(spelling(name.name), Translator(_Declared(model)).number(value))
        model = replace(model, measures=(*model.measures, measure))
    return with_vectors(model)


class _Declared(Parameters):
    """The state variables and the abbreviations have a meaning too."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._own: dict[str, Term] = {x.symbol.name: x.symbol for x in model.variables}
        for variable in model.variables:
            values = enumerate(variable.names, 1)
            self._own |= {name: t.Named(sympy.Symbol(name), t.number(k)) for k, name in values}
        plain = (x for x in model.definitions if isinstance(x.head, sympy.Symbol))
        self._own |= {x.head.name: t.Named(x.head, x.body) for x in plain}
        self._own |= {x.name: t.Named(sympy.Symbol(x.name), x.term) for x in model.measures}
        self._arrays = {x.symbol.name: x.symbol for x in model.variables if x.ranges or x.sequence}

    def array(self, expression: Expression) -> Term | None:
        return (
            self._arrays.get(expression.name) if isinstance(expression, sympy.IndexedBase) else None
        )

    def lookup(self, head: Expression, reader: Translator) -> Term:
        if getattr(head, "func", None) is at:
            return count(*(spelling(x.name) for x in head.args))
        owner, indices = split(head)
        if (own := self._own.get(self.names.of(owner))) is None:
            return super().lookup(head, reader)
        return t.At(own, reader.indices(indices)) if indices else own

    def is_taken(self, name: str) -> bool:
        return name in self._own or super().is_taken(name)
