"""How a person would write the total of a weight, and a mean."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Model
from symq.model.naming import subscripted, unused
from symq.simplify.arranging import one_fraction
from symq.simplify.cases import cased
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.sums import best_form, ratio
from symq.simplify.tidy import checked
from symq.theory.laws.product import Part
from symq.theory.laws.sums import Total

_LONGEST_TOTAL = 14  # A longer one gets a name.


@dataclass(frozen=True)
class Textbook:
    """`model` has all the variables, of which a part may have only some."""

    model: Model
    scope: Scope

    def total(self, part: Part) -> Term:
        if part.counter is not None:
            form = self.quotient(part.sum.value)
            is_long = size(form) > _LONGEST_TOTAL or (form.is_Rational and form.p.bit_length() > 24)
        else:
            form = best_form(part.sum, self.scope)
            is_long = t.Sum in kinds(form) or _longest_case(form) > _LONGEST_TOTAL
        return t.Named(self.name(part), form) if is_long else form

    def name(self, part: Part) -> Symbol:
        variables = part.process.variables
        marks = "".join(subscripted("G", x, self.model)[2:] for x in variables)
        return unused(
            "G" if len(variables) == len(self.model.variables) else f"G_{marks}", self.model
        )

    def dividing(self, part: Part) -> Scope:
        """In which the total of `part` may be divided by."""
        scope = self.scope.hiding(part.total) if part.is_named else self.scope
        is_closed = free(part.total) and not {t.Sum, t.If} & kinds(part.total)
        return scope.given(t.Ne(part.total, ZERO)) if is_closed else scope

    def mean(self, part: Part, top: Total) -> Term:
        return ratio(top, part.total, self.dividing(part))

    def pi(self, part: Part) -> Term:
        if part.is_named:
            return one_fraction(t.div(part.weight, part.total))
        if t.If in kinds(part.weight):
            return t.mul(cased(t.div(ONE, part.total), self.dividing(part)), part.weight)
        return cased(t.div(part.weight, part.total), self.dividing(part).within(part.states))

    def quotient(self, term: Term) -> Term:
        return checked(term, self.scope)

    def product(self, term: Term) -> Term:
        return one_fraction(term)


def _longest_case(term: Term) -> float:
    return max(map(_longest_case, term.args[1:])) if isinstance(term, t.If) else size(term)
