"""How fast a term can grow with the state.

Let V be the sum of the absolute sizes of the variables. A term has degree d if, wherever it is
defined, its absolute value is at most C (1 + V)^d, with a C that is the same in every state.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import free, fresh, is_integer, kinds, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.chain import state_space
from symq.theory.chain.process import Process


@dataclass(frozen=True)
class Growth:
    process: Process
    context: Context
    # The degree of each index in scope. One of degree 0 has finitely many values.
    indices: Mapping[Symbol, float]

    def degree(self, term: Term) -> float:
        """A degree that `term` has, or infinity."""
        if self.has_few_values(term):
            return 0
        found = self._by_form(term)
        is_small = found == math.inf and not isinstance(term, t.If | t.Sum | Symbol)
        return 0 if is_small and holds(t.between(ZERO, term, ONE), self.context) else found

    def has_few_values(self, term: Term) -> bool:
        moving = {*self.process.variables, *(x for x, d in self.indices.items() if d)}
        if free(term).isdisjoint(moving):
            return True
        if isinstance(term, t.Named):
            return self.has_few_values(term.body)
        if is_integer(term) and self._by_form(term) == 0:
            return True
        plain = term.args and not isinstance(term, t.Binder)
        return bool(plain) and all(map(self.has_few_values, term.args))

    def _by_form(self, term: Term) -> float:
        match term:
            case t.Named(_, body):
                return self.degree(body)
            case Symbol() | t.At(Symbol(), _) | t.Len(Symbol()):
                return self._of_variable(term)
            case t.Min() if all(holds(t.Ge(x, ZERO), self.context) for x in term.args):
                return min(map(self.degree, term.args))
            case t.Add() | t.Min() | t.Max() | t.Abs() | t.Floor():
                return max(map(self.degree, term.args))
            case t.Mul():
                return sum(map(self.degree, term.args))
            case t.Mod(_, divisor):
                return self.degree(divisor)
            case t.If(condition, then, otherwise):
                sides = ((condition, then), (t.negate(condition), otherwise))
                return max(self._given(side).degree(x) for side, x in sides)
            case t.Pow(base, power) if power.is_Rational and power > 0:
                return float(power) * self.degree(base)
            case t.Pow(base, power) if power.is_Integer and power < 0:
                return 0 if self._is_away_from_zero(base) else math.inf
            case t.Sum():
                return self._of_sum(term)
        return math.inf

    def _of_variable(self, term: Term) -> float:
        symbol = term.args[0] if term.args else term
        if (variable := self.process.variables.get(symbol)) is None:
            return self.indices.get(term, math.inf)
        if not state_space.has_finite_levels(variable):
            return math.inf
        if variable.sequence and isinstance(term, t.At):
            return 0
        if isinstance(term, Symbol) and not self.process.is_scalar(symbol):
            return math.inf
        return 0 if state_space.is_bounded(state_space.box(self.process)[symbol]) else 1

    def _is_away_from_zero(self, divisor: Term) -> bool:
        if isinstance(divisor, t.Named):
            return self._is_away_from_zero(divisor.body)
        if is_integer(divisor) or self.has_few_values(divisor):
            return True
        if isinstance(divisor, t.Mul):
            return all(map(self._is_away_from_zero, divisor.args))
        floors = (ONE, *filter(self.has_few_values, t.operands(t.Add, divisor)))
        return any(holds(t.all_of(t.Gt(x, ZERO), t.Ge(divisor, x)), self.context) for x in floors)

    def _of_sum(self, term: t.Sum) -> float:
        if not state_space.is_bounded(t.Range(*term.args[1:])):
            return self._of_series(term)
        reach = max(self.degree(term.lo), self.degree(term.hi))
        index = fresh(term.index, {*self.process.names, *self.indices, *free(term)})
        inner = self._given(t.between(term.lo, index, term.hi))
        inner = replace(inner, indices={**self.indices, index: reach})
        return reach + inner.degree(substitute(term.body, {term.index: index}))

    def _of_series(self, term: t.Sum) -> float:
        try:
            forms = [x.value.term() for x in branches(term, self.context)]
        except Stuck:
            return math.inf
        is_open = (t.Sum in kinds(x) and not self.has_few_values(x) for x in forms)
        return math.inf if any(is_open) else max(map(self.degree, forms))

    def _given(self, fact: Term) -> Growth:
        return replace(self, context=assuming([fact], self.context))
