"""A point: admissible values for the parameters, perhaps with a state and some indices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import Value, Values, assignments, evaluate, member_name
from symq.model.exact import Undecided, Undefined
from symq.model.family import Family, is_open
from symq.model.model import Model
from symq.model.states import describe


@dataclass(frozen=True, repr=False)
class Point:
    """Every hypothesis of `model` holds at `values`, by exact evaluation."""

    model: Model
    values: Values

    def __repr__(self) -> str:
        return f"Point({self.parameters}, state={self.state}, indices={self.indices})"

    @property
    def parameters(self) -> Mapping[str, Term]:
        """By name, as in "mu", "r[1,2]" and "phi(2)", beginning with the model's settings.

        Of a function, these are the members that were used so far. If a series ran over all
        of them, then "phi(n)" is the formula for those that are not listed.
        """
        found = {}
        for head, term in self.model.settings:
            if (value := self.value(term)) is not None:
                key = evaluate(t.Vector(*head.args[1:]), {}) or ((), ())
                found[member_name(str(head.name), *key)] = value
        for p in self.model.parameters:
            if not isinstance(family := self.values[p.name], Family):
                found[p.name.name] = exact.constant(family)
                continue
            if not is_open(p):
                for at in assignments(p.ranges, self.values):
                    evaluate(p.head, at)
            found |= {name: exact.constant(x) for name, x in family.listed().items()}
        return found

    @property
    def state(self) -> Mapping[str, object]:
        """By variable: a number, a name or a list. Empty if nothing mentioned the state."""
        symbols = [variable.symbol for variable in self.model.variables]
        if not all(symbol in self.values for symbol in symbols):
            return {}
        return describe(self.model, tuple(self.values[symbol] for symbol in symbols))

    @property
    def indices(self) -> Mapping[str, Term]:
        """The values of all other symbols."""
        declared = {p.name for p in self.model.parameters}
        declared |= {variable.symbol for variable in self.model.variables}
        return {s.name: exact.constant(x) for s, x in self.values.items() if s not in declared}

    def value(self, term: Term) -> Term | None:
        """A SymPy number or truth value. None if there is none, or if it is beyond us."""
        try:
            return as_term(evaluate(term, self.values))
        except (Undefined, Undecided):
            return None

    def extended(self, more: Mapping[Symbol, Value]) -> Point:
        """With more values, and with no member of a function used yet."""
        unused = {s: replace(x, used={}) for s, x in self.values.items() if isinstance(x, Family)}
        return Point(self.model, {**self.values, **unused, **more})


def as_term(value: Value) -> Term:
    if isinstance(value, bool):
        return t.TRUE if value else t.FALSE
    if isinstance(value, float):
        return t.INFINITY if value > 0 else t.MINUS_INFINITY
    return t.Vector(*map(as_term, value)) if isinstance(value, tuple) else exact.constant(value)
