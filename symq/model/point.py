"""A point: admissible values for the parameters, perhaps with a state and some indices."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from sympy import Expr, Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.anywhere import holds
from symq.model.evaluate import Value, Values, assignments, evaluate, member_name
from symq.model.exact import Number, Undecided, Undefined
from symq.model.family import Family, formal, is_open
from symq.model.model import Model, Parameter
from symq.model.states import describe


@dataclass(frozen=True, repr=False)
class Point:
    """A search has found the hypotheses of `model` to hold at `values`. See `is_admissible`."""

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

    def afresh(self, model: Model) -> Point:
        """The same numbers for `model`, with nothing taken over that was worked out from them."""
        values = dict(self.values)
        for p in model.parameters:
            if isinstance(x := values.get(p.name), Family):
                values[p.name] = Family(p, values, x.table, x.choose, x.default, x.reach)
        return Point(model, values)

    def is_admissible(self) -> bool:
        """Whether every hypothesis holds, also for the members of functions that were used."""
        model, values = self.model, self.values
        return (
            all(p.name in values and is_declared(p, values) for p in model.parameters)
            and all(holds(a.condition, values) for a in model.assumptions)
            and all(
                allows(x.parameter, value, at)
                for x in values.values()
                if isinstance(x, Family)
                for at, value in x.members()
            )
        )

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


def serves(parameter: Parameter, default: Term, values: Values) -> bool:
    """Whether every member could be given by `default`, as far as the declaration goes."""
    if parameter.name.is_integer and not is_integer(default):
        return False
    condition = parameter.condition.xreplace({parameter.head: default})
    if not free(condition).isdisjoint(formal(parameter)):
        condition = t.over(t.ForAll, condition, parameter.ranges)
    return holds(condition, values)


def allows(parameter: Parameter, value: Number, at: Values) -> bool:
    if parameter.name.is_integer and type(value) is not int:
        return False
    member = (lambda *_: value) if isinstance(parameter.head, t.Ref) else value
    return holds(parameter.condition, {**at, parameter.name: member})


def is_declared(parameter: Parameter, values: Values) -> bool:
    """Whether a number, or every member of a family, is as its declaration says."""
    value = values[parameter.name]
    if not isinstance(value, Family):
        is_number = isinstance(value, int | Fraction | Expr) and parameter.head.is_Symbol
        return is_number and allows(parameter, value, values)
    if not is_open(parameter):
        cases = assignments(parameter.ranges, values)
        return all(allows(parameter, evaluate(parameter.head, at), at) for at in cases)
    if not all(allows(parameter, x, _at(value, name)) for name, x in value.table.items()):
        return False
    with suppress(Undecided):
        if serves(parameter, value.default, values):
            return True
    whole = not parameter.name.is_integer or is_integer(value.default)
    return whole and holds(t.over(t.ForAll, parameter.condition, parameter.ranges), values)


def _at(family: Family, name: str) -> Values:
    """The values with which to read the declaration of the member called `name`."""
    parts = re.findall(r"-?\d+(?:/\d+)?", name.removeprefix(family.parameter.name.name))
    if len(parts) != len(family.formal):  # A whole vector, which no declaration looks into.
        return {**family.values, **dict.fromkeys(family.formal, ())}
    actual = (exact.tidy(Fraction(part)) for part in parts)
    return {**family.values, **dict(zip(family.formal, actual, strict=True))}
