"""The ranges of SymPy indices, and the bounds that they put on expressions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import sympy

from symq.errors import ModelError

from .sympy_statements import Binding, length
from .sympy_symbols import Expression, exact

# (index, lo, hi).
Limits: TypeAlias = tuple[Expression, Expression, Expression]

# The least and the greatest value of each symbol that varies, or of each member of an array.
Spans: TypeAlias = Mapping[Expression, tuple[Expression, Expression]]


def limits_of(item: Expression) -> Limits:
    """(index, lo, hi), from that or from an Idx with a range."""
    if isinstance(item, tuple | list | sympy.Tuple) and len(item) == 3:
        return item[0], exact(item[1]), exact(item[2])
    if isinstance(item, sympy.Idx) and item.lower is not None:
        return item, item.lower, item.upper
    raise ModelError(
        f"{item} has no range", hint='write (i, 1, J), or create the index as Idx("i", (1, J))'
    )


def free_indices(value: Expression) -> list[Expression]:
    """Each Idx in `value` that no Sum or Product binds, after those that its range uses."""
    match value:
        case sympy.Idx():
            return [*free_indices(value.args[1:]), value]
        case sympy.Sum() | sympy.Product() | Binding():
            found = free_indices(value.function)
            for index, *ends in value.limits:
                found = [x for x in found if x != index] + free_indices(ends)
            return found
        case sympy.Basic():
            return free_indices(value.args)
        case tuple() | list():
            return [index for part in value for index in free_indices(part)]
    return []


def all_limits(over: Iterable[Expression], *values: Expression) -> list[Limits]:
    """The limits given in `over`, then those of every other free Idx, alphabetically."""
    if not isinstance(over, list | tuple):
        raise ModelError(f"expected a list of ranges, not {over!r}", hint="write [(i, 1, J)]")
    given = {limits[0]: limits for limits in map(limits_of, over)}
    ends = [limits[1:] for limits in given.values()]
    found = sorted(free_indices([ends, values]), key=str)
    ordered: dict[Expression, Limits] = {}

    def place(limits: Limits) -> None:
        for index in free_indices(limits[1:]):
            if index not in ordered and index not in given:
                place(limits_of(index))
        ordered.setdefault(limits[0], limits)

    for limits in (*given.values(), *(limits_of(x) for x in found if x not in given)):
        place(limits)
    letters = [str(index) for index in ordered]
    if twice := [letter for letter in letters if letters.count(letter) > 1]:
        raise ModelError(f"two different indices called {twice[0]} are in use at once")
    return list(ordered.values())


def extreme(value: Expression, spans: Spans, side: int) -> Expression:
    """A lower (side -1) or an upper (side 1) bound on `value`, infinite unless it is linear."""
    total = sympy.S.Zero
    for part in sympy.Add.make_args(value):
        coefficient, atom = part.as_coeff_Mul()
        owner = atom.base if isinstance(atom, sympy.Indexed) else atom
        span = (0, sympy.oo) if isinstance(atom, length) else spans.get(owner)
        if span is not None:
            total += coefficient * span[bool(coefficient * side > 0)]
        elif atom.has(length, *spans):
            return side * sympy.oo
        else:
            total += part
    return side * sympy.oo if total.has(sympy.oo, -sympy.oo, sympy.nan) else total
