"""Values for parameters, given as SymPy expressions. Symbols are matched by their names."""

from __future__ import annotations

from collections.abc import Mapping

import sympy

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.wording import choose

from .sympy_symbols import Expression, Names, split
from .sympy_terms import Translator


def read_settings(values: Mapping[Expression, Expression], model: Model) -> dict[Term, Term]:
    if not isinstance(values, Mapping):
        raise ModelError(f"expected a dict such as {{J: 2}}, not {values!r}")
    parameters = Parameters(model)
    reader = Translator(parameters)
    return {parameters.lookup(head, reader): reader.number(x) for head, x in values.items()}


class Parameters:
    """The meanings of names outside a model: only its parameters have one."""

    def __init__(self, model: Model) -> None:
        self.names = Names()
        self.spans: dict[Expression, tuple[Expression, Expression]] = {}
        self._declared = {parameter.name.name: parameter for parameter in model.parameters}

    def lookup(self, head: Expression, reader: Translator) -> Term:
        owner, parts = split(head)
        # In an unrolled model, mu[1] is a parameter by itself.
        name = str(head).replace(" ", "")
        if name not in self._declared:
            name = self.names.of(owner)
        if name not in self._declared:
            hint = choose(name, self._declared, "parameters")
            raise ModelError(f"{head} is not a parameter of the model", hint=hint)
        parameter = self._declared[name]
        if not parts or name != self.names.of(owner):
            return parameter.name
        count = len(parameter.head.indices.args) if isinstance(parameter.head, t.Ref) else 0
        terms = [self._argument(part, reader) for part in parts]
        return t.Ref(parameter.name, t.Vector(*terms[:count]), t.Vector(*terms[count:]))

    def _argument(self, part: Expression, reader: Translator) -> Term:
        if isinstance(part, sympy.Tuple):
            return reader.indices(part)
        return reader.number(part)

    def array(self, expression: Expression) -> Term | None:
        return None

    def is_taken(self, name: str) -> bool:
        return name in self._declared

    def needs_integer(self, term: Term) -> None:
        """The declarations have settled that already."""
