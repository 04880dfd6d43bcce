"""The user's SymPy symbols: what they are called in a model, and what they declare."""

from __future__ import annotations

import math
import numbers
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, TypeAlias

import sympy
from sympy.core.function import AppliedUndef, UndefinedFunction

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term

# A SymPy object or a Python number, as the user wrote it.
Expression: TypeAlias = Any

_SIGNS: dict[str, type[t.Compare]] = {
    "positive": t.Gt,
    "negative": t.Lt,
    "zero": t.Eq,
    "nonnegative": t.Ge,
    "nonpositive": t.Le,
    "nonzero": t.Ne,
}
_PARITIES = {"even": t.ZERO, "odd": t.ONE}
_UNSUPPORTED = ("prime", "composite", "irrational", "noninteger", "imaginary", "infinite")
_FLOAT_DIGITS = 15


@contextmanager
def within(where: str) -> Iterator[None]:
    """Python has no line to point at, so an error names the argument that it lies in."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"in {where}: {error.problem}", hint=error.hint) from None


def items(given: Any) -> list[Any]:
    if str(getattr(given, "dtype", "")) in ("float16", "float32") and given.ndim:
        # `tolist` would widen the numbers, and spell 0.2 as 0.20000000298023224.
        return list(given.__array__())
    found = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(found, list | tuple | range):
        raise ModelError(f"expected a list, a Matrix or an array, not {given!r}")
    return list(found)


class Names:
    """A name for each Symbol, IndexedBase and Function, and the way back."""

    def __init__(self) -> None:
        self.owners: dict[str, Expression] = {}
        self._names: dict[Expression, str] = {}

    def of(self, owner: Expression) -> str:
        if owner not in self._names:
            self._names[owner] = self._new(owner)
        return self._names[owner]

    def _new(self, owner: Expression) -> str:
        name = spelling(owner.name)
        while isinstance(owner, sympy.Dummy) and name in self.owners:
            name += "_"
        other = self.owners.setdefault(name, owner)
        # Idx("j", (0, J)) and Idx("j", (1, J)) are one letter over two ranges.
        if _letter(other) != _letter(owner):
            raise ModelError(
                f"two different symbols are called {name}: {_describe(other)} and "
                f"{_describe(owner)}",
                hint="create the symbol once and use it throughout, or rename one of them",
            )
        return name


def _letter(owner: Expression) -> Expression:
    return owner.label if isinstance(owner, sympy.Idx) else owner


def _describe(owner: Expression) -> str:
    return str(sympy.srepr(owner))


def spelling(name: str) -> str:
    r"""A name of the model language: `\lambda_{1}` becomes `lambda_1`."""
    plain = re.sub(r"\W+", "_", re.sub(r"[\\}]", "", name).replace("_{", "_")).strip("_")
    return plain if plain[:1].isalpha() else "x" + plain


def split(head: Expression) -> tuple[Expression, tuple[Expression, ...]]:
    """mu, r[i, j] or phi(n) as its Symbol, IndexedBase or Function and what follows that."""
    if isinstance(head, sympy.Indexed):
        return head.base, tuple(head.indices)
    if isinstance(head, AppliedUndef):
        return head.func, tuple(head.args)
    if isinstance(head, sympy.Symbol | sympy.IndexedBase):
        return head, ()
    raise ModelError(f"expected a symbol such as n, n[i] or f(n), not {head!r}")


def _instance(owner: Expression) -> Expression:
    """Something that answers `is_positive` and the like for `owner`."""
    if isinstance(owner, UndefinedFunction):
        return sympy.Dummy(**owner.default_assumptions)
    return _letter(owner)


def is_declared(owner: Expression, fact: str) -> bool:
    return bool(getattr(_instance(owner), f"is_{fact}", None))


def declared_condition(owner: Expression, head: Term, *, whole: bool) -> Term:
    """The assumptions that `owner` was created with, as a condition on `head`."""
    _refuse(owner, _UNSUPPORTED)
    signs = [
        relation(head, t.ZERO) for fact, relation in _SIGNS.items() if is_declared(owner, fact)
    ]
    if whole and is_declared(owner, "positive"):
        signs = [t.Ge(head, t.ONE)]
    parities = [
        t.Eq(t.Mod(head, t.number(2)), remainder)
        for fact, remainder in _PARITIES.items()
        if is_declared(owner, fact)
    ]
    return t.all_of(*signs[:1], *parities)


def _refuse(owner: Expression, facts: tuple[str, ...]) -> None:
    for fact in facts:
        if is_declared(owner, fact):
            raise ModelError(
                f"{owner} is declared {fact}, which symq cannot assume of it",
                hint=f"create {owner} without {fact}=True",
            )


def _unmet_sign(owner: Expression, lo: Expression, hi: Expression) -> str | None:
    """A sign that `owner` is declared with, but may not have everywhere in lo..hi."""
    above, below = lo.is_extended_positive, hi.is_extended_negative
    holds = {
        "positive": above,
        "negative": below,
        "nonnegative": lo.is_extended_nonnegative,
        "nonpositive": hi.is_extended_nonpositive,
        "nonzero": above or below,
    }
    return next((f for f, known in holds.items() if is_declared(owner, f) and not known), None)


def check_range(owner: Expression, lo: Expression, hi: Expression) -> None:
    """Refuse a range that contradicts `owner`, for SymPy has already simplified by its facts."""
    _refuse(owner, (*_UNSUPPORTED, *_PARITIES))
    ranged = isinstance(owner, sympy.Idx) and owner.lower is not None
    if ranged and sympy.true in (lo < owner.lower, hi > owner.upper):
        raise ModelError(
            f"{owner} was created with the range {owner.lower}..{owner.upper}, but runs from "
            f"{lo} to {hi}",
            hint="use another index for the wider range",
        )
    if fact := _unmet_sign(owner, lo, hi):
        raise ModelError(
            f"{owner} is declared {fact}, but runs from {lo} to {hi}; SymPy simplifies "
            f"expressions as if it were always {fact}",
            hint=f"create {owner} with integer=True alone",
        )


def exact(value: Expression) -> Expression:
    """`value` as a SymPy object, a float by its decimal spelling. Text is never parsed."""
    if isinstance(value, bool):
        raise ModelError(
            f"expected a SymPy expression, not Python's {value}",
            hint="write Eq(a, b) or Ne(a, b): a == b and a != b only compare the two spellings",
        )
    if isinstance(value, sympy.Float):
        return exact(float(value)) if value._prec == 53 else sympy.Rational(str(value))
    if isinstance(value, sympy.Basic):
        return value
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal):
        return _decimal(value) if math.isfinite(value) else sympy.Float(float(value))
    raise ModelError(f"expected a SymPy expression or a number, not {value!r}")


def _decimal(value: numbers.Real | Decimal) -> Expression:
    decimal = Decimal(str(value))
    if isinstance(value, float) and len(decimal.normalize().as_tuple().digits) > _FLOAT_DIGITS:
        message = f"{value} looks rounded, and is taken as exactly that decimal; use sympy.Rational"
        warnings.warn(message, stacklevel=1)
    return sympy.Rational(*decimal.as_integer_ratio())
