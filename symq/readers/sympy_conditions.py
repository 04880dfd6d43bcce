"""Conditions that were found, for an attribute that is None when none was."""

from __future__ import annotations

from functools import cache
from typing import Any

from sympy import Basic
from sympy.core.relational import Relational

from .sympy_symbols import Expression


def truthy(condition: Expression | None) -> Expression | None:
    """`condition`, but true in an `if`, where a relation of SymPy's would raise TypeError."""
    if not isinstance(condition, Relational):
        return condition
    return Basic.__new__(_truthy_kind(condition.func), *condition.args)


@cache
def _truthy_kind(kind: type) -> type:
    """SymPy prints by the name of a class, and builds whatever it derives with `func`."""
    return type(kind.__name__, (_Truthy, kind), {"__slots__": (), "func": kind})


class _Truthy:
    __slots__ = ()
    func: Any
    args: tuple[Expression, ...]

    def _plain(self) -> Expression:
        return self.func(*self.args, evaluate=False)

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        return bool(self._plain() == other)

    def __hash__(self) -> int:
        return hash(self._plain())

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return truthy, (self._plain(),)

    # With values put in, `if` asks whether it holds. One that they leave open must not say yes.

    def subs(self, *arguments: Any, **options: Any) -> Expression:
        return self._plain().subs(*arguments, **options)

    def xreplace(self, rule: Any) -> Expression:
        return self._plain().xreplace(rule)
