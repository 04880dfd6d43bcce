"""Slices, vectors and conditions over an index, as written with SymPy expressions."""

from __future__ import annotations

from typing import Any

from sympy import Tuple
from sympy.logic.boolalg import Boolean

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.vectors import Counts

from .sympy_ranges import limits_of
from .sympy_statements import Binding, Written
from .sympy_symbols import Expression, exact


class part(Written):
    """part(x, a, b): the items a to b of the sequence x."""

    nargs = 3

    def term(self, read: Any) -> Term:
        return t.Slice(read.sequence(self.args[0]), *map(read.index, self.args[1:]))


class counts(Written):
    """counts(x): the vector of how many items of each kind the sequence x holds."""

    nargs = 1

    def term(self, read: Any) -> Term:
        return Counts(read.sequence(*self.args))


def _arguments(body: Expression, limits: Expression) -> tuple[Expression, Expression]:
    return exact(body), Tuple(*limits_of(limits))


class _Indexed(Binding, Written):
    def __new__(cls, body: Expression, limits: Expression, **options: Any) -> Expression:
        return super().__new__(cls, *_arguments(body, limits), **options)


class vector(_Indexed):
    """vector(y[a, i], (i, 1, J)): a vector by its components."""

    def term(self, read: Any) -> Term:
        with read.binding(self.limits) as ranges:
            return t.over(t.Components, read.index(self.function), ranges)


class first(_Indexed):
    """first(condition, (i, a, b)): the least index that meets the condition, or else b + 1."""

    is_integer = True

    def term(self, read: Any) -> Term:
        with read.binding(self.limits) as ranges:
            return t.over(t.First, read.condition(self.function), ranges)


class Quantifier(Binding, Boolean):  # type: ignore[misc]
    def __new__(cls, condition: Expression, limits: Expression) -> Expression:
        return Boolean.__new__(cls, *_arguments(condition, limits))

    @property
    def binary_symbols(self) -> set[Expression]:
        return set()

    def term(self, read: Any) -> Term:
        with read.binding(self.limits) as ranges:
            body = read.condition(self.function)
        return (
            t.exists(body, ranges) if isinstance(self, exists) else t.over(t.ForAll, body, ranges)
        )


class exists(Quantifier):
    """exists(condition, (i, a, b)): it holds for some index."""


class forall(Quantifier):
    """forall(condition, (i, a, b)): it holds for every index."""
