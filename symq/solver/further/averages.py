"""Named averages over a stationary distribution, each with the sum that it comes from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Definition, Model, Parameter
from symq.model.spelling import text
from symq.prover import extent, stationary
from symq.prover.further.premises import Theorem, continuous, resting_on
from symq.prover.iterated import iterated
from symq.prover.normalised import is_positive
from symq.prover.obligations import Obligation, discharge
from symq.prover.process import Process, process_of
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
        model = process.model
        if process.constant is not ONE:  # A document has used G for the sum of the whole guess.
            reserved = Definition(unused("G", model), ONE)
            model = replace(model, definitions=(*model.definitions, reserved))
        self.model = replace(model, parameters=(*model.parameters, *extra))
        self.process = process_of(self.model)
        self.law = Law(self.process, process.weight, Scope.of(self.process))
        self._scope = self.law.scope
        self._values: dict[Term, Term] = {}

    @property
    def scope(self) -> Scope:
        return self._scope.hiding(*self.law.totals)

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

    def mean(self, head: Term, term: Term, per: Term = ONE) -> Quantity:
        """The mean of `term`, divided by `per`."""
        value = self._tidy(t.div(self.law.mean(term), per))
        if not self.process.mentions_state(term):
            return self._noted(Quantity(head, value, value))
        process, weight, scale = self.share(term)
        way = next(iterated(process, t.mul(term, weight), process.parameters), None)
        return self._noted(
            Quantity(head, t.mul(t.div(scale, per), way.term) if way else value, value)
        )

    def positive(self, head: Term, term: Term) -> Quantity:
        """A mean that may be divided by: no state has weight 0, and `term` is positive in one."""
        found, process = self.mean(head, term), self.process
        is_plain = is_positive(process) and holds(t.Ge(term, ZERO), process.states)
        if not (is_plain and next(extent.states(process, t.Gt(term, ZERO)), None)):
            sign = Obligation(f"{text(head)} is positive", t.Gt(found.value, ZERO))
            discharge([sign], self.scope.context)
        self._scope = self._scope.given(t.Gt(found.value, ZERO))
        return found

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
