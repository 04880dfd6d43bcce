"""What the names of a model stand for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from sympy import Symbol

from symq.errors import Place
from symq.kernel.terms import Named, Ref, Term, number
from symq.model.model import Definition, Model


@dataclass
class Scope:
    """The declared names. A definition is read when it is first used, so order is free."""

    # A parameter's head, or a state variable.
    heads: dict[str, Term] = field(default_factory=dict)
    definitions: dict[str, Callable[[], Definition]] = field(default_factory=dict)
    # For each named value, its number in each state variable that can take it.
    values: dict[str, dict[Symbol, Term]] = field(default_factory=dict)
    functions: set[str] = field(default_factory=set)
    disciplines: set[str] = field(default_factory=set)
    # The state variables that are families of sequences.
    sequences: set[Symbol] = field(default_factory=set)
    # The guess in the state with these values of the variables, for pi(...) in a lemma.
    guess: Callable[[Sequence[Term]], Term] | None = None
    # Where each term was first written in the statement at a place.
    places: dict[tuple[Place | None, Term], Callable[[], Place]] = field(default_factory=dict)

    def __contains__(self, name: object) -> bool:
        return name in self.heads or name in self.definitions or name in self.values

    def names(self) -> set[str]:
        return {*self.heads, *self.definitions, *self.values}

    def add_values(self, variable: Symbol, names: tuple[str, ...]) -> None:
        for position, name in enumerate(names, 1):
            self.values.setdefault(name, {})[variable] = Named(Symbol(name), number(position))

    def locate(self, statement: Place | None, term: Term) -> Place | None:
        found = self.places.get((statement, term))
        return found() if found else None


def name_of(head: Term) -> str:
    return str((head.name if isinstance(head, Ref) else head).name)


def scope_of(model: Model) -> Scope:
    """The names of a model that has been read already."""
    scope = Scope({name_of(p.head): p.head for p in model.parameters + model.unknowns})
    for variable in model.variables:
        scope.heads[variable.symbol.name] = variable.symbol
        scope.add_values(variable.symbol, variable.names)
    measures = (Definition(Symbol(m.name), m.term) for m in model.measures)
    for definition in (*model.definitions, *measures):
        scope.definitions[name_of(definition.head)] = lambda known=definition: known  # type: ignore[misc]
    heads = (*scope.heads.values(), *(d.head for d in model.definitions))
    scope.functions = {name_of(h) for h in heads if isinstance(h, Ref) and h.arguments.args}
    return scope
