"""What the core is offered when it works out the times of a visit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import clock
from symq.kernel.context import Context
from symq.kernel.field import Field, Quotient
from symq.kernel.normal import Split
from symq.kernel.terms import Term
from symq.measures.fractions import partial_fractions
from symq.model.model import Model
from symq.search.linear import solved
from symq.simplify.cases import cased
from symq.simplify.scope import Scope
from symq.simplify.tidy import comparison
from symq.solver.quantities import Work
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.conclusion import Findings
from symq.theory.laws.law import Equilibria
from symq.theory.quantity import Quantity
from symq.theory.theorem import Theorem
from symq.theory.waiting.worksheet import Equation

_TO_TIDY = 20_000


@dataclass(frozen=True)
class Adviser:
    work: Work

    def value(self, term: Term) -> Theorem[Quantity]:
        return self.work.value(term)

    @property
    def solved(self) -> Theorem[Equilibria] | None:
        return self.work.solved

    def solve(self, model: Model) -> Findings:
        return self.work.solve(model)

    def tidy(self, term: Term, context: Context) -> Term:
        with suppress(*OBSTACLES, Split, ArithmeticError), clock.allowance(_TO_TIDY):
            return cased(term, Scope.of(self.work.stable).within(context))
        return term

    def condition(self, condition: Term, context: Context) -> Term:
        return comparison(condition, Scope.of(self.work.stable).within(context))

    def fractions(self, term: Term, s: Symbol) -> Sequence[tuple[Term, ...]] | None:
        return partial_fractions(term, s)

    def linear(self, field: Field, equations: Iterable[Equation]) -> Mapping[int, Quotient]:
        return solved(field, equations)
