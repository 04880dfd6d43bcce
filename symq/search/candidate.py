"""What a search proposes. Nothing in it is believed until the prover agrees."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import Term
from symq.model.model import Condition, Definition, Guess, Model, Parameter
from symq.model.space import assumed
from symq.search.working import Line, Step


@dataclass(frozen=True)
class Root:
    """A new parameter: a zero of `polynomial` strictly between `lo` and `hi`."""

    symbol: Symbol
    polynomial: Term
    equation: Term
    lo: Term
    hi: Term
    # In radicals, where the degree is two.
    formula: Term | None = None
    # A close fraction, if the polynomial has no parameter.
    near: Term | None = None

    @property
    def line(self) -> Line:
        if self.formula is None:
            return Line(self.equation.args, self.parameter.condition)
        return Line((self.symbol, self.formula))

    @property
    def parameter(self) -> Parameter:
        inside = t.And(t.Gt(self.symbol, self.lo), t.Lt(self.symbol, self.hi))
        return Parameter(self.symbol, inside)


@dataclass(frozen=True)
class Candidate:
    """A multiple of the stationary distribution, where `conditions` hold."""

    weight: Term
    steps: tuple[Step, ...]
    conditions: tuple[Term, ...] = ()
    roots: tuple[Root, ...] = ()
    # Abbreviations that the model does not have.
    names: tuple[t.Named, ...] = ()
    # The weight as one factor for each variable, if it is still to be tidied.
    factors: tuple[Term, ...] = ()

    @staticmethod
    def of(factors: Iterable[Term], steps: tuple[Step, ...], **more: Any) -> Candidate:
        parts = tuple(factors)
        return Candidate(t.mul(*parts), steps, factors=parts, **more)

    @property
    def is_fitted(self) -> bool:
        return any(x.kind == "fitted" for x in self.steps)

    @property
    def radicals(self) -> dict[Symbol, Term]:
        """The roots that have a formula, under their names."""
        roots = (x for x in self.roots if x.formula is not None)
        return {x.symbol: t.Named(x.symbol, x.formula) for x in roots}

    def conclusion(self, state: Iterable[Term]) -> Step:
        return Step("weight", (Line((pi(*state), self.weight)),))

    def put_into(self, model: Model) -> Model:
        """`model` with this guess, and with all that the guess takes for granted."""
        radicals = self.radicals
        others = tuple(x for x in self.roots if x.symbol not in radicals)
        names = (*self.names, *radicals.values())
        explicit = replace(
            self, weight=substitute(self.weight, radicals), roots=others, names=names
        )
        return explicit.with_unknown_roots(model)

    def with_unknown_roots(self, model: Model) -> Model:
        """Each root is a parameter. Two equations would slow the kernel, so a pair has none."""
        alone = self.roots if len(self.roots) == 1 or not self.radicals else ()
        equations = (Condition(root.equation, f"root_{root.symbol}") for root in alone)
        return replace(
            model,
            parameters=(*model.parameters, *(root.parameter for root in self.roots)),
            definitions=(*model.definitions, *(Definition(x.head, x.body) for x in self.names)),
            assumptions=(*assumed(model, self.conditions).assumptions, *equations),
            guess=Guess(self.weight, exact=False),
        )


def spare(model: Model) -> list[Symbol]:
    """The real parameters that no rate mentions. The model may define a ratio by one."""
    used = free(t.Vector(*(x.rate for x in model.transitions)))
    reals = (x.head for x in model.parameters if x.head.is_Symbol and not x.head.is_integer)
    return [x for x in reals if x not in used]


def pi(*state: Term) -> Term:
    """The unknown probability of a state, as the steps write it."""
    return t.Ref(Symbol("pi"), t.Vector(), t.Vector(*state))
