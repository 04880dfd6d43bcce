"""Named averages over a stationary distribution, each with the sum that it comes from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, Term
from symq.model.model import Model, Parameter
from symq.prover import stationary
from symq.prover.further.premises import Theorem, continuous, resting_on
from symq.prover.iterated import iterated
from symq.prover.process import Process
from symq.prover.prove import process_of
from symq.prover.results import Formula, Result
from symq.solver import constants
from symq.solver.candidate import subscripted, unused
from symq.solver.law import Law, part_of
from symq.solver.scope import Scope
from symq.solver.tidy import cased


@dataclass(frozen=True)
class Quantity:
    """head = working = value. The working is a sum over states, or is made of earlier heads."""

    head: Term
    working: Term
    value: Term

    @property
    def named(self) -> Term:
        return t.Named(self.head, self.value)

    @property
    def formula(self) -> Formula:
        return Formula(self.head, self.value)


@dataclass(frozen=True)
class Sheet:
    """What every document about averages needs: their `model`, and the `totals` that have names."""

    model: Model
    totals: tuple[Formula, ...]


def in_equilibrium(
    process: Process, claim: str, argue: Callable[[Process], Result], premise: Theorem = stationary
) -> Result:
    continuous(process, claim)
    if process.model.multiclass:
        hint = "`symq solve` gives the measures of each class and each route"
        raise ModelError(f"`{claim}` is about a chain with its transitions given", hint=hint)
    return resting_on(process, claim, [premise], argue)


class Averages:
    """They may mention `extra` parameters, such as the argument of a transform."""

    def __init__(self, process: Process, *extra: Parameter) -> None:
        self.model = replace(process.model, parameters=(*process.model.parameters, *extra))
        self.process = process_of(self.model)
        self.law = Law(self.process, process.weight, Scope.of(self.process))
        self._values: dict[Term, Term] = {}

    @property
    def scope(self) -> Scope:
        return self.law.scope.hiding(*self.law.totals)

    @property
    def sheet(self) -> Sheet:
        return Sheet(self.model, tuple(Formula(x.head, x.body) for x in self.law.totals))

    def name(self, letter: str, queue: Symbol | None = None) -> Symbol:
        return unused(subscripted(letter, queue, self.model) if queue else letter, self.model)

    def derived(self, head: Term, working: Term) -> Quantity:
        return self._noted(Quantity(head, working, self._tidy(working.xreplace(self._values))))

    def _noted(self, quantity: Quantity) -> Quantity:
        self._values[quantity.named] = quantity.value
        return quantity

    def mean(self, head: Term, term: Term) -> Quantity:
        value = self._tidy(self.law.mean(term))
        if not self.process.mentions_state(term):
            return self._noted(Quantity(head, value, value))
        process, weight, scale = self.share(term)
        way = next(iterated(process, t.mul(term, weight), process.parameters), None)
        return self._noted(Quantity(head, t.mul(scale, way.term) if way else value, value))

    def share(self, term: Term) -> tuple[Process, Term, Term]:
        """The part of the state that `term` depends on, its weight, and what normalises that."""
        parts = [x for x in self.law.parts if free(term) & x.process.variables.keys()]
        group = frozenset(symbol for x in parts for symbol in x.process.variables)
        scale = t.mul(*(self._tidy(t.div(ONE, x.total)) for x in parts))
        return *part_of(self.process, self.process.weight, group), scale

    def _tidy(self, term: Term) -> Term:
        return constants.simplest(cased(term, self.scope))

    def formulas(self, quantities: Iterable[Quantity | None]) -> tuple[Formula, ...]:
        return (*self.sheet.totals, *(x.formula for x in quantities if x))
